"""Specs to start from."""

import json
import re
import shutil
from importlib.resources import files
from pathlib import Path

from elasticities.errors import InputError
from elasticities.files.paths import PathLike, as_path
from elasticities.files.writing import writing
from elasticities.runs.spec import Spec

_EXAMPLES = "estimation_runs"


def init(path: PathLike | None = None) -> str:
    """Return a commented spec, and write it to `path` if given. No file is ever replaced."""
    text = _with_defaults((files(__package__) / "template.toml").read_text(encoding="utf-8"))
    if path is not None:
        if as_path(path).exists():
            raise InputError(f"{path} already exists. Choose another name, or remove it.")
        with writing(as_path(path)):
            as_path(path).parent.mkdir(parents=True, exist_ok=True)
            with as_path(path).open("x", encoding="utf-8") as stream:
                stream.write(text)
    return text


def _with_defaults(template: str) -> str:
    """Put the spec's default in the place of each question mark."""
    lines, section = [], None
    for line in template.splitlines(keepends=True):
        if heading := re.match(r"\[(\w+)\]", line):
            section = Spec.model_fields[heading[1]].default
        elif blank := re.match(r"(\w+) = \? *", line):
            value = json.dumps(getattr(section, blank[1])).removesuffix(".0")
            line = f"{blank[1]} = {value}".ljust(blank.end()) + line[blank.end() :]
        lines.append(line)
    return "".join(lines)


def examples(folder: PathLike = _EXAMPLES) -> Path:
    """Copy the example specs and their tables into a new folder, and return it."""
    package = Path(__file__).parent.parent
    # A wheel holds them inside the package, and a clone beside it.
    source = package / _EXAMPLES if (package / _EXAMPLES).is_dir() else package.parent / _EXAMPLES
    if as_path(folder).exists():
        raise InputError(f"{folder} already exists. Choose another name, or use what is there.")
    with writing(as_path(folder)):
        return shutil.copytree(source, as_path(folder))
