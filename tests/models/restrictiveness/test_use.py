"""What `tri` says of lines and groups that it knows little about."""

import tomllib
from dataclasses import replace

import pandas as pd
import pytest

import elasticities as el
from elasticities.models.restrictiveness.summary import of_restrictiveness

LINES = """importer,good,value,tariff,elasticity
Canada,010121,1250.5,0.05,-1.2
Canada,020130,34000.25,0.265,-0.85
Canada,870323,{},0.061,-2.1
Mexico,010121,800.75,0.1,-1.5
"""


@pytest.mark.parametrize(("cell", "said"), [("n/a", True), ("", True), ("0", False)])
def test_a_rate_without_a_value_is_said_to_have_no_weight(save, cli, cell, said):
    shown = cli(f"tri '{save(LINES.format(cell))}'")
    assert ("no value have no weight: 1 of CAN's 3 lines." in shown) == said


def test_a_group_whose_elasticities_are_all_means_has_no_interval(fit):
    own = fit.elasticities[["importer", "good"]].query("importer == importer.iloc[0]")
    others = own.head(2).assign(good=["970110", "970200"])
    lines = pd.concat([own, others]).assign(value=1e6)
    table = el.restrictiveness(
        lines.assign(tariff=range(len(lines))).eval("tariff = tariff / 50"), fit, by="chapter"
    )
    filled = table["chapter"] == "97"
    assert table.filter(regex="_(low|high)$")[filled].isna().all(axis=None)
    assert table.loc[~filled, "dwl_low"].notna().all()
    assert "- to -" not in str(of_restrictiveness(table))


def test_tri_takes_the_concordances_of_its_run(world, tmp_path, cli, monkeypatch):
    spec = el.write_world(world, tmp_path / "inputs")
    tariffs = pd.read_csv(spec.parent / "tariffs.csv", dtype={"good": str})
    old = tariffs["good"].unique()
    new = dict(zip(old, old[::-1], strict=True))
    tariffs.assign(good=tariffs["good"].map(new)).to_csv(spec.parent / "tariffs.csv", index=False)
    table = spec.parent / "table.csv"
    pd.DataFrame({"HS2017": new.values(), "HS1992": new.keys()}).to_csv(table, index=False)
    settings = tomllib.loads(spec.read_text())
    settings["data"]["concordances"] = "table.csv"
    settings["cleaning"] = {"imports_revision": "HS1992", "tariffs_revision": "HS2017"}
    monkeypatch.chdir(spec.parent)
    run = el.run(settings, tmp_path / "run")
    table.unlink()

    expected = pytest.approx(run.restrictiveness["tri"].tolist())
    cli("tri tariffs.csv --elasticities ../run --out out.csv")
    assert pd.read_csv("out.csv")["tri"].tolist() == expected
    assert el.restrictiveness("tariffs.csv", tmp_path / "run")["tri"].tolist() == expected
    assert el.restrictiveness("tariffs.csv", run.fit)["tri"].tolist() != expected
    with pytest.warns(el.DataWarning, match="too old to hold them"):
        el.restrictiveness("tariffs.csv", replace(run, concordances=None))
    with pytest.warns(el.DataWarning, match="they do not serve here"):
        el.restrictiveness(tariffs.assign(revision="HS2022"), run)
