"""One importer's elasticity for one good, as text. The report does the same in a browser."""

import unicodedata

import pandas as pd

from elasticities.basics.summary import Kept, Summary, shown, summary
from elasticities.basics.wording import count, listing
from elasticities.errors import InputError
from elasticities.estimation.demand import doubts
from elasticities.estimation.demand.fit import coefficient_rows
from elasticities.estimation.pooling import LEVELS, family
from elasticities.files.paths import PathLike
from elasticities.reporting.names import country_label, spellings
from elasticities.sources.countries.codes import standard_code
from elasticities.sources.goods import revisions
from elasticities.stored.run import StoredRun, open_run

ORIGINS = {
    "own": "It is the good's own estimate.",
    "pooled": "It is the good's own estimate, pooled with its heading, its chapter and all goods.",
    "heading": "The good has no estimate of its own, and takes its heading's.",
    "chapter": "The good has no estimate of its own, and takes its chapter's.",
    "all_goods": "The good has no estimate of its own, and takes that of all goods.",
}
FLAGS = {
    "constraint_binds": "The curvature constraint set it, so it is assumed and not measured.",
    "extreme": "It is extreme: in the outer 0.5% of the run's estimates, which summaries omit.",
    "positive": "It has the wrong sign, so the TRI and exports count it as missing.",
}
ALIKE = "In the constant form, the importers of a good share nearly one elasticity."
_ROWS_SHOWN, _LONGEST_TEXT = 12, 50


def show(run: StoredRun | PathLike, importer: str, good: str | None = None) -> Summary:
    """Look up an elasticity, with its interval, its origin and its place among others.

    Args:
        run: A run, or its folder.
        importer: A country's code or name, or a part of the name.
        good: A code, its first digits, or words of its description. If several goods match, they
            are listed. Without one, the importer's largest imports and costliest lines are.
    """
    run = run if isinstance(run, StoredRun) else open_run(run)
    code = _importer(run, importer)
    rows = run.elasticities[run.elasticities["importer"] == code]
    rows = rows.assign(description=descriptions(run, rows["good"]))
    if good is None:
        answer = _of_importer(run, code, rows)
    elif len(found := _goods(run, rows, str(good))) == 1:
        answer = _of_pair(run, found.iloc[0], rows)
    else:
        many = f"{len(found):,} goods match '{good}'. The largest imports are:"
        answer = summary(country_label(code), many, _table(found.nsmallest(_ROWS_SHOWN, "share")))
    simulated = "These data are simulated, and describe no real country."
    texts = [*[simulated] * run.spec["data"]["simulated"], *cautions(run)]
    return answer + summary(
        "How far to trust it", *(Kept(f"- {text}") for text in texts), rank="essential"
    )


def cautions(run: StoredRun) -> list[str]:
    """Return what should be read beside any one of a run's elasticities."""
    apart = doubts.source_range(run.fit)
    sampling = "Intervals hold sampling error only, and leave out bias from noisy prices."
    texts = [doubts.lost_validation(run.fit), f"{sampling} {apart.sentence}" if apart else sampling]
    return [text for text in (*texts, _foreign_descriptions(run)) if text]


def _foreign_descriptions(run: StoredRun) -> str:
    """Codes that a list lacks show it to be of another revision, whose codes can be reused."""
    texts = descriptions(run, run.goods["good"].drop_duplicates())
    lacking = int(texts.str.match(r"Under \d+: ").sum())
    return (
        f"The descriptions lack {count(lacking, 'code')} of the run, and so may be of another "
        "revision of the HS, in which a code can mean another good."
    ) * bool(lacking)


def descriptions(run: StoredRun, goods: pd.Series) -> pd.Series:
    """Return each good's description, or ""."""
    table = run.descriptions
    texts = {} if table is None else dict(table.dropna()[["good", "description"]].to_numpy())
    return pd.Series([texts.get(good, "") for good in goods], goods.index, dtype="str")


def goods_in_brief(run: StoredRun) -> dict[str, str]:
    """Count each importer's goods, and give the median that the run's table of importers has."""
    rows = run.elasticities
    medians = rows["elasticity"].mask(rows["extreme"]).groupby(rows["importer"]).median()
    return {
        str(code): count(goods, "good")
        + (
            ", with extreme elasticities only."
            if pd.isna(median := medians[str(code)])
            else f", with a median elasticity of {median:z,.2f}."
        )
        for code, goods in rows["importer"].value_counts().items()
    }


def costs_in_brief(run: StoredRun) -> dict[str, str]:
    """Give each importer's TRI and loss, with how much of its trade they rest on."""
    if run.restrictiveness is None:
        return {}
    return {
        row["importer"]: ("Its" if pd.isna(row.get("year")) else f"In {row['year']:.0f}, its")
        + f" weighted tariff is {row['weighted_tariff']:.2%}, its TRI {row['tri']:.2%}, and the "
        f"deadweight loss ${row['dwl']:,.0f}. They cover {row['coverage']:.0%} of its imports, and "
        f"the elasticity is filled in for {1 - row['elasticity_from_own']:z.0%} of those."
        for row in run.restrictiveness.dropna(subset="tri").to_dict("records")
    }


def revision_note(run: StoredRun) -> str:
    """A code that people know from today's tariff may not exist in the run's revision."""
    revision = revisions.of_imports(run.fit.panel.audit)
    return f" The run's codes are those of {revision}." if revision else ""


def importers_are_alike(run: StoredRun) -> bool:
    return run.fit.settings.form == "constant" and run.fit.settings.across == "importers"


