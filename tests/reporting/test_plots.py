"""Each plot draws the numbers in the run's tables."""

import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure

import elasticities as el


@pytest.fixture
def ax():
    return Figure().subplots()


def test_the_density_holds_all_but_the_tails(run, ax):
    assert el.plot_density(run, ax) is ax
    heights, edges, _ = ax.patches[-1].get_data()
    assert heights @ np.diff(edges) == pytest.approx(
        run.elasticities["elasticity"].between(edges[0], edges[-1]).mean()
    )


@pytest.mark.parametrize(("plot", "per_head"), [(el.plot_size, False), (el.plot_income, True)])
def test_importers_are_set_against_their_size_and_income(run, ax, plot, per_head):
    x, y = plot(run.fit, ax).collections[0].get_offsets().T
    countries = run.fit.panel.countries
    logs = (
        np.log(countries["gdp"] / (countries["population"] if per_head else 1))
        .groupby(countries["country"])
        .mean()
    )
    assert np.log(x).tolist() == pytest.approx(logs.tolist())
    assert y.tolist() == pytest.approx(run.importers["mean"].tolist())
    ends_x, ends_y = ax.lines[0].get_data()
    assert ends_y == pytest.approx(np.polyval(np.polyfit(logs, y, 1), np.log(ends_x)))


def test_the_tri_and_the_split_of_the_loss(run, ax):
    table = run.restrictiveness
    points = el.plot_tri(run, ax).collections[-1].get_offsets()
    assert points.data == pytest.approx(100 * table[["weighted_tariff", "tri"]].to_numpy())
    ax = el.plot_losses(table, Figure().subplots(), most=4)
    assert (
        ax.get_yticklabels()[-1].get_text().startswith(table.loc[table["dwl"].idxmax(), "importer"])
    )
    assert np.sum([bars.datavalues for bars in ax.containers], axis=0) == pytest.approx([100] * 4)


def test_a_plot_makes_its_own_axes_and_explains_what_it_lacks(run):
    pyplot.switch_backend("agg")
    assert el.plot_tri(run).get_ylabel() == "TRI, %"
    pyplot.close("all")
    with pytest.raises(el.InputError, match="needs a run with tariffs"):
        el.plot_tri(run.fit)
