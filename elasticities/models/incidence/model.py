"""Who gains from a change in trade costs or tariffs: from a spec to tables by income group."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import pandas as pd

from elasticities.basics.arrays import Floats
from elasticities.basics.audit import Audit
from elasticities.errors import SolverError
from elasticities.files.folders import check_folder, tables_in, write_folder
from elasticities.files.paths import PathLike, as_path
from elasticities.files.specs import read_spec
from elasticities.models.common.caveats import Caveat
from elasticities.models.common.reforms import Reform, Rules, Scenario
from elasticities.models.incidence import chart, doubts
from elasticities.models.incidence.inputs import Inputs
from elasticities.models.incidence.maths import calibration, refitting
from elasticities.models.incidence.maths.economy import Economy, Shock
from elasticities.models.incidence.maths.firms import firm_models
from elasticities.models.incidence.maths.moments import Values
from elasticities.models.incidence.maths.outcomes import outcomes
from elasticities.models.incidence.maths.parameters import MATCH, directions, settle
from elasticities.models.incidence.maths.production import shares_table
from elasticities.models.incidence.result import Incidence
from elasticities.models.incidence.simulated import simulate_economy
from elasticities.models.incidence.spec import EXAMPLE, Data, Spec

_MODEL = "incidence"


def incidence(
    spec: PathLike | Mapping[str, Any],
    out: PathLike | None = None,
    *,
    rules: Rules = None,
    scenario: Scenario = None,
) -> Incidence:
    """Find the gains from trade by country and income group, in the model of Nigai (2014).

    Args:
        spec: A TOML file, or a dictionary of the same shape, in which a table may be a DataFrame.
        out: A folder for the tables and a chart. With none, nothing is written.
        rules: Tariff rules, such as "cut 50% on 10", to run as the experiment "reform".
        scenario: A TOML file or a dictionary of rules, which apply before `rules`.
    """
    settings, path = read_spec(Spec, spec, EXAMPLE, "Name its table.")
    if out is not None:
        check_folder(as_path(out), _MODEL)
    data, world = settings.data, None
    if data is None:
        world = simulate_economy(**dict(settings.simulation or {}))
        data = Data.model_validate(world.data)
    inputs = Inputs(settings, path, Reform.of(rules, scenario))
    tables = inputs.tables(data)
    experiments = inputs.experiments(tables.names)
    model, numeraire = settings.model, None
    if model.numeraire is not None:
        (numeraire,) = inputs.countries([model.numeraire], tables.names, "model.numeraire")

    calibrate = partial(
        calibration.economies,
        tables,
        common_shares=model.production_shares == "common",
        rebate=model.rebate,
        keep_deficits=model.deficits == "fixed",
    )

    def with_groups(values: Values) -> Economy:
        return calibrate(values)["groups"]

    asked = settings.parameters.model_dump(exclude_none=True)
    if data.output:  # Output alone gives no final demand to estimate beta from.
        asked.setdefault("beta", MATCH)
    matching = partial(refitting.matching_beta, with_groups)
    estimation = settings.estimation.model_dump(exclude={"intervals"})
    parameters = settle(tables, asked, **estimation, matching_beta=matching)
    values, audit = parameters.values, inputs.audit("parameters")
    economies, intervals = calibrate(values), None
    if settings.estimation.intervals and parameters.errors:
        intervals = partial(_intervals, with_groups, values, directions(tables, parameters), audit)
    found = outcomes(tables, economies, experiments, numeraire, intervals)
    doubts.flag_baseline(
        audit,
        found["baseline"],
        values["beta"],
        partial(matching, values),
        has_production=tables.production is not None,
    )
    doubts.flag_parameters(audit, tables, parameters)
    truth = {"truth": parameters.table["parameter"].map(world.truth)} if world else {}
    result = Incidence(
        **found,
        parameters=parameters.table.assign(**truth),
        production_shares=shares_table(economies["groups"]),
        gravity=parameters.gravity,
        firm_models=firm_models() if model.firm_models else None,
        audit=pd.concat([audit.to_frame() for audit in inputs.audits.values()], ignore_index=True),
        simulated=data.simulated,
        _uncertain=tuple(parameters.errors),
    )
    if out is not None:
        made_up = {f"simulated_{name}.csv": t for name, t in world.tables.items()} if world else {}
        contents: dict[str, pd.DataFrame | bytes] = {**tables_in(result), **made_up}
        contents["gains.png"] = chart.as_png(result.gains, result.simulated)
        write_folder(as_path(out), _MODEL, contents, settings.model_dump(), inputs.find.files)
    return result


def _intervals(
    calibrate: refitting.Calibrate,
    values: Values,
    ends: Sequence[tuple[Values, Values]],
    audit: Audit,
    shocks: dict[str, Shock],
    gains: dict[str, Floats],
) -> refitting.Ends:
    try:
        return refitting.gain_intervals(calibrate, values, ends, shocks, gains)
    except SolverError:
        detail = (
            "there is no equilibrium at an end of an estimate's own interval, so the gains are "
            "very uncertain. Try a smaller shock, or give the least certain parameter a value"
        )
        doubts.flag(audit, Caveat.NO_INTERVALS, 0, detail)
        return {}
