"""Random tariff lines, and models of them written out the long way."""

import numpy as np
import pandas as pd
from scipy.optimize import least_squares

from tests.helpers import ROOT

TABLES = ROOT / "estimation_runs" / "tables"


def random_lines(seed, goods=8, exporters=3, quotas=0.0):
    """Lines in two sectors. Quotas start in every regime, and a reform moves all their terms."""
    rng = np.random.default_rng(seed)
    lines = pd.DataFrame(
        [(f"E{e}", f"g{g}", f"s{g % 2}") for e in range(exporters) for g in range(goods)],
        columns=["exporter", "good", "sector"],
    )
    n = len(lines)
    lines["value"] = rng.lognormal(3, 1, n)
    lines["tariff"] = rng.uniform(0, 0.9, n) * (rng.random(n) < 0.8)
    lines["new_tariff"] = rng.uniform(0, 0.6, n)
    if not quotas:
        return lines
    limited = (rng.random(n) < quotas) & (np.arange(n) > 1)
    fill = rng.choice([0.7, 1.0, 1.4], n)
    low, high = rng.uniform(0, 0.2, n), rng.uniform(0.5, 1.5, n)
    columns = {
        "quota": lines["value"] / fill,
        "in_quota_tariff": low,
        "out_of_quota_tariff": high,
        "new_quota": lines["value"] / fill * rng.uniform(0.5, 2, n),
        "new_in_quota_tariff": low * rng.random(n),
        "new_out_of_quota_tariff": high * rng.uniform(0.7, 1.3, n),
        "rent_share": rng.random(n),
        "rent_tariff": rng.uniform(0, 0.4, n),
    }
    shadow = np.select([fill < 1, fill > 1], [low, high], rng.uniform(low, high))
    lines["tariff"] = np.where(limited, shadow, lines["tariff"])
    lines["new_tariff"] = lines["new_tariff"].mask(limited)
    return lines.assign(**{name: np.where(limited, each, np.nan) for name, each in columns.items()})


def terms(lines, prefix):
    """Return each line's two rates and its quota."""
    lines = lines.reindex(
        columns=[
            *lines,
            *{f"{prefix}{n}" for n in ("quota", "in_quota_tariff", "out_of_quota_tariff")}
            - set(lines),
        ]
    )
    low, high = (
        lines[f"{prefix}{side}_quota_tariff"].fillna(lines[f"{prefix}tariff"]).to_numpy()
        for side in ("in", "out_of")
    )
    return low, high, lines[f"{prefix}quota"].fillna(1e12).to_numpy()


def complementarity(rate, quantity, low, high, quota):
    """Zero only where a rate is at a bound on the right side of its quota, or the quota binds."""

    def both(a, b):  # Fischer and Burmeister's function
        return np.hypot(a, b) - a - b

    limited = both(
        rate - low, both(high - rate, np.log(quantity / quota, where=low < high, out=0 * low))
    )
    return np.where(low < high, limited, rate - low)


def rent_abroad(lines, rate, quantity, low, quota):
    if "rent_share" not in lines:
        return np.zeros(len(lines))
    retained = np.clip(lines["rent_tariff"].fillna(0).to_numpy(), low, np.maximum(rate, low))
    return (
        lines["rent_share"].fillna(0).to_numpy() * (rate - retained) * np.minimum(quantity, quota)
    )


def ces(lines, rate, sigma):
    """Return the price index, and each line's quantity for one unit of the composite."""
    value, tariff = lines["value"].to_numpy(), lines["tariff"].to_numpy()
    price, spending = (1 + rate) / (1 + tariff), value * (1 + tariff)
    index = (spending @ price ** (1 - sigma) / spending.sum()) ** (1 / (1 - sigma))
    return index, value * (price / index) ** -sigma


def solved(equations, start):
    found = least_squares(equations, start, xtol=1e-15, ftol=1e-15, gtol=1e-15)
    assert np.abs(found.fun).max() < 1e-11
    return found.x


def line_model(lines, sigma, elasticity):
    """Solve one sector after its reform, with every line's rate as an unknown."""
    low, high, quota = terms(lines, "new_")

    def quantities(rate):
        index, quantity = ces(lines, rate, sigma)
        return quantity * index**elasticity

    rate = solved(lambda rate: complementarity(rate, quantities(rate), low, high, quota), low)
    quantity = quantities(rate)
    revenue = rate * quantity - rent_abroad(lines, rate, quantity, low, quota)
    return lines.assign(
        rate=rate, quantity=quantity, spending=quantity * (1 + rate), revenue=revenue
    )
