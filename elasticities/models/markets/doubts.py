"""Where SMART and GSIM cannot be taken at their word."""

from functools import partial

import numpy as np
import pandas as pd

from elasticities.basics.arrays import Flags, Floats
from elasticities.basics.audit import Audit, share_of_trade
from elasticities.basics.categories import with_columns
from elasticities.basics.wording import count
from elasticities.files.spool import in_pieces
from elasticities.models.common.caveats import Caveat
from elasticities.models.common.lines import is_domestic
from elasticities.models.common.maths.groups import Groups
from elasticities.models.common.schedules import grouped
from elasticities.models.markets.by_goods import any_marked, marked
from elasticities.models.markets.inputs import MARKET

_LINEAR_PRICE, _LINEAR_QUANTITY = 0.25, 0.5
_MUCH_SOLD_ALONE = 0.05
_REFORM = ["value", "tariff", "new_tariff"]


def is_negative(lines: pd.DataFrame, new_value: Floats) -> Flags:
    return np.asarray(new_value < -1e-9 * lines["value"].to_numpy())


def flag_out_of_range(lines: pd.DataFrame, new_value: Floats, audit: Audit) -> Flags:
    """Mark the flows that have moved too far for the linear formulas."""
    moves = with_columns(lines[_REFORM], {"new_value": new_value})
    far = np.concatenate([_is_far(piece) for piece in in_pieces(moves)])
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
    markets = with_columns(lines[[*MARKET, *_REFORM]], {"weak": weak})
    if weak.any() and any_marked(markets, partial(_is_weak_and_reached, linked=linked)):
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
    value = lines["value"].to_numpy()
    alone = marked(lines[[*MARKET, "exporter", *_REFORM]], _has_one_buyer)
    if alone.any() and value[alone].sum() <= _MUCH_SOLD_ALONE * value.sum():
        alone &= marked(lines[[*MARKET, "value"]], _has_one_market)
    return alone


def flag_one_importer(lines: pd.DataFrame, audit: Audit) -> None:
    finite = np.isfinite(lines["supply"].to_numpy())
    if finite.any() and (alone := finite & sold_to_one_importer(lines)).any():
        detail = (
            f"for {share_of_trade(lines, alone)} the table has only one importer, which then "
            "counts as the exporter's whole world market. Price changes, and that importer's gain "
            "from a tariff, are overstated. Add the other importers' flows"
        )
        Caveat.ONE_IMPORTER.flag_lines(audit, lines, alone, detail)


def _is_far(lines: pd.DataFrame) -> Flags:
    value, tariff, new, new_value = (lines[name].to_numpy() for name in (*_REFORM, "new_value"))
    far: Flags = np.abs(new_value - value) > _LINEAR_QUANTITY * value
    far |= (np.abs(new - tariff) > _LINEAR_PRICE * (1 + tariff)) & (value > 0)
    return far


def _is_weak_and_reached(lines: pd.DataFrame, *, linked: bool) -> Flags:
    markets, _ = grouped(lines, MARKET)
    reached = _changed(lines, grouped(lines, ["good"])[0] if linked else markets)
    return np.asarray(lines["weak"].to_numpy() & reached & (_traded_in(lines, markets) > 1))


def _has_one_buyer(lines: pd.DataFrame) -> Flags:
    sellers, _ = grouped(lines, ["good", "exporter"])
    alone: Flags = (lines["value"].to_numpy() > 0) & (_traded_in(lines, sellers) == 1)
    if alone.any():
        alone &= _changed(lines, grouped(lines, ["good"])[0]) & ~is_domestic(lines)
    return alone


def _has_one_market(lines: pd.DataFrame) -> Flags:
    markets, goods = (grouped(lines, keys)[0] for keys in (MARKET, ["good"]))
    return np.asarray(_traded_in(lines, markets) == _traded_in(lines, goods))


def _traded_in(lines: pd.DataFrame, groups: Groups) -> Floats:
    """Count the traded lines in each line's group."""
    return groups.spread(groups.sum(lines["value"].to_numpy() > 0))


def _changed(lines: pd.DataFrame, groups: Groups) -> Flags:
    """Mark the lines in whose group some traded line has a new tariff."""
    value, tariff, new = (lines[name].to_numpy() for name in _REFORM)
    return groups.spread(groups.sum((new != tariff) & (value > 0))) > 0
