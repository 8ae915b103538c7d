"""The effects of a tariff change: their totals, their intervals, and how far to trust them."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np
import pandas as pd
from scipy import sparse

from elasticities.basics.arrays import Flags, Floats, Integers
from elasticities.basics.audit import share_of_trade
from elasticities.basics.categories import as_text_columns
from elasticities.basics.wording import count
from elasticities.errors import InputError, SolverError
from elasticities.estimation.formulas import mirrored_interval
from elasticities.models.common.groupings import By, with_groups
from elasticities.models.common.maths.groups import Groups
from elasticities.models.common.maths.trade import Effects
from elasticities.models.common.schedules import grouped
from elasticities.models.markets.inputs import Flows

Drawn = Callable[[], Iterator[tuple[Integers, Effects]]]
"""Yields some rows of a table, and their effects in each draw as (rows, draws)."""

DRAWN_LINES = 10_000
_LINEAR_PRICE, _LINEAR_QUANTITY = 0.25, 0.5


def added_up(
    table: pd.DataFrame,
    by: By,
    amounts: Sequence[str],
    drawn: Drawn | None,
    *,
    with_rows: bool = False,
) -> tuple[pd.DataFrame, Effects]:
    """Return the sums with their intervals, and `with_rows` the ends of each row's too."""
    labelled, keys = with_groups(table, by)
    groups, labels = grouped(labelled, keys)
    counted = ~np.isnan(table["welfare"].to_numpy())
    sums = {name: _sum(groups, table[name].to_numpy(), counted) for name in amounts}
    if "value" in table:
        everything = (
            sums["value"] if counted.all() else groups.sum(table["value"].fillna(0).to_numpy())
        )
        sums["coverage"] = np.nan_to_num(sums["value"]) / np.where(
            everything > 0, everything, np.nan
        )
    row_ends, drawn_sums = Effects(), Effects()
    for rows, effects in drawn() if drawn else ():
        used, place = np.unique(groups.number[rows], return_inverse=True)
        adder = sparse.csr_array((np.ones(len(rows)), (place, np.arange(len(rows)))))
        for name, values in effects.items():
            if name in amounts:
                total = drawn_sums.setdefault(name, np.zeros((groups.count, values.shape[1])))
                total[used] += np.asarray(adder @ values)
            if with_rows:
                for end, bound in _ends(name, values, table[name].to_numpy()[rows]).items():
                    row_ends.setdefault(end, np.full(len(table), np.nan))[rows] = bound
    for name, values in drawn_sums.items():
        sums |= _ends(name, values, sums[name])
    return pd.concat([as_text_columns(labels), pd.DataFrame(sums)], axis="columns"), row_ends


def _sum(groups: Groups, values: Floats, counted: Flags) -> Floats:
    if counted.all():
        return groups.sum(values)
    return np.where(groups.sum(counted) > 0, groups.sum(np.where(counted, values, 0)), np.nan)


def _ends(name: str, drawn: Floats, estimate: Floats) -> Effects:
    low, high = mirrored_interval(drawn, estimate)
    return {f"{name}_low": low, f"{name}_high": high}


def each_draw(
    flows: Flows, lines: Integers, draws: int, solve: Callable[[Floats], Effects]
) -> tuple[Effects, Flags]:
    """Solve in every draw. Also mark the lines whose elasticity has no bounded interval."""
    elasticities = flows.drawn_elasticities(lines, draws)
    unbounded = np.isnan(elasticities.sum(axis=0))
    estimate = flows.lines["elasticity"].to_numpy()[lines]
    try:
        solved = [solve(np.where(unbounded, estimate, each)) for each in elasticities]
    except SolverError as error:
        message = f"In a draw of the elasticities: {error} draws=0 (--draws 0) skips the intervals."
        raise SolverError(message, error.residual) from None
    return {
        name: np.stack([each[name] for each in solved], axis=1) for name in solved[0]
    }, unbounded


def draws_to_use(flows: Flows, draws: int | None) -> int:
    if draws is not None and (not isinstance(draws, int | np.integer) or draws < 0 or draws == 1):
        raise InputError(f"draws is {draws!r}. Give a whole number above 1, or 0 for no intervals.")
    return flows.draws if draws is None else min(flows.draws, draws)


def closed_audit(flows: Flows, new_value: Floats, *, linear: bool) -> pd.DataFrame:
    """Say where the linear formulas are out of their range, and issue the warnings."""
    lines, audit = flows.lines, flows.audit
    value, tariff, new = (lines[name].to_numpy() for name in ("value", "tariff", "new_tariff"))
    if linear:
        negative = new_value < -1e-9 * value
        far = np.abs(new_value - value) > _LINEAR_QUANTITY * value
        far |= (np.abs(new - tariff) > _LINEAR_PRICE * (1 + tariff)) & (value > 0)
        if far.any():
            detail = (
                f"{share_of_trade(lines, far)} has a price change above {_LINEAR_PRICE:.0%} "
                f"or a change in value above {_LINEAR_QUANTITY:.0%}"
                + f", and trade is negative on {count(int(negative.sum()), 'line')}"
                * bool(negative.any())
                + ". Use method 'exact' (--method exact)"
            )
            audit.note(
                lines, far, "the linear method is out of its range", detail=detail, warn=True
            )
    audit.close(lines).attrs.clear()
    return pd.concat([audit.to_frame(), flows.filling], ignore_index=True)
