"""The tables of several experiments, as one."""

from collections.abc import Mapping
from typing import Any

import pandas as pd


def stacked(tables: Mapping[Any, pd.DataFrame], *keys: str) -> pd.DataFrame:
    """Put the tables end to end, with their labels in leading columns named by `keys`."""
    whole: pd.DataFrame = pd.concat(tables, names=list(keys))
    return whole.reset_index(list(keys)).reset_index(drop=True)
