"""A country's own customs records, as an ordinary run."""

import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import elasticities as el
from tests.customs import records
from tests.helpers import entry, tables_of
from tests.runs.processes import add

pytestmark = pytest.mark.filterwarnings("ignore::elasticities.ElasticitiesWarning")


def said(result):
    return " ".join(str(result.summary()).split())


def as_dictionary(world, folder, **sections):
    el.write_world(world, folder)
    files = {name: str(folder / f"{name}.csv") for name in ("imports", "countries")}
    return {"data": files, **sections}


@pytest.fixture(scope="module")
def customs(tmp_path_factory):
    """The spec, which names no model, and its run."""
    folder = tmp_path_factory.mktemp("customs")
    spec = el.write_world(records(), folder)
    return spec, el.run(spec, folder / "run")


def test_one_importer_is_estimated_across_goods_and_told_so(customs):
    spec, run = customs
    assert run.fit.settings.model == "constant+pooling+across=goods"
    assert el.load_run(run.folder).spec["model"]["across"] == "goods"
    assert len(run.elasticities) == 64
    assert set(run.validation["model"]) >= {"unit", "one_slope", "constant", "constant+pooling"}
    for text in (said(run), said(el.check(spec)), (run.folder / "report.html").read_text()):
        assert "one importer and the spec names no design" in text


def test_shifting_origins_make_the_sources_disagree_and_widen_the_loss(customs):
    run = customs[1]
    sources = run.price_sources.set_index("source")["elasticity"]
    truth = records().elasticities["elasticity"].mean()
    assert abs(sources["matched"] - truth) < 0.15 < 0.4 < sources["unit_value"] - truth
    assert "The sources disagree" in said(run)
    (costs,) = run.restrictiveness.to_dict("records")
    assert costs["dwl_sources_high"] > costs["dwl_high"] > costs["dwl"]


def test_the_run_serves_the_models_and_exports(customs, tmp_path):
    spec, run = customs
    again = el.restrictiveness(spec.parent / "tariffs.csv", run.folder)
    assert_frame_equal(again[list(run.restrictiveness)], run.restrictiveness)
    trade = records().tariffs.assign(exporter="XAB")
    lines = el.smart(trade, run.folder, rules="add 1%").table
    np.testing.assert_allclose(lines["elasticity"], run.elasticities["elasticity"])
    np.testing.assert_allclose(el.export(run.folder)["elasticity"], run.elasticities["elasticity"])


@pytest.mark.parametrize("lost", [None, "sources-*", "flows-*"])
def test_it_resumes_to_the_same_tables(customs, tmp_path, lost):
    spec, run = customs
    folder = shutil.copytree(run.folder, tmp_path / "run")
    saved = folder / ".elasticities/checkpoints"
    for path in [*saved.glob(lost), *saved.glob("sources-*")] if lost else []:
        shutil.rmtree(path, ignore_errors=True)
    (folder / "run.log").unlink()
    el.run(spec, folder)
    log = (folder / "run.log").read_text()
    assert tables_of(folder) == tables_of(run.folder)
    assert "Estimating" not in log
    assert ("imports.csv" in log) == (lost == "flows-*")


def test_a_spec_overrides_what_one_importer_would_choose(tmp_path):
    model = {"form": "translog", "price": "matched", "instrument": "supplier_deflator"}
    spec = as_dictionary(records(), tmp_path, model=model, validation={"enabled": False})
    run = el.run(spec, tmp_path / "run")
    expected = "translog+instrument=supplier_deflator+pooling+across=goods+price=matched"
    assert run.fit.settings.model == expected
    assert run.price_sources.query("chosen")["source"].tolist() == ["supplier_deflator"]
    assert entry(run.audit, "links trimmed")["rows"] == 0
    assert (el.check(spec).goods["status"] == "ok").all()
    with pytest.raises(el.InputError, match='compare goods instead: across = "goods"'):
        el.check(spec | {"model": {"across": "importers"}})
    with pytest.raises(el.InputError, match=r"one importer, so goods are compared\. weights"):
        el.check(spec | {"model": {"weights": "value"}})


def test_a_few_importers_each_get_their_own_elasticities(tmp_path):
    world = records(importers=3)
    brief = world.imports.query("importer != 'XAC' or year == 2019")
    spec = el.write_world(replace(world, imports=brief), tmp_path)
    add(spec, '[model]\nacross = "goods"\nform = "constant"\npooling = true')
    run = el.load_run(el.run(spec, tmp_path / "run").folder)
    assert len(run.goods) == len(run.fit.draws) == 128
    assert run.validation["importers"].tolist() == [2] * 6
    lines = el.line_losses(tmp_path / "tariffs.csv", run)
    both = lines.merge(run.elasticities, on=["importer", "good"])
    assert both["elasticity_x"].tolist() == both["elasticity_y"].tolist()
    assert len(el.export(run)) == 128
    assert "importers without estimates: XAC" in said(run)


def test_a_customs_offices_file_is_read_by_spec_keys_alone(customs, tmp_path):
    flows, rate = records().imports, 120
    codes = {name: 100 + number for number, name in enumerate(flows["exporter"].unique())}
    own = flows.assign(
        good=flows["line"],
        exporter=flows["exporter"].map(codes),
        value=flows["value"] * rate / 1000,
    )
    spec = as_dictionary(records(), tmp_path)
    own.drop(columns=["importer", "line"]).to_csv(tmp_path / "imports.csv", index=False)
    pd.DataFrame(codes.items(), columns=["country", "code"]).to_csv(tmp_path / "p.csv", index=False)
    rates = pd.DataFrame({"year": flows["year"].unique(), "per_usd": rate})
    rates.to_csv(tmp_path / "rates.csv", index=False)
    spec["data"] |= {"partner_codes": str(tmp_path / "p.csv")}
    spec["data"] |= {"exchange_rates": str(tmp_path / "rates.csv")}
    spec["cleaning"] = {"importer": "XAA", "value_scale": 1000, "local_currency": True}
    run = el.run(spec, tmp_path / "run")
    assert_frame_equal(run.price_sources, customs[1].price_sources)


def test_the_matched_price_without_origins_is_refused(spec):
    add(spec, '[model]\nprice = "matched"')
    with pytest.raises(el.InputError, match="needs flows by origin"):
        el.check(spec)
