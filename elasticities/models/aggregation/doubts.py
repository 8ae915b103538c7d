"""What a reform's new imports assume."""

import numpy as np

from elasticities.basics.audit import Audit, share_of_trade
from elasticities.models.aggregation.solving import Solved
from elasticities.models.common.caveats import Caveat


def flag_demand(model: Solved, audit: Audit, *, averaged: bool) -> None:
    """Say how the sectors' totals respond. `averaged` ones are means of goods' elasticities."""
    sectors, elasticity = model.nests.sectors, model.elasticity
    if not elasticity.any():
        detail = (
            "the demand elasticity is 0. Buyers make up for a worse mix with more of it, so "
            "imports at world prices can rise with a tariff, and are no forecast. To let the total "
            "respond, give --demand-elasticity, or a run's --elasticities"
        )
        Caveat.HELD_FIXED.flag(audit, detail, len(model.lines), warn=False)
        return
    low, high = f"{elasticity.min():.3g}", f"{elasticity.max():.3g}"
    detail = f"the demand elasticity is {low}" + f" to {high}" * (high != low)
    if averaged:
        detail += (
            ", the mean of its goods' by imports. Where goods replace each other, a whole sector "
            "responds less than that"
        )
    Caveat.SECTOR_DEMAND.flag(audit, detail, len(model.lines), warn=False)

    traded = model.nests.value > 0
    changed = sectors.sum(traded & (model.states["new_"].tariff != model.nests.tariff)) > 0
    weak = model.nests.sigma + elasticity <= 1e-12
    if (weak & changed & (sectors.sum(traded) > 1)).any():
        lines = np.asarray(weak[sectors.number] & traded)
        detail = (
            f"sigma plus the demand elasticity is zero or less for "
            f"{share_of_trade(model.lines, lines)}. There a tariff on one line does not help the "
            "sector's others, or it hurts them. Give a sigma (--sigma) above the size of the "
            "demand elasticity"
        )
        Caveat.NOT_SUBSTITUTES.flag_lines(audit, model.lines, lines, detail, warn=False)
