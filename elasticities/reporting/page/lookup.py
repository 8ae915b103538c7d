"""Every estimate of a run, packed for the page's look-up. lookup.js unpacks it."""

import base64
import zlib
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from elasticities.estimation.demand.good import OK
from elasticities.reporting import lookup
from elasticities.reporting.names import abbreviations, country_label, every_name, spellings
from elasticities.stored.run import StoredRun

_UNBOUNDED = 2**31 - 1


def packed(run: StoredRun) -> dict[str, Any]:
    """Return the labels as lists, and the estimates as compressed columns of whole numbers."""
    rows, goods = run.elasticities, run.goods.drop_duplicates("good")
    importer, importers = rows["importer"].factorize(sort=True)
    numbers = [
        importer,
        _places(rows["good"], goods["good"]),
        *(_whole(rows[name].to_numpy()) for name in ("elasticity", "ci_low", "ci_high")),
        _whole(np.log(-rows["share"].to_numpy())),
        _places(rows["source"], lookup.ORIGINS) << len(lookup.FLAGS)
        | sum(rows[flag].to_numpy() * 2**bit for bit, flag in enumerate(lookup.FLAGS)),
    ]
    # Bytes of the same significance go together, since the high ones hardly vary.
    planes = np.array(numbers, dtype="<i4").view(np.uint8).reshape(len(numbers), -1, 4)
    packer = zlib.compressobj(level=1, strategy=zlib.Z_RLE)
    content = packer.compress(planes.transpose(0, 2, 1).tobytes()) + packer.flush()
    texts = lookup.descriptions(run, goods["good"])
    skipped = goods["status"].where((goods["status"] != OK) & goods["a_nn"].isna(), "")
    briefs, costs = lookup.goods_in_brief(run), lookup.costs_in_brief(run)
    return {
        "importers": [
            {
                "code": code,
                "label": country_label(code),
                "names": spellings(code),
                "codes": abbreviations(code),
                "brief": f"{briefs[code]} {costs.get(code, '')}",
            }
            for code in importers
        ],
        "absent": _absent(importers),
        "revision": lookup.revision_note(run),
        "goods": list(zip(goods["good"], texts, skipped, strict=True)),
        "estimates": base64.b64encode(content).decode(),
        "count": len(rows),
        "origins": list(lookup.ORIGINS.items()),
        "flags": list(lookup.FLAGS.items()),
        "alike": lookup.ALIKE * lookup.importers_are_alike(run),
        "lines": _costliest_lines(run),
    }


def _places(column: pd.Series, labels: Iterable[str]) -> np.ndarray:
    codes, distinct = column.factorize()
    return np.asarray(pd.Index(list(labels)).get_indexer(pd.Index(distinct))[codes])


def _whole(column: np.ndarray) -> np.ndarray:
    """Count ten-thousandths, cut and not rounded, so that the page rounds only once.

    The largest whole number stands for an end that has no bound.
    """
    values = np.nan_to_num(10_000 * column, nan=_UNBOUNDED)
    return np.asarray(np.clip(values, -_UNBOUNDED, _UNBOUNDED), dtype=np.int32)


def _absent(importers: Iterable[str]) -> list[str]:
    """Return other countries' names that are part of an importer's, as Niger is of Nigeria."""
    own = {lookup.folded(name) for code in importers for name in spellings(code)}
    names, text = map(lookup.folded, every_name()), " ".join(own)
    return [name for name in names if name not in own and all(map(text.count, name.split()))]


def _costliest_lines(run: StoredRun) -> list[tuple[Any, ...]]:
    if (lines := run.dominant_lines) is None:
        return []
    cells = (
        lookup.descriptions(run, lines["good"]),
        *((100 * lines[name]).round(3) for name in ("tariff", "dwl_share")),
        lines["elasticity"].round(3),
        lines["dwl"].round(),
        lines["elasticity_source"].str.replace("_", " "),
    )
    return list(zip(lines["importer"], lines["good"], *cells, strict=True))
