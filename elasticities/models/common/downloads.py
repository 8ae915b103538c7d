"""From what a user has downloaded to a table that `read_lines` takes."""

from collections.abc import Mapping
from typing import Any

from elasticities.files.paths import Sources
from elasticities.models.common.trade import read_trade
from elasticities.sources.tariffs.schedules import read_tariffs


def with_tariffs(
    sources: Sources,
    tariffs: Sources | None,
    *,
    year: int | None = None,
    columns: Mapping[str, str] | None = None,
    **reading: Any,
) -> Sources:
    """Join flows to `tariffs`, or convert lines that have their own. Or else return `sources`."""
    if tariffs is not None:
        return read_trade(sources, tariffs, year=year, columns=columns, **reading)
    if any(reading.values()):
        return read_tariffs(sources, year=year, keep_eu=True, columns=columns, **reading)
    return sources
