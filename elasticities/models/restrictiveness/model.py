"""What tariffs cost, from files, tables, fits or run folders."""

from collections.abc import Sequence

import pandas as pd

from elasticities.basics.wording import listing
from elasticities.errors import InputError
from elasticities.estimation.demand.fit import Fit
from elasticities.files.layout import plain_name
from elasticities.files.paths import PathLike, Sources
from elasticities.models.common.demand import elasticity_source, with_elasticities
from elasticities.models.common.groupings import names_in, with_groups
from elasticities.models.common.maths.quotas import Schedule
from elasticities.models.common.reforms import Reform, Rules
from elasticities.models.restrictiveness.inputs import weighted_lines
from elasticities.models.restrictiveness.result import Costs
from elasticities.sources.countries.variables import as_countries
from elasticities.stored.run import Estimates


def restrictiveness(
    tariffs: Sources,
    elasticities: Estimates | float | None = None,
    *,
    by: str | Sequence[str] = "importer",
    countries: Sources | None = None,
    imports: Sources | None = None,
    predict_imports: bool = False,
    rules: Rules = None,
    scenario: PathLike | None = None,
) -> pd.DataFrame:
    """Return the TRI, the OTRI and the deadweight loss with its three parts, with their coverage.

    Args:
        tariffs: What `read_tariffs` returns, or anything it accepts.
        elasticities: A fit, a run or its folder, a table or its file, or one number for all goods.
            The default is the tariffs' own column `elasticity`. Gaps are filled, and reported.
        by: Columns of `tariffs` to group by, or "chapter" or "heading".
        countries: GDP and population, for the loss per head and as a share of GDP. The default is
            the fit's.
        imports: Import values, for schedules that have none. The default is the fit's sample.
        predict_imports: Weigh goods that are not imported by their predicted share of GDP, as a
            check on prohibitive tariffs. It needs a fit.
        rules: Tariff rules, such as "cap 15%". The result is then that of the new rates, at the
            present imports.
        scenario: A TOML file of rules, which apply before `rules`.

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
    scenario: PathLike | None = None,
    top: int | None = None,
) -> pd.DataFrame:
    """Return the lines behind `restrictiveness`, largest loss first.

    The arguments are the same. Each line has its `elasticity`, `elasticity_source`, `dwl`, and
    `dwl_share` of its group. With `top`, only that many lines per group are returned.
    """
    costs = costs_of(
        tariffs, elasticities, by, countries, imports, predict_imports, rules, scenario
    )
    return costs.ranked_lines(top)


def costs_of(
    tariffs: Sources,
    elasticities: Estimates | float | None,
    by: str | Sequence[str],
    countries: Sources | None,
    imports: Sources | None,
    predict_imports: bool,
    rules: Rules,
    scenario: PathLike | None,
) -> Costs:
    reform, names = Reform.of(rules, scenario), names_in(by)
    source = elasticity_source(elasticities)
    fit = source if isinstance(source, Fit) else None
    given = None if imports is None else lambda: imports
    lines, audit = weighted_lines(
        tariffs, given, by_year="year" in map(plain_name, names), sample=fit
    )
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
