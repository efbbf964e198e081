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
from benchmarks.rows import Cases, Row, released_source, timed

_SOURCE = Path(__file__).resolve().parents[1]
_TINY = _SOURCE / "instances" / "depots.json"


def cases(data: Published) -> Cases:
    yield "`pipeline --help`", partial(_beside_release, False, "--help")
    yield "a tiny instance, warm", partial(_beside_release, False, "run", _TINY)
    yield "the first run, with compiling", partial(_beside_release, True, "run", _TINY)
    yield "a batch of 200 instances of 60 points", _many
    yield "a batch of pmed1-40, `--jobs 2` against `--jobs 1 --threads 1`", partial(_two_jobs, data)


def _seconds(*arguments: object, source: Path = _SOURCE, **environment: str) -> float:
    command = [sys.executable, "-m", "pipeline", *map(str, arguments)]
    settings = {"cwd": source, "env": os.environ | environment | {"PYTHONPATH": str(source)}}
    return timed(lambda: subprocess.run(command, check=True, capture_output=True, **settings))[1]


def _beside_release(cold: bool, *arguments: object) -> Row:
    """The two take turns, since the machine's speed drifts."""

    def once(source: Path) -> float:
        with tempfile.TemporaryDirectory() as folder:
            return _seconds(*arguments, source=source, **({"NUMBA_CACHE_DIR": folder} if cold else {}))

    with released_source() as old:
        ours, its = np.median([(once(_SOURCE), once(old)) for _ in range(3 if cold else 7)], axis=0)
    return Row(f"{ours:.2f} s, {ours / its:.2f} times the release's", "1.2 times", bool(ours <= 1.2 * its))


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
        batch = "batch", data.folder.resolve() / "orlib" / "pmed*.txt", "--out"
        one = _seconds(*batch, Path(folder, "one"), "--jobs", 1, "--threads", 1)
        two = _seconds(*batch, Path(folder, "two"), "--jobs", 2)
    return Row(f"{one / two:.2f} times as fast ({two:.0f} s, {one:.0f} s)", "1.6", one >= 1.6 * two)
