"""The page's tables. The long ones go in as data, of which the browser draws a page at a time."""

import json
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from elasticities.basics.wording import percent
from elasticities.estimation.demand.fit import Fit
from elasticities.estimation.demand.good import OK
from elasticities.models.restrictiveness.summary import LOSS_TITLES
from elasticities.reporting.names import country_label

Columns = Mapping[str, tuple[pd.Series, int | None]]
"""Each title's cells, and their decimals; None for text."""


def of_importers(importers: pd.DataFrame) -> dict[str, Any]:
    figures = {"Mean": "mean", "SD": "sd", "Median": "median", "Weighted mean": "weighted_mean"}
    return as_data(
        {
            "Importer": (importers["importer"].map(country_label), None),
            "Goods": (importers["goods"], 0),
            **{title: (importers[name], 2) for title, name in figures.items()},
            "Bound, %": (100 * importers["binding_share"], 0),
        }
    )


def of_costs(costs: pd.DataFrame) -> dict[str, Any]:
    rates = {
        "Simple": "simple_tariff",
        "Weighted": "weighted_tariff",
        "TRI": "tri",
        "TRI low": "tri_low",
        "TRI high": "tri_high",
        "TRI, sources low": "tri_sources_low",
        "TRI, sources high": "tri_sources_high",
        "OTRI": "otri",
    }
    ranges = ("low", "high", "sources low", "sources high")
    losses = LOSS_TITLES | {f"Loss, {end}": f"dwl_{end.replace(' ', '_')}" for end in ranges}
    shares = {"Covered": "coverage", "Own elasticity": "elasticity_from_own"}
    return as_data(
        {
            "Importer": (costs["importer"].map(country_label), None),
            **{
                f"{title}, %": (100 * costs[name], 2)
                for title, name in rates.items()
                if name in costs
            },
            **{
                f"{title}, $m": (costs[name] / 1e6, 1)
                for title, name in losses.items()
                if name in costs
            },
            **{f"{title}, %": (100 * costs[name], 0) for title, name in shares.items()},
        }
    )


def of_goods(fit: Fit, descriptions: pd.DataFrame | None) -> dict[str, Any]:
    keys = [name for name in ("importer", "good") if name in fit.goods]
    goods = fit.goods.set_index(keys, drop=False)
    names = ["elasticity", "ci_low", "ci_high", "elasticity_unconstrained"]
    medians = fit.elasticities.groupby(keys)[names].median().reindex(goods.index)
    status = goods["status"].mask(goods["status"] == OK, "estimated")
    described = {}
    if descriptions is not None:
        described["Description"] = (
            goods["good"].map(descriptions.set_index("good")["description"]),
            None,
        )
    return as_data(
        {
            **({"Importer": (goods["importer"].map(country_label), None)} if len(keys) > 1 else {}),
            "Good": (goods["good"], None),
            **described,
            **{
                title: (medians[name], 2)
                for title, name in zip(["Elasticity", "Low", "High", "Free"], names, strict=True)
            },
            **(
                {"Years": (goods["observations"], 0)}
                if fit.settings.across == "goods"
                else {"Importers": (goods["importers"], 0)}
            ),
            "Status": (status.mask(goods["constraint_binds"].eq(True), "on the constraint"), None),
        }
    )


def of_audit(audit: pd.DataFrame) -> dict[str, list[dict[str, Any]]]:
    shown = audit.assign(
        rule=audit["rule"].where(audit["rule"] != audit["action"], ""),
        rows=audit["rows"].map("{:,}".format).where(audit["rows"] != 0, ""),
        share=audit["value_share"].map(percent).where(audit["value_share"] > 0, ""),
        detail=audit["detail"].fillna(""),
    )
    return {
        str(name): [
            {str(key): cell for key, cell in row.items()} for row in rows.to_dict("records")
        ]
        for name, rows in shown.groupby("table", sort=False)
    }


def of_spec(spec: Mapping[str, Any]) -> dict[str, str]:
    """Return the settings that have a value. Files are listed apart, without their folders."""
    return {
        f"{section}.{key}": json.dumps(value, ensure_ascii=False)
        for section, keys in spec.items()
        for key, value in keys.items()
        if section not in ("data", "sweep") and value not in (None, {}, [])
    }


def as_data(columns: Columns) -> dict[str, Any]:
    def cells(column: pd.Series, decimals: int | None) -> list[object]:
        if decimals is None:
            return list(column.astype("str").fillna(""))
        numbers = column.to_numpy(np.float64, na_value=np.nan).round(decimals + 6)
        return [number if np.isfinite(number) else None for number in numbers.tolist()]

    return {
        "columns": [
            {"title": title, "decimals": decimals} for title, (_, decimals) in columns.items()
        ],
        "rows": list(zip(*(cells(*column) for column in columns.values()), strict=True)),
    }
