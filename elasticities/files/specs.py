"""TOML files checked against a model, with errors that name the key."""

import difflib
import re
import tomllib
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any, TypeVar, get_args

from pydantic import BaseModel, BeforeValidator, ConfigDict, ValidationError

from elasticities.errors import InputError
from elasticities.files.encoding import decode
from elasticities.files.paths import PathLike, as_path, find_files, unreadable

_MAX_BYTES = 2**20

ONE_OR_MANY = BeforeValidator(lambda given: [given] if isinstance(given, str) else given)
Texts = Annotated[list[str], ONE_OR_MANY]
"""One text, or a list of them."""


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False)


Model = TypeVar("Model", bound=Section)


def load(path: Path, example: str) -> dict[str, Any]:
    """Parse a file. `example` is a sentence that says where to find one to start from."""
    if path.is_dir():
        raise InputError(f"{path} is a folder. Give the spec, a TOML file that names it. {example}")
    if not path.is_file():
        raise InputError(f"There is no spec at {path}. Check the path. {example}")
    try:
        with path.open("rb") as stream:
            content = stream.read(_MAX_BYTES + 1)
        if len(content) > _MAX_BYTES:
            raise InputError(
                f"{path} is too large to be a spec. Give the TOML file that names the data."
            )
        return tomllib.loads(re.sub(r"\r\n?", "\n", decode(content, str(path))))
    except OSError as error:
        raise unreadable(str(path), error) from error
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f"{path} is not valid TOML: {error}. Text needs straight quotes, and a Windows path "
            f"needs single quotes or forward slashes. {example}"
        ) from error


def validated(model: type[Model], content: Mapping[str, Any], where: str, if_missing: str) -> Model:
    """Check parsed content. `if_missing` is the remedy for a key that must be there."""
    try:
        return model.model_validate(content)
    except ValidationError as error:
        # A misspelt key also leaves the right one missing; the misspelling is the cause.
        problems = sorted(error.errors(), key=lambda problem: problem["type"] != "extra_forbidden")
        raise InputError(f"{where}: {_explain(model, problems[0], if_missing)}") from None


def read_spec(
    model: type[Model], spec: PathLike | Mapping[str, Any], example: str, if_missing: str = ""
) -> tuple[Model, Path]:
    """Return a spec and its path. A dictionary's files are relative to the working folder."""
    path = Path("the spec") if isinstance(spec, Mapping) else as_path(spec)
    content = dict(spec) if isinstance(spec, Mapping) else load(path, example)
    return validated(model, content, str(path), if_missing or example), path


def files_beside(spec: Path, patterns: Sequence[str], key: str) -> list[Path]:
    """Expand a spec's patterns, which are relative to the spec itself."""
    for pattern in patterns:
        if re.search(r"[\b\t\n\f\r]", pattern):
            raise InputError(
                f"{spec}, {key}: in double quotes, a backslash changes the letter after it, so the "
                f"path is {pattern!r}. A Windows path needs single quotes or forward slashes."
            )
    paths = [spec.parent / as_path(pattern.replace("\\", "/")) for pattern in patterns]
    try:
        return list(dict.fromkeys(file for path in paths for file in find_files(path)))
    except InputError as error:
        raise InputError(f"{spec}, {key}: {error} Paths are relative to the spec.") from None


def _explain(model: type[Section], problem: Mapping[str, Any], if_missing: str) -> str:
    # pydantic also lists the arms of a union, such as "list[str]" and "float".
    parts = [
        part
        for part in problem["loc"]
        if isinstance(part, str) and not re.search(r"\[|^(constrained-)?(float|int|str)$", part)
    ]
    key = ".".join(parts)
    if problem["type"] == "extra_forbidden":
        return f"unknown key '{key}'. {_suggest(model, parts)}"
    if problem["type"] == "missing":
        return f"'{key}' is missing. {if_missing}"
    if problem["type"] == "value_error":
        return f"'{key}': " * bool(key) + str(problem["ctx"]["error"])
    expected = re.sub(r"^(Input|List) should", "It should", problem["msg"])
    return f"'{key}' is {problem['input']!r}. {re.sub(r'dictionary.*', 'section', expected)}."


def _suggest(model: type[Section], parts: list[str]) -> str:
    parent = model
    for part in parts[:-1]:
        if part in parent.model_fields:
            parent = next(_sections(parent.model_fields[part].annotation), parent)
    for name, field in model.model_fields.items():
        if any(parts[-1] in section.model_fields for section in _sections(field.annotation)):
            return f"It belongs under [{name}]."
    siblings = list(parent.model_fields)
    if close := difflib.get_close_matches(parts[-1], siblings, n=1):
        return f"Did you mean '{close[0]}'?"
    return f"The keys here are {', '.join(siblings)}."


def _sections(annotation: object) -> Iterator[type[Section]]:
    if isinstance(annotation, type) and issubclass(annotation, Section):
        yield annotation
    for argument in get_args(annotation):
        yield from _sections(argument)
