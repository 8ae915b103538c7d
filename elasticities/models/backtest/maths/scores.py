"""A candidate's prediction of how origins' sales changed, against "no response"."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from elasticities.basics.arrays import Floats
from elasticities.estimation.formulas import t_critical
from elasticities.models.backtest.maths.response import Sample

_BINS = 12


@dataclass(frozen=True)
class Prediction:
    """Changes in log value, net of the effects."""

    predicted: Floats
    actual: Floats
    sample: Sample

    @classmethod
    def of(cls, sample: Sample, substitution: Floats) -> "Prediction":
        shock = sample.rows["shock"].to_numpy()
        (predicted, actual), _ = sample.net(-substitution * shock, sample.growth)
        return cls(predicted, actual, sample)

    def score(self) -> dict[str, float]:
        """Return the ratio of squared errors, and its interval by the delta method."""
        clusters = self.sample.clusters()[1]
        missed = np.bincount(clusters, (self.actual - self.predicted) ** 2)
        unmoved = np.bincount(clusters, self.actual**2)
        if not unmoved.any():
            return dict.fromkeys(("error_ratio", "ci_low", "ci_high"), np.nan)
        ratio, groups = missed.sum() / unmoved.sum(), len(missed)
        se = (
            np.linalg.norm(missed - ratio * unmoved)
            / unmoved.sum()
            * np.sqrt(groups / (groups - 1))
        )
        reach = float(t_critical(np.array(groups)) * se)
        return {"error_ratio": ratio, "ci_low": max(ratio - reach, 0.0), "ci_high": ratio + reach}

    def binned(self) -> pd.DataFrame:
        """Return the means of both, over equal groups of flows in order of the prediction."""
        order = np.argsort(self.predicted, kind="stable")
        parts = np.array_split(order, min(_BINS, len(order)))
        return pd.DataFrame(
            {
                "predicted": [self.predicted[part].mean() for part in parts],
                "actual": [self.actual[part].mean() for part in parts],
                "flows": [len(part) for part in parts],
            }
        )
