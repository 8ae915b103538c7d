"""A run's findings, figures and tables, put into the page's template."""

import base64
import io
from collections.abc import Callable
from functools import cache
from typing import TYPE_CHECKING, Any

from elasticities._version import __version__
from elasticities.basics.audit_summary import of_warnings
from elasticities.basics.summary import Summary, as_html
from elasticities.errors import InputError
from elasticities.estimation.substitution.findings import of_substitution
from elasticities.models.common.caveats import caveats_in
from elasticities.models.restrictiveness.summary import of_cost_doubts
from elasticities.reporting import plots
from elasticities.reporting.headlines import headlines
from elasticities.reporting.lookup import cautions
from elasticities.reporting.page import lookup, substitution, tables
from elasticities.reporting.summaries import (
    chosen_design,
    of_comparison,
    of_price_sources,
    of_truth,
    of_validation,
)
from elasticities.stored.run import StoredRun

if TYPE_CHECKING:
    from jinja2 import Template

_FIGURE_INCHES = (4.8, 3.5)


def render(run: StoredRun, inputs: list[dict[str, Any]]) -> str:
    """Return the page. The same results give the same bytes."""
    fit, costs = run.fit, run.restrictiveness
    findings, compares_importers = fit.summary(), len(run.importers) > 2
    if run.validation is not None:
        findings += of_validation(run.validation, fit.settings)
    if run.truth is not None:
        findings += of_truth(fit.elasticities, run.truth)
    if run.comparison is not None:
        findings += of_comparison(run.comparison)
    return _template().render(
        version=__version__,
        sample=str(fit.panel),
        model=fit.settings.model,
        simulated=run.spec["data"]["simulated"],
        headlines=list(headlines(run)),
        findings=as_html(findings, level=3),
        medians=fit.settings.across == "importers",
        lookup=lookup.packed(run),
        cautions=cautions(run),
        design=chosen_design(run.audit),
        sources=as_html(of_price_sources(run.price_sources, run.repeatability), level=3),
        substitution=""
        if run.substitution is None
        else as_html(of_substitution(run.substitution, run.substitution_checks), level=3),
        warnings=as_html(of_warnings(run.audit), level=3),
        cost_caveats=caveats_in(run.audit),
        cost_notes=as_html(Summary(()) if costs is None else of_cost_doubts(costs), level=3),
        figures={
            "density": _figure(plots.plot_density, run),
            "sources": _figure(plots.plot_price_sources, run, left=0.3),
            "size": _figure(plots.plot_size, run) if compares_importers else None,
            "income": _figure(plots.plot_income, run) if compares_importers else None,
            "tri": _figure(plots.plot_tri, run),
            "losses": _figure(plots.plot_losses, run, left=0.27, top=0.9),
        },
        tables={
            "importers": tables.of_importers(run.importers),
            "costs": None if costs is None else tables.of_costs(costs),
            "goods": tables.of_goods(fit, run.descriptions),
            "substitution": None
            if run.substitution is None
            else tables.as_data(substitution.columns(run.substitution, run.descriptions)),
        },
        audit=tables.of_audit(run.audit),
        settings=tables.of_spec(run.spec),
        inputs=inputs,
    )


def _figure(
    plot: Callable[..., object], run: StoredRun, left: float = 0.15, top: float = 0.97
) -> str | None:
    """Return a plot as the address of an SVG image, or None if the run lacks what it shows."""
    import matplotlib
    from matplotlib.figure import Figure

    # The user's own style does not apply, and the salt keeps the image's names the same.
    style = {**matplotlib.rcParamsDefault, "svg.hashsalt": "elasticities", "svg.fonttype": "none"}
    del style["backend"]
    with matplotlib.rc_context(style):
        figure, stream = Figure(_FIGURE_INCHES), io.BytesIO()
        figure.subplots_adjust(left=left, right=0.95, bottom=0.14, top=top)
        try:
            plot(run, figure.subplots())
        except InputError:
            return None
        figure.savefig(stream, format="svg", metadata={"Date": None, "Creator": None})
    return "data:image/svg+xml;base64," + base64.b64encode(stream.getvalue()).decode()


@cache
def _template() -> "Template":
    from jinja2 import Environment, PackageLoader, StrictUndefined

    loader = PackageLoader("elasticities.reporting.page", ".")
    environment = Environment(
        loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True
    )
    return environment.get_template("report.html")
