"""The manual names everything that the package has, and its example runs."""

import re

import pytest

import elasticities as el
from elasticities.models.two_country.spec import EquilibriumSpec, Scenario
from elasticities.runs.spec import Spec
from tests.helpers import ROOT
from tests.runs.processes import add


def page(name):
    return (ROOT / "docs" / f"{name}.md").read_text(encoding="utf-8")


def test_every_spec_key_is_listed():
    sections = {
        name: field.annotation for name, field in Spec.model_fields.items() if name != "sweep"
    }
    keys = {f"{name}.{key}" for name, section in sections.items() for key in section.model_fields}
    assert {key for key in keys if f"`{key}`" not in page("runs")} == set()


def test_every_public_name_is_listed():
    assert {name for name in el.__all__ if f"`{name}" not in page("interface")} == set()


def test_every_output_column_is_listed(world, tmp_path):
    spec = el.write_world(world, tmp_path / "inputs")
    add(spec, "[tariffs]\npredict_imports = true\n[sweep.other]\nmodel.pooling = true")
    el.run(spec, tmp_path / "run")
    headers = [path.read_text().splitlines()[0] for path in (tmp_path / "run").glob("*.csv")]
    columns = {
        re.sub(r"^(otri|dwl.*)_(low|high)$", r"\1", name) for name in ",".join(headers).split(",")
    }
    assert {name for name in columns if f"`{name}`" not in page("outputs")} == set()


def test_the_python_example_runs():
    (example,) = re.findall(r"```python\n(.*?)```", page("interface"), flags=re.DOTALL)
    names = {}
    exec(example, names)
    assert names["better"].settings.pooling


@pytest.mark.parametrize(
    "path", [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))], ids=lambda path: path.name
)
def test_links_lead_somewhere(path):
    targets = re.findall(r"\]\(([\w/.]+)", path.read_text(encoding="utf-8"))
    assert [target for target in targets if not (path.parent / target).exists()] == []


def test_every_key_of_the_two_country_spec_is_listed():
    keys = {f"scenario.NAME.{key}" for key in Scenario.model_fields}
    for name, field in EquilibriumSpec.model_fields.items():
        keys |= {f"{name}.{key}" for key in getattr(field.annotation, "model_fields", ())}
    assert {key for key in keys if f"`{key}`" not in page("equilibrium")} == set()


def test_every_column_of_the_models_is_listed(fit):
    specs = ROOT / "estimation_runs"
    trade = specs / "tables" / "francois_hall.csv"
    quotas = el.aggregate(specs / "tables" / "himics_britz_table_1.csv", 2, by="exporter")
    tables = {
        "aggregation": [quotas.table, quotas.lines, quotas.errors],
        "reforms": [el.smart(trade).table, el.smart(trade).by(), el.gsim(trade).table],
        "equilibrium": [el.solve_equilibrium(specs / "equilibrium_illustrative.toml").results],
        "exports": [el.export(fit)],
    }
    for name, own in tables.items():
        columns = {column.removeprefix("new_") for table in own for column in table}
        assert {column for column in columns if f"`{column}`" not in page(name)} == set()


def test_the_scenario_file_works(save):
    (text,) = re.findall(r"```toml\n(.*?)```", page("reforms"), flags=re.DOTALL)
    trade = save(
        "importer,exporter,good,value,tariff\nUSA,CAN,720810,1,0\nUSA,CAN,870323,1,0\nUSA,JPN,870323,1,0\n"
    )
    assert el.smart(trade, -1, scenario=save(text, "scenario.toml")).table[
        "new_tariff"
    ].tolist() == [0.5, 0, 0.1]
