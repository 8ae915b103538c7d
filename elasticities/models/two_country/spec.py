"""The spec of the two-country models."""

import math
import os
import re
from collections.abc import Mapping
from numbers import Real
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, PlainSerializer, PlainValidator, model_validator

from elasticities.files.specs import ONE_OR_MANY, Section, Texts, validated
from elasticities.models.common.spec_tables import OptionalTables, Tables

BENCHMARK = "benchmark"
EXAMPLE = "'elasticities examples' writes one to start from, equilibrium.toml."


def _fraction(given: object) -> object:
    if isinstance(given, str) and given.endswith("%"):
        return float(given[:-1]) / 100
    if isinstance(given, int | float) and given >= 1:
        raise ValueError(f'{given} may be percent or a fraction. Write it as "{given}%".')
    return given


def _number_or_estimates(given: Any) -> Any:
    if isinstance(given, Real) and not isinstance(given, bool) and 0 <= float(given) < math.inf:
        return float(given)
    is_number = isinstance(given, str) and re.fullmatch(r"[\d\s.,+-]*", given)
    if is_number or isinstance(given, Real | list):
        raise ValueError(
            f"{given!r} cannot be used. Give a number of 0 or more without quotes, or the path of "
            "a run or a table."
        )
    return given


def _anchored(key: str, given: Any) -> Any:
    if isinstance(given, list | tuple):
        return [_anchored(key, each) for each in given]
    is_path = isinstance(given, str | os.PathLike) and not key.endswith("revision")
    return Path(given).expanduser().absolute() if is_path else given


def _described(given: Any) -> float | str:
    if isinstance(given, str | os.PathLike):
        return str(os.fspath(given))
    return given if isinstance(given, float) else f"a {type(given).__name__}"


_NumberOrEstimates = Annotated[
    Any, PlainValidator(_number_or_estimates), PlainSerializer(_described)
]
_Rate = Annotated[float, BeforeValidator(_fraction), Field(gt=-1)]
_Positive = Annotated[float, Field(gt=0)]
_Elasticity = Annotated[float, Field(ge=0)]
_Share = Annotated[float, Field(ge=0, le=1)]


class Country(Section):
    lines: OptionalTables = []
    tariffs: OptionalTables = []
    duty_type: str | None = None
    columns: dict[str, str] = {}
    value_scale: _Positive | None = None
    local_currency: bool | None = None
    exchange_rates: OptionalTables = []
    partner_codes: OptionalTables = []
    sum_records: bool | None = None
    concordances: OptionalTables = []
    revision: str | int | None = None
    source_revision: str | int | None = None
    importer: str | None = None
    year: int | None = None
    uses: OptionalTables = []
    gdp: _Positive | None = None


class _Home(Country):
    lines: Tables
    exports: _Positive | None = None


class _Foreign(Country):
    tariff: _Rate | None = None


class _Elasticities(Section):
    substitution: _NumberOrEstimates = 5.0
    demand: _NumberOrEstimates = 2.0
    transformation: _Elasticity = 2.0
    production: _NumberOrEstimates = 0.7
    draws: int = Field(default=100, ge=0)


class _Illustrative(Section):
    sector_share: float = Field(default=0.25, gt=0, lt=1)
    other_share: _Share = 0.25
    other_tariff: _Rate = 0.1
    endowment: _Positive = 50.0


class Scenario(Section):
    rules: Texts = []
    countries: Annotated[list[Literal["home", "foreign"]], ONE_OR_MANY] = ["home"]
    uses: Annotated[list[Literal["final", "intermediate"]], ONE_OR_MANY] = ["final", "intermediate"]
    new_columns: bool = False
    world_prices: Literal["flexible", "fixed"] = "flexible"


class _Dispersion(Section):
    steps: int = Field(default=10, ge=0, le=1000)


class _Sweep(Section):
    substitution: list[_Elasticity] = []
    demand: list[_Elasticity] = []
    transformation: list[_Elasticity] = []
    production: list[_Elasticity] = []
    rent_share: list[_Share] = []
    rent_tariff: list[_Rate] = []


class EquilibriumSpec(Section):
    """The settings of one solution, with every default filled in."""

    model: Literal["appendix_b", "illustrative"] = "appendix_b"
    simulated: bool = False
    transfer: Literal["fixed", "none"] = "fixed"
    home: _Home
    foreign: _Foreign
    elasticities: _Elasticities = _Elasticities()
    illustrative: _Illustrative = _Illustrative()
    scenario: dict[str, Scenario] = {}
    groups: dict[str, Texts] = {}
    dispersion: _Dispersion = _Dispersion()
    sweep: _Sweep = _Sweep()

    @model_validator(mode="after")
    def _fits_its_model(self) -> Self:
        home, foreign = self.home, self.foreign
        if bool(foreign.lines) == (foreign.tariff is not None):
            raise ValueError("Under [foreign], give either its lines or one uniform tariff.")
        if BENCHMARK in self.scenario:
            raise ValueError(f"[scenario.{BENCHMARK}] is always solved. Give yours another name.")
        for name, scenario in self.scenario.items():
            if not scenario.rules and not scenario.new_columns:
                raise ValueError(
                    f"[scenario.{name}] changes nothing. Give it rules, or new_columns."
                )
        if self.model == "illustrative":
            self._check_illustrative()
        elif "illustrative" in self.model_fields_set:
            raise ValueError(
                '[illustrative] would be ignored. Remove it, or set model = "illustrative".'
            )
        elif home.gdp is None or foreign.gdp is None:
            raise ValueError("The model needs a gdp under both [home] and [foreign]. Add them.")
        elif bool(foreign.lines) == (home.exports is not None):
            raise ValueError("Give home's exports once: as 'home.exports', or as 'foreign.lines'.")
        return self

    def overridden(self, elasticities: Mapping[str, Any], reading: Mapping[str, Any]) -> Self:
        """Put a caller's arguments in place of keys. Their paths start from the working folder."""
        content = {name: getattr(self, name) for name in self.model_fields_set}
        sections = {"elasticities": elasticities, "home": reading}
        sections["foreign"] = reading if self.foreign.lines else {}
        for section, arguments in sections.items():
            own = getattr(self, section)
            given = {
                key: _anchored(key, each) for key, each in arguments.items() if each is not None
            }
            if given:
                content[section] = {key: getattr(own, key) for key in own.model_fields_set} | given
        return validated(type(self), content, "The arguments", EXAMPLE)

    def _check_illustrative(self) -> None:
        given = {
            f"{section}.{key}"
            for section in ("home", "foreign", "elasticities", "sweep")
            for key in getattr(self, section).model_fields_set
            if key in ("uses", "gdp", "exports", "demand", "transformation", "production")
            or key.startswith("rent_")
        } | self.model_fields_set & {"transfer"}
        if given:
            raise ValueError(f"The illustrative model has no use for '{min(given)}'. Remove it.")
        if self.illustrative.sector_share + self.illustrative.other_share >= 1:
            raise ValueError("The two shares under [illustrative] must sum to less than 1.")
