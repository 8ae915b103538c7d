"""An audit, worded for people."""

import pandas as pd

from elasticities.basics.audit import warning_text
from elasticities.basics.summary import Summary, shown, summary
from elasticities.basics.wording import count, percent

_LONGEST_WARNING = 400


def audit_warnings(audit: pd.DataFrame) -> list[str]:
    """Word each warning in an audit as it was first issued."""
    rows = audit.loc[audit["warning"], ["table", "rule", "action", "detail"]]
    return [warning_text(*row) for row in rows.itertuples(index=False)]


def of_warnings(audit: pd.DataFrame) -> Summary:
    return summary(
        "Warnings", *(f"- {shortened(text)}" for text in audit_warnings(audit)), rank="essential"
    )


def of_audit(audit: pd.DataFrame) -> Summary:
    """Show the rules that touched any row, table by table."""
    result = Summary(())
    for name, rows in audit[audit["rows"] != 0].groupby("table", sort=False):
        table = pd.DataFrame(
            {
                "action": rows["action"],
                "rule": rows["rule"].where(rows["rule"] != rows["action"], ""),
                "rows": shown(rows["rows"], ","),
                "of value": rows["value_share"].map(percent).where(rows["value_share"] > 0, "-"),
            }
        )
        result += summary(
            f"Audit of the {name}",
            table if rows["value_share"].notna().any() else table.iloc[:, :3],
        )
    return result


def of_removals(audit: pd.DataFrame) -> Summary:
    rows = audit[audit["action"] == "removed"].to_dict("records")
    shares = [
        f", {percent(row['value_share'])} of the value read" if row["value_share"] > 0 else ""
        for row in rows
    ]
    return summary(
        "Left out",
        *(
            f"- {row['rule']}: {count(row['rows'], 'row')}{share}"
            for row, share in zip(rows, shares, strict=True)
        ),
    )


def shortened(text: str) -> str:
    return (
        text if len(text) <= _LONGEST_WARNING else f"{text[:_LONGEST_WARNING]}... (see the audit)"
    )
