"""Customs records by origin and tariff line, with known elasticities.

Arrays have the shape (importers, goods, varieties, years), or 1 along an axis they do not vary on.
A variety is a tariff line from one origin.
"""

import numpy as np
import pandas as pd

from elasticities.basics.arrays import Floats
from elasticities.estimation.demand.forms import FORMS, FormName
from elasticities.panel.prices import relative_price
from elasticities.simulation import parts
from elasticities.simulation.world import World

_SUPPLIERS, _ORIGINS, _LINES = 20, 4, 2
_HEADINGS = 8
# A variety with less than this part of a good's value that year is not shipped at all.
_SMALLEST_SHARE = 0.02


def simulate_customs(
    *,
    goods: int = 320,
    importers: int = 1,
    years: int = 20,
    form: FormName = "constant",
    strength: float = 1.3,
    noise: float = 0.2,
    persistence: float = 0.6,
    shifting: float = 0.8,
    pass_through: float = 1.0,
    quantity_noise: float = 0.0,
    demand_shocks: float = 0.0,
    seed: int = 0,
) -> World:
    """Simulate importers' customs records, in which origins differ in price and take turns.

    Each good comes in two tariff lines from four of twenty origins. Demand responds to the
    Törnqvist index of their prices. The unit value also moves when trade shifts between cheap and
    dear varieties, which is no change of price.

    Args:
        goods, importers, years: The size of the records. The years end in 2019.
        form: The share equation that is true.
        strength: Scales the response to prices. In the constant form, the typical elasticity is
            -1.5 times this.
        noise, persistence: The standard deviation of demand errors, and their yearly correlation.
        shifting: The standard deviation of tastes for a variety, in logs. With 0, shares are fixed.
        pass_through: How far a variety's price follows its origin's dollar deflator. It sets the
            strength of the instrument `supplier_deflator`.
        quantity_noise: The standard deviation of errors in each flow's log quantity.
        demand_shocks: How far a demand error raises the log price, making it endogenous.
        seed: The same seed gives the same records.

    Returns:
        A world whose `imports` also have `exporter` and `line`.
    """
    parts.check(
        form,
        goods=(goods, 1, 97 * 4 * _HEADINGS),
        importers=(importers, 1, len(parts.CODES) - _SUPPLIERS),
        years=(years, 2, 100),
        strength=(strength, 0, 5),
        noise=(noise, 0, 10),
        persistence=(persistence, 0, 0.999),
        shifting=(shifting, 0, 3),
        pass_through=(pass_through, 0, 5),
        quantity_noise=(quantity_noise, 0, 10),
        demand_shocks=(demand_shocks, 0, 5),
        seed=(seed, 0, np.inf),
    )
    random = np.random.default_rng(seed)
    economy = parts.economies(random, importers + _SUPPLIERS, years)
    deflator = np.log(economy["deflator"])
    codes = pd.Index(parts.good_codes(goods, _HEADINGS), dtype="str")
    shape, of_cells = (importers, goods, _ORIGINS * _LINES, years), (importers, goods, 1, years)
    origin = random.random((importers, goods, _SUPPLIERS)).argsort()[..., :_ORIGINS] + importers
    origin = origin.repeat(_LINES, axis=2)

    tastes = random.normal(0, 0.5, shape[:3])[..., None]
    weight = np.exp(tastes + shifting * parts.persistent(random, shape, 0.7))
    weight *= weight >= _SMALLEST_SHARE * weight.sum(axis=2, keepdims=True)
    weight /= weight.sum(axis=2, keepdims=True)

    errors = noise * random.lognormal(0, 0.3, (1, goods, 1, 1))
    errors = errors * parts.persistent(random, of_cells, persistence)
    cost_shock = parts.persistent(random, of_cells, 0.5)
    price = random.normal(1, 0.6, shape[:3])[..., None] + pass_through * deflator[origin]
    price += 0.1 * cost_shock + 0.05 * parts.persistent(random, shape, 0.5) + demand_shocks * errors
    links = ((weight[..., 1:] + weight[..., :-1]) / 2 * np.diff(price)).sum(axis=2, keepdims=True)
    real_price = np.insert(links, 0, 0, axis=3).cumsum(axis=3) - deflator[:importers, None, None]
    real_price -= real_price.mean(axis=3, keepdims=True)

    chapter = codes.str[:2].factorize()[0]
    errors += random.normal(0, 0.05, (chapter.max() + 1, 1, years))[chapter]
    sensitivity = parts.sensitivity(random, codes)
    level = np.exp(random.normal(np.log(2e-4), 0.8, (goods, 1, 1)))
    a_nn, share = _shares(form, strength, sensitivity[:, None, None], level, real_price, errors)

    value = -share * economy["gdp"][:importers, None, None] * weight
    quantity = value / np.exp(price + random.normal(0, quantity_noise, shape))
    countries = pd.Index(parts.CODES[: importers + _SUPPLIERS], dtype="str")
    calendar = np.arange(parts.LAST_YEAR - years + 1, parts.LAST_YEAR + 1)
    importer, good, variety, year = shipped = np.nonzero(weight)
    lines = pd.Index([f"{code}{line + 1}0" for code in codes for line in range(_LINES)])
    imports = {
        "importer": countries[importer],
        "exporter": countries[origin[importer, good, variety]],
        "year": calendar[year],
        "good": codes[good],
        "line": lines[good * _LINES + variety % _LINES],
        "value": value[shipped],
        "quantity": quantity[shipped],
        "unit": "kg",
    }
    grid = pd.MultiIndex.from_product([countries[:importers], codes], names=["importer", "good"])
    pairs, mean_share = grid.to_frame(index=False), share.mean(axis=3, keepdims=True)
    return World(
        imports=pd.DataFrame(imports),
        countries=parts.country_table(economy, calendar),
        tariffs=pairs.assign(
            year=parts.LAST_YEAR,
            value=value[..., -1].sum(axis=2).ravel(),
            tariff=parts.schedules(random, (goods, importers), sensitivity).T.ravel(),
        ),
        instruments=pairs.merge(pd.DataFrame({"year": calendar}), how="cross").assign(
            cost_shock=cost_shock.ravel()
        ),
        goods=pd.DataFrame({"good": codes, "a_nn": a_nn.ravel(), "c_capital": 0.0, "c_land": 0.0}),
        elasticities=pairs.assign(
            elasticity=FORMS[form].elasticity(a_nn, mean_share).ravel(), share=mean_share.ravel()
        ),
    )


def _shares(
    form: FormName,
    strength: float,
    sensitivity: Floats,
    level: Floats,
    real_price: Floats,
    errors: Floats,
) -> tuple[Floats, Floats]:
    """Return the true coefficients, and the shares of GDP that they give."""
    price = relative_price(real_price, -level)
    if form == "constant":
        a_nn = 1 - strength * 1.5 * sensitivity
        return a_nn, -level * np.exp(a_nn * price + errors)
    a_nn = strength * 0.7 * level * sensitivity**2
    share = a_nn * price - level * (1 + errors)
    # The good's own effect is free, so it is set to keep every year an import.
    return a_nn, share - np.maximum(share.max(axis=3, keepdims=True) + level / 10, 0)
