"""The tariff lines of both countries, as one table with each line's use."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from elasticities.basics.audit import Audit
from elasticities.basics.categories import constant, recode, stack_unlike
from elasticities.basics.wording import listing
from elasticities.errors import InputError
from elasticities.models.common import schedules
from elasticities.models.common.downloads import with_tariffs
from elasticities.models.common.groupings import UNCLASSIFIED, sectors_of
from elasticities.models.common.lines import is_domestic, read_lines
from elasticities.models.common.spec_tables import Finder
from elasticities.models.two_country.maths.composite import FINAL, FOREIGN, HOME, INTERMEDIATE, USES
from elasticities.models.two_country.spec import Country, EquilibriumSpec
from elasticities.sources.countries.codes import standard_code

# The UN's Broad Economic Categories that the national accounts count as intermediate goods.
_INTERMEDIATE_BEC = {"111", "121", "21", "22", "31", "32", "322", "42", "53"}


def read_countries_lines(spec: EquilibriumSpec, find: Finder) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the lines, with "home" or "foreign" as `country`, and their audit."""
    tables, audits, path = list[pd.DataFrame](), [], find.path
    for name, country in ((HOME, spec.home), (FOREIGN, spec.foreign)):
        if not country.lines:
            tables.append(_uniform(tables[0], spec))
            continue
        sources, uses, tariffs, concordances = (
            find(getattr(country, key), f"{name}.{key}")
            for key in ("lines", "uses", "tariffs", "concordances")
        )
        rated = with_tariffs(
            sources,
            tariffs or None,
            year=country.year,
            columns=country.columns,
            **_customs(country, name, find),
            duty_type=country.duty_type,
            concordances=concordances or None,
            revision=country.revision,
            source_revision=country.source_revision,
        )
        lines, audit = read_lines(
            rated, year=country.year, columns=country.columns if rated is sources else None
        )
        audit.table = f"{name} lines"
        lines = _of_one_importer(lines, country, f"{path}: '{name}.importer'", audit)
        lines = lines[schedules.usable(lines, audit)]
        schedules.flag_nearly_full(lines, audit)
        use = (
            _uses(lines, uses, _named(sources, f"{name}.lines"), audit)
            if spec.model == "appendix_b"
            else FINAL
        )
        if "substitution" in lines:
            detail = "the model has one, 'elasticities.substitution' in the spec"
            audit.record("the lines' own sigma, not used", "noted", 0, detail=detail, warn=True)
        lines = audit.close(
            lines.assign(country=name, importer=lines.get("importer", name), use=use)
        )
        tables.append(lines.astype(dict.fromkeys(["country", "importer", "use"], "category")))
        audits.append(audit.to_frame())
    lines = stack_unlike([table.drop(columns="year", errors="ignore") for table in tables])
    lines.attrs = {}
    return lines, pd.concat(audits, ignore_index=True)


def _customs(country: Country, name: str, find: Finder) -> dict[str, Any]:
    """Return the options for a country's own records, if the spec has any."""
    keys = ("value_scale", "local_currency", "sum_records", "exchange_rates", "partner_codes")
    given = {key: value for key in keys if (value := getattr(country, key))}
    if given and not country.tariffs:
        raise InputError(
            f"{find.path}: '{name}.{min(given)}' describes customs records, which have no rates. "
            f"Name those as '{name}.tariffs', or remove it."
        )
    given |= {
        key: find(each, f"{name}.{key}") for key, each in given.items() if isinstance(each, list)
    }
    is_customs = given.keys() - {"exchange_rates"}  # Comext needs those too.
    return given | ({"importer": country.importer} if is_customs else {})


def _of_one_importer(lines: pd.DataFrame, country: Country, key: str, audit: Audit) -> pd.DataFrame:
    present = lines["importer"].unique().tolist() if "importer" in lines else []
    chosen = standard_code(country.importer) if country.importer else None
    if present and (chosen not in present if chosen else len(present) > 1):
        raise InputError(f"{key} must name one of the file's importers: {listing(present)}.")
    if present and chosen:
        lines = audit.remove(lines, lines["importer"] != chosen, "other importers")
    return audit.remove(lines, is_domestic(lines), "sales of a country to itself", warn=True)


def _named(sources: list[Path | pd.DataFrame], otherwise: str) -> str:
    return str(sources[0]) if isinstance(sources[0], Path) else otherwise


def _uses(
    lines: pd.DataFrame, concordance: list[Path | pd.DataFrame], source: str, audit: Audit
) -> pd.Series:
    if concordance:
        classes = sectors_of(lines, concordance, audit)
        lost = (classes == UNCLASSIFIED).to_numpy()
        audit.note(lines, lost, "unclassified goods, taken as final", warn=True)
        use = recode(classes, _use_of_class)
        source = _named(concordance, "The table of uses")
    elif "use" in lines:
        use = recode(lines["use"], str.lower)
    else:
        raise InputError(
            f"{source} does not say which goods are inputs. Add a column 'use' that says "
            f"'{FINAL}' or '{INTERMEDIATE}', or name a table of BEC codes as 'uses' in the spec."
        )
    if not (known := use.isin(USES)).all():
        raise InputError(
            f"{source} gives good {lines.loc[~known, 'good'].iloc[0]} the use "
            f"'{use[~known].iloc[0]}'. Write '{FINAL}' or '{INTERMEDIATE}'."
        )
    return use


def _use_of_class(label: str) -> str:
    if label.isdigit() or label == UNCLASSIFIED:
        return INTERMEDIATE if label in _INTERMEDIATE_BEC else FINAL
    return label.lower()


def _uniform(home: pd.DataFrame, spec: EquilibriumSpec) -> pd.DataFrame:
    """Split home's exports between the uses as its imports are, as the paper does."""
    split = home.groupby("use")["value"].sum()
    rows = pd.RangeIndex(len(split))
    columns = {
        "country": constant(FOREIGN, rows),
        "importer": constant(FOREIGN, rows),
        "good": constant("all", rows),
        "use": recode(pd.Series(split.index), str),
        "value": (spec.home.exports or 1.0) * split.to_numpy() / split.sum(),
        "tariff": np.full(len(split), spec.foreign.tariff),
    }
    return pd.DataFrame(columns)
