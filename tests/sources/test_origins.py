"""Flows by origin, against sums that pandas makes of the made-up trade behind a download."""

import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import elasticities as el
from elasticities.basics.categories import as_text_columns, stack
from elasticities.files import delimited, formats
from elasticities.sources.flows import imports, staging
from elasticities.sources.flows.origins import imports_and_store, opened_flows
from elasticities.sources.flows.store import FlowStore, has_origin
from tests.helpers import assert_balanced, cells, command, entry
from tests.sources.downloads import comtrade

COUNTRIES = {842: "USA", 251: "FRA", 124: "CAN", 484: "MEX", 899: "unspecified"}
LEAVES = {
    "reporterCode": [842, 251],
    "year": [2018, 2019],
    "month": [1, 2, 12],
    "partnerCode": [124, 484, 899],
    "motCode": [1000, 2100],
    "cmdCode": ["01012110", "01012190", "01012900", "87032310"],
}
TOTALS = {
    "month": 0,
    "partnerCode": 0,
    "motCode": 0,
    "cmdCode": lambda rows: rows["cmdCode"].str[:6],
}


def true_trade(seed):
    random = np.random.default_rng(seed)
    rows = (
        pd.MultiIndex.from_product(LEAVES.values(), names=list(LEAVES))
        .to_frame(index=False)
        .sample(60, random_state=seed)
    )
    return rows.assign(
        primaryValue=random.integers(1, 4, 60) * 100, netWgt=random.integers(1, 4, 60)
    )


def download(trade, summed_over=()):
    rows = (
        trade.assign(**{name: TOTALS[name] for name in summed_over})
        .groupby(list(LEAVES), as_index=False)
        .sum()
    )
    period = rows["year"].where(rows["month"] == 0, 100 * rows["year"] + rows["month"])
    return comtrade(*rows.assign(period=period).drop(columns=["year", "month"]).to_dict("records"))


def expected(trade, keys):
    labelled = trade.assign(
        importer=trade["reporterCode"].map(COUNTRIES),
        exporter=trade["partnerCode"].map(COUNTRIES),
        good=trade["cmdCode"].str[:6],
        line=trade["cmdCode"],
    )
    return labelled.groupby(keys)[["primaryValue", "netWgt"]].sum()


@settings(max_examples=12)
@given(
    st.integers(0, 10**6),
    st.lists(st.sets(st.sampled_from(list(TOTALS)), min_size=1), max_size=3),
    st.integers(1, 4),
)
def test_splitting_shuffling_and_adding_totals_never_changes_a_cell(seed, totals, files):
    trade = true_trade(seed)
    rows = pd.concat([download(trade, over) for over in [(), *totals]]).sample(
        frac=1, random_state=seed
    )
    parts = [rows.iloc[start::files] for start in range(files)] + [rows.head(20)]
    imports, flows = el.read_imports(parts), el.read_flows(parts)

    truth = expected(trade, ["importer", "year", "good"])
    assert cells(imports) == truth["primaryValue"].to_dict()
    assert imports["unit_value"].tolist() == (truth["primaryValue"] / truth["netWgt"]).tolist()
    keys = ["good", "importer", "exporter", "year", "line"]
    assert (
        flows[[*keys, "value", "quantity"]].to_numpy().tolist()
        == expected(trade, keys).reset_index().to_numpy().tolist()
    )
    for audit in (el.audit(imports), el.audit(flows)):
        assert_balanced(audit)
        assert entry(audit.query("action == 'read'"), "read")["value"] == sum(
            part["primaryValue"].sum() for part in parts
        )


