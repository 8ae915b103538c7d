"""Selection into importing: yearly probits with country means (Wooldridge's method)."""

import warnings

import numpy as np
import pandas as pd

from elasticities.basics.arrays import Floats
from elasticities.panel.model import Panel

COLUMN = "mills_ratio"

# A probit needs some of each outcome. With fewer, that year has no selection to speak of.
_FEWEST = 5


def mills_ratio(panel: Panel) -> Floats:
    """Return each cell's inverse Mills ratio, from a probit of being in the sample.

    There is one probit for each good and year, over the importers that have any cell that year.
    It uses log GDP, the endowment ratios, and each country's means of these. GDP is what the share
    equation leaves out: a larger economy clears the size threshold with a smaller share.
    """
    cells = panel.cells
    active = cells.drop_duplicates(["importer", "year"])
    gdp = -active["value"] / active["share"]
    traits = active[["capital_ratio", "land_ratio"]].assign(log_gdp=np.log(gdp))
    traits = pd.concat(
        [traits, traits.groupby(active["importer"]).transform("mean")], axis="columns"
    )
    traits.index = pd.Index(active["importer"].cat.codes)
    importer, good = (cells[name].cat.codes.to_numpy() for name in ("importer", "good"))
    result = np.zeros(len(cells))
    for year, of_year in cells.groupby("year").indices.items():
        candidates = traits[(active["year"] == year).to_numpy()]
        regressors = _orthonormal(candidates.to_numpy())
        for _, rows in pd.Series(of_year).groupby(good[of_year]):
            places = rows.to_numpy()
            result[places] = _ratios(
                regressors, candidates.index.get_indexer(pd.Index(importer[places]))
            )
    return result


def _orthonormal(traits: Floats) -> Floats:
    """Traits and their means are nearly collinear. This basis of them is well scaled."""
    basis, sizes, _ = np.linalg.svd(
        np.column_stack([np.ones(len(traits)), traits]), full_matrices=False
    )
    return np.asarray(basis[:, sizes > 1e-9 * sizes[0]] * np.sqrt(len(traits)))


def _ratios(regressors: Floats, chosen: np.ndarray) -> Floats:
    from scipy.special import log_ndtr
    from statsmodels.discrete.discrete_model import Probit

    if min(len(chosen), len(regressors) - len(chosen)) < _FEWEST:
        return np.zeros(len(chosen))
    imports = np.zeros(len(regressors))
    imports[chosen] = 1
    # Under perfect separation the index runs off to infinity, and the ratio rightly goes to zero.
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        fit = Probit(imports, regressors, check_rank=False).fit(disp=False, skip_hessian=True)
    index = regressors[chosen] @ fit.params
    return np.asarray(np.exp(-(index**2) / 2 - np.log(2 * np.pi) / 2 - log_ndtr(index)))
