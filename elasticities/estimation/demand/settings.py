"""The estimator's settings."""

from dataclasses import dataclass
from numbers import Integral
from typing import Literal, get_args

from elasticities.basics.choices import check_choice
from elasticities.errors import InputError
from elasticities.estimation.demand.bootstrap import Scheme
from elasticities.estimation.demand.forms import FormName
from elasticities.panel.designs import Across, Price, check_design

Curvature = Literal["exact", "reparameterized", "none"]

_NOT_ACROSS_GOODS = {
    "lagged_price": "last year's change in price shares its noise with this year's",
    "real_exchange_rate": "it is the same for all goods, so the year effects absorb it",
    **dict.fromkeys(
        ("distance_price", "exporter_price"), "it is built for year effects that importers share"
    ),
}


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
    across: Across = "importers"
    price: Price = "unit_value"

    def __post_init__(self) -> None:
        check_design(self.across, self.price)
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

        if self.across == "goods":
            self._check_across_goods()

    def _check_across_goods(self) -> None:
        reasons = {
            "curvature 'reparameterized'": self.curvature == "reparameterized",
            "weights": self.weights,
            "correct_selection": self.correct_selection,
            f"scheme {self.scheme!r}": self.scheme != "importer",
        }
        for setting, given in reasons.items():
            if given:
                raise InputError(
                    f"{setting} is for comparing importers, and across is 'goods'. Leave it out."
                )
        if self.instrument in _NOT_ACROSS_GOODS:
            raise InputError(
                f"The instrument '{self.instrument}' cannot be used across goods: "
                f"{_NOT_ACROSS_GOODS[self.instrument]}. Use 'supplier_deflator', or your own."
            )

    @property
    def left_out(self) -> str:
        """What validation leaves out."""
        return "years" if self.across == "goods" else "importers"

    @property
    def resampling(self) -> str:
        """How the bootstrap resamples, for people."""
        return "blocks of years" if self.across == "goods" else f"{self.scheme} scheme"

    @property
    def model(self) -> str:
        """A short name for the model, such as "constant+pooling+across=goods"."""
        design = "+across=goods" * (self.across == "goods")
        return self.estimator + design + "+price=matched" * (self.price == "matched")

    @property
    def estimator(self) -> str:
        """The name without the design and the price, which all models in a validation share."""
        parts = {
            self.form: True,
            f"curvature={self.curvature}": self.curvature != "exact",
            f"weights={self.weights}": self.weights,
            f"instrument={self.instrument}": self.instrument,
            "correct_selection": self.correct_selection,
            "pooling": self.pooling,
        }
        return "+".join(part for part, applies in parts.items() if applies)
