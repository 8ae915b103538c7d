"""The options of reading trade, checked. `read_imports` explains each."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real

from elasticities.basics.choices import DEFAULT_ON_CONFLICT, DEFAULT_VALUE_SCALE, OnConflict
from elasticities.errors import InputError
from elasticities.files.paths import Sources
from elasticities.sources.countries import exchange_rates as rates
from elasticities.sources.goods.codes import named_source_revision

_CUSTOMS = ("importer", "value_scale", "local_currency", "partner_codes", "sum_records")


@dataclass(frozen=True, kw_only=True, eq=False)
class Options:
    level: int | None = None
    columns: Mapping[str, str] | None = None
    concordances: Sources | None = None
    revision: str | int | None = None
    source_revision: str | int | None = None
    exchange_rates: Sources | None = None
    drop_estimated_weights: bool = False
    drop_incomplete_years: bool = False
    max_unit_value_ratio: float | None = None
    on_conflict: OnConflict = DEFAULT_ON_CONFLICT
    importer: str | None = None
    value_scale: float = DEFAULT_VALUE_SCALE
    local_currency: bool = False
    partner_codes: Sources | None = None
    sum_records: bool = False

    def __post_init__(self) -> None:
        if self.level not in (None, 2, 4, 6, 8, 10):
            raise InputError(f"level is {self.level!r}. Use 2, 4, 6, 8 or 10 digits.")
        if self.converts and self.level and self.level > 6:
            raise InputError("Concordances stop at six digits. Leave them out, or use level 6.")
        if (ratio := self.max_unit_value_ratio) is not None and not ratio > 1:
            raise InputError(f"max_unit_value_ratio is {ratio}. It must be above 1.")
        if not isinstance(scale := self.value_scale, Real | float) or not 0 < scale < math.inf:
            raise InputError(f"value_scale is {scale!r}. Give a positive number, such as 1000.")
        if self.importer is not None and not (isinstance(self.importer, str) and self.importer):
            raise InputError(f"importer is {self.importer!r}. Name one country, such as 'JPN'.")
        if self.local_currency and self.exchange_rates is None:
            raise InputError(
                f"local_currency needs exchange_rates (--exchange-rates): {rates.REMEDY}."
            )
        named_source_revision(self.source_revision)

    @property
    def converts(self) -> bool:
        return self.concordances is not None or self.revision is not None

    @property
    def digits(self) -> int:
        """The level to clean at. Concordances need six digits, whatever is asked for."""
        return 6 if self.level is None or self.converts else self.level

    @property
    def for_customs(self) -> list[str]:
        """Name the options that are set, of those that describe a country's own records."""
        own = {name: getattr(self, name) for name in _CUSTOMS}
        return [
            name
            for name, value in own.items()
            if not (isinstance(value, Real | None) and value == getattr(Options, name))
        ]
