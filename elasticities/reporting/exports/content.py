"""What every format is given, and labels made to fit a format."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass

import pandas as pd

from elasticities.basics.wording import listing
from elasticities.errors import DataWarning, warn

MEANINGS = {
    "importer": "Importer",
    "region": "Region of importers",
    "good": "Good",
    "sector": "Sector",
    "description": "Description of the good",
    "elasticity": "Own-price elasticity of import demand, not an Armington elasticity",
    "se": "Standard error of the unconstrained estimate",
    "ci_low": "Lower end of the 95% interval",
    "ci_high": "Upper end of the 95% interval",
    "value": "Imports a year in US dollars: mean share of GDP times mean GDP",
    "filled": "1 if the value is filled in, and is no estimate for this importer and good",
    "source": "The step that gave the value",
    "estimates": "Number of estimates behind the value",
    "binding_share": "Share of the value that the curvature constraint set, not the data",
    "extreme": "1 if in the outer 0.5% of estimates at either end",
    "substitution": "Armington elasticity of substitution among origins",
    "substitution_low": "Lower end of the 95% interval of substitution",
    "substitution_high": "Upper end of the 95% interval of substitution",
    "supply": "Elasticity of an origin's export supply; 99 stands for infinite",
}


@dataclass(frozen=True)
class Content:
    table: pd.DataFrame
    """Its first two columns are the importer or region, and the good or sector."""
    title: str
    provenance: Mapping[str, str]
    validation: pd.DataFrame | None
    restrictiveness: pd.DataFrame | None
    substitution: pd.DataFrame | None = None
    """By good or sector, over all importers."""
    left_out: str = "importers"
    """What the validation left out."""

    @property
    def keys(self) -> tuple[str, str]:
        return self.table.columns[0], self.table.columns[1]

    def labels(self, key: str) -> list[str]:
        return sorted(self.table[key].unique())

    def notes(self) -> list[str]:
        """Return the title and the provenance, each on one line."""
        lines = [self.title, *(f"{name}: {text}" for name, text in self.provenance.items())]
        return [one_line(line) for line in lines]


def one_line(text: str) -> str:
    return " ".join("".join(each if each.isprintable() else " " for each in text).split())


def shortened(text: str, most_bytes: int) -> str:
    return text.encode()[:most_bytes].decode(errors="ignore").rstrip()


def fitted(labels: Iterable[str], clean: Callable[[str], str], most_bytes: int) -> dict[str, str]:
    """Give each label a name that a format allows, distinct whatever its case."""
    wanted = {label: shortened(clean(label), most_bytes) for label in labels}
    names, taken = {}, set[str]()
    for label in sorted(wanted, key=lambda label: wanted[label] != label):
        name, number = wanted[label], 1
        while name.casefold() in taken:
            number += 1
            name = f"{shortened(wanted[label], most_bytes - len(str(number)) - 1)}_{number}"
        taken.add(name.casefold())
        names[label] = name
    return {label: names[label] for label in wanted}


def warn_of_renaming(names: Mapping[str, str], program: str, prefix: str = "") -> None:
    changed = [
        f"'{old}' to '{new}'" for old, new in names.items() if new not in (old, prefix + old)
    ]
    if changed:
        message = f"{program} cannot hold some labels, which were changed: {listing(changed, 5)}"
        warn(message, DataWarning)
