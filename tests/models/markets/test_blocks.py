"""No result or refusal depends on how many lines are held at once, or on where they wait."""

import errno
import pickle
import tempfile
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import elasticities as el
from elasticities.cli.delivery import Delivery
from elasticities.files import spool
from elasticities.models.common import lines as reading
from elasticities.models.common.maths.groups import Groups
from elasticities.models.common.maths.quantiles import outer_quantiles
from elasticities.models.markets import by_goods, solving
from elasticities.models.markets.maths.drawn import QuadraticEffects
from elasticities.models.markets.result import spooled_flows
from tests.models.markets.worlds import random_trade

CHUNK_ROWS = 30


@contextmanager
def small_blocks():
    """Treat a hundred lines as if they were many millions."""
    scan = reading.scan

    def cut(chunks):
        for chunk in chunks:
            for start in range(0, len(chunk), CHUNK_ROWS):
                yield replace(chunk, cells=chunk.cells.iloc[start : start + CHUNK_ROWS])

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(reading, "scan", lambda *arguments: map(cut, scan(*arguments)))
        patch.setattr(spool, "_BYTES_IN_MEMORY", 64)
        patch.setattr(spool, "_PIECE_ROWS", 25)
        patch.setattr(by_goods, "_LINES_LOADED", 50)
        for name in ("_LINES_AT_ONCE", "_DRAWN_LINES", "_QUADRATIC_LINES"):
            patch.setattr(solving, name, 20)
        patch.setattr(by_goods, "_LINES_MARKED", 20)
        yield


@pytest.fixture(scope="module")
def trade(fit):
    """Shuffled flows, with gaps, domestic sales, and a good that has one importer."""
    flows = random_trade(0, goods=6, domestic=True)
    flows = flows[(flows["good"] != "g5") | (flows["importer"] == "C0")]
    countries = dict(
        zip(flows["importer"].unique(), fit.elasticities["importer"].unique(), strict=False)
    )
    goods = dict(zip(flows["good"].unique(), fit.goods["good"], strict=False))
    flows = flows.replace({"importer": countries, "exporter": countries, "good": goods})
    flows.loc[::10, "tariff_pct"] = flows.loc[::17, "new_tariff_pct"] = np.nan
    return flows.assign(year=2019).sample(frac=1, random_state=0).reset_index(drop=True)


def assert_same(one, other):
    assert_frame_equal(one, other, rtol=1e-9, atol=1e-9)


@pytest.mark.parametrize("method", ["linear", "exact"])
@pytest.mark.parametrize("model", [el.smart, el.gsim])
def test_the_size_of_a_block_changes_no_result(model, method, trade, fit, save):
    path = save(trade.to_csv(index=False))

    def findings():
        result = model(path, fit, method=method, rules="add 5%", draws=3)
        tables = [result.table, result.audit, result.by("good")]
        return [*tables, getattr(result, "flows", result.by())], str(result.summary())

    tables, summary = findings()
    with small_blocks():
        in_blocks, same_summary = findings()
    assert same_summary == summary
    for one, other in zip(tables, in_blocks, strict=True):
        assert_same(one, other)


def test_a_column_is_judged_whole_across_chunks(trade, save):
    """Only the last row shows the decimal mark, and that the codes are of the HS."""
    flows = trade.assign(value=1500.0, tariff_pct=5.0, new_tariff_pct=1.0, substitution=3.0)
    flows = flows.assign(supply=np.inf, elasticity=2.0, good=flows["good"].factorize()[0] + 101)
    flows.loc[len(flows) - 1, ["good", "tariff_pct"]] = 10121, 2.5
    text = flows.to_csv(index=False, sep=";", decimal=",", float_format="%g")
    path = save(text.replace("1500", "1.500"))
    with small_blocks():
        result = el.gsim(path)
    assert set(result.flows["value"]) == {1500}
    assert_same(result.flows, el.gsim(path).flows)
    assert_same(result.audit, el.gsim(path).audit)


@pytest.mark.parametrize("telling", ["specific_duty", "unit_value"])
@pytest.mark.parametrize("delimiter", ["\t", ";"])
def test_a_specific_duty_takes_the_decimal_mark_that_a_later_row_shows(
    delimiter, telling, trade, save
):
    flows = trade[["importer", "exporter", "good"]].assign(
        value=100, tariff=0, specific_duty="1.500", unit_value="15000"
    )
    flows.loc[len(flows) - 1, telling] += ",0"
    path = save(flows.to_csv(index=False, sep=delimiter))
    with small_blocks():
        result = el.gsim(path, -1, rules="cut 50%")
    assert set(result.flows["tariff"]) == {0.1}


