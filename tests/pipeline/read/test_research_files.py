"""TSPLIB, OR-Library and GraphML."""

import numpy as np
import pytest

import pipeline
from tests.paths import INSTANCES
from tests.pipeline.read.seen import table_of

FULL = [[0, 1, 2, 3], [1, 0, 4, 5], [2, 4, 0, 6], [3, 5, 6, 0]]
LAYOUTS = {
    "FULL_MATRIX": "9999 1 2 3 1 9999 4 5\n2 4 9999 6 3 5 6 9999",
    "UPPER_ROW": "1 2 3\n4 5\n6",
    "LOWER_ROW": "1\n2 4\n3 5 6",
    "UPPER_DIAG_ROW": "0 1 2 3 0 4 5 0 6 0",
    "LOWER_DIAG_ROW": "0 1 0 2 4 0 3 5 6 0",
    "UPPER_COL": "1 2 4 3 5 6",
    "LOWER_COL": "1 2 3 4 5 6",
    "UPPER_DIAG_COL": "0 1 0 2 4 0 3 5 6 0",
    "LOWER_DIAG_COL": "0 1 2 3 0 4 5 0 6 0",
}


def nodes(kind, *rows, size=2):
    return (
        f"NAME: t\nDIMENSION : {size}\nEDGE_WEIGHT_TYPE: {kind}\nNODE_COORD_SECTION\n"
        + "\n".join(rows)
        + "\nEOF\n"
    )


def explicit(layout, values):
    header = f"DIMENSION: 4\nEDGE_WEIGHT_TYPE: EXPLICIT\nEDGE_WEIGHT_FORMAT: {layout}\n"
    return f"{header}EDGE_WEIGHT_SECTION\n{values}\n"


@pytest.mark.parametrize("layout", LAYOUTS)
def test_explicit_layouts(write, layout):
    assert table_of(pipeline.load(write("t.tsp", explicit(layout, LAYOUTS[layout])))).tolist() == FULL


@pytest.mark.parametrize(
    ("kind", "other", "distance"),
    [
        ("EUC_2D", "1.5 2", 3),
        ("EUC_2D", "1 1", 1),
        ("CEIL_2D", "1 1", 2),
        ("CEIL_2D", "3 4", 5),
        ("ATT", "10 0", 4),
        ("ATT", "30 10", 10),
        ("GEO", "0 1.30", 167),
        ("GEO", "-0.30 0", 56),
    ],
)
def test_distances_follow_the_specification(write, kind, other, distance):
    instance = pipeline.load(write("t.tsp", nodes(kind, "1 0 0", f"2 {other}")))
    assert (list(instance.ids), table_of(instance).tolist()) == ([1, 2], [[0, distance], [distance, 0]])


@pytest.mark.parametrize(
    ("name", "tour", "length"),
    [
        ("ulysses22", "1 14 13 12 7 6 15 5 11 9 10 19 20 21 16 3 2 17 22 4 18 8", 7013),
        ("gr17", "1 4 13 7 8 6 17 14 15 3 11 10 2 5 9 12 16", 2085),
        ("bays29", "1 28 6 12 9 5 26 29 3 2 20 10 4 15 18 17 14 22 11 19 25 7 23 27 8 24 16 13 21", 2020),
        (
            "att48",
            "1 8 38 31 44 18 7 28 6 37 19 27 17 43 30 36 46 33 20 47 21 32 39 48 5 42 24 10"
            " 45 35 4 26 2 29 34"
            " 41 16 22 3 23 14 25 13 11 12 15 40 9",
            10628,
        ),
    ],
)
def test_optimal_tours_have_their_published_lengths(data, name, tour, length):
    order = np.array(tour.split(), int) - 1
    assert table_of(pipeline.load(data / "tsplib" / f"{name}.tsp"))[order, np.roll(order, 1)].sum() == length


def test_in_a_pmed_file_the_last_length_of_an_edge_counts(write):
    instance = pipeline.load(write("p.txt", " 3 3 2\r\n1 2 4\r\n2 3 1\r\n2 1 9\r\n"))
    assert (instance.k, list(instance.ids), table_of(instance)[0].tolist()) == (2, [1, 2, 3], [0, 9, 10])


def test_graphml_lengths_and_weights():
    instance = pipeline.load(INSTANCES / "streets.graphml")
    assert instance.weights.tolist() == [120, 40, 75, 30, 200, 55, 15]
    assert table_of(instance)[0].tolist() == [0, 310, 610, 205, 510, 810, 1200]


@pytest.mark.parametrize(
    ("name", "text", "words"),
    [
        ("t.tsp", nodes("EUC_2D", "1 0 0"), "DIMENSION is 2, but NODE_COORD_SECTION has 1"),
        ("t.tsp", nodes("EUC_2D", "1 0 0", "2 1 x"), "line 6: expected numbers"),
        ("t.tsp", nodes("EUC_2D", "1 0 0", "1 1 1"), "line 6: node 1 is also on line 5"),
        ("t.tsp", nodes("XRAY1", "1 0 0", "2 1 1"), "'XRAY1' is not supported"),
        ("t.tsp", nodes("EUC_2D", "1 0 0", size=10**12), "would need about"),
        ("t.tsp", explicit("UPPER_ROW", "1 2 3"), "has 6 entries, but EDGE_WEIGHT_SECTION has 3"),
        ("t.tsp", explicit("UPPER_ROW", "1 2 3\n4 -5 6"), "line 6: a value is -5"),
        ("p.txt", "3 2 1\n1 2 4\n", "announces 3 nodes and 2 edges, but 1 edges follow"),
        ("p.txt", "3 2 1\n1 2 4\n2 4 1\n", "line 3: node 4 is not between 1 and 3"),
        ("p.txt", "3 2 1\n1 2 4\n2 3 -1\n", "line 3: the length -1"),
        ("g.graphml", "<graphml><graph>", "not valid GraphML"),
        ("g.graphml", '<!DOCTYPE g [<!ENTITY a "b">]><graphml/>', "entities are not allowed"),
    ],
)
def test_a_bad_file_is_refused_with_its_place(cli, write, name, text, words):
    assert cli("run", write(name, text), "-k", 1).refused(name, words)
