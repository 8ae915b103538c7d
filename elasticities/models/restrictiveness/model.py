"""What tariffs cost, from files, tables, fits or run folders."""

from collections.abc import Sequence
from functools import partial

import pandas as pd

from elasticities.basics.audit import Audit
from elasticities.basics.wording import listing
from elasticities.errors import InputError
from elasticities.estimation.demand.fit import Fit
from elasticities.files.layout import plain_name
from elasticities.files.paths import Sources
from elasticities.models.common.demand import elasticity_source, with_elasticities
from elasticities.models.common.groupings import By, names_in, with_groups
from elasticities.models.common.maths.quotas import Schedule
from elasticities.models.common.reforms import Reform, Rules, Scenario
from elasticities.models.restrictiveness.conversion import opened, read_as_the_run_did
from elasticities.models.restrictiveness.inputs import weighted_lines, with_exporters
from elasticities.models.restrictiveness.measures import with_measures
from elasticities.models.restrictiveness.result import Costs
from elasticities.sources.countries.variables import as_countries
from elasticities.sources.flows.imports import read_imports
from elasticities.sources.tariffs.schedules import read_tariffs
from elasticities.stored.run import Estimates, StoredRun


def restrictiveness(
    tariffs: Sources,
    elasticities: Estimates | float | None = None,
    *,
    by: str | Sequence[str] = "importer",
    countries: Sources | None = None,
    imports: Sources | None = None,
    predict_imports: bool = False,
    rules: Rules = None,
    scenario: Scenario = None,
    ntm: Sources | None = None,
) -> pd.DataFrame:
    """Return the TRI, the OTRI and the deadweight loss with its three parts, with their coverage.

    Args:
        tariffs: What `read_tariffs` returns, or anything it accepts.
        elasticities: A fit, a run or its folder, a table or its file, or one number for all goods.
            The default is the tariffs' own column `elasticity`. Gaps are filled, and reported. With
            a run, files are converted by its concordances.
        by: Columns of `tariffs` to group by, or "chapter" or "heading".
        countries: GDP and population, for the loss per head and as a share of GDP. The default is
            the fit's.
        imports: Import values, for schedules that have none. The default is the fit's sample.
        predict_imports: Weigh goods that are not imported by their predicted share of GDP, as a
            check on prohibitive tariffs. It needs a fit.
        rules: Tariff rules, such as "cap 15%". The result is then that of the new rates, at the
            present imports.
        scenario: A TOML file or a dictionary of rules, which apply before `rules`.
        ntm: Ad valorem equivalents of non-tariff measures: `good` and `ntm_ave`, with any of
            `importer` and `exporter`. The default is the tariffs' own column `ntm_ave`. With
            either, the indices come again with `_with_ntm`.

    Returns:
        One row per group. Rates are fractions, and money is US dollars. With a fit that has draws,
        each index and loss has a 95% interval. `audit` gives its audit.
    """
    return costs_of(**locals()).indices()


def line_losses(
    tariffs: Sources,
    elasticities: Estimates | float | None = None,
    *,
    by: str | Sequence[str] = "importer",
    countries: Sources | None = None,
    imports: Sources | None = None,
    predict_imports: bool = False,
    rules: Rules = None,
    scenario: Scenario = None,
    ntm: Sources | None = None,
    top: int | None = None,
) -> pd.DataFrame:
    """Return the lines behind `restrictiveness`, largest loss first.

    The arguments are the same. Each line has its `elasticity`, `elasticity_source`, `dwl`, and
    `dwl_share` of its group. With `top`, only that many lines per group are returned.
    """
    costs = costs_of(
        tariffs, elasticities, by, countries, imports, predict_imports, rules, scenario, ntm
    )
    return costs.ranked_lines(top)


def market_access(
    trade: Sources,
    elasticities: Estimates | float | None = None,
    *,
    by: By = None,
    rules: Rules = None,
    scenario: Scenario = None,
    ntm: Sources | None = None,
) -> pd.DataFrame:
    """Return the market-access OTRI: sum(m e t) / sum(m e) over an exporter's markets and goods.

    It is the uniform tariff of all its partners that would leave its exports as they are (Kee,
    Nicita and Olarreaga 2009). `trade` has `importer`, `exporter`, `good`, `value` and `tariff`, as
    `read_trade` returns them. `by` splits each exporter's sales further, and the other arguments
    are those of `restrictiveness`.
    """
    costs = costs_of(
        trade, elasticities, names_in(by), None, None, False, rules, scenario, ntm, by_exporter=True
    )
    return costs.market_access()


def costs_of(
    tariffs: Sources,
    elasticities: Estimates | float | None,
    by: str | Sequence[str],
    countries: Sources | None,
    imports: Sources | None,
    predict_imports: bool,
    rules: Rules,
    scenario: Scenario,
    ntm: Sources | None,
    *,
    by_exporter: bool = False,
) -> Costs:
    reform, names = Reform.of(rules, scenario), names_in(by)
    run = opened(elasticities)
    source = elasticity_source(run)
    if isinstance(run, StoredRun):
        if not _is_read(tariffs):
            tariffs = read_as_the_run_did(partial(read_tariffs, tariffs), run, "tariffs")
        if imports is not None and not _is_read(imports):
            imports = read_as_the_run_did(partial(read_imports, imports), run, "imports")
    fit = source if isinstance(source, Fit) else None
    given = None if imports is None else lambda: imports
    lines, audit = weighted_lines(
        tariffs, given, by_year="year" in map(plain_name, names), sample=fit
    )
    if by_exporter:
        lines, names = with_exporters(lines, audit), ["exporter", *names]
    lines = with_measures(lines, ntm, audit)
    lines, groups = with_groups(lines, names or [""])
    if reform.rules:
        before = Schedule.of_tariffs(lines["tariff"].to_numpy())
        lines = lines.assign(tariff=reform.applied(lines, before, audit).low)
    country_data = fit.panel.countries if fit else None
    if countries is not None:
        country_data = as_countries(countries)[0]
    filled = with_elasticities(lines, source, country_data, audit, predict_imports=predict_imports)
    if filled.lines["elasticity"].isna().all():
        raise InputError(
            "No tariff line has an elasticity. The tariffs are for "
            f"{listing(lines['importer'].unique(), 4)}, with goods such as "
            f"{listing(lines['good'].unique(), 3)}. Give elasticities for these."
        )
    return Costs(filled, groups, audit)


def _is_read(table: Sources) -> bool:
    """A table from one of the readers is in the revision that its caller chose."""
    return isinstance(table, pd.DataFrame) and any(
        Audit.of(table, name) for name in ("tariffs", "imports")
    )
