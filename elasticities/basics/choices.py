"""Choices and defaults that the command line and the library share."""

from collections.abc import Sequence
from typing import Final, Literal

from elasticities.errors import InputError

OnConflict = Literal["refuse", "first", "last"]
DEFAULT_ON_CONFLICT: Final = "refuse"
DEFAULT_VALUE_SCALE = 1.0


def check_choice(name: str, choice: object, choices: Sequence[str]) -> None:
    if choice not in choices:
        raise InputError(f"{name} is {choice!r}. Use {' or '.join(map(repr, choices))}.")
