"""Empirical-Bayes pooling of goods within headings, chapters and all goods.

Each good's true value is the overall mean plus independent normal effects of its chapter, its
heading and itself, and is seen with a known error. On such a tree the posterior is exact: one pass
up gathers the evidence, and one pass down spreads it.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from elasticities.basics.arrays import Floats, Integers
from elasticities.estimation.parallel import one_thread

OWN, POOLED = "own", "pooled"
LEVELS = {"heading": 4, "chapter": 2, "all_goods": 0}
MIN_GOODS = 3


def family(good: str, digits: int) -> str:
    """Return a code's first digits. Names have no heading or chapter, however alike they look."""
    return good[:digits] if good[:digits].isdigit() or not digits else good


@dataclass(frozen=True)
class Tree:
    """For goods, headings and chapters in turn, the number of each one's parent."""

    parents: list[Integers]

    @classmethod
    def of(cls, goods: Sequence[str]) -> "Tree":
        labels, parents = list(goods), []
        for digits in LEVELS.values():
            above, numbers = np.unique(
                [family(label, digits) for label in labels], return_inverse=True
            )
            labels = above.tolist()
            parents.append(numbers)
        return cls(parents)

    def nearest_evidence(self, known: np.ndarray) -> np.ndarray:
        """Label each good by the lowest level at which it, or a relative, has an estimate."""
        label = np.where(known, POOLED, "").astype(object)
        ancestor = np.arange(len(known))
        for name, parent in zip(LEVELS, self.parents, strict=True):
            ancestor = parent[ancestor]
            label[(label == "") & (np.bincount(ancestor, known) > 0)[ancestor]] = name
        return label


@dataclass(frozen=True)
class Pool:
    """A tree with its estimates' precisions (zero where there is none) and fitted variances."""

    tree: Tree
    precision: Floats
    variances: Floats
    """Of goods within a heading, headings within a chapter, and chapters."""

    @classmethod
    def fitted(cls, tree: Tree, values: Floats, errors: Floats, widest: float = np.inf) -> "Pool":
        """Choose the variances by restricted likelihood, kept off zero by a gamma(2) prior.

        A variance of exactly zero would pool completely and give intervals that are far too short.
        The prior's scale is the estimates' own robust spread, but at most `widest`: where all
        estimates are mostly noise, their spread says nothing of the true values'.
        """
        from scipy.optimize import minimize

        known = np.isfinite(values) & np.isfinite(errors)
        middle = np.abs(values[known] - np.median(values[known]))
        scale = min(max(np.median(middle) / 0.6745, np.median(errors[known]), 1e-9), widest)
        precision = np.where(known, np.maximum(errors, 1e-6 * scale), np.inf) ** -2.0

        def penalised(log_spreads: Floats) -> float:
            spreads = np.exp(log_spreads)
            deviance = cls(tree, precision, (scale * spreads) ** 2)._upward(values[:, None])[1]
            return float(deviance / 2 - log_spreads.sum() + spreads.sum())

        with one_thread(in_scipy=True):
            best = minimize(penalised, np.full(3, -1.0), method="L-BFGS-B", bounds=[(-12, 5)] * 3)
        return cls(tree, precision, (scale * np.exp(best.x)) ** 2)

    def posterior(self, values: Floats) -> tuple[Floats, Floats]:
        """Return the posterior means of (goods, columns) estimates, and each good's variance."""
        *below, (precision, mean) = self._upward(values)[0]
        variance = 1 / precision
        levels = zip(below, self.tree.parents, self.variances, strict=True)
        for (own_precision, own_mean), parent, between in reversed(list(levels)):
            borrowed = 1 / (1 + own_precision * between)
            mean = own_mean + borrowed[:, None] * (mean[parent] - own_mean)
            variance = borrowed * between + borrowed**2 * variance[parent]
        return mean, variance

    def posterior_errors(self, sampling_errors: Floats, random: np.random.Generator) -> Floats:
        """Turn (goods, draws) sampling errors into draws of the truth less its posterior mean.

        Simulate a truth from the tree, observe it with those errors, and see what pooling misses.
        Errors that move together across goods keep doing so.
        """
        truth = self.simulated(sampling_errors.shape[1], random)
        return truth - self.posterior(truth + sampling_errors)[0]

    def simulated(self, draws: int, random: np.random.Generator) -> Floats:
        """Return (goods, draws) true values from the tree, about an overall mean of zero."""
        truth = np.zeros((1, draws))
        for parent, between in reversed(list(zip(self.tree.parents, self.variances, strict=True))):
            truth = random.normal(truth[parent], np.sqrt(between))
        return truth

    def _upward(self, values: Floats) -> tuple[list[tuple[Floats, Floats]], float]:
        """Return each level's (precision, mean) from the evidence below it, and the deviance."""
        precision = self.precision
        mean = np.where(precision[:, None] > 0, values, 0.0)
        levels, deviance = [(precision, mean)], 0.0
        for parent, between in zip(self.tree.parents, self.variances, strict=True):
            sent = precision / (1 + precision * between)
            deviance += np.log1p(precision * between).sum()
            precision = np.asarray(np.bincount(parent, sent), dtype=np.float64)
            totals = np.empty((len(precision), mean.shape[1]))
            for column, each in enumerate(mean.T):
                totals[:, column] = np.bincount(parent, sent * each)
            above = totals / np.where(precision > 0, precision, 1)[:, None]
            deviance += (sent @ (mean - above[parent]) ** 2).sum()
            levels.append((precision, mean := above))
        return levels, float(deviance + np.log(precision[0]))
