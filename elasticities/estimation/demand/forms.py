"""The two functional forms. Each ties a price coefficient to an elasticity at a share s."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from elasticities.basics.arrays import Floats
from elasticities.estimation.formulas import curvature_bound

FormName = Literal["translog", "constant"]


@dataclass(frozen=True)
class Form:
    """The elasticity is coefficient * slope(s) + s - 1, and is zero at coefficient = bound(s)."""

    outcome: Callable[[Floats], Floats]
    slope: Callable[[Floats], Floats]
    bound: Callable[[Floats], Floats]
    share_at_bound: Callable[[Floats], Floats]
    allowed_side: int
    """1 if coefficients above the bound give negative elasticities, -1 if those below do."""

    def elasticity(self, coefficient: Floats, share: Floats) -> Floats:
        """Measured from the bound, so that a coefficient on it gives zero and not a hair above."""
        return (coefficient - self.bound(share)) * self.slope(share)

    def clip(self, coefficient: Floats, bound: Floats) -> Floats:
        """With one inequality, least squares takes the bound where the free estimate is past it."""
        return np.where(
            self.allowed_side * coefficient < self.allowed_side * bound, bound, coefficient
        )


FORMS: dict[FormName, Form] = {
    # The paper's: the share is linear in the log price, so the elasticity is a_nn / s + s - 1.
    "translog": Form(
        outcome=lambda share: share,
        slope=lambda share: 1 / share,
        bound=curvature_bound,
        share_at_bound=lambda bound: 2 * bound / (1 + np.sqrt(1 - 4 * bound)),
        allowed_side=1,
    ),
    # The log share is linear in the log price, so the elasticity hardly depends on the share.
    "constant": Form(
        outcome=lambda share: np.log(-share),
        slope=np.ones_like,
        bound=lambda share: 1 - share,
        share_at_bound=lambda bound: 1 - bound,
        allowed_side=-1,
    ),
}
