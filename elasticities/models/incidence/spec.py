"""The spec of `incidence`. docs/incidence.md explains each key."""

import math
from typing import Annotated, Any, Literal, Self

from pydantic import Field, PlainValidator, model_validator

from elasticities.files.specs import Section, Texts
from elasticities.models.common.spec_tables import Tables
from elasticities.models.incidence.maths.calibration import Rebate
from elasticities.models.incidence.maths.parameters import ESTIMATE, MATCH
from elasticities.models.incidence.maths.trade_elasticities import Cluster

EXAMPLE = "'elasticities examples' writes one to start from, incidence_own_data.toml."
_MOST_INCOMES = 10  # A level of income is over the reference's GDP per head, not in dollars.


def _number_or_estimate(
    low: float, high: float = math.inf, *, zero: bool = False, words: tuple[str, ...] = (ESTIMATE,)
) -> PlainValidator:
    def check(given: Any) -> float | str:
        is_number = isinstance(given, int | float) and not isinstance(given, bool)
        if is_number and (low < given < high or (zero and given == 0)):
            return float(given)
        if isinstance(given, str) and given in words:
            return given
        limits = f"{'of at least' if zero else 'above'} {low:g}" + f" and below {high:g}" * (
            high < math.inf
        )
        choices = " or ".join(f'"{word}"' for word in words)
        raise ValueError(f"{given!r} cannot be used. Give a number {limits}, or {choices}.")

    return PlainValidator(check)


_Positive = Annotated[Any, _number_or_estimate(0)]
_OfIncome = Annotated[Any, _number_or_estimate(0, _MOST_INCOMES, zero=True)]
_Share = Annotated[Any, _number_or_estimate(0, 1)]


class Data(Section):
    trade: Tables
    tariffs: Tables | None = None
    sectors: Tables | None = None
    year: int | None = None
    duty_type: str | None = None
    exchange_rates: Tables | None = None
    concordances: Tables | None = None
    revision: str | int | None = None
    source_revision: str | int | None = None
    groups: Tables
    countries: Tables
    production: Tables | None = None
    output: Tables | None = None
    distances: Tables | None = None
    reference: str = "USA"
    rest_of_world: Texts = []
    simulated: bool = False

    @model_validator(mode="after")
    def _one_table_of_output(self) -> Self:
        if self.output and self.production:
            raise ValueError("production holds output too. Name one of the two.")
        return self


class Columns(Section):
    trade: dict[str, str] = {}
    output: dict[str, str] = {}
    groups: dict[str, str] = {}
    countries: dict[str, str] = {}
    production: dict[str, str] = {}
    distances: dict[str, str] = {}


class Simulation(Section):
    countries: int = 30
    groups: int = 10
    noise: float = 0.05
    seed: int = 0


class Parameters(Section):
    theta_agriculture: _Positive = None
    theta_manufacturing: _Positive = None
    beta: Annotated[Any, _number_or_estimate(0, 1, words=(ESTIMATE, MATCH))] = None
    mu: _OfIncome = None
    rho: _Positive = None
    pareto_shape: float | None = Field(default=None, gt=0)
    pareto_scale: float | None = Field(default=None, gt=0, lt=_MOST_INCOMES)
    cobb_douglas_food_share: _Share = None
    representative_alpha: _Share = None
    representative_mu: _OfIncome = None


class Estimation(Section):
    draws: int = Field(default=1000, ge=0, le=10_000)
    seed: int = Field(default=0, ge=0)
    domestic_flows: bool = True
    cluster: Cluster = "pair"
    intervals: bool = True


class Model(Section):
    production_shares: Literal["country", "common"] = "country"
    rebate: Rebate = "income"
    deficits: Literal["fixed", "removed"] = "fixed"
    numeraire: str | None = None
    firm_models: bool = False


class Experiment(Section):
    trade_cost_cut: float = Field(default=0.0, lt=1)
    tariff_cut: float = Field(default=0.0, le=1)
    new_tariff: float | None = Field(default=None, gt=-1)
    sectors: Texts | None = Field(default=None, min_length=1)
    importers: Texts | None = Field(default=None, min_length=1)
    exporters: Texts | None = Field(default=None, min_length=1)
    changes: Tables | None = None
    rules: Texts = []
    scenario: str | None = None
    skill_premium: float = Field(default=0.0, gt=-1, lt=1)

    @model_validator(mode="after")
    def _one_rule_for_tariffs(self) -> Self:
        if self.tariff_cut and self.new_tariff is not None:
            raise ValueError("It has both tariff_cut and new_tariff. Keep one.")
        if (self.rules or self.scenario) and (self.tariff_cut or self.new_tariff is not None):
            raise ValueError("It changes tariffs by rules and by a key too. Write both as rules.")
        general = self.trade_cost_cut or self.tariff_cut or self.new_tariff is not None
        if not general and (self.sectors or self.importers or self.exporters):
            raise ValueError(
                "Its sectors, importers and exporters limit trade_cost_cut, tariff_cut and "
                "new_tariff alone, and it has none of those. Add one, or remove the limits."
            )
        if (self.new_tariff or 0) > 2:
            raise ValueError(
                f"new_tariff = {self.new_tariff:g} looks like percent. Write 0.05 for 5%, or give "
                "rates above 200% as new_tariff_pct in a table of changes."
            )
        return self


class Spec(Section):
    data: Data | None = None
    columns: Columns = Columns()
    simulation: Simulation | None = None
    parameters: Parameters = Parameters()
    estimation: Estimation = Estimation()
    model: Model = Model()
    experiments: dict[str, Experiment] = {}

    @model_validator(mode="after")
    def _one_source_of_data(self) -> Self:
        if (self.data is None) == (self.simulation is None):
            raise ValueError(f"Give either [data] or [simulation]. {EXAMPLE}")
        return self
