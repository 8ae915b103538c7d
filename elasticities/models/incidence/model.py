"""Who gains from a change in trade costs or tariffs: from a spec to tables by income group."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from elasticities.basics.audit import Audit, warning_text
from elasticities.basics.wording import listing
from elasticities.errors import DataWarning, warn
from elasticities.files.folders import check_folder, tables_in, write_folder
from elasticities.files.paths import PathLike
from elasticities.files.specs import read_spec
from elasticities.models.incidence import chart
from elasticities.models.incidence.inputs import Inputs
from elasticities.models.incidence.maths import calibration
from elasticities.models.incidence.maths.firms import firm_models
from elasticities.models.incidence.maths.outcomes import outcomes
from elasticities.models.incidence.maths.parameters import Parameters, settle
from elasticities.models.incidence.maths.production import shares_table
from elasticities.models.incidence.maths.tables import Tables
from elasticities.models.incidence.result import Incidence
from elasticities.models.incidence.simulated import simulate_economy
from elasticities.models.incidence.spec import EXAMPLE, Data, Spec

_MODEL = "incidence"
_NOT_POOR = 0.05  # Of the reference country's GDP per head.
_FAR_FROM_DATA = 0.25


def incidence(spec: PathLike | Mapping[str, Any], out: PathLike | None = None) -> Incidence:
    """Find the gains from trade by country and income group, in the model of Nigai (2014).

    Args:
        spec: A TOML file, or a dictionary of the same shape, in which a table may be a DataFrame.
        out: A folder for the tables and a chart. With none, nothing is written.
    """
    settings, path = read_spec(Spec, spec, EXAMPLE, "Name its table.")
    if out is not None:
        check_folder(Path(out), _MODEL)
    data, world = settings.data, None
    if data is None:
        world = simulate_economy(**dict(settings.simulation or {}))
        data = Data.model_validate(world.data)
    inputs = Inputs(settings, path)
    tables = inputs.tables(data)
    experiments = inputs.experiments(tables.names)
    model, numeraire = settings.model, None
    if model.numeraire is not None:
        (numeraire,) = inputs.countries([model.numeraire], tables.names, "model.numeraire")

    asked = settings.parameters.model_dump(exclude_none=True)
    parameters = settle(tables, asked, **dict(settings.estimation))
    economies = calibration.economies(
        tables,
        parameters.values,
        common_shares=model.production_shares == "common",
        rebate=model.rebate,
        keep_deficits=model.deficits == "fixed",
    )
    found = outcomes(tables, economies, experiments, numeraire)
    _note_doubts(inputs.audit("parameters"), tables, parameters, found["baseline"])
    truth = {"truth": parameters.table["parameter"].map(world.truth)} if world else {}
    result = Incidence(
        **found,
        parameters=parameters.table.assign(**truth),
        production_shares=shares_table(economies["groups"]),
        gravity=parameters.gravity,
        firm_models=firm_models() if model.firm_models else None,
        audit=pd.concat([audit.to_frame() for audit in inputs.audits.values()], ignore_index=True),
        simulated=data.simulated,
    )
    if out is not None:
        made_up = {f"simulated_{name}.csv": t for name, t in world.tables.items()} if world else {}
        contents: dict[str, pd.DataFrame | bytes] = {**tables_in(result), **made_up}
        contents["gains.png"] = chart.as_png(result.gains, result.simulated)
        write_folder(Path(out), _MODEL, contents, settings.model_dump(), inputs.files)
    return result


def _note_doubts(
    audit: Audit, tables: Tables, parameters: Parameters, baseline: pd.DataFrame
) -> None:
    """Record which values are the paper's, and warn of a calibration that suits the data badly."""

    def doubt(rule: str, rows: int, detail: str) -> None:
        audit.record(rule, "noted", rows, detail=detail, warn=True)
        warn(warning_text(audit.table, rule, "noted", detail), DataWarning)

    table = parameters.table.set_index("parameter")
    if len(borrowed := table.index[table["source"] == "paper"]):
        audit.record("the paper's values", "noted", len(borrowed), detail=", ".join(borrowed))
    if len(stuck := table.index[(table["source"] == "estimated") & table["se"].isna()]):
        doubt("estimates that the data do not pin down", len(stuck), listing(stuck))
    if tables.reference != "USA" and len(
        units := borrowed.intersection(["mu", "representative_mu"])
    ):
        detail = f"the reference is {tables.reference}, so set or estimate {' and '.join(units)}"
        doubt("the paper's cut-offs are in units of US GDP per head", len(units), detail)
    lowest = parameters.values["pareto_scale"]
    if table.loc["pareto_scale", "source"] != "given" and lowest > _NOT_POOR:
        detail = (
            f"it earns {lowest:.0%} of {tables.reference}'s GDP per head, yet gets the tastes of "
            "the world's poorest. Set pareto_scale, as a share of that GDP per head"
        )
        doubt("the poorest group is not poor", 1, detail)
    fitted = baseline[baseline["model"] == "groups"].set_index("country")
    misfit = (fitted["food_share"] - fitted["observed_food_share"]).abs()
    if len(far := misfit.index[misfit > _FAR_FROM_DATA]):
        rule = f"with no shock, food shares are {100 * _FAR_FROM_DATA:.0f} points off, or more"
        doubt(rule, len(far), f"{listing(far)}. Estimate mu and rho")
    gaps = fitted["wage_gap"]
    if len(far := gaps.index[gaps.abs() > _FAR_FROM_DATA]):
        rule = f"with no shock, wages are more than {_FAR_FROM_DATA:.0%} from the data"
        doubt(rule, len(far), f"{listing(far)}. Estimate more parameters, or check the tables")
