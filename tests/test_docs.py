"""The manual names everything that the package has, and its example runs."""

import re

import pytest

import elasticities as el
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
