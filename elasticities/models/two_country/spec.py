"""The spec of the two-country models."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from elasticities.files.specs import ONE_OR_MANY, Section, Texts

BENCHMARK = "benchmark"
EXAMPLE = "'elasticities examples' writes one to start from, equilibrium.toml."


def _fraction(given: object) -> object:
    if isinstance(given, str) and given.endswith("%"):
        return float(given[:-1]) / 100
    if isinstance(given, int | float) and given >= 1:
        raise ValueError(f'{given} may be percent or a fraction. Write it as "{given}%".')
    return given


_Rate = Annotated[float, BeforeValidator(_fraction), Field(gt=-1)]
_Positive = Annotated[float, Field(gt=0)]
_Elasticity = Annotated[float, Field(ge=0)]
_Share = Annotated[float, Field(ge=0, le=1)]


class Country(Section):
    lines: Texts = []
    importer: str | None = None
    year: int | None = None
    uses: Texts = []
    gdp: _Positive | None = None


class _Home(Country):
    lines: Texts = Field(min_length=1)
    exports: _Positive | None = None


class _Foreign(Country):
    tariff: _Rate | None = None


class _Elasticities(Section):
    substitution: _Elasticity = 5.0
    demand: _Elasticity = 2.0
    transformation: _Elasticity = 2.0
    production: _Elasticity = 0.7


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

    def _check_illustrative(self) -> None:
        given = {
            f"{section}.{key}"
            for section in ("home", "foreign", "elasticities", "sweep")
            for key in getattr(self, section).model_fields_set
            if key not in ("lines", "importer", "year", "tariff", "substitution")
        }
        if given:
            raise ValueError(f"The illustrative model has no use for '{min(given)}'. Remove it.")
        if self.illustrative.sector_share + self.illustrative.other_share >= 1:
            raise ValueError("The two shares under [illustrative] must sum to less than 1.")
