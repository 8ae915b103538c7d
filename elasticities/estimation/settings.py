"""The estimator's settings."""

from dataclasses import dataclass
from numbers import Integral
from typing import Literal, get_args

from elasticities.errors import InputError
from elasticities.estimation.bootstrap import Scheme
from elasticities.estimation.curvature import Curvature

Form = Literal["translog"]


@dataclass(frozen=True)
class Settings:
    """What `estimate` was asked for. Its docstring explains each field."""

    form: Form = "translog"
    curvature: Curvature = "exact"
    min_importers: int = 10
    draws: int = 200
    scheme: Scheme = "importer"
    seed: int = 0

    def __post_init__(self) -> None:
        for name, choices in (("form", Form), ("curvature", Curvature), ("scheme", Scheme)):
            if getattr(self, name) not in get_args(choices):
                allowed = " or ".join(map(repr, get_args(choices)))
                raise InputError(f"{name} is {getattr(self, name)!r}. Use {allowed}.")
        for name, least in (("min_importers", 2), ("draws", 0), ("seed", 0)):
            number = getattr(self, name)
            if not isinstance(number, Integral) or int(number) < least:
                raise InputError(f"{name} is {number!r}. Give a whole number, {least} or more.")
        if self.draws == 1:
            raise InputError(
                "draws is 1, which has no spread. Use 2 or more, or 0 for no bootstrap."
            )
