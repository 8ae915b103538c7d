"""The estimator's settings."""

from dataclasses import dataclass
from numbers import Integral
from typing import Literal, get_args

from elasticities.basics.choices import check_choice
from elasticities.errors import InputError
from elasticities.estimation.demand.bootstrap import Scheme
from elasticities.estimation.demand.forms import FormName

Curvature = Literal["exact", "reparameterized", "none"]


@dataclass(frozen=True, kw_only=True)
class Settings:
    """What `estimate` was asked for. Its docstring explains each field."""

    form: FormName = "translog"
    curvature: Curvature = "exact"
    weights: str | None = None
    instrument: str | None = None
    correct_selection: bool = False
    pooling: bool = False
    min_importers: int = 10
    draws: int = 200
    scheme: Scheme = "importer"
    seed: int = 0

    def __post_init__(self) -> None:
        for name, choices in (("form", FormName), ("curvature", Curvature), ("scheme", Scheme)):
            check_choice(name, getattr(self, name), get_args(choices))
        for name, least in (("min_importers", 2), ("draws", 0), ("seed", 0)):
            number = getattr(self, name)
            if not isinstance(number, Integral) or int(number) < least:
                raise InputError(f"{name} is {number!r}. Give a whole number, {least} or more.")
        if self.draws == 1:
            raise InputError(
                "draws is 1, which has no spread. Use 2 or more, or 0 for no bootstrap."
            )
        extended = self.form != "translog" or self.weights or self.instrument or self.pooling
        if self.curvature == "reparameterized" and extended:
            raise InputError(
                "curvature 'reparameterized' is the paper's route for its own model only. With "
                "another form, weights, an instrument or pooling, use 'exact'."
            )

    @property
    def model(self) -> str:
        """A short name for the model, such as "constant+pooling"."""
        parts = {
            self.form: True,
            f"curvature={self.curvature}": self.curvature != "exact",
            f"weights={self.weights}": self.weights,
            f"instrument={self.instrument}": self.instrument,
            "correct_selection": self.correct_selection,
            "pooling": self.pooling,
        }
        return "+".join(part for part, applies in parts.items() if applies)
