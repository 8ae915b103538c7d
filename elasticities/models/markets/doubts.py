"""Where SMART and GSIM cannot be taken at their word."""

import numpy as np
import pandas as pd

from elasticities.basics.arrays import Flags, Floats
from elasticities.basics.audit import Audit, share_of_trade
from elasticities.basics.wording import count
from elasticities.models.common.caveats import Caveat
from elasticities.models.common.lines import is_domestic
from elasticities.models.common.maths.groups import Groups
from elasticities.models.common.schedules import grouped
from elasticities.models.markets.inputs import MARKET

_LINEAR_PRICE, _LINEAR_QUANTITY = 0.25, 0.5
_MUCH_SOLD_ALONE = 0.05


def is_negative(lines: pd.DataFrame, new_value: Floats) -> Flags:
    return np.asarray(new_value < -1e-9 * lines["value"].to_numpy())


def flag_out_of_range(lines: pd.DataFrame, new_value: Floats, audit: Audit) -> Flags:
    """Mark the flows that have moved too far for the linear formulas."""
    value, tariff, new = (lines[name].to_numpy() for name in ("value", "tariff", "new_tariff"))
    far: Flags = np.abs(new_value - value) > _LINEAR_QUANTITY * value
    far |= (np.abs(new - tariff) > _LINEAR_PRICE * (1 + tariff)) & (value > 0)
    if far.any():
        negative = int(is_negative(lines, new_value).sum())
        impossible = (
            f", and trade is negative on {count(negative, 'line')}, so its figures are impossible"
        )
        detail = (
            f"{share_of_trade(lines, far)} has a price change above {_LINEAR_PRICE:.0%} or a "
            f"change in value above {_LINEAR_QUANTITY:.0%}{impossible * bool(negative)}. "
            "Use method 'exact' (--method exact)"
        )
        Caveat.OUT_OF_RANGE.flag_lines(audit, lines, far, detail)
    return far


def flag_complements(
    lines: pd.DataFrame, audit: Audit, *, linked: bool, in_exact: bool = False
) -> None:
    """In a CES market, a supplier gains from a rival's tariff only if sigma + e is positive.

    Where markets are `linked` by world prices, a tariff in one reaches the good's others too.
    """
    traded = lines["value"].to_numpy() > 0
    weak = traded & (lines["substitution"].to_numpy() + lines["elasticity"].to_numpy() <= 1e-12)
    if not weak.any():
        return
    markets, _ = grouped(lines, MARKET)
    has_rivals = markets.spread(markets.sum(traded)) > 1
    reached = _changed(lines, grouped(lines, ["good"])[0] if linked else markets)
    if (weak & has_rivals & reached).any():
        detail = (
            f"{'in the exact figures, ' * in_exact}"
            "substitution plus the demand elasticity is zero or less for "
            f"{share_of_trade(lines, weak)}. There a tariff on one exporter does not help its "
            "rivals, domestic ones included, or it hurts them. Give a substitution "
            "(--substitution) above the size of the demand elasticity"
        )
        Caveat.NOT_SUBSTITUTES.flag_lines(audit, lines, weak, detail, warn=False)


def sold_to_one_importer(lines: pd.DataFrame) -> Flags:
    """Mark the flows of reformed goods whose exporter has no other buyer in the table.

    Some small exporters really have one. So they count only if together they are much of trade,
    or where the whole good has one importer.
    """
    value, goods = lines["value"].to_numpy(), grouped(lines, ["good"])[0]
    sellers, markets = (grouped(lines, keys)[0] for keys in (["good", "exporter"], MARKET))
    alone = (value > 0) & (sellers.spread(sellers.sum(value > 0)) == 1)
    alone &= _changed(lines, goods) & ~is_domestic(lines)
    if value[alone].sum() <= _MUCH_SOLD_ALONE * value.sum():
        alone &= markets.spread(markets.sum(value > 0)) == goods.spread(goods.sum(value > 0))
    return np.asarray(alone)


def flag_one_importer(lines: pd.DataFrame, audit: Audit) -> None:
    finite = np.isfinite(lines["supply"].to_numpy())
    if finite.any() and (alone := finite & sold_to_one_importer(lines)).any():
        detail = (
            f"for {share_of_trade(lines, alone)} the table has only one importer, which then "
            "counts as the exporter's whole world market. Price changes, and that importer's gain "
            "from a tariff, are overstated. Add the other importers' flows"
        )
        Caveat.ONE_IMPORTER.flag_lines(audit, lines, alone, detail)


def _changed(lines: pd.DataFrame, groups: Groups) -> Flags:
    """Mark the lines in whose group some traded line has a new tariff."""
    value, tariff, new = (lines[name].to_numpy() for name in ("value", "tariff", "new_tariff"))
    return groups.spread(groups.sum((new != tariff) & (value > 0))) > 0
