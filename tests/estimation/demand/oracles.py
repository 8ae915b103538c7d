"""Panels of awkward shapes, and slow, plain ways to fit them."""

import numpy as np
import pandas as pd

from elasticities.estimation.demand.good import fit_good, with_draws
from elasticities.estimation.demand.regression import Cells
from elasticities.estimation.demand.settings import Settings

REGRESSORS = ["price", "capital_ratio", "land_ratio"]
MODELS = ["plain", "weight", "instrument", "weight and instrument"]
SHAPES = ["balanced", "unbalanced", "disconnected", "singletons"]


def random_good(shape, seed, a_nn=2e-5):
    """Return simulated cells of one good, with shares of a realistic size."""
    random = np.random.default_rng(seed)
    importer, year = np.indices((24, 10)).reshape(2, -1)
    keep = random.random(len(year)) < (1 if shape == "balanced" else 0.6)
    if shape == "disconnected":
        keep &= (importer < 12) == (year < 5)
    if shape == "singletons":
        keep &= ((importer >= 8) | (year == importer)) & (year < 8)
        # A chain: once the lone years go, this importer is a singleton too.
        keep[importer == 23] = year[importer == 23] >= 7
    frame = pd.DataFrame({"importer": importer[keep], "year": year[keep]})
    for name in REGRESSORS:
        frame[name] = random.normal(size=len(frame)) + 0.1 * frame["importer"]
    frame["real_price"] = frame["price"]
    signal = a_nn * frame["price"] + 1e-5 * frame["capital_ratio"] + 1e-6 * frame["year"]
    share = signal + random.normal(0, 3e-5, len(frame))
    frame["share"] = share - share.max() - 1e-6
    return frame


def as_cells(frame):
    optional = {name: frame[name].to_numpy() for name in ("instrument", "weight") if name in frame}
    arrays = (
        frame[name].to_numpy() for name in ("importer", "year", "share", "price", "real_price")
    )
    return Cells(*arrays, frame[REGRESSORS[1:]].to_numpy(), **optional)


def estimated(frame, **settings):
    settings = Settings(**{"draws": 0, "min_importers": 2, **settings})
    fit = fit_good(as_cells(frame), settings)
    return with_draws([fit], settings, [np.random.default_rng(0)], np.ones((1, 24)))[0][0]


def dummies(frame):
    return pd.get_dummies(frame[["importer", "year"]].astype(str)).to_numpy(float)


def dummy_regression(frame):
    """Return the coefficients on REGRESSORS, with a dummy for every importer and year.

    A column `weight` makes it weighted, and a column `instrument` makes it two stages.
    """
    root = np.sqrt(frame[["weight"]].to_numpy()) if "weight" in frame else np.ones((len(frame), 1))
    design = root * np.hstack([frame[REGRESSORS], dummies(frame)])
    if "instrument" in frame:
        first = np.hstack([root * frame[["instrument"]].to_numpy(), design[:, 1:]])
        design[:, 0] = first @ np.linalg.lstsq(first, design[:, 0], rcond=1e-10)[0]
    return np.linalg.lstsq(design, root[:, 0] * frame["share"], rcond=1e-10)[0][:3]


def extended(frame, model):
    """Add the columns that make a good's fit weighted, instrumented, or both."""
    random = np.random.default_rng(0)
    columns = {
        "weight": random.lognormal(0, 1.5, len(frame)),
        "instrument": frame["price"] + random.normal(size=len(frame)),
    }
    return frame.assign(**{name: column for name, column in columns.items() if name in model})


def residuals(frame, names):
    """Return columns net of the dummies."""
    columns, effects = frame[names].to_numpy(), dummies(frame)
    return columns - effects @ np.linalg.lstsq(effects, columns, rcond=1e-10)[0]
