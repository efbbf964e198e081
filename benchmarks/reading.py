"""Large CSV files, beside pyarrow's bare parse. Each is read in a process of its own."""

import subprocess
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pyarrow as pa
from pyarrow import csv

from benchmarks.published import Published
from benchmarks.rows import Cases, Row

_MEASURE = """
import re, sys, time, pyarrow.compute, pyarrow.csv, pipeline.instance, pipeline.problem.distances.points
def peak(): return 1024 * int(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])
{0}(sys.argv[2])
before, start = peak(), time.perf_counter()
{0}(sys.argv[1])
print(time.perf_counter() - start, peak() - before)
"""


def cases(data: Published) -> Cases:
    yield "a long CSV of 4 million rows", partial(_beside_arrow, _pairs, 5)
    yield "a CSV of a million points", partial(_beside_arrow, _points, None)


def _pairs(rng: np.random.Generator) -> pa.Table:
    clients, sites = np.divmod(np.arange(4_000_000), 500)
    ids = np.char.add("zone", np.arange(8000).astype(str))[clients]
    return pa.table(
        {"origin": ids, "destination": sites + 90_000, "minutes": rng.gamma(3, 9, len(ids)).round(2)}
    )


def _points(rng: np.random.Generator) -> pa.Table:
    lat, lon = rng.uniform(35, 60, (2, 10**6)).round(6)
    return pa.table(
        {"id": np.arange(10**6), "lat": lat, "lon": lon, "population": rng.integers(1, 9999, 10**6)}
    )


def _beside_arrow(make: Callable[[np.random.Generator], pa.Table], most_swelling: float | None) -> Row:
    with tempfile.TemporaryDirectory() as folder:
        large, small, table = (
            Path(folder, "large.csv"),
            Path(folder, "small.csv"),
            make(np.random.default_rng(0)),
        )
        for path, rows in ((large, table), (small, table[:2000])):
            csv.write_csv(rows, path, csv.WriteOptions(quoting_style="none"))

        def measure(reader: str) -> np.ndarray:
            command = [sys.executable, "-c", _MEASURE.format(reader), large, small]
            return np.median(
                [list(map(float, subprocess.check_output(command).split())) for _ in range(3)], axis=0
            )

        (ours, memory), (bare, _) = measure("pipeline.load"), measure("pyarrow.csv.read_csv")
        times, swelling = ours / bare, memory / large.stat().st_size
    measured = f"{ours:.2f} s, {times:.1f} times pyarrow; memory {swelling:.1f} times the file"
    if most_swelling is None:
        return Row(measured, "6 times", times <= 6)
    return Row(measured, f"6 times; {most_swelling} times", times <= 6 and swelling <= most_swelling)
