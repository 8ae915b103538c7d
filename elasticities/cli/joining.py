"""The flags by which a model takes its lines from downloads."""

from dataclasses import dataclass
from typing import Annotated, Any

from typer import Option

from elasticities.cli import options
from elasticities.errors import InputError

Draws = Annotated[
    int | None, Option(metavar="N", help="The estimates' draws to use for intervals. Default: all.")
]


@dataclass(frozen=True, kw_only=True)
class Joining(options.Group):
    tariffs: Annotated[
        list[str] | None,
        Option(metavar="FILE", help="In any layout, to join to flows by origin. Can be repeated."),
    ] = None
    year: options.Year = None
    duty_type: options.DutyType = None
    columns: options.Columns = None

    def rated(
        self, files: list[str], conversion: options.Conversion, customs: options.Customs
    ) -> tuple[Any, dict[str, Any]]:
        """Return the lines for a model, and the arguments by which it is to read them."""
        from elasticities.models.common.downloads import with_tariffs

        given = customs_given(customs)
        if given and not self.tariffs:
            raise InputError(
                f"--{min(given).replace('_', '-')} describes customs records, which have no rates. "
                "Give those with --tariffs, or leave it out."
            )
        reading: dict[str, Any] = {"year": self.year, "columns": options.column_map(self.columns)}
        lines = with_tariffs(
            files,
            self.tariffs or None,
            **reading,
            duty_type=self.duty_type,
            **vars(conversion),
            **given,
        )
        return lines, reading if lines is files else {"year": self.year}


def customs_given(customs: options.Customs) -> dict[str, Any]:
    defaults = vars(options.Customs())
    return {name: value for name, value in vars(customs).items() if value != defaults[name]}
