"""Whole commands, by the wall clock: start-up and batches."""

import json
import os
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.published import Published
from benchmarks.rows import Cases, Row, timed

_TINY = Path(__file__).parents[1] / "instances" / "depots.json"


def cases(data: Published) -> Cases:
    yield "`pipeline --help`", partial(_median, 0.3, "--help")
    yield "a tiny instance, warm", partial(_median, 2, "run", _TINY)
    yield "the first run, with compiling", _cold
    yield "a batch of 200 instances of 60 points", _many
    yield "a batch of pmed1-40, `--jobs 2` against `--jobs 1 --threads 1`", partial(_two_jobs, data)


def _seconds(*arguments: object, **environment: str) -> float:
    command = [sys.executable, "-m", "pipeline", *map(str, arguments)]
    return timed(
        lambda: subprocess.run(command, check=True, capture_output=True, env=os.environ | environment)
    )[1]


def _median(target: float, *arguments: object) -> Row:
    seconds = float(np.median([_seconds(*arguments) for _ in range(7)]))
    return Row(f"{seconds:.2f} s", f"{target} s", seconds <= target)


def _cold() -> Row:
    with tempfile.TemporaryDirectory() as folder:
        seconds = _seconds("run", _TINY, NUMBA_CACHE_DIR=folder)
    return Row(f"{seconds:.1f} s", "30 s", seconds <= 30)


def _many() -> Row:
    rng = np.random.default_rng(0)
    with tempfile.TemporaryDirectory() as folder:
        files = [Path(folder, f"{number}.json") for number in range(201)]
        for number, file in enumerate(files):
            norm = ("sum", "max", "top:10%", "l2")[number % 4]
            file.write_text(json.dumps({"points": rng.random((60, 2)).tolist(), "k": 5, "norm": norm}))
        start_up = _seconds("batch", files[0], "--out", Path(folder, "one"), "--jobs", 1)
        each = (_seconds("batch", *files, "--out", Path(folder, "all"), "--jobs", 1) - start_up) / 200
    return Row(f"{each:.3f} s each in one job, after {start_up:.1f} s of start-up", "0.3 s", each <= 0.3)


def _two_jobs(data: Published) -> Row:
    with tempfile.TemporaryDirectory() as folder:
        batch = "batch", data.folder / "orlib" / "pmed*.txt", "--out"
        one = _seconds(*batch, Path(folder, "one"), "--jobs", 1, "--threads", 1)
        two = _seconds(*batch, Path(folder, "two"), "--jobs", 2)
    return Row(f"{one / two:.2f} times as fast ({two:.0f} s, {one:.0f} s)", "1.6", one >= 1.6 * two)
