"""`clean` on simulated flows in several layouts, beside DuckDB's bare scan and sum of the same."""

import shutil
from collections.abc import Iterator
from pathlib import Path

import duckdb

from benchmarks.measure import COMMAND, Ratio, in_process, python, side_by_side
from benchmarks.memory import peak_of_reading, write_baci

_AS_COMTRADE = """
    SELECT 'C' typeCode, 'A' freqCode, t * 10000 + 101 refPeriodId, t refYear, 52 refMonth,
        t "period", j reporterCode, 'M' flowCode, i partnerCode, 0 partner2Code,
        'HS' classificationSearchCode, 'H0' classificationCode, 1 isOriginalClassification,
        printf('%06d', k) cmdCode, 'C00' customsCode, 0 mosCode, 0 motCode, 8 qtyUnitCode,
        round(q * 1000) qty, 0 isQtyEstimated, -1 altQtyUnitCode, 0 altQty, 0 isAltQtyEstimated,
        round(q * 1000) netWgt, 0 isNetWgtEstimated, 0 grossWgt, 0 isGrossWgtEstimated,
        round(v * 1000) CIFValue, NULL FOBValue, round(v * 1000) primaryValue,
        0 legacyEstimationFlag, 1 isReported, 0 isAggregate
    FROM read_csv($source)
"""
_SCAN = """
import sys, duckdb
print(duckdb.sql(f"SELECT {sys.argv[2]} FROM '{sys.argv[1]}' GROUP BY ALL").df().shape)
"""
_SUMS = {
    "baci": "t, j, k, sum(v), sum(q)",
    "comtrade": "period, reporterCode, cmdCode, sum(primaryValue), sum(netWgt)",
}


def bare_scan(files: Path, columns: str) -> list[object]:
    """Return the command that has DuckDB sum a folder's flows to cells, and check nothing."""
    return python(_SCAN, files / f"*{next(files.iterdir()).suffix}", _SUMS[columns])


def converted(baci: Path, folder: Path, suffix: str) -> Path:
    """Write the same flows with the columns of Comtrade's bulk files."""
    folder.mkdir()
    for source in sorted(baci.iterdir()):
        target = folder / f"{source.stem}.{suffix}"
        duckdb.execute(f"COPY ({_AS_COMTRADE}) TO '{target}'", {"source": str(source)})
    return folder


def speed(folder: Path, rows: int = 11_000_000) -> Iterator[Ratio]:
    write_baci(baci := folder / "flows", rows)
    layouts = {
        "BACI's layout": (baci, "baci"),
        "Comtrade's layout": (converted(baci, folder / "text", "csv"), "comtrade"),
        "Comtrade's layout, Parquet": (converted(baci, folder / "typed", "parquet"), "comtrade"),
    }
    for name, (files, columns) in layouts.items():
        commands = [*COMMAND, "clean", files], bare_scan(files, columns)
        ours, bare = side_by_side(
            *(lambda own=own: in_process(own)[0] for own in commands), rounds=3
        )
        title = f"`clean` on {rows:,} flows over DuckDB's scan and sum, {name}"
        yield Ratio(title, ours / bare, f"{ours:.1f} s and {bare:.1f} s", at_most=2.5)
    for files, _ in layouts.values():
        shutil.rmtree(files)


def memory(folder: Path, rows: int) -> Iterator[Ratio]:
    cells, dollars = write_baci(baci := folder / "baci", rows)
    yield peak_of_reading(baci, f"{rows:,} BACI rows", cells, dollars)
    comtrade = converted(baci, folder / "comtrade", "csv")
    shutil.rmtree(baci)
    yield peak_of_reading(comtrade, f"{rows:,} Comtrade rows", cells, dollars)
    shutil.rmtree(comtrade)
