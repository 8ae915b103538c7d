"""Layouts, and how one is recognised from a header."""

import re
import unicodedata
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache

from elasticities.basics.wording import listing
from elasticities.errors import InputError

HEADER_SEARCH_ROWS = 60
RENAME = "Rename the columns."


@dataclass(frozen=True, eq=False)
class Layout:
    """The columns of one kind of table.

    `required` and `optional` map a field to its header spellings, best first and separated by
    "|". Case, accents and punctuation do not count.
    """

    name: str
    required: Mapping[str, str]
    optional: Mapping[str, str] = field(default_factory=dict)
    numbers: Sequence[str] = ()
    """The fields that hold amounts. Together they show whether the decimal mark is a comma."""
    any_of: Sequence[str] = ()
    """Optional fields of which at least one must be there."""
    others: bool = False
    """Keep the remaining columns too, under their own headers."""
    stacked: bool = False
    """Also look for a field's name in the rows above the header."""
    last_resort: str = ""
    """A header that marks a workbook's sheet as one to read only if no other fits."""
    remedy: str = "Rename the columns, or map them with [columns] in the spec (--column)."
    """What to tell the user when a file does not fit."""
    mend: Callable[[list[str]], list[str]] | None = None
    """Repairs a row that has too many cells."""
    bulky: bool = False
    """Files can have many millions of rows, so labels are read as categories."""
    fallbacks: bool = False
    """An empty cell is taken from the next column that has one of its field's spellings."""
    harmless: str | None = None
    """A publisher's other headers, which change no row's meaning. Any beyond these are noted."""
    plain_names: Mapping[str, str] = field(default_factory=dict)
    """The field that each name in a user's mapping stands for, where the two differ."""
    units: Mapping[str, str] = field(default_factory=dict)
    """The fields that a publisher does not give in the plain table's units, with theirs."""
    original: "Layout | None" = None
    """The publisher's own layout, if this one has a user's headers too."""
    after_plain: bool = False
    """This one is tried last, and so fits with fewer of the publisher's own headers."""

    @property
    def base(self) -> "Layout":
        return self.original or self

    @property
    def fields(self) -> dict[str, str]:
        return {**self.required, **self.optional}

    def widened(self, columns: Mapping[str, str]) -> "Layout":
        """Return a publisher's layout that looks for the user's headers before its own."""
        theirs = {self.plain_names.get(name, name): header for name, header in columns.items()}

        def wider(fields: Mapping[str, str]) -> dict[str, str]:
            return {
                name: f"{theirs[name].replace('|', ' ')}|{own}"
                if name in theirs and not is_spelling(theirs[name], own)
                else own
                for name, own in fields.items()
            }

        required, optional = wider(self.required), wider(self.optional)
        return replace(self, required=required, optional=optional, original=self)

    def renamed(self, columns: Mapping[str, str] | None) -> "Layout":
        """Return the layout with the user's headers, given as {field: header}."""
        if not columns:
            return self
        known = list(self.fields)
        for name in columns:
            if name not in known:
                raise InputError(
                    f"Cannot map a column to '{name}': a {self.name} has no such column. "
                    f'Write it as name = "header in the file", with a name from {", ".join(known)}.'
                )
        theirs = {name: header.replace("|", " ") for name, header in columns.items()}
        # A header that the user has given a meaning loses the one it would have had.
        taken = {plain_name(header) for header in theirs.values()}
        optional = {
            name: spellings
            for name, spellings in self.optional.items()
            if name not in theirs and plain_name(name) not in taken
        }
        any_of = () if set(self.any_of) & set(theirs) else self.any_of
        return replace(self, required={**self.required, **theirs}, optional=optional, any_of=any_of)


@dataclass(frozen=True)
class Header:
    """A recognised header: its layout, its row (from 0), and each field's column."""

    layout: Layout
    row: int
    cells: Sequence[str]
    positions: Mapping[str, int]
    spares: Mapping[str, list[str]] = field(default_factory=dict)
    """For a field, the names under which `positions` has the columns that it falls back on."""

    @property
    def labels(self) -> dict[str, str]:
        """Each field's header as the file spells it."""
        return {name: self.cells[place].strip() for name, place in self.positions.items()}


def with_mapping(
    published: Sequence[Layout], plain: Layout, columns: Mapping[str, str] | None
) -> list[Layout]:
    """Return the layouts to try in turn, with the user's headers, given as {name: header}."""
    if not columns:
        return [*published, plain]
    elsewhere = {name for each in published for name in (*each.fields, *each.plain_names)}
    own = {
        name: header
        for name, header in columns.items()
        if name in plain.fields or name not in elsewhere
    }
    widened = [layout.widened(columns) for layout in published]
    return [*widened, plain.renamed(own), *(replace(each, after_plain=True) for each in widened)]


@lru_cache(maxsize=4096)
def plain_name(text: str) -> str:
    """Reduce a header or a name to its letters and digits, in lower case and without accents."""
    decomposed = unicodedata.normalize("NFKD", text.replace("%", "pct").replace("&", "and"))
    return re.sub(r"[\W_]+", "", decomposed.casefold())


def find_header(
    rows: Sequence[Sequence[str]], layouts: Sequence[Layout], source: str
) -> Header | None:
    """Return the first of the leading `rows` that has all the required fields of a layout."""
    names = [[plain_name(cell) for cell in row] for row in rows[:HEADER_SEARCH_ROWS]]
    for number, row in enumerate(names):
        for layout in layouts:
            positions = _positions(row, layout.fields)
            if _missing(layout, positions) or not _is_the_publishers(layout, row):
                continue
            for above in names[:number] if layout.stacked else ():
                positions = _positions(above, layout.optional) | positions
            if layout.fallbacks:
                return _with_spares(Header(layout, number, rows[number], positions), row)
            _refuse_repeats(row, rows[number], positions, source)
            if layout.others:
                positions |= _other_columns(rows[number], positions, layout)
            return Header(layout, number, rows[number], positions)
    return None


