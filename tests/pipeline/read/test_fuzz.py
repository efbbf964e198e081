"""Every mutation of a good input gives an instance or an `InputError`. `MINNORM_FUZZ` sets how many."""

import os
import random

import numpy as np
import pytest

import pipeline
from pipeline.problem.grammar import make_norm
from tests import oracle
from tests.paths import INSTANCES
from tests.pipeline.read.test_point_tables import CLEAN, EUROPEAN
from tests.pipeline.read.test_research_files import LAYOUTS, explicit, nodes

ROUNDS = int(os.environ.get("MINNORM_FUZZ", 1500))
PIECES = [
    *",;:\t\n\r \"'#.-+*%()[]{}=_|0179eE\0\ufeff\u00b2\u0663\u0130\uff11",
    *(
        "nan",
        "inf",
        "-inf",
        "null",
        "true",
        "1e999",
        "1e-320",
        "9" * 30,
        "-1",
        "1,5",
        "1.000",
        "\n\n",
        ",,,",
        "[]",
        "{}",
    ),
    *(
        "id",
        "x",
        "y",
        "lat",
        "lon",
        "weight",
        "from",
        "to",
        "origin",
        "site",
        "cost",
        "name",
        "Total",
        "sep=;\n",
    ),
    *(
        "EOF",
        "GEO",
        "ATT",
        "EXPLICIT",
        "EUC_3D",
        "DIMENSION: 3\n",
        "NODE_COORD_SECTION\n",
        "max(",
        "top:",
        "lp:",
    ),
]


def examples(*names):
    return [(INSTANCES / name).read_text() for name in names]


SAMPLES = {
    ".csv": [
        CLEAN,
        EUROPEAN,
        "1,2\n3,4\n",
        ",a,b\na,0,1\nb,2,0\n",
        *examples("travel_times.csv", "journeys.csv", "roads.csv"),
    ],
    ".tsp": [
        *examples("drill.tsp"),
        nodes("GEO", "1 3.5 4", "2 -7 9.59"),
        *(explicit(*item) for item in LAYOUTS.items()),
    ],
    ".pmed": examples("ring.pmed"),
    ".json": [
        *examples("valley.json", "ferries.json"),
        '{"edges": [["a", 1, 2]], "sites": [1], "fixed": [1]}',
    ],
    ".graphml": examples("streets.graphml"),
}
FLAGS = [{"kind": kind} for kind in ("points", "matrix", "long", "edges")]
FLAGS += [
    {"columns": ["1", "2", "3"]},
    {"id": "2"},
    {"weight": "3"},
    {"decimal": ","},
    {"metric": "haversine"},
]


def mutated(rng, samples):
    text = rng.choice(samples)
    for _ in range(rng.choice((1, 1, 2, 3, 6))):
        start = rng.randrange(len(text) + 1)
        end = start + rng.choice((0, 0, 1, 1, 2, 5, 20, 200))
        other = rng.choice(samples)
        borrowed = other[(at := rng.randrange(len(other))) : at + rng.randrange(30)]
        text = text[:start] + rng.choice((rng.choice(PIECES), rng.choice(PIECES), "", borrowed)) + text[end:]
    return text


@pytest.mark.parametrize("suffix", SAMPLES)
def test_files(write, suffix):
    rng, read = random.Random(ROUNDS), 0
    for _ in range(ROUNDS):
        text = mutated(rng, SAMPLES[suffix])
        flags = rng.choice(FLAGS) if suffix == ".csv" and rng.random() < 0.4 else {}
        path = write(
            f"fuzzed{suffix}", text.encode(rng.choice(("utf-8", "utf-8", "utf-16", "cp1252")), "replace")
        )
        try:
            instance = pipeline.load(path, **flags)
            assert (instance._distances.column(0) >= 0).all()
            assert (len(instance.ids), len(instance.site_ids)) == (len(instance.weights), instance.n_sites)
            read += 1
        except pipeline.InputError as error:
            assert str(error).startswith(str(path))
        except Exception as error:
            raise AssertionError((text, flags)) from error
    assert 0 < read < ROUNDS


def test_norms():
    rng, weights, read = random.Random(ROUNDS), np.array([1.0, 0.5, 3]), 0
    for _ in range(10 * ROUNDS):
        text = mutated(rng, list(oracle.NORMS))
        try:
            assert 0 < make_norm(text, weights).value(np.array([2.0, 7, 0]), weights) < np.inf, text
            read += 1
        except pipeline.InputError as error:
            assert str(error).startswith("norm ")
    assert 0 < read < 10 * ROUNDS
