"""What a run's own tests say against its estimates, for whatever is built on them."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from elasticities.basics.arrays import Floats
from elasticities.estimation.demand.fit import Fit
from elasticities.estimation.demand.instrumented import WEAK_BELOW

LABELS = {
    "unit_value": "the unit value",
    "matched": "the matched price",
    "distance_price": "neighbours' prices",
    "exporter_price": "suppliers' prices elsewhere",
    "supplier_deflator": "suppliers' deflators",
    "real_exchange_rate": "the real exchange rate",
}
# Models that can be used score within about 2% of assuming -1.
_LOST_ABOVE = 1.05
_NEGLIGIBLE_GAP = 0.1
# A line keeps this part of its elasticity, so that every index stays defined.
_LEAST_KEPT = 0.01


def lost_validation(fit: Fit) -> str:
    """Return a sentence if the fit's model lost badly to assuming -1, and otherwise ""."""
    scores, settings = fit.validation, fit.settings
    if scores is None or not scores["chosen"].any():
        return ""
    ratio = scores.loc[scores["chosen"], "error_ratio"].iloc[0]
    if not ratio > _LOST_ABOVE:
        return ""
    if settings.form != "constant" or not settings.pooling:
        remedy = 'Run again with form = "constant" and pooling = true under [model].'
    elif settings.instrument:
        remedy = "An instrument gives up prediction to remove bias, so compare with a run without."
    else:
        remedy = "Compare with the result at an elasticity of -1."
    return (
        f"These elasticities come from a model ({settings.model}) that lost its own validation: on "
        f"{settings.left_out} left out, its error was {ratio:,.2f} times that of assuming -1. "
        f"{remedy}"
    )


@dataclass(frozen=True)
class SourceRange:
    """The all-goods elasticities of the sources that disagree most, and the fit's median."""

    most: float
    least: float
    own: float
    sentence: str

    def moved(self, elasticity: Floats) -> tuple[Floats, Floats]:
        """Shift elasticities by each end's gap from the fit's median, stopping short of 0."""
        most, least = (
            np.minimum(elasticity + end - self.own, _LEAST_KEPT * elasticity)
            for end in (self.most, self.least)
        )
        return most, least


def source_range(fit: Fit) -> SourceRange | None:
    """Return the range over the sources of variation in prices; None unless they disagree."""
    if fit.price_sources is None or (apart := disagreement(fit.price_sources)) is None:
        return None
    # Not the row of the fit's own source: that is fitted in changes, and may be weak.
    most, least, sentence = apart
    return SourceRange(most, least, float(fit.elasticities["elasticity"].median()), sentence)


def disagreement(sources: pd.DataFrame) -> tuple[float, float, str] | None:
    """Return both ends and a sentence, if a gap is over 0.1 and over what its intervals allow."""
    rows = strong(sources)
    value = rows["elasticity"].to_numpy(np.float64)
    margin = (rows["ci_high"] - rows["ci_low"]).to_numpy(np.float64) / 2
    allowed = np.maximum(np.hypot(margin, margin[:, None]), _NEGLIGIBLE_GAP)
    apart = rows[(np.abs(value - value[:, None]) > allowed).any(axis=1)].sort_values("elasticity")
    if apart.empty:
        return None
    most, least = apart.iloc[0], apart.iloc[-1]
    sentence = (
        f"The elasticity depends on what moves the price: for all goods it is "
        f"{most['elasticity']:z.2f} by {label(most['source'])}, and {least['elasticity']:z.2f} by "
        f"{label(least['source'])}."
    )
    return float(most["elasticity"]), float(least["elasticity"]), sentence


def strong(sources: pd.DataFrame) -> pd.DataFrame:
    """Return the sources that are the price itself, or an instrument that is not weak."""
    return sources[~(sources["first_stage_f"] < WEAK_BELOW)]


def label(source: str) -> str:
    return LABELS.get(source, source)
