"""Every estimate of a run, packed for the page's look-up. lookup.js unpacks it."""

import base64
import zlib
from typing import Any

import numpy as np
import pandas as pd

from elasticities.estimation.demand.good import OK
from elasticities.reporting import lookup
from elasticities.reporting.names import country_label, spellings
from elasticities.stored.run import StoredRun

_UNBOUNDED = 2**31 - 1


def packed(run: StoredRun) -> dict[str, Any]:
    """Return the labels as lists, and the estimates as compressed columns of whole numbers."""
    rows, goods = run.elasticities, run.goods.drop_duplicates("good")
    importer, importers = rows["importer"].factorize(sort=True)
    numbers = [
        importer,
        pd.Index(goods["good"]).get_indexer(pd.Index(rows["good"])),
        *(_whole(rows[name].to_numpy()) for name in ("elasticity", "ci_low", "ci_high")),
        _whole(np.log(-rows["share"].to_numpy())),
        2 * pd.Index(list(lookup.ORIGINS)).get_indexer(pd.Index(rows["source"]))
        + rows["constraint_binds"].to_numpy(),
    ]
    # Bytes of the same significance go together, since the high ones hardly vary.
    planes = np.array(numbers, dtype="<i4").view(np.uint8).reshape(len(numbers), -1, 4)
    content = zlib.compress(planes.transpose(0, 2, 1).tobytes(), level=1)
    texts = lookup.descriptions(run, goods["good"])
    skipped = goods["status"].where((goods["status"] != OK) & goods["a_nn"].isna(), "")
    return {
        "importers": [_importer(run, code) for code in importers],
        "goods": list(zip(goods["good"], texts, skipped, strict=True)),
        "estimates": base64.b64encode(content).decode(),
        "count": len(rows),
        "origins": list(lookup.ORIGINS.items()),
        "bound": lookup.BOUND,
        "alike": lookup.ALIKE * lookup.importers_are_alike(run),
        "lines": _costliest_lines(run),
    }


def _whole(column: np.ndarray) -> np.ndarray:
    """Count ten-thousandths, cut and not rounded, so that the page rounds only once.

    The largest whole number stands for an end that has no bound.
    """
    values = np.nan_to_num(10_000 * column, nan=_UNBOUNDED)
    return np.asarray(np.clip(values, -_UNBOUNDED, _UNBOUNDED), dtype=np.int32)


def _importer(run: StoredRun, code: str) -> dict[str, Any]:
    entry = {"code": code, "label": country_label(code), "names": spellings(code), "costs": ""}
    if run.restrictiveness is not None:
        costs = run.restrictiveness
        for row in costs[(costs["importer"] == code) & costs["tri"].notna()].to_dict("records"):
            entry["costs"] = (
                f"Its weighted tariff is {row['weighted_tariff']:.2%}, its TRI {row['tri']:.2%}, "
                f"and the deadweight loss ${row['dwl']:,.0f}."
            )
    return entry


def _costliest_lines(run: StoredRun) -> list[tuple[Any, ...]]:
    if (lines := run.dominant_lines) is None:
        return []
    cells = (
        lookup.descriptions(run, lines["good"]),
        *((100 * lines[name]).round(3) for name in ("tariff", "dwl_share")),
        lines["elasticity"].round(3),
        lines["dwl"].round(),
    )
    return list(zip(lines["importer"], lines["good"], *cells, strict=True))
