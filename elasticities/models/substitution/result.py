"""What `estimate_substitution` returns."""

from dataclasses import dataclass, field

import pandas as pd

from elasticities.basics.audit_summary import of_warnings
from elasticities.basics.summary import Summary
from elasticities.estimation.substitution.estimates import SubstitutionEstimates
from elasticities.estimation.substitution.findings import caveats, of_substitution


@dataclass(frozen=True, eq=False)
class Substitution(SubstitutionEstimates):
    """Substitution and supply for each good. The models take it as either elasticity.

    Attributes:
        table: One row per good: `substitution` with `ci_low` and `ci_high`, `supply`, the good's
            `own_substitution`, and a `status` that says why it has none.
        checks: How the estimates of the earlier half of the years hold in the later half.
        draws: Each good's draws of the two pooled values.
        audit: What was read, removed, noted and kept.
    """

    audit: pd.DataFrame = field(repr=False)

    @property
    def caveats(self) -> list[str]:
        """What must be said beside these numbers."""
        return caveats(self.table)

    def summary(self) -> Summary:
        """Show the estimates, their repeatability, and where supply is not identified."""
        return of_substitution(self.table, self.checks) + of_warnings(self.audit)