def folded(text: str) -> str:
    letters = unicodedata.normalize("NFD", text.lower())
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


def _holds(text: str, typed: str) -> bool:
    return all(word in folded(text) for word in folded(typed).split())


def _importer(run: StoredRun, typed: str) -> str:
    codes = run.elasticities["importer"].unique().tolist()
    exact = [
        code for code in codes if code.lower() in (typed.lower(), standard_code(typed).lower())
    ]
    is_country = bool(
        spellings(standard_code(typed))
    )  # Niger is not Nigeria, even if it is absent.
    near = [code for code in codes if _holds(" ".join(spellings(code)), typed) and not is_country]
    if len(found := exact or near) == 1:
        return str(found[0])
    problem = "names several importers" if found else "is not among this run's importers"
    raise InputError(
        f"'{typed}' {problem}. Give one of {listing(map(country_label, found or codes))}."
    )


def _goods(run: StoredRun, rows: pd.DataFrame, typed: str) -> pd.DataFrame:
    """Return the importer's rows for a code, or for the start of one, or for some words."""
    digits = typed.replace(".", "").replace(" ", "")
    code = digits if digits.isdigit() else typed
    if (exact := rows["good"] == code).any():
        return rows[exact]
    if digits.isdigit():
        # A tariff line finds its good, as a heading finds its goods.
        matches = rows["good"].str.startswith(code) | rows["good"].map(code.startswith)
    else:
        matches = (rows["good"] + " " + rows["description"]).map(lambda text: _holds(text, typed))
    if matches.any():
        return rows[matches]
    importer = rows["importer"].iloc[0]
    (row,) = coefficient_rows(run.fit, pd.Series([importer]), pd.Series([code]))
    if row < 0:
        cause = "no good of its estimates has that code or description"
    elif pd.isna(run.goods["a_nn"].iloc[row]):
        cause = f"the good was not estimated ({run.goods['status'].iloc[row]})"
    else:
        cause = "the sample has none of its imports of that good"
    starts = (code[:4], code[:2], rows["good"].iloc[0][:4])
    start = next(start for start in starts if rows["good"].str.startswith(start).any())
    raise InputError(
        f"{country_label(importer)} has no elasticity for '{typed}': {cause}."
        f"{revision_note(run) if row < 0 and digits.isdigit() else ''} To list goods, give a "
        f"code's first digits, with any leading zero, such as {start}."
    )


def _of_pair(run: StoredRun, row: pd.Series, own: pd.DataFrame) -> Summary:
    others = run.elasticities.loc[run.elasticities["good"] == row["good"], "elasticity"]
    place = (
        f"The good's {len(others):,} importers run from {others.min():z,.2f} to "
        f"{others.max():z,.2f}, with a median of {others.median():z,.2f}. "
        f"More elastic than this one: {(others < row['elasticity']).sum():,}."
    )
    place = ALIKE if importers_are_alike(run) else place
    answer = summary(
        f"{country_label(row['importer'])}, good {row['good']}",
        row["description"],
        f"The elasticity is {row['elasticity']:z,.2f}, with a 95% interval from "
        f"{row['ci_low']:z,.2f} to {row['ci_high']:z,.2f}. {ORIGINS[row['source']]}"
        + "".join(f" {text}" for flag, text in FLAGS.items() if row[flag]),
        place * (len(others) > 1),
    )
    for name, digits in LEVELS.items():
        kin = own["good"].map(lambda good, digits=digits: family(good, digits))
        related = own[(kin == family(row["good"], digits)) & (own["good"] != row["good"])]
        if digits and len(related):
            largest = related.nsmallest(_ROWS_SHOWN, "share").sort_values("good")
            return answer + summary(f"Its largest imports in the same {name}", _table(largest))
    return answer


def _of_importer(run: StoredRun, code: str, rows: pd.DataFrame) -> Summary:
    answer = summary(
        country_label(code),
        f"{goods_in_brief(run)[code]} The largest imports:",
        _table(rows.nsmallest(_ROWS_SHOWN, "share")),
    )
    if run.dominant_lines is None:
        return answer
    lines = run.dominant_lines[run.dominant_lines["importer"] == code]
    table = lines[["good"]].assign(
        description=descriptions(run, lines["good"]).map(_shortened),
        tariff=shown(lines["tariff"], ".1%"),
        **{"loss, $": shown(lines["dwl"], ",.0f"), "share": shown(lines["dwl_share"], ".1%")},
    )
    costs = costs_in_brief(run).get(code, "")
    return answer + summary("Its costliest tariff lines", costs, _without_blanks(table))


def _table(rows: pd.DataFrame) -> pd.DataFrame:
    columns = {"elasticity": "elasticity", "low": "ci_low", "high": "ci_high"}
    table = rows[["good"]].assign(
        description=rows["description"].map(_shortened),
        **{title: shown(rows[name], "z,.2f") for title, name in columns.items()},
        source=rows["source"].mask(rows["constraint_binds"], "constraint"),
    )
    return _without_blanks(table)


def _shortened(text: str) -> str:
    """Keep both ends, as the goods of a heading begin alike."""
    half = (_LONGEST_TEXT - 3) // 2
    return text if len(text) <= _LONGEST_TEXT else f"{text[:half]}...{text[-half - 1 :]}"


def _without_blanks(table: pd.DataFrame) -> pd.DataFrame:
    return table if (table["description"] != "").any() else table.drop(columns="description")
