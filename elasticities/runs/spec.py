"""The run spec: a TOML file, checked against its model."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from elasticities.basics.choices import DEFAULT_ON_CONFLICT, DEFAULT_VALUE_SCALE, OnConflict
from elasticities.errors import InputError
from elasticities.estimation.demand.bootstrap import Scheme
from elasticities.estimation.demand.forms import FormName
from elasticities.estimation.demand.price_sources import SAMPLED_GOODS
from elasticities.estimation.demand.settings import Curvature, Settings
from elasticities.estimation.demand.validation import MAX_GOODS
from elasticities.estimation.substitution.liml import Correction
from elasticities.files.paths import PathLike, as_path
from elasticities.files.specs import Section, Texts, load, validated
from elasticities.panel.build import DEPRECIATION, MIN_VALUE
from elasticities.panel.designs import Across, Price
from elasticities.sources.goods.codes import named_revision, named_source_revision

BASE = "base"
_VARIANT_NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9_.-]{0,59}(?<!\.)")

_Revision = Annotated[str | None, BeforeValidator(lambda given: named_revision(given) or None)]
_SourceRevision = Annotated[
    str | None, BeforeValidator(lambda given: named_source_revision(given) or None)
]


class _Data(Section):
    imports: Texts = Field(min_length=1)
    countries: Texts = Field(min_length=1)
    tariffs: Texts = []
    concordances: Texts = []
    exchange_rates: Texts = []
    partner_codes: Texts = []
    distances: Texts = []
    extra: Texts = []
    descriptions: Texts = []
    simulated: bool = False


KINDS = tuple(name for name in _Data.model_fields if name != "simulated")


class _Columns(Section):
    imports: dict[str, str] = {}
    countries: dict[str, str] = {}
    tariffs: dict[str, str] = {}


class _Cleaning(Section):
    level: Literal[2, 4, 6, 8, 10] | None = None
    revision: _Revision = None
    imports_revision: _SourceRevision = None
    tariffs_revision: _SourceRevision = None
    drop_estimated_weights: bool = False
    drop_incomplete_years: bool = False
    max_unit_value_ratio: float | None = Field(default=None, gt=1)
    on_conflict: OnConflict = DEFAULT_ON_CONFLICT
    importer: str | None = None
    value_scale: float = Field(default=DEFAULT_VALUE_SCALE, gt=0)
    local_currency: bool = False
    sum_records: bool = False


class _Countries(Section):
    prefer: dict[str, Literal["plain", "wdi", "pwt"]] = {}
    depreciation: float = Field(default=DEPRECIATION, gt=0, lt=1)
    extend_capital: bool = False


class _Tariffs(Section):
    duty_type: str | None = None
    year: int | None = None
    keep_eu: bool = False
    predict_imports: bool = False


class _Sample(Section):
    years: list[int] | None = Field(default=None, min_length=2, max_length=2)
    min_value: float = Field(default=MIN_VALUE, ge=0)
    min_importers: int = Field(default=Settings.min_importers, ge=2)


class _Model(Section):
    across: Across = Settings.across
    price: Price = Settings.price
    form: FormName = Settings.form
    curvature: Curvature = Settings.curvature
    weights: str | None = Settings.weights
    instrument: str | None = Settings.instrument
    correct_selection: bool = Settings.correct_selection
    pooling: bool = Settings.pooling


class _Validation(Section):
    enabled: bool = True
    max_goods: int = Field(default=MAX_GOODS, ge=1)


class _PriceSources(Section):
    enabled: bool = True
    max_goods: int = Field(default=SAMPLED_GOODS, ge=1)


class _Substitution(Section):
    enabled: bool = False
    correction: Correction = "capped"


class _Bootstrap(Section):
    draws: int = Field(default=Settings.draws, ge=0)
    scheme: Scheme = Settings.scheme
    seed: int = Field(default=Settings.seed, ge=0)


class Spec(Section):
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
    price_sources: _PriceSources = _PriceSources()
    substitution: _Substitution = _Substitution()
    sweep: dict[str, dict[str, Any]] = {}

    @property
    def stated_across(self) -> Across | None:
        """The design, or None if the spec leaves it to the data."""
        return self.model.across if "across" in self.model.model_fields_set else None

    def for_one_importer(self) -> "Spec":
        """Compare goods, in the constant form with pooling unless the spec says otherwise."""
        stated = self.model.model_dump(exclude_unset=True)
        model = _Model.model_validate(
            {"across": "goods", "form": "constant", "pooling": True} | stated
        )
        spec = self.model_copy(update={"model": model})
        try:
            spec.settings()
        except InputError as error:
            raise InputError(f"The data has one importer, so goods are compared. {error}") from None
        return spec

    def settings(self) -> Settings:
        return Settings(
            min_importers=self.sample.min_importers,
            **self.model.model_dump(),
            **self.bootstrap.model_dump(),
        )


def spec_path(spec: PathLike | Mapping[str, Any]) -> Path:
    """A dictionary stands for a spec in the working folder."""
    return as_path("spec" if isinstance(spec, Mapping) else spec)


def read_spec(spec: PathLike | Mapping[str, Any]) -> dict[str, Spec]:
    """Return the spec itself, as "base", and then each variant in its sweep."""
    path, example = spec_path(spec), "'elasticities init' writes an example."
    content = dict(spec) if isinstance(spec, Mapping) else load(path, example)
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


def _overlaid(base: Mapping[str, Any], overrides: Mapping[str, Any]) -> dict[str, Any]:
    merged = dict(base)
    for key, value in overrides.items():
        both_tables = isinstance(value, dict) and isinstance(base.get(key), dict)
        merged[key] = _overlaid(base[key], value) if both_tables else value
    return merged


def _validated(content: Mapping[str, Any], where: str) -> Spec:
    spec = validated(
        Spec, content, where, "Under [data], name the files of imports and of countries."
    )
    try:
        spec.settings()
    except InputError as error:
        raise InputError(f"{where}: {error}") from None
    if (years := spec.sample.years) and years[0] > years[1]:
        raise InputError(f"{where}: 'sample.years' is {years}. Put the first year first.")
    return spec
