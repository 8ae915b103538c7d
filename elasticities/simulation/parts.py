"""What simulated worlds share: countries, goods, persistent shocks and tariffs."""

from string import ascii_uppercase

import numpy as np
import pandas as pd

from elasticities.basics.arrays import Floats, Integers
from elasticities.errors import InputError
from elasticities.estimation.demand.forms import FORMS

# ISO 3166 leaves codes from XAA on to its users. These stop before Kosovo's XKX.
CODES = [f"X{first}{second}" for first in ascii_uppercase[:10] for second in ascii_uppercase]
LAST_YEAR = 2019


def check(form: str, **limits: tuple[float, float, float]) -> None:
    """Refuse an unknown form, or an argument outside its (given, lowest, highest)."""
    for name, (given, low, high) in limits.items():
        if not low <= given <= high:
            raise InputError(f"{name} is {given}. Give a number from {low} to {high}.")
    if form not in FORMS:
        raise InputError(f"form is {form!r}. Use {' or '.join(map(repr, FORMS))}.")


def country_table(economy: dict[str, Floats], calendar: Integers) -> pd.DataFrame:
    """Lay out what `economies` returned as a plain table."""
    codes = pd.array(CODES[: len(economy["gdp"])], dtype="str")
    return pd.DataFrame(
        {"country": codes.repeat(len(calendar)), "year": np.tile(calendar, len(codes))}
        | {name: values.ravel() for name, values in economy.items()}
    )


def economies(random: np.random.Generator, importers: int, years: int) -> dict[str, Floats]:
    """Return each country variable as (importers, years). GDP spans about four orders of size."""

    def path(log_level: Floats, growth: float, volatility: float) -> Floats:
        steps = random.normal(growth, volatility, (importers, years))
        return np.asarray(np.exp(log_level[:, None] + steps.cumsum(axis=1)))

    people = random.uniform(np.log(1e6), np.log(3e8), importers)
    output = people + random.uniform(np.log(1e3), np.log(4e4), importers)
    deflator = path(np.zeros(importers), 0.02, 0.05)
    population = path(people, 0.01, 0.005)
    return {
        "gdp": path(output, 0.02, 0.02) * deflator,
        "deflator": deflator,
        "labor": population * path(np.full(importers, np.log(0.45)), 0, 0.01),
        "land": path(people + random.normal(-5, 1, importers), 0, 0.02),
        "capital": path(output + np.log(3), 0.03, 0.03),
        "population": population,
    }


def persistent(random: np.random.Generator, shape: tuple[int, ...], correlation: float) -> Floats:
    """Return stationary first-order autoregressions with unit variance, along the last axis."""
    values = random.standard_normal(shape)
    for year in range(1, shape[-1]):
        values[..., year] = (
            correlation * values[..., year - 1] + np.sqrt(1 - correlation**2) * values[..., year]
        )
    return values


def sensitivity(random: np.random.Generator, codes: pd.Index) -> Floats:
    """Return factors around 1, from equal parts for a good's chapter, its heading and itself."""
    groups = [codes.str[:digits].factorize()[0] for digits in (2, 4, 6)]
    return np.asarray(np.exp(sum(random.normal(0, 0.15, len(codes))[group] for group in groups)))


def schedules(random: np.random.Generator, shape: tuple[int, ...], sensitivity: Floats) -> Floats:
    """Return (goods, importers) rates: a quarter duty-free, and higher on elastic goods."""
    stance = random.uniform(0.02, 0.12, shape[1])
    rates = stance * np.exp(0.3 * (sensitivity[:, None] - 1) + random.normal(0, 0.7, shape))
    return np.where(random.random(shape) < 0.25, 0.0, rates.round(3))


def good_codes(goods: int, headings: int) -> list[str]:
    """Return made-up codes in the HS's shape: four goods to a heading, `headings` a chapter."""
    return [
        f"{number // (4 * headings) + 1:02}{number // 4 % headings + 1:02}{10 * (number % 4 + 1)}"
        for number in range(goods)
    ]
