"""Counts, shares and lists, as people read them."""

from collections.abc import Iterable
from typing import Any


def count(number: int, noun: str) -> str:
    """Write "1 row" or "2,500 rows"."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def percent(share: float) -> str:
    """Write a share of trade so that a small one does not round to zero."""
    if 0 < share < 1e-5:
        return "under 0.001%"
    return f"{share:.3%}" if 0 < share < 0.001 else f"{share:.1%}"


def listing(items: Iterable[Any], most: int = 8) -> str:
    """Join the first few items, and count the rest."""
    names = [str(item) for item in items]
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more
