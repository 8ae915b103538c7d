"""An elasticity for every tariff line, with a label that says where it came from.

Every filled value is a weighted mean of known ones. The weights are kept as sparse matrices, so
that a draw of the goods' coefficients can be carried through to the lines without filling again.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
from scipy import sparse

from elasticities.basics.arrays import Floats
from elasticities.estimation.demand.fit import Fit, coefficient_rows, draw_deviations
from elasticities.estimation.demand.forms import FORMS
from elasticities.estimation.pooling import LEVELS, OWN, POOLED, family

GOOD = "good"
STEPS = (OWN, GOOD, *LEVELS)
OTHER_IMPORTERS = "other_importers"

_WHOLE_CODE = 99


@dataclass(frozen=True)
class Filled:
    """Lines with `elasticity` and `elasticity_source`, and how those move in a fit's draws."""

    lines: pd.DataFrame
    takes: sparse.csr_array
    """(lines, K): which of K known values or means each line takes."""
    responds: sparse.csr_array
    """(K, goods): the change in each of those for a change in each good's coefficient."""
    deviations: Floats
    """(goods, draws): each draw's coefficients less the estimates."""
    by_source: Mapping[float, Floats] = field(default_factory=dict)
    """Where sources of price variation disagree: the lines' elasticities at each extreme, by that
    source's elasticity for all goods."""

    def shifts(self, weights: sparse.csr_array) -> Floats:
        """Return how (groups, lines) weighted sums of elasticities change in each draw."""
        return np.asarray((weights @ self.takes @ self.responds) @ self.deviations)


def fill_elasticities(lines: pd.DataFrame, source: Fit | pd.DataFrame | None) -> Filled:
    """Give each line the first of these that exists:

    - own: the elasticity in `source` for this importer and good, or without one the line's own;
    - good: a fit's coefficient for the good, at this importer's share of GDP;
    - heading, chapter, all_goods: the importer's import-weighted mean of the two above, or failing
      that of the elasticities in `source` whose goods are not among the lines.

    `lines` has `importer`, `year`, `good`, `value` and `gdp`, and an index from 0. A table has
    `good` and `elasticity`, and optionally `importer` and `share` or `value`.
    """
    table = _known_table(source)
    direct = _look_up(lines, table) if source is not None else _with_defaults(lines[["elasticity"]])
    if isinstance(source, Fit) and (lacking := direct["elasticity"].isna()).any():
        direct = pd.concat([direct[~lacking], _at_own_share(lines[lacking], source)]).sort_index()
    keys = lines[["importer", "year", "good"]]
    known = pd.concat([keys.join(direct).assign(weight=lines["value"]), table], ignore_index=True)
    is_line = np.arange(len(known)) < len(lines)
    usable = (known["elasticity"].notna() & (known["weight"] > 0)).to_numpy()
    anyone = known["importer"].isna().to_numpy()
    pools = [(is_line, ["importer", "year"]), (~is_line & ~anyone, ["importer"]), (anyone, [])]

    elasticity = direct["elasticity"].to_numpy(np.float64, copy=True)
    label = direct["step"].where(direct["elasticity"].notna())
    takes, means = (
        [sparse.diags_array(np.isfinite(elasticity) * 1.0, format="csr")],
        [sparse.eye_array(len(lines), len(known), format="csr")],
    )
    for step, digits in LEVELS.items():
        for members, within in pools:
            if np.isnan(elasticity).any() and (members & usable).any():
                take, mean = _means(
                    keys[np.isnan(elasticity)], len(lines), known, members & usable, within, digits
                )
                reached = take.sum(axis=1) > 0
                elasticity[reached] = (take @ (mean @ known["elasticity"].to_numpy()))[reached]
                label[reached] = step
                takes.append(take)
                means.append(mean)

    deviations = (
        np.asarray(draw_deviations(source)) if isinstance(source, Fit) else np.zeros((1, 0))
    )
    moved = known[known["origin"] >= 0]
    slopes = _matrix(moved["slope"], moved.index, moved["origin"], (len(known), len(deviations)))
    filled = lines.assign(elasticity=elasticity, elasticity_source=label.astype("str"))
    return Filled(
        filled, sparse.hstack(takes, "csr"), sparse.vstack(means, "csr") @ slopes, deviations
    )


def from_other_importers(filled: Filled) -> Filled:
    """Give lines that still lack an elasticity the import-weighted mean of the other lines: of
    their good, or else of its heading, its chapter, or all goods."""
    lines, takes, responds = filled.lines.copy(), filled.takes, filled.responds
    known = lines.assign(weight=lines["value"])
    donors = (known["elasticity"].notna() & (known["weight"] > 0)).to_numpy()
    for digits in (_WHOLE_CODE, *LEVELS.values()):
        if donors.any() and (wanting := lines["elasticity"].isna()).any():
            take, mean = _means(lines[wanting], len(lines), known, donors, [], digits)
            reached = take.sum(axis=1) > 0
            lines.loc[reached, "elasticity"] = (take @ (mean @ known["elasticity"].to_numpy()))[
                reached
            ]
            lines.loc[reached, "elasticity_source"] = OTHER_IMPORTERS
            takes = sparse.hstack([takes, take], "csr")
            responds = sparse.vstack([responds, mean @ filled.takes @ filled.responds], "csr")
    return replace(filled, lines=lines, takes=takes, responds=responds)


