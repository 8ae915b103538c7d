"""What is compared, and at which price."""

from typing import Literal, get_args

from elasticities.errors import InputError

Across = Literal["importers", "goods"]
Price = Literal["unit_value", "matched"]


def check_design(across: str, price: str) -> None:
    for name, given, choices in (("across", across, Across), ("price", price, Price)):
        if given not in get_args(choices):
            allowed = " or ".join(map(repr, get_args(choices)))
            raise InputError(f"{name} is {given!r}. Use {allowed}.")
