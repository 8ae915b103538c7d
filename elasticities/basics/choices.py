"""Arguments that name one of a few choices."""

from collections.abc import Sequence
from typing import Final, Literal

from elasticities.errors import InputError

OnConflict = Literal["refuse", "first", "last"]
DEFAULT_ON_CONFLICT: Final = "refuse"


def check_choice(name: str, choice: object, choices: Sequence[str]) -> None:
    if choice not in choices:
        raise InputError(f"{name} is {choice!r}. Use {' or '.join(map(repr, choices))}.")
