import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad
from scipy.optimize import brentq, minimize
from statsmodels.distributions.copula.api import FrankCopula

from elasticities.errors import InputError
from elasticities.models.incidence.maths.households import StoneGeary
from elasticities.models.incidence.maths.production import PAPER_INPUT_SHARES
from elasticities.models.incidence.maths.tastes import alpha_quantile, income_rank, mean_alpha
from tests.helpers import REFERENCE

TASTES = StoneGeary(alpha=0.7, beta=0.38, mu=0.5)
PRICES, NEW_PRICES = (1.3, 0.8, 1.1), (1.4, 0.6, 1.0)
CUTOFF = 0.5 * (1.1 / 0.38) ** 0.38 * (0.8 / 0.62) ** 0.62


def utility(tastes, food, manufactures, services):
    """Eq. 3.1."""
    basket = services**tastes.beta * manufactures ** (1 - tastes.beta)
    shift = tastes.mu * tastes.alpha / (1 - tastes.alpha)
    return (basket + shift) ** tastes.alpha * food ** (1 - tastes.alpha)


def by_root(tastes, income, prices, new_income, new_prices):
    target = utility(tastes, *tastes.demands(new_income, new_prices))

    def gap(share):
        return utility(tastes, *tastes.demands(income * (1 + share), prices)) - target

    return brentq(gap, -1 + 1e-12, 1e4, xtol=1e-14)


@pytest.mark.parametrize("income", [0.4 * CUTOFF, 0.95 * CUTOFF, 1.1 * CUTOFF, 9 * CUTOFF])
def test_demands_maximise_utility(income):
    def bundle(shares):
        food, services = shares
        return (
            income * np.array([food, (1 - food) * (1 - services), (1 - food) * services]) / PRICES
        )

    best = minimize(
        lambda shares: -np.log(utility(TASTES, *bundle(shares))),
        [0.5, 0.38 if income < CUTOFF else 0.5],
        bounds=[(0.01, 1), (0.01, 0.99)],
        method="SLSQP",
        tol=1e-15,
    )
    assert TASTES.demands(income, PRICES) == pytest.approx(bundle(best.x), abs=1e-5)
    assert TASTES.indirect_utility(income, PRICES) == pytest.approx(np.exp(-best.fun), rel=1e-9)


def test_below_the_cutoff_a_household_buys_only_food():
    assert TASTES.cutoff(PRICES) == pytest.approx(CUTOFF)
    bought = TASTES.demands(CUTOFF * np.array([0.999, 1.001]), PRICES)
    assert (bought[1:] > 0).tolist() == [[False, True], [False, True]]


@pytest.mark.parametrize(
    ("before", "after", "sides"),
    [
        (3.0, 3.2, "above above above"),
        (0.3, 0.4, "below below below"),
        (0.9, 1.5, "below above above"),
        (1.5, 0.5, "above below below"),
        (1.2, 0.9, "above above below"),
    ],
)
def test_equivalent_variation_equals_a_numerical_root(before, after, sides):
    income, new_income = before * CUTOFF, after * CUTOFF
    share = TASTES.equivalent_variation(income, PRICES, new_income, NEW_PRICES)
    above = [income > CUTOFF, new_income > TASTES.cutoff(NEW_PRICES), income * (1 + share) > CUTOFF]
    assert above == [side == "above" for side in sides.split()]
    assert share == pytest.approx(
        by_root(TASTES, income, PRICES, new_income, NEW_PRICES), abs=1e-12
    )


@given(
    st.floats(0.02, 0.95),
    st.floats(0.05, 0.95),
    st.floats(0, 1),
    st.lists(st.floats(0.5, 2), min_size=8, max_size=8),
)
def test_equivalent_variation_for_any_tastes(alpha, beta, mu, numbers):
    tastes = StoneGeary(alpha=alpha, beta=beta, mu=mu)
    case = (numbers[0], numbers[1:4], numbers[4], numbers[5:])
    assert tastes.equivalent_variation(*case) == pytest.approx(by_root(tastes, *case), abs=1e-10)


def test_tastes_out_of_range_are_refused():
    with pytest.raises(InputError, match="alpha is out of range"):
        StoneGeary(alpha=np.array([0.5, 1.0]), beta=0.4, mu=0.0)


def test_impossible_incomes_and_prices_are_refused():
    with pytest.raises(InputError, match="positive incomes"):
        TASTES.equivalent_variation(np.array([1, np.nan]), PRICES, 1.0, NEW_PRICES)
    with pytest.raises(InputError, match="three positive prices"):
        TASTES.equivalent_variation(1.0, PRICES, 1.0, (1, -0.1, 1))


def test_alpha_runs_over_the_papers_range():
    assert mean_alpha(np.array([0.0, 1.0]), 13.796) == pytest.approx([0.072, 0.928], abs=5e-4)


@pytest.mark.parametrize("rho", [0.5, 13.796])
@pytest.mark.parametrize("rank", [0.03, 0.5, 0.9])
def test_alpha_follows_statsmodels_frank_copula(rho, rank):
    def below(alpha):
        return float(np.squeeze(FrankCopula(rho).cdfcond_2g1(np.array([[rank, alpha]]))))

    assert mean_alpha(rank, rho) == pytest.approx(1 - quad(below, 0, 1)[0], abs=1e-8)
    assert below(alpha_quantile(rank, rho, 0.3)) == pytest.approx(0.3, abs=1e-8)


def test_ranks_are_paretos():
    assert income_rank(np.array([1.0, 2.0, 8.0]), 1.5, 2.0) == pytest.approx([0, 0, 7 / 8])


@pytest.fixture(scope="module")
def printed():
    """Tables 5 and 6, as ratios."""
    return (
        1
        + pd.read_csv(REFERENCE / "nigai_tables_5_6.csv", index_col=["experiment", "country"]) / 100
    )


def gains_at(rows, alpha, income):
    new_prices = rows[["p_agriculture", "p_manufacturing", "p_nontradable"]].to_numpy().T
    tastes = StoneGeary(alpha=alpha, beta=0.38, mu=0.009)
    return 1 + tastes.equivalent_variation(
        income, (1, 1, 1), income * rows["wage"].to_numpy(), new_prices
    )


def test_table_3_gives_the_printed_prices_of_nontradables(printed):
    _, manufactures, services = PAPER_INPUT_SHARES[2]
    cost = (
        printed["wage"] ** (1 - manufactures - services)
        * printed["p_manufacturing"] ** manufactures
    )
    assert len(printed) == 82
    assert (cost ** (1 / (1 - services)) - printed["p_nontradable"]).abs().max() < 0.01 / 100


def test_subsistence_households_gain_what_the_paper_prints(printed):
    rows = printed.loc[1].loc[["BDI", "BFA", "ETH"]]
    assert gains_at(rows, 0.3, 0.002) == pytest.approx(rows["decile_1"].to_numpy(), abs=0.02 / 100)


def test_the_richest_gain_what_the_paper_prints(printed):
    rich = ["AUS", "AUT", "BEL", "CAN", "CHE", "DEU", "DNK", "ESP", "FIN", "FRA", "GBR"]
    rows = printed.loc[1].loc[rich]
    assert gains_at(rows, 0.926, 2.5) == pytest.approx(rows["decile_10"].to_numpy(), abs=0.03 / 100)