@pytest.mark.parametrize("suffix", ["csv", "parquet"])
def test_small_chunks_and_blocks_on_disk_give_the_same(tmp_path, monkeypatch, suffix):
    trade, path = true_trade(1), tmp_path / f"download.{suffix}"
    rows = pd.concat(
        [download(trade), download(trade, ["partnerCode"]), comtrade({"reporterCode": 998})]
    )
    getattr(rows.sample(frac=1, random_state=0), f"to_{suffix}")(path, index=False)
    whole = el.read_imports(path), el.read_flows(path)
    spilled = []
    spill = staging.Stage._spilled
    monkeypatch.setattr(
        staging.Stage, "_spilled", lambda *given: spilled.append(1) or spill(*given)
    )
    for module, name, size in [
        (imports, "_PART_ROWS", 10), (staging, "BLOCK_ROWS", 25), (staging, "ROWS_IN_MEMORY", 30), (formats, "CHUNK_ROWS", 20), (delimited, "CHUNK_ROWS", 20),
        (delimited, "BLOCK_BYTES", 1000), (delimited, "MAX_LINE_BYTES", 300), (delimited, "_FOOTER_BYTES", 1),
    ]:  # fmt: skip
        monkeypatch.setattr(module, name, size)
    for first, second in zip(whole, (el.read_imports(path), el.read_flows(path)), strict=True):
        pd.testing.assert_frame_equal(first, second)
        pd.testing.assert_frame_equal(
            *(el.audit(each).sort_values("rule", ignore_index=True) for each in (first, second))
        )
    assert len(spilled) > 4


@pytest.mark.parametrize("statistics", [True, False])
def test_a_parquet_column_that_hardly_changes_is_read_in_full(tmp_path, statistics):
    rows = comtrade(*({"cmdCode": f"0101{n}0"} for n in range(1, 7)))
    rows.loc[5, "period"] = 2020
    rows["classificationCode"] = rows["classificationCode"].mask(rows.index == 4)
    rows["motCode"] = pd.array([9, 9, 9, None, 9, 9])
    rows.to_parquet(path := tmp_path / "a.parquet", row_group_size=2, write_statistics=statistics)
    ours, theirs = el.read_imports(path), el.read_imports(rows)
    pd.testing.assert_frame_equal(ours, theirs)
    pd.testing.assert_frame_equal(el.audit(ours)[1:], el.audit(theirs)[1:])  # after the name


def origins(*rows, **options):
    flows = el.read_flows(comtrade(*rows), **options)
    assert_balanced(el.audit(flows))
    return (
        flows[["exporter", "good", "value", "quantity"]].fillna({"quantity": 0}).to_numpy().tolist()
    )


CANADA = {"partnerCode": 124, "primaryValue": 60, "netWgt": 3}


def test_what_the_partners_lack_of_the_world_has_no_origin():
    assert origins({}) == [["unspecified", "010121", 100, 10]]
    assert origins({}, CANADA) == [["CAN", "010121", 60, 3], ["unspecified", "010121", 40, 0]]


def test_partners_that_exceed_the_world_are_scaled_with_a_warning():
    with pytest.warns(el.DataWarning, match="exceed their total, scaled down to it: USA"):
        assert origins({}, CANADA, {"partnerCode": 484, "primaryValue": 140}) == [
            ["CAN", "010121", 30, 1.5],
            ["MEX", "010121", 70, 5],
        ]
    with pytest.warns(el.DataWarning, match="exceed the World row, not used: MYGROUP"):
        assert origins({}, CANADA, CANADA | {"partnerCode": "MYGROUP"}) == origins({}, CANADA)


def test_origins_are_converted_as_their_cell_is():
    split = {"H5": ["010121", "010121"], "H0": ["010111", "020110"], "weight": [0.25, 0.75]}
    assert origins({}, CANADA, concordances=split) == [
        ["CAN", "010111", 15, 0.75], ["unspecified", "010111", 10, 0], ["CAN", "020110", 45, 2.25], ["unspecified", "020110", 30, 0],
    ]  # fmt: skip


def test_a_world_row_that_disagrees_with_bacis_partners_is_a_conflict():
    baci = {"t": 2019, "i": [124, 484], "j": 842, "k": 10121, "v": 0.07, "q": 1}
    with pytest.raises(el.InputError, match=r"Downloads conflict.*140 in .* but 100"):
        el.read_imports([baci, comtrade({"classificationCode": "HS"})])


