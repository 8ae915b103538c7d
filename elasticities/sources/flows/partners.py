"""Partners beside the groups and the World rows that hold them."""

import numpy as np
import pandas as pd

from elasticities.basics.audit import Audit
from elasticities.basics.categories import beside, group_numbers, mapped
from elasticities.basics.wording import listing
from elasticities.sources.countries.codes import EU, EXTRA_EU, INTRA_EU, WORLD, is_country, is_group
from elasticities.sources.countries.names import EU_MEMBERSHIP, STILL_A_MEMBER


def without_double_partners(
    frame: pd.DataFrame, column: str, keys: list[str], audit: Audit
) -> pd.DataFrame:
    """Count a partner once where a group that holds it is there too.

    The EU's members are known, so its total stays. Any other group goes, beside any single country.
    """
    partner = frame[column]
    group = mapped(partner, lambda code: code != WORLD and is_group(code), np.bool_)
    if not group.any():
        return frame
    country = mapped(partner, is_country, np.bool_)
    joined, left = mapped(partner, lambda code: EU_MEMBERSHIP.get(code, (1, 0)), np.int16).T
    year = frame["year"].to_numpy()
    member = np.where(year > 0, (joined <= year) & (year <= left), left == STILL_A_MEMBER)
    union, outside = partner.isin([EU, INTRA_EU]).to_numpy(), (partner == EXTRA_EU).to_numpy()
    single = ~group & ~partner.isin(["", WORLD]).to_numpy()
    inside = single & np.where(member, beside(frame, keys, union), beside(frame, keys, outside))
    audit.remove(frame, inside, "partners, beside a total for inside or outside the EU")
    others = group & ~union & ~outside & beside(frame, keys, country | union | outside)
    detail = listing(sorted(partner[others].unique()))
    audit.remove(
        frame, others, "groups of partners, beside other partners", detail=detail, warn=True
    )
    return frame[~(inside | others)]


def with_partners_weights(
    flows: pd.DataFrame, unmeasured: np.ndarray, keys: list[str], audit: Audit
) -> pd.DataFrame:
    """Give a World row that has no quantity the unit value of those of its partners that do.

    Comtrade often leaves the World's weight empty although most partners have one.
    """
    weighed = ((flows["partner"] != "") & flows["weight"].notna()).to_numpy()
    if not unmeasured.any() or not weighed.any():
        return flows
    groups = group_numbers(flows, keys)
    columns = ["weight", "priced_value", "weight_estimated"]
    sums = (
        flows.loc[weighed, columns]
        .groupby(groups[weighed])
        .sum()
        .reindex(groups)
        .set_axis(flows.index)
    )
    borrows = unmeasured & sums["weight"].notna().to_numpy()
    audit.note(flows, borrows, "World rows without a quantity, priced by their partners' weights")
    sums["weight_estimated"] = sums["weight_estimated"] > 0
    return flows.assign(**{name: flows[name].mask(borrows, sums[name]) for name in columns})
