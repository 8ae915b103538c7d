"""A GAMS include file of sets and parameters."""

import math
import re
import textwrap
from collections.abc import Iterable, Iterator
from typing import BinaryIO

from elasticities.reporting.exports.content import (
    MEANINGS,
    Content,
    fitted,
    one_line,
    shortened,
    warn_of_renaming,
)

_LABEL_BYTES, _TEXT_BYTES = 63, 255
_PARAMETERS = {
    "elasticity": "elasticity",
    "elasticity_low": "ci_low",
    "elasticity_high": "ci_high",
    "import_value": "value",
    "substitution": "substitution",
    "substitution_low": "substitution_low",
    "substitution_high": "substitution_high",
    "export_supply": "supply",
}


def write(content: Content, stream: BinaryIO) -> None:
    stream.writelines(f"{line}\n".encode() for line in _lines(content))


def _lines(content: Content) -> Iterator[str]:
    table, keys = content.table, content.keys
    for note in content.notes():
        yield from textwrap.wrap(_literal(note), 100, initial_indent="* ", subsequent_indent="*   ")
    yield "* GAMS reads an absent cell as zero. The set 'known' holds the cells that have a value."
    yield from ("$onEmpty", "$offDigit")
    names = {key: fitted(content.labels(key), _literal, _LABEL_BYTES) for key in keys}
    described = table.drop_duplicates(keys[1]).set_index(keys[1]).get("description")
    for key, own in names.items():
        warn_of_renaming(own, "GAMS")
        texts = {label: label for label, name in own.items() if name != label}
        if key == keys[1] and described is not None:
            texts.update(zip(described.index, described.fillna(""), strict=True))
        members = (
            f"{_quoted(name)} {_text(texts.get(label, ''))}".rstrip() for label, name in own.items()
        )
        yield from _block(f"Set {key}", MEANINGS[key], members)
    first, second = (
        table[key].map({old: _quoted(new) for old, new in names[key].items()}) for key in keys
    )
    cells, domain = first + "." + second, f"({', '.join(keys)})"
    yield from _block(f"Set known{domain}", "Cells that have an elasticity", cells)
    yield from _block(
        f"Set filled{domain}", "Cells whose elasticity is filled in", cells[table["filled"]]
    )
    for name, column in _PARAMETERS.items():
        if column in table:
            yield from _parameter(f"{name}{domain}", MEANINGS[column], cells, table[column])
    if (overall := content.substitution) is not None:  # as GTAPinGAMS names and shapes it
        goods = (_quoted(names[keys[1]][label]) for label in overall[keys[1]])
        meaning = f"{MEANINGS['substitution']}, over all importers"
        yield from _parameter(f"esubm({keys[1]})", meaning, goods, overall["substitution"])
    yield "$offEmpty"


def _parameter(
    name: str, meaning: str, cells: Iterable[str], numbers: Iterable[float]
) -> Iterator[str]:
    entries = (f"{cell} {_number(number)}" for cell, number in zip(cells, numbers, strict=True))
    return _block(f"Parameter {name}", meaning, entries)


def _block(declaration: str, meaning: str, entries: Iterable[str]) -> Iterator[str]:
    yield f"\n{declaration} {_text(meaning)} /"
    # A line that starts with * or $ would be a comment or a command.
    yield from (f"  {entry}" for entry in entries)
    yield "/;"


def _literal(text: str) -> str:
    """Remove what no quotes protect: both kinds of quote together, and %name% or %1."""
    text = re.sub(r"%(?=[\w.]+%|\d)", "pct", one_line(text))
    return text.replace('"', "'") if "'" in text else text


def _quoted(text: str) -> str:
    return f'"{text}"' if "'" in text else f"'{text}'"


def _text(text: str) -> str:
    return _quoted(shortened(_literal(text), _TEXT_BYTES)) if text else ""


def _number(number: float) -> str:
    if math.isfinite(number):
        return repr(number) if number else "0"
    return "NA" if math.isnan(number) else "INF" if number > 0 else "-INF"