@pytest.mark.parametrize(
    ("column", "cell"),
    [
        ("value", "-5.0"),
        ("tariff_pct", "free"),
        ("new_tariff_pct", "-100.00"),
        ("elasticity", "0.50"),
        ("supply", "0"),
        ("importer", ""),
        ("good", ""),
        ("year", "soon"),
    ],
)
def test_a_refusal_names_its_first_row_and_counts_all(column, cell, trade, save):
    faulty = trade.astype({column: object})
    faulty.loc[[CHUNK_ROWS + 5, 2 * CHUNK_ROWS + 5], column] = cell
    path = save(faulty.to_csv(index=False))
    with pytest.raises(el.InputError, match=r"row 37 \(and 1 more row\)") as whole:
        el.gsim(path)
    with small_blocks(), pytest.raises(el.InputError) as in_blocks:
        el.gsim(path)
    assert str(in_blocks.value) == str(whole.value)


def test_files_with_different_columns_are_stacked(trade, save):
    parts = [trade[:40], trade[40:].drop(columns="new_tariff_pct")]
    paths = [save(part.to_csv(index=False), f"{n}.csv") for n, part in enumerate(parts)]
    with small_blocks():
        result = el.gsim(paths)
    assert_same(result.flows, el.gsim(pd.concat(parts)).flows)


def test_spooled_flows_can_be_written_and_pickled(trade, tmp_path):
    expected = el.gsim(trade).flows
    with small_blocks():
        result = el.gsim(trade)
        Delivery().write(spooled_flows(result), tmp_path / "pieces.csv")
        assert_same(pickle.loads(pickle.dumps(result)).flows, expected)
    Delivery().write(expected, tmp_path / "whole.csv")
    assert_same(*(pd.read_csv(tmp_path / name) for name in ("pieces.csv", "whole.csv")))


def test_a_full_scratch_folder_is_explained(trade, monkeypatch):
    def full(*_, **__):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(tempfile, "TemporaryFile", full)
    with small_blocks(), pytest.raises(el.RunError, match=r"disk is full.*TMPDIR"):
        el.gsim(trade)


@pytest.mark.parametrize("diversion", ["capped", "damped"])
@pytest.mark.parametrize("supply", [99, 4, "by exporter"])
def test_intervals_in_closed_form_are_those_of_solving_each_draw(
    supply, diversion, trade, fit, monkeypatch
):
    flows = trade if supply == "by exporter" else trade.assign(supply=supply)
    quick = el.smart(flows, fit, diversion=diversion)
    totals = quick.by("exporter")
    assert (quick.table["welfare_low"] < quick.table["welfare_high"]).sum() > 50
    monkeypatch.setattr(
        solving.SmartSolver,
        "_quadratic",
        lambda solver, flows, draws: solver._solved(flows, "linear", draws),
    )
    solved = el.smart(flows, fit, diversion=diversion)
    assert_same(quick.table, solved.table)
    assert_same(totals, solved.by("exporter"))


def test_an_effect_that_turns_within_the_draws_has_its_true_quantiles():
    elasticity = -np.random.default_rng(0).uniform(0, 4, (1, 200))
    peaks = np.array([-5.0, -2.0, -0.1, 1.0])
    terms = {"welfare": np.array([-(peaks**2), 2 * peaks, -np.ones(4)])}
    effects = QuadraticEffects(terms, Groups.single(4), elasticity, np.full(4, np.inf))
    each = -((elasticity - peaks[:, None]) ** 2)
    expected = np.quantile(each, [0.025, 0.975], axis=1, method="weibull")
    np.testing.assert_allclose(effects.quantiles()["welfare"], expected, atol=1e-12)


@pytest.mark.parametrize("draws", [2, 3, 39, 40, 79, 200])
def test_quantiles_by_sorting_are_numpys(draws):
    drawn = np.random.default_rng(draws).normal(size=(5, draws))
    drawn[0, 1] = np.nan
    expected = np.quantile(drawn, [0.025, 0.975], axis=1, method="weibull")
    np.testing.assert_allclose(outer_quantiles(drawn), expected, atol=1e-12)
