"""Import demand elasticities for every importer and good, and what tariffs cost.

The names here are the public interface. The modules behind them are private, and are imported on
first use so that importing the package is quick.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from elasticities._version import __version__ as __version__

if TYPE_CHECKING:
    from elasticities.data.audit import audit as audit
    from elasticities.data.bilateral import read_trade as read_trade
    from elasticities.data.countries import read_countries as read_countries
    from elasticities.data.elasticity_tables import read_elasticities as read_elasticities
    from elasticities.data.imports import read_imports as read_imports
    from elasticities.data.tariffs import read_tariffs as read_tariffs
    from elasticities.equilibrium.gravity import PoissonFit as PoissonFit
    from elasticities.equilibrium.gravity import ppml as ppml
    from elasticities.equilibrium.income_groups.firms import firm_models as firm_models
    from elasticities.equilibrium.income_groups.households import StoneGeary as StoneGeary
    from elasticities.errors import DataWarning as DataWarning
    from elasticities.errors import ElasticitiesError as ElasticitiesError
    from elasticities.errors import ElasticitiesWarning as ElasticitiesWarning
    from elasticities.errors import EstimationWarning as EstimationWarning
    from elasticities.errors import InputError as InputError
    from elasticities.errors import RunError as RunError
    from elasticities.errors import SolverError as SolverError
    from elasticities.estimation.comparison import Comparison as Comparison
    from elasticities.estimation.estimate import estimate as estimate
    from elasticities.estimation.fit import Fit as Fit
    from elasticities.estimation.patterns import importer_table as importer_table
    from elasticities.estimation.responses import (
        cross_price_elasticities as cross_price_elasticities,
    )
    from elasticities.estimation.responses import rybczynski_elasticities as rybczynski_elasticities
    from elasticities.estimation.validation import validate as validate
    from elasticities.panel.build import build_panel as build_panel
    from elasticities.panel.extra import add_columns as add_columns
    from elasticities.panel.extra import add_instrument as add_instrument
    from elasticities.panel.model import Panel as Panel
    from elasticities.reporting.plots import plot_density as plot_density
    from elasticities.reporting.plots import plot_income as plot_income
    from elasticities.reporting.plots import plot_losses as plot_losses
    from elasticities.reporting.plots import plot_size as plot_size
    from elasticities.reporting.plots import plot_tri as plot_tri
    from elasticities.runs.analysis import compare as compare
    from elasticities.runs.analysis import industry_elasticities as industry_elasticities
    from elasticities.runs.analysis import industry_panel as industry_panel
    from elasticities.runs.analysis import plausibility_checks as plausibility_checks
    from elasticities.runs.check import Check as Check
    from elasticities.runs.check import check as check
    from elasticities.runs.demo import demo as demo
    from elasticities.runs.export import export as export
    from elasticities.runs.models.aggregation import Aggregation as Aggregation
    from elasticities.runs.models.aggregation import aggregate as aggregate
    from elasticities.runs.models.equilibrium import Equilibrium as Equilibrium
    from elasticities.runs.models.equilibrium import solve_equilibrium as solve_equilibrium
    from elasticities.runs.models.gsim import Gsim as Gsim
    from elasticities.runs.models.gsim import gsim as gsim
    from elasticities.runs.models.incidence import Incidence as Incidence
    from elasticities.runs.models.incidence import incidence as incidence
    from elasticities.runs.models.smart import Smart as Smart
    from elasticities.runs.models.smart import smart as smart
    from elasticities.runs.pipeline import run as run
    from elasticities.runs.results import Run as Run
    from elasticities.runs.results import load_run as load_run
    from elasticities.runs.tariff_costs import line_losses as line_losses
    from elasticities.runs.tariff_costs import restrictiveness as restrictiveness
    from elasticities.runs.template import examples as examples
    from elasticities.runs.template import init as init
    from elasticities.runs.world_files import write_world as write_world
    from elasticities.simulation.economy import SimulatedEconomy as SimulatedEconomy
    from elasticities.simulation.economy import simulate_economy as simulate_economy
    from elasticities.simulation.world import World as World
    from elasticities.simulation.world import simulate as simulate
    from elasticities.summary import Summary as Summary

_PUBLIC = {
    "data.audit": ["audit"],
    "data.bilateral": ["read_trade"],
    "data.countries": ["read_countries"],
    "data.elasticity_tables": ["read_elasticities"],
    "data.imports": ["read_imports"],
    "data.tariffs": ["read_tariffs"],
    "equilibrium.gravity": ["PoissonFit", "ppml"],
    "equilibrium.income_groups.firms": ["firm_models"],
    "equilibrium.income_groups.households": ["StoneGeary"],
    "errors": [
        "DataWarning",
        "ElasticitiesError",
        "ElasticitiesWarning",
        "EstimationWarning",
        "InputError",
        "RunError",
        "SolverError",
    ],
    "estimation.comparison": ["Comparison"],
    "estimation.estimate": ["estimate"],
    "estimation.fit": ["Fit"],
    "estimation.patterns": ["importer_table"],
    "estimation.responses": ["cross_price_elasticities", "rybczynski_elasticities"],
    "estimation.validation": ["validate"],
    "panel.build": ["build_panel"],
    "panel.extra": ["add_columns", "add_instrument"],
    "panel.model": ["Panel"],
    "reporting.plots": ["plot_density", "plot_income", "plot_losses", "plot_size", "plot_tri"],
    "runs.analysis": ["compare", "industry_elasticities", "industry_panel", "plausibility_checks"],
    "runs.check": ["Check", "check"],
    "runs.demo": ["demo"],
    "runs.export": ["export"],
    "runs.models.aggregation": ["Aggregation", "aggregate"],
    "runs.models.equilibrium": ["Equilibrium", "solve_equilibrium"],
    "runs.models.gsim": ["Gsim", "gsim"],
    "runs.models.incidence": ["Incidence", "incidence"],
    "runs.models.smart": ["Smart", "smart"],
    "runs.pipeline": ["run"],
    "runs.results": ["Run", "load_run"],
    "runs.tariff_costs": ["line_losses", "restrictiveness"],
    "runs.template": ["examples", "init"],
    "runs.world_files": ["write_world"],
    "simulation.economy": ["SimulatedEconomy", "simulate_economy"],
    "simulation.world": ["World", "simulate"],
    "summary": ["Summary"],
}
_MODULES = {name: module for module, names in _PUBLIC.items() for name in names}


def __dir__() -> list[str]:
    return sorted([*_MODULES, "__version__"])


if not TYPE_CHECKING:
    __all__ = sorted(_MODULES)

    def __getattr__(name):
        if name not in _MODULES:
            raise AttributeError(f"module 'elasticities' has no attribute {name!r}")
        return getattr(import_module(f"elasticities.{_MODULES[name]}"), name)
