"""The choices that SMART and GSIM offer, and their defaults."""

from typing import Final, Literal

Method = Literal["linear", "exact"]
Diversion = Literal["capped", "damped"]
Surplus = Literal["standard", "printed"]

METHOD: Final = "linear"
DIVERSION: Final = "capped"
SURPLUS: Final = "standard"
# WITS's defaults. It writes an infinite supply as 99.
SUBSTITUTION, SUPPLY = 1.5, 99.0