class UnknownLayoutError(InputError):
    """A table has no header that was looked for."""


def unrecognised(
    rows: Sequence[Sequence[str]], layouts: Sequence[Layout], source: str
) -> InputError:
    """Explain what the likeliest header lacks for the likeliest layout."""
    layouts = [layout for layout in layouts if not layout.after_plain]
    filled = [row for row in rows if any(cell.strip() for cell in row)]
    if not filled:
        return InputError(f"{source} is empty. Download or save it again.")

    def found(row: Sequence[str], layout: Layout) -> dict[str, int]:
        names = [plain_name(cell) for cell in row]
        mapped = _is_the_publishers(replace(layout, after_plain=True), names)
        return _positions(names, (layout if mapped else layout.base).fields)

    # The plain table comes last, and wins a tie.
    row, layout = max(
        ((row, layout) for row in filled for layout in reversed(layouts)),
        key=lambda pair: len(found(*pair).keys() & pair[1].required) / len(pair[1].required),
    )
    missing = _missing(layout, found(row, layout))
    if not missing:
        return InputError(
            f"{source} has its header below {HEADER_SEARCH_ROWS - 1} rows of titles, the limit. "
            "Remove some of those rows."
        )
    problem = f"has no column {' and no column '.join(missing)}, which a {layout.name} needs"
    if 2 * len(found(row, layout).keys() & layout.required) <= len(layout.required):
        layout = layouts[-1]
        row = row if found(row, layout) else max(filled[:10], key=lambda each: sum(map(bool, each)))
        problem = f"is in no known layout, and is not a {layout.name}"
        if len({each.name for each in layouts}) > 1 or len(layouts) == 1:
            problem += f": it lacks {', '.join(_missing(layout, found(row, layout)))}"
    header = listing((cell[:30] for cell in row), 12)
    lacking = [name for name in layout.required if name not in found(row, layout)]
    remedy = layout.remedy
    if layout.plain_names and lacking:
        names = {own: name for name, own in reversed([*layout.plain_names.items()])}
        flags = " ".join(f"--column {names.get(name, name)}=HEADER" for name in lacking)
        remedy = f"Add or rename the columns, or map them: {flags}, or [columns] in a spec."
    return UnknownLayoutError(f"{source} {problem}. Its header is: {header}. {remedy}")


def is_spelling(header: str, spellings: str) -> bool:
    return plain_name(header) in _spellings(spellings)


def unknown_headers(header: Header) -> list[str]:
    """List the headers of a publisher's file that are neither used nor known to be harmless."""
    layout = header.layout
    if layout.harmless is None:
        return []
    known = {"", "x", "unnamed0", *_spellings("|".join([*layout.fields.values(), layout.harmless]))}
    return [cell.strip() for cell in header.cells if plain_name(cell) not in known]


def _spellings(joined: str) -> list[str]:
    return [plain_name(spelling) for spelling in joined.split("|")]


def _is_the_publishers(layout: Layout, names: Sequence[str]) -> bool:
    """A mapping must not turn just any table into a publisher's, with its units.

    Before the plain layout, every header must be the publisher's, or most with those of `units`.
    """
    own, needed = _positions(names, layout.base.required).keys(), len(layout.required)
    if layout.after_plain:
        return 2 * len(own) > needed or len(own) == needed - 1
    scaled = layout.units.keys() & layout.required
    return len(own) == needed or (2 * len(own) > needed and bool(scaled) and scaled <= own)


def _with_spares(header: Header, names: Sequence[str]) -> Header:
    positions, spares = dict(header.positions), dict[str, list[str]]()
    for name, first in header.positions.items():
        own = _spellings(header.layout.base.fields[name])
        for spelling in dict.fromkeys(own) if names[first] in own else ():
            for place, found in enumerate(names):
                if found == spelling and place != first:
                    positions[spare := f"{name} {place}"] = place
                    spares.setdefault(name, []).append(spare)
    return replace(header, positions=positions, spares=spares)


def _positions(names: Sequence[str], fields: Mapping[str, str]) -> dict[str, int]:
    positions = {}
    for name, spellings in fields.items():
        for spelling in _spellings(spellings):
            if spelling in names:
                positions[name] = names.index(spelling)
                break
    return positions


def _missing(layout: Layout, positions: Mapping[str, int]) -> list[str]:
    missing = [
        f"'{spellings.split('|')[0]}'"
        for name, spellings in layout.required.items()
        if name not in positions
    ]
    if layout.any_of and not positions.keys() & set(layout.any_of):
        missing.append(
            " or ".join(f"'{layout.optional[name].split('|')[0]}'" for name in layout.any_of)
        )
    return missing


def _refuse_repeats(
    names: Sequence[str], cells: Sequence[str], positions: Mapping[str, int], source: str
) -> None:
    for place in positions.values():
        if names[place] and names.count(names[place]) > 1:
            raise InputError(
                f"{source} has more than one column named '{cells[place]}'. Remove or rename one."
            )


def _other_columns(
    cells: Sequence[str], positions: Mapping[str, int], layout: Layout
) -> dict[str, int]:
    reserved = {*layout.required, *layout.optional, ""}
    return {
        re.sub(r"^'(?='*[=+@-])", "", cell.strip()): place
        for place, cell in enumerate(cells)
        if place not in positions.values() and cell.strip() not in reserved
    }
