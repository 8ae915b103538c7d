from dataclasses import replace

import numpy as np
import pytest

import elasticities as el
from tests.estimation.demand.oracles import residuals
from tests.runs.processes import add


def by_refitting(panel, **model):
    """Work out the error ratio with five ordinary fits, each on a panel that lacks a fold."""
    cells = panel.cells.assign(log_share=np.log(-panel.cells["share"]))
    fold = (np.random.default_rng([0, 2]).permutation(cells["importer"].nunique()) % 5)[
        cells["importer"].cat.codes
    ]
    cells["a_nn"] = np.nan
    for number in range(5):
        training = replace(panel, cells=panel.cells[fold != number].reset_index(drop=True))
        a_nn = el.estimate(training, draws=0, **model).goods.set_index("good")["a_nn"]
        cells.loc[fold == number, "a_nn"] = cells["good"].astype(str).map(a_nn)
    totals = np.zeros(2)
    for _, rows in cells.groupby("good"):
        net = residuals(rows, ["log_share", "price", "capital_ratio", "land_ratio"])
        y, price = (net[:, :2] - net[:, 2:] @ np.linalg.lstsq(net[:, 2:], net[:, :2])[0]).T
        share = rows.groupby("importer")["share"].transform("mean")
        elasticity = (
            (rows["a_nn"] if model.get("form") == "constant" else rows["a_nn"] / share) + share - 1
        )
        totals += [((y - (each + 1 - share) * price) ** 2).sum() for each in (elasticity, -1)]
    return totals[0] / totals[1]


@pytest.mark.parametrize(
    "model",
    [
        {},
        {"curvature": "none"},
        {"curvature": "reparameterized"},
        {"form": "constant"},
        {"form": "constant", "instrument": "lagged_price", "pooling": True},
        {"form": "constant", "weights": "sqrt_value"},
        {"form": "constant", "instrument": "lagged_price"},
    ],
    ids=str,
)
def test_the_error_ratio_equals_refitting_without_each_fold(panel, model):
    table = el.validate(el.estimate(panel, draws=0, **model))
    (chosen,) = table[table["chosen"]].itertuples()
    assert chosen.error_ratio == pytest.approx(by_refitting(panel, **model), rel=1e-8)
    assert chosen.ci_low < chosen.error_ratio < chosen.ci_high
    assert table.set_index("model").loc["unit", "error_ratio"] == 1


@pytest.mark.parametrize("form", ["translog", "constant"])
def test_the_true_form_predicts_best(form):
    world = el.simulate(goods=20, form=form, noise=0.1, strength=2)
    table = el.validate(el.build_panel(world.imports, world.countries)).set_index("model")
    assert table["error_ratio"].idxmin().startswith(form)
    assert table.loc[form, "ci_high"] < 1


def test_a_large_panel_is_sampled_and_workers_change_nothing():
    world = el.simulate(goods=90, importers=20, years=6, fill=1)
    panel = el.build_panel(world.imports, world.countries)
    one, two = (el.validate(panel, max_goods=60, jobs=jobs) for jobs in (1, 2))
    assert one.equals(two)
    assert set(one["goods"]) == {60}


def test_a_run_says_when_its_model_loses_and_what_does_better(tmp_path):
    world = el.simulate(goods=12, form="constant", strength=0.8, noise=1.0, importers=100)
    spec = el.write_world(world, tmp_path / "inputs")
    words = " ".join(str(el.run(spec, tmp_path / "run").summary()).split())
    assert "loses to simply assuming -1" in words
    assert 'best here is form = "constant"' in words
    add(spec, "[validation]\nenabled = false")
    assert el.run(spec, tmp_path / "run").validation is None
    assert not (tmp_path / "run" / "validation.csv").exists()
