"""The run spec: a TOML file, checked against its model."""

import difflib
import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from elasticities.data.goods import named_revision
from elasticities.data.overlaps import OnConflict
from elasticities.data.reader.encoding import decode
from elasticities.data.reader.sources import PathLike, unreadable
from elasticities.errors import InputError
from elasticities.estimation.bootstrap import Scheme
from elasticities.estimation.forms import FormName
from elasticities.estimation.settings import Curvature, Settings

BASE = "base"
_VARIANT_NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9_.-]{0,59}(?<!\.)")
_MAX_SPEC_BYTES = 2**20

_Paths = Annotated[
    list[str], BeforeValidator(lambda given: [given] if isinstance(given, str) else given)
]
_Revision = Annotated[str | None, BeforeValidator(lambda given: named_revision(given) or None)]


class _Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False)


class _Data(_Section):
    imports: _Paths = Field(min_length=1)
    countries: _Paths = Field(min_length=1)
    tariffs: _Paths = []
    concordances: _Paths = []
    exchange_rates: _Paths = []
    distances: _Paths = []
    extra: _Paths = []
    simulated: bool = False


class _Columns(_Section):
    imports: dict[str, str] = {}
    countries: dict[str, str] = {}
    tariffs: dict[str, str] = {}


class _Cleaning(_Section):
    level: Literal[2, 4, 6, 8, 10] | None = None
    revision: _Revision = None
    imports_revision: _Revision = None
    tariffs_revision: _Revision = None
    drop_estimated_weights: bool = False
    drop_incomplete_years: bool = False
    max_unit_value_ratio: float | None = Field(default=None, gt=1)
    on_conflict: OnConflict = "refuse"


class _Countries(_Section):
    prefer: dict[str, Literal["plain", "wdi", "pwt"]] = {}
    depreciation: float = Field(default=0.06, gt=0, lt=1)


class _Tariffs(_Section):
    duty_type: str | None = None
    year: int | None = None
    keep_eu: bool = False
    predict_imports: bool = False


class _Sample(_Section):
    years: list[int] | None = Field(default=None, min_length=2, max_length=2)
    min_value: float = Field(default=50_000.0, ge=0)
    min_importers: int = Field(default=10, ge=2)


class _Model(_Section):
    form: FormName = "translog"
    curvature: Curvature = "exact"
    weights: str | None = None
    instrument: str | None = None
    correct_selection: bool = False
    pooling: bool = False


class _Validation(_Section):
    enabled: bool = True
    max_goods: int = Field(default=1000, ge=1)


class _Bootstrap(_Section):
    draws: int = Field(default=200, ge=0)
    scheme: Scheme = "importer"
    seed: int = Field(default=0, ge=0)


class Spec(_Section):
    """One run's settings, with every default filled in."""

    data: _Data
    columns: _Columns = _Columns()
    cleaning: _Cleaning = _Cleaning()
    countries: _Countries = _Countries()
    tariffs: _Tariffs = _Tariffs()
    sample: _Sample = _Sample()
    model: _Model = _Model()
    bootstrap: _Bootstrap = _Bootstrap()
    validation: _Validation = _Validation()
    sweep: dict[str, dict[str, Any]] = {}

    def settings(self) -> Settings:
        return Settings(
            min_importers=self.sample.min_importers,
            **self.model.model_dump(),
            **self.bootstrap.model_dump(),
        )


def read_spec(path: PathLike) -> dict[str, Spec]:
    """Return the spec itself, as "base", and then each variant in its sweep."""
    content = _load(Path(path))
    base = _validated(content, str(path))
    specs = {BASE: base}
    for name, overrides in base.sweep.items():
        if not _VARIANT_NAME.fullmatch(name) or name.lower() in map(str.lower, specs):
            raise InputError(
                f"{path}: [sweep.{name}] cannot name a folder. Give each variant its own name, "
                f"other than '{BASE}', in letters, digits, '_' and '-'."
            )
        if "sweep" in overrides:
            raise InputError(
                f"{path}: [sweep.{name}] has a sweep of its own. List each variant at the top."
            )
        specs[name] = _validated(
            _overlaid({**content, "sweep": {}}, overrides), f"{path}, [sweep.{name}]"
        )
    return specs


def _load(path: Path) -> dict[str, Any]:
    if not path.is_file():
        raise InputError(
            f"There is no spec at {path}. Check the path, or write one with 'elasticities init'."
        )
    try:
        with path.open("rb") as stream:
            content = stream.read(_MAX_SPEC_BYTES + 1)
        if len(content) > _MAX_SPEC_BYTES:
            raise InputError(
                f"{path} is too large to be a spec. Give the TOML file that names the data."
            )
        return tomllib.loads(re.sub(r"\r\n?", "\n", decode(content, str(path))))
    except OSError as error:
        raise unreadable(str(path), error) from error
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f"{path} is not valid TOML: {error}. Text needs straight quotes, and a Windows path "
            "needs single quotes or forward slashes. 'elasticities init' writes an example."
        ) from error


def _overlaid(base: Mapping[str, Any], overrides: Mapping[str, Any]) -> dict[str, Any]:
    merged = dict(base)
    for key, value in overrides.items():
        both_tables = isinstance(value, dict) and isinstance(base.get(key), dict)
        merged[key] = _overlaid(base[key], value) if both_tables else value
    return merged


def _validated(content: Mapping[str, Any], where: str) -> Spec:
    try:
        spec = Spec.model_validate(content)
        spec.settings()
    except ValidationError as error:
        # A misspelt key also leaves the right one missing; the misspelling is the cause.
        problems = sorted(error.errors(), key=lambda problem: problem["type"] != "extra_forbidden")
        raise InputError(f"{where}: {_explain(problems[0])}") from None
    except InputError as error:
        raise InputError(f"{where}: {error}") from None
    if (years := spec.sample.years) and years[0] > years[1]:
        raise InputError(f"{where}: 'sample.years' is {years}. Put the first year first.")
    return spec


def _explain(problem: Mapping[str, Any]) -> str:
    parts = [part for part in problem["loc"] if isinstance(part, str)]
    key = ".".join(parts)
    if problem["type"] == "extra_forbidden":
        return f"unknown key '{key}'. {_suggest(parts)}"
    if problem["type"] == "missing":
        return f"'{key}' is missing. Under [data], name the files of imports and of countries."
    if problem["type"] == "value_error":
        return f"'{key}': {problem['ctx']['error']}"
    expected = re.sub(r"^(Input|List) should", "It should", problem["msg"])
    return f"'{key}' is {problem['input']!r}. {re.sub(r'dictionary.*', 'section', expected)}."


def _suggest(parts: list[str]) -> str:
    sections = {
        name: list(getattr(field.annotation, "model_fields", ()))
        for name, field in Spec.model_fields.items()
    }
    siblings = sections[parts[0]] if len(parts) > 1 else list(sections)
    if home := next((name for name, keys in sections.items() if parts[-1] in keys), None):
        return f"It belongs under [{home}]."
    if close := difflib.get_close_matches(parts[-1], siblings, n=1):
        return f"Did you mean '{close[0]}'?"
    return f"The keys here are {', '.join(siblings)}."
