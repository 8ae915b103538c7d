"""The paper's closed forms (Kee, Nicita and Olarreaga 2005). Import shares are negative."""

from typing import TypeVar

import numpy as np
import numpy.typing as npt

Floats = npt.NDArray[np.float64]
Integers = npt.NDArray[np.intp]
Booleans = npt.NDArray[np.bool_]
Number = TypeVar("Number", float, Floats)


def own_price_elasticity(a_nn: Floats, share: Floats) -> Floats:
    """Return a_nn / s + s - 1 (eq. 11).

    It is computed as the distance from `curvature_bound`, so that a coefficient on its bound gives
    exactly zero and never a rounding error above it.
    """
    return (a_nn - curvature_bound(share)) / share


def curvature_bound(share: Number) -> Number:
    """Return s (1 - s), the least a_nn whose elasticity at share s is not positive (eq. 18)."""
    return share * (1 - share)
