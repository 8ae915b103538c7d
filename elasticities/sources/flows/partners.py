"""Partners beside the groups and the World rows that hold them."""

import numpy as np
import pandas as pd

from elasticities.basics.arrays import Flags
from elasticities.basics.audit import Audit
from elasticities.basics.categories import beside, group_numbers, mapped, without_unused
from elasticities.sources.countries import codes
from elasticities.sources.countries.names import EU_MEMBERSHIP, EU_YEAR_BY_SIZE, STILL_A_MEMBER

_STRANGERS = (
    "{share}: {shares}. A total or a group among them is counted twice: remove its rows. If they "
    "are the file's own codes, name them in partner_codes (--partner-codes), or others may pass "
    "for ISO's"
)


def all_placed(partner: pd.Series) -> bool:
    """Tell whether no partner is a group, or may be one."""
    labels = without_unused(partner).cat.categories
    return not any(codes.is_group(label) or codes.is_unplaced(label) for label in labels)


def without_double_partners(
    frame: pd.DataFrame, column: str, keys: list[str], audit: Audit
) -> pd.DataFrame:
    """Count a partner once where a group that holds it is there too.

    Totals for inside and outside one bloc hold everything. The EU's members are known, so either
    of its totals stays alone too. Any other group goes, beside any single country.
    """
    partner = frame[column]
    world = partner.isin(["", codes.WORLD]).to_numpy()
    group = mapped(partner, codes.is_group, np.bool_) & ~world
    if not group.any():
        return frame
    sides = {label: total for label in partner.unique() if (total := codes.bloc_total(label))}
    blocs = sorted({bloc for _, bloc in sides.values()}, key=lambda bloc: (bloc < "EU", bloc))
    settled, kept, covered = np.zeros((3, len(frame)), dtype=bool)
    for as_pair in (True, False):
        for bloc in blocs:
            inside, outside = (
                partner.isin([label for label in sides if sides[label] == (side, bloc)]).to_numpy()
                for side in (True, False)
            )
            has_inside, has_outside = beside(frame, keys, inside), beside(frame, keys, outside)
            if as_pair:
                here, held = ~settled & has_inside & has_outside, ~world & ~inside & ~outside
            elif (member := _is_member(frame, column, bloc)) is not None:
                here = ~settled & (has_inside | has_outside)
                held = ~group & ~world & np.where(member, has_inside, has_outside)
            else:
                continue
            settled, kept = settled | here, kept | (here & (inside | outside))
            covered |= here & held
    audit.remove(frame, covered, "partners, beside a total for inside or outside the EU")
    country = mapped(partner, lambda code: codes.is_country(codes.origin_code(code)), np.bool_)
    others = group & ~kept & ~covered
    lost = others & beside(frame, keys, country | kept)
    rule = "groups of partners, beside other partners"
    audit.tally(frame, lost, rule, partner, "{labels}", action="removed", warn=True)
    if (left := others & ~lost).any():
        kinds = partner[left].groupby(group_numbers(frame[left], keys)).transform("nunique")
        left[left] = kinds > 1
        detail = "{labels}. If they overlap, trade is counted twice: download single countries"
        audit.tally(frame, left, "groups of partners, summed", partner, detail, warn=True)
    return frame[~(covered | lost)]


def with_strangers_named(flows: pd.DataFrame, keys: list[str], audit: Audit) -> pd.DataFrame:
    """Remove an unknown partner that equals the sum of the known ones, and warn of any other."""
    unknown = mapped(flows["partner"], codes.is_unplaced, np.bool_)
    if not unknown.any():
        return flows
    known = flows["value"].where(~unknown).groupby(group_numbers(flows, keys))
    total = np.isclose(flows["value"], known.transform("sum"), rtol=1e-5, atol=0)
    total &= unknown & (known.transform("count") > 1).to_numpy() & (flows["value"] > 0).to_numpy()
    rule = "partners that are no known country, and equal the sum of those that are"
    flows = audit.tally(flows, total, rule, flows["partner"], action="removed", warn=True)
    rule = "partners that are no known country, summed"
    return audit.tally(flows, unknown[~total], rule, flows["partner"], _STRANGERS, warn=True)


def with_partners_weights(flows: pd.DataFrame, keys: list[str], audit: Audit) -> pd.DataFrame:
    """Give a World row that has no quantity the unit value of those of its partners that do.

    Comtrade often leaves the World's weight empty although most partners have one.
    """
    world = (flows["partner"] == "").to_numpy()
    unmeasured = world & (flows["weight"].isna() & flows["quantity"].isna()).to_numpy()
    if not unmeasured.any():
        return flows
    numbered = flows.assign(flow=group_numbers(flows, keys))
    lenders = numbered[~world & beside(numbered, ["flow"], unmeasured)]
    lenders = without_double_partners(lenders, "partner", ["flow"], Audit(audit.table))
    columns = ["weight", "priced_value", "weight_estimated"]
    sums = lenders.dropna(subset="weight").groupby("flow")[columns].sum()
    sums = sums.reindex(numbered["flow"]).set_axis(flows.index)
    borrows = unmeasured & sums["weight"].notna().to_numpy()
    audit.note(flows, borrows, "World rows without a quantity, priced by their partners' weights")
    sums["weight_estimated"] = sums["weight_estimated"] > 0
    return flows.assign(**{name: flows[name].mask(borrows, sums[name]) for name in columns})


def _is_member(frame: pd.DataFrame, column: str, bloc: str) -> Flags | None:
    """Mark the members of a bloc such as "EU" or "EU28". None if they are not known."""
    size, year = bloc.removeprefix("EU"), frame["year"].to_numpy()
    year = np.where(year > 0, year, STILL_A_MEMBER)
    if size == "27":  # The EU had 27 members twice.
        year = np.where(year < 2013, EU_YEAR_BY_SIZE["27_2007"], EU_YEAR_BY_SIZE["27_2020"])
    elif size in EU_YEAR_BY_SIZE:
        year = np.array(EU_YEAR_BY_SIZE[size])
    elif size:
        return None
    joined, left = mapped(
        frame[column], lambda code: EU_MEMBERSHIP.get(codes.origin_code(code), (1, 0)), np.int16
    ).T
    return np.asarray((joined <= year) & (year <= left))