def matching_code(good: pd.Series, known: pd.Series) -> pd.Series:
    """Return the longest known code that each code starts with: a tariff line finds its HS6."""
    codes = pd.Series(known.unique())
    place, distinct = good.factorize(use_na_sentinel=False)
    wanted = pd.Series(distinct, name=good.name)
    match = wanted.where(wanted.isin(codes))
    for digits in sorted(codes[codes.str.isdigit()].str.len().unique(), reverse=True):
        if digits % 2 == 0 and match.isna().any():
            prefix = wanted.str[:digits]
            match = match.fillna(prefix.where(prefix.isin(codes)))
    return match.iloc[place].set_axis(good.index)


def _with_defaults(frame: pd.DataFrame) -> pd.DataFrame:
    """`origin` is the row of the coefficient behind an elasticity, and `slope` its effect on it."""
    return frame.assign(step=OWN, origin=-1, slope=0.0)


def _known_table(source: Fit | pd.DataFrame | None) -> pd.DataFrame:
    if isinstance(source, Fit):
        table = source.elasticities[~source.elasticities["positive"]]
        share = table["share"].to_numpy()
        return table[["importer", "good", "elasticity"]].assign(
            weight=-share,
            step=np.where(table["source"].isin([OWN, POOLED]), OWN, GOOD),
            origin=coefficient_rows(source, table["importer"], table["good"]),
            slope=FORMS[source.settings.form].slope(share),
        )
    table = pd.DataFrame({"good": [], "elasticity": []}) if source is None else source
    weight = table["share"].abs() if "share" in table else table.get("value", 1.0)
    labelled = table.reindex(columns=["importer", "good", "elasticity"]).astype(
        {"importer": "str", "good": "str"}
    )
    return _with_defaults(labelled.assign(weight=weight))


def _look_up(lines: pd.DataFrame, table: pd.DataFrame) -> pd.DataFrame:
    """Find each line's row in the table: for its importer, or else for all importers."""
    keys = lines[["importer"]].assign(good=matching_code(lines["good"], table["good"]))
    rows = table[["importer", "good"]].assign(row=np.arange(len(table)))
    row = keys.merge(rows, how="left", on=["importer", "good"])["row"]
    if len(for_all := rows[rows["importer"].isna()]):
        row = row.fillna(keys["good"].map(for_all.set_index("good")["row"]))
    found = table[["elasticity", "step", "origin", "slope"]].iloc[row.dropna().astype(int)]
    found = found.set_axis(row.dropna().index).reindex(lines.index)
    return found.fillna({"origin": -1}).astype({"origin": int})


def _at_own_share(lines: pd.DataFrame, fit: Fit) -> pd.DataFrame:
    """Evaluate the good's elasticity, but never at a share nearer zero than any in its sample.

    Beyond that share the curvature constraint no longer holds, and a_nn / s has no limit.
    """
    form, goods = FORMS[fit.settings.form], fit.goods
    code = matching_code(lines["good"], goods.loc[goods["a_nn"].notna(), "good"])
    origin = coefficient_rows(fit, lines["importer"], code)
    a_nn, bound = (
        np.where(origin < 0, np.nan, goods[name].to_numpy()[origin]) for name in ("a_nn", "bound")
    )
    value = (
        lines["value"]
        .groupby([lines["importer"], lines["year"], code], dropna=False)
        .transform("sum")
    )
    share = np.minimum(np.asarray(-value.fillna(0) / lines["gdp"]), form.share_at_bound(bound))
    elasticity = form.elasticity(a_nn, share)
    # Within the bound, anything above zero is rounding.
    ceiling = np.where(form.clip(a_nn, bound) == a_nn, 0, np.nan)
    elasticity = np.where(elasticity > 0, ceiling, elasticity)
    origin = np.where(np.isnan(elasticity), -1, origin)
    columns = {"elasticity": elasticity, "step": GOOD, "origin": origin, "slope": form.slope(share)}
    return pd.DataFrame(columns, index=lines.index)


def _means(
    wanting: pd.DataFrame,
    lines: int,
    known: pd.DataFrame,
    members: np.ndarray,
    within: list[str],
    digits: int,
) -> tuple[sparse.csr_array, sparse.csr_array]:
    """Return which mean each wanting line takes, and each mean's weights on the known values."""
    pool = known[members]
    both = pd.concat([pool[[*within, "good"]], wanting[[*within, "good"]]])
    both["good"] = both["good"].map({good: family(good, digits) for good in both["good"].unique()})
    group = both.groupby([*within, "good"], dropna=False, sort=False).ngroup().to_numpy()
    of_pool, of_line = group[: len(pool)], group[len(pool) :]
    count = of_pool.max() + 1
    weights = pool["weight"] / np.bincount(of_pool, pool["weight"])[of_pool]
    reached = of_line < count
    take = _matrix(np.ones(reached.sum()), wanting.index[reached], of_line[reached], (lines, count))
    return take, _matrix(weights, of_pool, pool.index, (count, len(known)))


def _matrix(
    values: object, rows: object, columns: object, shape: tuple[int, int]
) -> sparse.csr_array:
    places = np.asarray(rows, dtype=np.intp), np.asarray(columns, dtype=np.intp)
    return sparse.csr_array((np.asarray(values, dtype=np.float64), places), shape=shape)