def test_far_unit_values_are_judged_within_each_origin(tmp_path):
    rows = comtrade(
        *(
            {"period": 2010 + n, "partnerCode": 124, "netWgt": weight}
            for n, weight in enumerate([10, 11, 9, 1000])
        ),
        CANADA | {"partnerCode": 484, "netWgt": 1000},
    )
    flows = el.read_flows(rows, max_unit_value_ratio=10)
    assert flows["quantity"].isna().tolist() == [False, False, False, True, False]
    with opened_flows(rows, max_unit_value_ratio=10) as store:
        pd.testing.assert_frame_equal(next(iter(store)), flows)
        pd.testing.assert_frame_equal(store.audit, el.audit(flows))


def test_a_store_has_the_same_flows_by_chapter_and_opens_again(tmp_path):
    rows = download(true_trade(2))
    cells, store = imports_and_store(rows, tmp_path / "flows")
    pd.testing.assert_frame_equal(cells, el.read_imports(rows))
    pd.testing.assert_frame_equal(el.audit(cells), el.audit(el.read_imports(rows)))
    opened = pickle.loads(pickle.dumps(FlowStore.open(tmp_path / "flows")))
    assert (opened, opened.has_origins) == (store, True)
    assert [{good[:2] for good in piece} for piece in opened.pieces] == [{"01"}, {"87"}]
    flows = el.read_flows(rows)
    assert pd.concat(opened).to_numpy().tolist() == flows.to_numpy().tolist()
    assert set(flows["exporter"][~has_origin(flows)]) == {"unspecified"}
    (tmp_path / "flows" / "chapter-87.parquet").write_bytes(b"cut short")
    assert FlowStore.open(tmp_path / "flows") is None
    assert imports_and_store(comtrade({}), tmp_path / "none")[1] is None


@pytest.mark.parametrize("ratio", [None, 1.5])
def test_a_large_chapter_comes_in_pieces_of_whole_goods(monkeypatch, ratio):
    rows = el.simulate_markets(goods=40, origins=5, years=6).flows.sample(frac=1, random_state=0)
    flows = el.read_flows(rows, max_unit_value_ratio=ratio)
    monkeypatch.setattr(staging, "BLOCK_ROWS", 300)
    monkeypatch.setattr("elasticities.sources.flows.store.PIECE_ROWS", 200)
    with opened_flows(rows, max_unit_value_ratio=ratio) as store:
        pieces, some = list(store), list(store.only({"010310", "020110", "990000"}))
    assert len(pieces) > 5
    assert max(map(len, pieces)) < 200 + 5 * 6
    assert sum(piece["good"].nunique() for piece in pieces) == 40
    pd.testing.assert_frame_equal(as_text_columns(stack(pieces)), as_text_columns(flows))
    assert [len(piece) for piece in some] == [
        (flows["good"] == good).sum() for good in ("010310", "020110")
    ]


@pytest.mark.parametrize("suffix", ["csv", "parquet", "xlsx"])
def test_what_the_command_writes_reads_back_the_same(save, tmp_path, suffix):
    trade = true_trade(3)
    rows = pd.concat(
        [download(trade).query("partnerCode != 484"), download(trade, ["partnerCode", "cmdCode"])]
    )
    done = command(
        "clean", save(rows.to_csv()), "--by-origin", "--out", tmp_path / f"flows.{suffix}"
    )
    assert "2 importers, 1 origin, 2018-2019" in done.stdout
    again = el.read_flows(tmp_path / f"flows.{suffix}")
    pd.testing.assert_frame_equal(again, el.read_flows(rows))
    assert cells(el.read_imports(again)) == cells(el.read_imports(rows))


@pytest.mark.real_data
@pytest.mark.parametrize("files", ["baci", "comtrade/battery*"])
def test_real_flows_sum_to_their_cells(real, files, tmp_path):
    imports, store = imports_and_store(real / "imports" / files, tmp_path)
    sums = pd.concat(store).groupby(["importer", "year", "good"])["value"].sum()
    assert sums.index.tolist() == list(cells(imports))
    np.testing.assert_allclose(sums, imports["value"], rtol=1e-12)
    assert_balanced(store.audit)
