"""Nested Stone-Geary households, who buy only food until their income passes a cut-off."""

from dataclasses import dataclass

import numpy as np

from elasticities.basics.arrays import Floats
from elasticities.errors import InputError

Numbers = float | Floats
Prices = tuple[Numbers, Numbers, Numbers] | Floats
"""Of food, manufactures and non-tradables."""


@dataclass(frozen=True, eq=False, kw_only=True)
class StoneGeary:
    """The tastes U = (n^beta m^(1-beta) + mu alpha / (1-alpha))^alpha a^(1-alpha) (eq. 3.1).

    `a` is food, `m` manufactures and `n` non-tradables, and prices come in that order. `alpha`,
    `mu`, incomes and each price may be arrays, with one entry per household. With `mu` at zero the
    tastes are Cobb-Douglas, with a food share of 1 - alpha.
    """

    alpha: Numbers
    beta: float
    mu: Numbers

    def __post_init__(self) -> None:
        rules = (
            ("alpha", (self.alpha >= 0) & (self.alpha < 1), "at least 0 and below 1"),
            ("beta", 0 <= self.beta <= 1, "between 0 and 1"),
            ("mu", (self.mu >= 0) & np.isfinite(self.mu), "0 or more"),
        )
        for name, holds, rule in rules:
            if not np.all(holds):
                raise InputError(f"{name} is out of range. It must be {rule}.")

    def cutoff(self, prices: Prices) -> Floats:
        """Return c = mu P, the income up to which a household buys only food."""
        if len(prices) != 3 or not all(np.all(price > 0) for price in prices):
            raise InputError("Give three positive prices: of food, manufactures and non-tradables.")
        return self.mu * basket_price(prices, self.beta)

    def demands(self, income: Numbers, prices: Prices) -> Floats:
        """Return the quantities of food, manufactures and non-tradables (eq. 3.2).

        Of income above the cut-off, alpha beta goes to non-tradables and 1 - alpha to food.
        """
        other = nonfood_spending(_checked(income), self.cutoff(prices), self.alpha)
        spending = (income - other, (1 - self.beta) * other, self.beta * other)
        return np.array(np.broadcast_arrays(*(spending[good] / prices[good] for good in range(3))))

    def indirect_utility(self, income: Numbers, prices: Prices) -> Floats:
        """Return V = (alpha / (1-alpha))^alpha z / (P^alpha p_a^(1-alpha)) (eq. 3.8, extended).

        z is the mean of income and the cut-off, with weights 1 - alpha and alpha: arithmetic above
        the cut-off, and geometric below it.
        """
        scale = (self.alpha / (1 - self.alpha)) ** self.alpha
        return scale * self._mean_with_cutoff(income, prices) / self._price_index(prices)

    def equivalent_variation(
        self, income: Numbers, prices: Prices, new_income: Numbers, new_prices: Prices
    ) -> Floats:
        """Return the share ev of income that solves V(y (1 + ev), p) = V(y', p') (eq. 3.9)."""
        cutoff, reached = self.cutoff(prices), self._mean_with_cutoff(new_income, new_prices)
        target = reached * self._price_index(prices) / self._price_index(new_prices)
        # What counts is the side of the cut-off on which the equivalent income falls.
        above = (target - self.alpha * cutoff) / (1 - self.alpha)
        below = cutoff * (target / np.maximum(target, cutoff)) ** (1 / (1 - self.alpha))
        return np.where(target > cutoff, above, below) / _checked(income) - 1

    def _mean_with_cutoff(self, income: Numbers, prices: Prices) -> Floats:
        income, cutoff = _checked(income), self.cutoff(prices)
        arithmetic = (1 - self.alpha) * income + self.alpha * cutoff
        return np.where(
            income > cutoff, arithmetic, income ** (1 - self.alpha) * cutoff**self.alpha
        )

    def _price_index(self, prices: Prices) -> Floats:
        return basket_price(prices, self.beta) ** self.alpha * prices[0] ** (1 - self.alpha)


def basket_price(prices: Prices, beta: float) -> Floats:
    """Return P = (p_n / beta)^beta (p_m / (1-beta))^(1-beta), the cost of n^beta m^(1-beta) = 1."""
    constant = beta**beta * (1 - beta) ** (1 - beta)
    return np.asarray(prices[2] ** beta * prices[1] ** (1 - beta) / constant)


def nonfood_spending(income: Numbers, cutoff: Numbers, alpha: Numbers) -> Floats:
    """Return alpha max(y - c, 0)."""
    return np.asarray(alpha * np.maximum(income - cutoff, 0))


def _checked(income: Numbers) -> Floats:
    amounts = np.asarray(income, dtype=np.float64)
    if not np.all(amounts > 0):
        raise InputError("An income is missing, zero or negative. Give positive incomes.")
    return amounts
