"""Tables that a model's spec names: as paths or, in Python, as DataFrames or dictionaries."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any

import pandas as pd
from pydantic import BeforeValidator, PlainSerializer

from elasticities.files.specs import files_beside


def _as_tables(given: Any) -> list[str | pd.DataFrame]:
    items = list(given) if isinstance(given, list | tuple) else [given]
    if not all(isinstance(item, str | os.PathLike | pd.DataFrame | Mapping) for item in items):
        raise ValueError(
            "Give a path in quotes, or a list of them. In Python, a DataFrame will do."
        )
    return [_as_table(item) for item in items]


def _as_table(item: Any) -> str | pd.DataFrame:
    if not isinstance(item, Mapping):
        return item if isinstance(item, pd.DataFrame) else str(os.fspath(item))
    try:
        return pd.DataFrame(dict(item))
    except (ValueError, TypeError):
        raise ValueError("A table as a dictionary needs lists of one length.") from None


def _at_least_one(given: Any) -> list[str | pd.DataFrame]:
    if not (tables := _as_tables(given)):
        raise ValueError("Give a path in quotes, or a list of them.")
    return tables


def _described(tables: list[str | pd.DataFrame]) -> list[str]:
    return [item if isinstance(item, str) else "a DataFrame" for item in tables]


Tables = Annotated[list[Any], BeforeValidator(_at_least_one), PlainSerializer(_described)]
OptionalTables = Annotated[list[Any], BeforeValidator(_as_tables), PlainSerializer(_described)]


class Finder:
    """Finds the tables of one spec, and remembers the files among them."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.files: list[Path] = []

    def __call__(self, tables: Sequence[str | pd.DataFrame], key: str) -> list[Path | pd.DataFrame]:
        files = files_beside(self.path, [each for each in tables if isinstance(each, str)], key)
        self.files += [file for file in files if file not in self.files]
        return [*files, *(each for each in tables if not isinstance(each, str))]

    def estimates(self, given: Any) -> Any:
        """Return a run's folder or a table's file beside the spec, and anything else as it is."""
        if not isinstance(given, str | os.PathLike):
            return given
        path = self.path.parent / Path(os.fspath(given).replace("\\", "/")).expanduser()
        if path.is_file() and path not in self.files:
            self.files.append(path)
        return path
