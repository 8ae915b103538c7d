"""The groups, sigmas and spending that `aggregate` is given."""

from collections.abc import Mapping
from numbers import Real
from typing import Any, cast

import numpy as np
import pandas as pd

from elasticities.basics.arrays import Floats
from elasticities.basics.audit import Audit
from elasticities.basics.wording import listing
from elasticities.errors import InputError
from elasticities.files.formats import only_table
from elasticities.files.layout import RENAME, Layout
from elasticities.files.paths import Sources
from elasticities.models.common.groupings import (
    By,
    Labels,
    blocs_of,
    groups_exporters,
    is_by_label,
    sectors_of,
    with_groups,
)
from elasticities.models.common.line_demand import demand_by_line
from elasticities.models.common.maths.groups import Groups
from elasticities.models.common.nest_means import ByNest, mean_demand, mean_substitution
from elasticities.models.common.parameters import check_number, shared_by
from elasticities.models.common.provenance import assumed, note_source
from elasticities.models.common.substitution import Parameter, is_estimated
from elasticities.sources.countries.codes import standard_code
from elasticities.stored.run import Estimates

Sigma = Mapping[str, float] | Parameter


def with_keys(
    table: pd.DataFrame, by: By, sectors: Labels | None, blocs: Labels | None, audit: Audit
) -> tuple[pd.DataFrame, list[str], list[str]]:
    """Return the lines, the columns that make a sector, and those that split it."""
    added = {}
    if sectors is not None:
        added["sector"] = sectors_of(table, sectors, audit)
    if blocs is not None:
        added["bloc"] = blocs_of(table, "exporter", blocs, audit)
    table, asked = with_groups(table.assign(**added), by)
    always = [name for name in ("importer", "year") if name in table]
    keys = list(dict.fromkeys([*always, *asked, *added]))
    origins = [name for name in keys if name not in always and groups_exporters(table, name, audit)]
    return table, [name for name in keys if name not in origins], origins


def other_spending(
    spending: float | Mapping[str, float], importers: pd.DataFrame, on_imports: Floats
) -> Floats:
    names = importers["importer"].tolist() if "importer" in importers else [""]
    if isinstance(spending, Mapping):
        known = {standard_code(name): total for name, total in spending.items()}
    else:
        known = {names[0]: spending} if len(names) == 1 else {}
    if lacking := [name for name in names if name not in known]:
        raise InputError(
            f"spending has no total for {listing(lacking)}. Give one per importer, "
            "as a dict (--spending USA=2e13)."
        )
    totals = np.array([check_number("spending", known[name], above=0) for name in names])
    if (short := totals <= on_imports).any():
        raise InputError(
            f"spending is {totals[short][0]:,.6g}, but imports alone cost "
            f"{on_imports[short][0]:,.6g} at domestic prices. "
            "Give all that the economy spends, in the units of value."
        )
    return np.asarray(totals - on_imports)


def sector_demand(
    elasticities: Estimates | float | None,
    demand_elasticity: float,
    table: pd.DataFrame,
    nest: Groups,
    audit: Audit,
) -> tuple[ByNest, pd.DataFrame | None]:
    """Return each sector's elasticity, and the audit of any that were looked up."""
    number = 0.0 - abs(check_number("demand_elasticity", demand_elasticity))
    if elasticities is None:
        return ByNest(np.full(nest.count, number)), None
    if number:
        raise InputError(
            "elasticities (--elasticities) and demand_elasticity (--demand-elasticity) both say "
            "how a sector responds. Give one of them."
        )
    demand = demand_by_line(table, elasticities, audit)
    return mean_demand(demand, table, nest), demand.audit


def sector_sigmas(
    sigma: Sigma, table: pd.DataFrame, nest: Groups, labels: pd.DataFrame, audit: Audit
) -> ByNest:
    if sigma is not None and "substitution" in table:
        rule = "the table's own sigma, replaced by that given"
        audit.record(rule, "noted", len(table), warn=True)
    if is_number := isinstance(sigma, Real | float | int):
        origin = assumed(check_number("sigma", sigma, at_least=0))
    else:
        origin = "the table's own column" if sigma is None else "given for each sector"
    if not is_number and sigma is not None and not is_by_label(sigma) and is_estimated(sigma):
        return mean_substitution(cast("Parameter", sigma), table, nest, audit)
    note_source(audit, "substitution", origin)
    return ByNest(_stated_sigmas(sigma, table, nest, labels))


def _stated_sigmas(sigma: Any, table: pd.DataFrame, nest: Groups, labels: pd.DataFrame) -> Floats:
    if isinstance(sigma, Real | float | int):
        return np.full(nest.count, check_number("sigma", sigma, at_least=0))
    if sigma is None:
        if "substitution" not in table or table["substitution"].isna().any():
            raise InputError(
                "Some lines have no elasticity of substitution. Give sigma (--sigma): one number, "
                "a table with one per sector, or a run. Or fill a column 'sigma'."
            )
        return shared_by(nest, labels, table["substitution"].to_numpy(), "sigma", "sector")
    names = [str(name) for name in labels if name not in ("importer", "year")]
    if len(names) != 1:
        raise InputError(
            "A sigma per sector needs one grouping of goods. Give by (--by) or sectors "
            "(--sectors), or put a column 'sigma' in the lines."
        )
    given = sigma if is_by_label(sigma) else read_sigmas(sigma, names[0])
    # A spreadsheet turns chapter 01 into 1.
    known = {str(sector).lstrip("0"): number for sector, number in given.items()}
    sectors = labels[names[0]].tolist()
    if lacking := sorted({sector for sector in sectors if sector.lstrip("0") not in known}):
        raise InputError(f"There is no sigma for {names[0]} {listing(lacking)}. Add one for each.")
    return np.array(
        [check_number("sigma", known[each.lstrip("0")], at_least=0) for each in sectors]
    )


def read_sigmas(sources: Sources, sector: str) -> dict[str, float]:
    """Return each sector's elasticity of substitution. `sector` is the header that names them."""
    fields = {"sector": f"{sector}|sector", "sigma": "sigma|substitution"}
    table = only_table(
        sources, Layout("table of sigmas", fields, numbers=("sigma",), remedy=RENAME)
    )
    sectors = table.text("sector", required=True)
    table.refuse(sectors.duplicated(), "sector", "is given twice", "Keep one row per sector.")
    return dict(zip(sectors, table.numbers("sigma", required=True).tolist(), strict=True))
