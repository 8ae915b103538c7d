"""Lines sorted into chapters, sectors and blocs."""

from collections.abc import Iterable, Mapping, Sequence
from operator import itemgetter
from typing import Any, TypeGuard, cast

import pandas as pd

from elasticities.basics.audit import Audit, share_of_trade
from elasticities.basics.categories import recode
from elasticities.basics.wording import listing
from elasticities.errors import InputError
from elasticities.files.layout import plain_name
from elasticities.files.paths import Sources
from elasticities.models.common.lines import members_in
from elasticities.models.common.maths.filling import matching_code
from elasticities.sources.countries.codes import EU, is_country
from elasticities.sources.countries.geography import read_blocs
from elasticities.sources.goods.classes import read_classes

By = str | Sequence[str] | None
Labels = Sources | Mapping[str, str]
"""A table with two columns, or a dict."""

UNCLASSIFIED = "unclassified"
_AMOUNTS = ("value", "tariff", "elasticity")
_DERIVED = {"chapter": 2, "heading": 4}


def names_in(by: By) -> list[str]:
    listed = isinstance(by, Sequence) and not isinstance(by, str)
    return [] if by is None else list(map(str, by)) if listed else [str(by)]


def with_groups(lines: pd.DataFrame, by: By) -> tuple[pd.DataFrame, list[str]]:
    """Find the columns to group by, whatever their case, and add chapters or headings if asked."""
    names = names_in(by)
    present = set(map(plain_name, map(str, lines.columns)))
    for name, digits in _DERIVED.items():
        if name in map(plain_name, names) and name not in present:
            codes = recode(lines["good"], itemgetter(slice(digits)))
            as_given = codes if lines["good"].dtype == "category" else codes.astype("str")
            lines = lines.assign(**{name: as_given})
    labels = {plain_name(str(name)): str(name) for name in lines if name not in _AMOUNTS}
    known = {"partner": labels["exporter"]} | labels if "exporter" in labels else labels
    for name in names:
        if plain_name(name) not in known:
            choices = dict.fromkeys([*lines.select_dtypes(exclude="float").columns, *_DERIVED])
            raise InputError(
                f"Cannot group by '{name}': the table has no such column of labels. "
                f"Use {', '.join(choices)}."
            )
    return lines, list(dict.fromkeys(known[plain_name(name)] for name in names))


def groups_exporters(lines: pd.DataFrame, name: str, audit: Audit) -> bool:
    """Tell whether a column sorts exporters rather than goods. A user's own may do either."""

    def follows(key: str) -> bool:
        keys = [each for each in ("importer", key) if each in lines]
        return len(lines[[*keys, name]].drop_duplicates()) == len(lines[keys].drop_duplicates())

    if name in ("exporter", "bloc"):
        return True
    if name in ("good", "sector", "use", *_DERIVED) or follows("good"):
        return False
    if "exporter" in lines and follows("exporter"):
        audit.record(f"'{name}' is taken to group exporters, within each sector", "noted", 0)
        return True
    detail = "a good's exporters in different groups are taken not to compete"
    audit.record(f"'{name}' splits goods between sectors", "noted", 0, detail=detail, warn=True)
    return False


def sectors_of(lines: pd.DataFrame, sectors: Labels, audit: Audit) -> pd.Series:
    """Return each line's sector. A code in the mapping covers the longer codes under it."""
    classes = read_classes(_as_table(sectors, "good", "sector"), lenient=audit)
    classes = classes[classes != "n/a"]  # as the UN marks a good that has no class
    goods = pd.Series(lines["good"].unique()).astype("str")
    found = matching_code(goods, classes.index.to_series()).map(classes).fillna(UNCLASSIFIED)
    sector = recode(lines["good"], dict(zip(goods, found, strict=True)).__getitem__)
    lost = (sector == UNCLASSIFIED).to_numpy()
    if lost.all():
        raise InputError(
            f"The table of sectors has none of the goods: it has codes such as "
            f"{listing(classes.index, 3)}, not {listing(goods, 3)}. Give one for these codes."
        )
    codes = classes.index.to_series()
    odd = (~codes.str.isdigit() | (codes.str.len() > goods.str.len().max())) & ~codes.isin(goods)
    _note_mapping(classes.tolist(), codes[odd].tolist(), audit)
    if lost.any():
        detail = f"{share_of_trade(lines, lost)}: {listing(goods[found == UNCLASSIFIED], 5)}"
        rule = f"goods without a sector, which are grouped as '{UNCLASSIFIED}'"
        audit.note(lines, lost, rule, detail=detail, warn=True)
    return sector


def blocs_of(lines: pd.DataFrame, column: str, blocs: Labels, audit: Audit) -> pd.Series:
    """Return the bloc of each line's country. One that is not listed stands for itself."""
    if column not in lines:
        raise InputError(f"There are blocs, but no column '{column}' to sort into them. Add one.")
    known = read_blocs(_as_table(blocs, "country", "bloc"))
    if EU in known:
        known = dict.fromkeys(members_in(lines), known[EU]) | known
    alone = ~lines[column].isin(known).to_numpy()
    present = set(lines[column].unique())
    if alone.all():
        raise InputError(
            f"The table of blocs or regions has none of the {column}s: it has {listing(known, 3)}, "
            f"not {listing(sorted(present), 3)}. Give one for these."
        )
    if both := sorted((present - set(known)) & set(known.values())):
        raise InputError(
            f"'{both[0]}' names a bloc or region, and also a country that is in none. "
            "Add a row for that country, or rename the group."
        )
    strangers = [
        name for name in known if name not in present and name != EU and not is_country(name)
    ]
    _note_mapping(known.values(), strangers, audit)
    if alone.any():
        detail = listing(lines.loc[alone, column].unique())
        rule = "countries in no bloc, which stand alone"
        audit.note(lines, alone, rule, detail=detail, warn=True)
    return recode(lines[column], lambda country: known.get(country, country))


def _note_mapping(groups: Iterable[str], unmatchable: list[str], audit: Audit) -> None:
    """Warn of what look like slips of the pen."""
    names = pd.Series(sorted(set(groups)))
    alike = names[names.map(plain_name).duplicated(keep=False)].tolist()
    for rule, found in (
        ("entries that can match nothing", unmatchable),
        ("groups whose names are nearly the same", alike),
    ):
        if found:
            audit.record(rule, "noted", 0, detail=listing(found), warn=True)


def is_by_label(given: object) -> TypeGuard[Mapping[str, Any]]:
    """Tell a dictionary with one value for each label from one that holds a table's columns."""
    return isinstance(given, Mapping) and not any(map(pd.api.types.is_list_like, given.values()))


def _as_table(labels: Labels, key: str, label: str) -> Sources:
    if is_by_label(labels):
        return pd.DataFrame({key: list(labels), label: list(labels.values())})
    return cast("Sources", labels)
