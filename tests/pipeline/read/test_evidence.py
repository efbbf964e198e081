"""A table is read as what it is, or a message names the flag that reads it so."""

import re
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.distance import cdist, pdist

import pipeline
from pipeline import InputError, InputWarning, Instance
from tests.pipeline.read.seen import table_of

TRIPS = np.array([[6, 22, 40], [9, 13, 28], [24, 7, 19], [27, 10, 12]], float)
TRAITS = np.array([[2.5, 7.1, 0.4], [2.9, 6.0, 0.3], [8.4, 1.2, 3.5], [7.9, 1.1, 4.9]])
APART = cdist(TRAITS, TRAITS)


def csv(header, rows):
    return "\n".join([header, *(",".join(map(str, row)) for row in rows)]) + "\n"


def pairs(client=str, site=str):
    return [(client(30 + j), site(700 + i), TRIPS[j, i]) for j in range(4) for i in range(3)]


@pytest.mark.parametrize("header", ["haus,schule,minuten", "tract,depot,time", "origine,destination,durée"])
@pytest.mark.parametrize("name", [str, "p{}".format])
def test_every_pair_of_two_sets_is_a_long_table(write, header, name):
    instance = pipeline.load(write("t.csv", csv(header, pairs(name, name))))
    assert table_of(instance).tolist() == TRIPS.tolist()


def test_a_column_of_one_value_says_nothing(write):
    rows = [(client, "bus", site, cost) for client, site, cost in pairs("z{}".format, "s{}".format)]
    assert table_of(pipeline.load(write("t.csv", csv("zone,by,depot,min", rows)))).tolist() == TRIPS.tolist()


@pytest.mark.parametrize("weight", [None, "none"])
def test_a_flag_changes_only_what_it_names(write, weight):
    rows = [(site, client, cost, client) for client, site, cost in pairs()]
    instance = pipeline.load(write("t.csv", csv("origin,destination,time,demand", rows)), weight=weight)
    assert table_of(instance).tolist() == TRIPS.tolist()
    assert instance.weights.tolist() == ([1] * 4 if weight else [30, 31, 32, 33])


def test_an_empty_corner_before_features_is_no_cost_table(write):
    rows = [(f"r{j}", *row) for j, row in enumerate(TRAITS)]
    path = write("t.csv", csv(",leaf length,leaf width,stem height", rows))
    with pytest.raises(InputError, match="--kind points"):
        pipeline.load(path)
    assert table_of(pipeline.load(path, kind="points")) == pytest.approx(APART)


def test_long_distinct_whole_numbers_are_ids(write):
    rows = [(48201100100 + 700 * j, *row) for j, row in enumerate(TRIPS)]
    instance = pipeline.load(write("t.csv", csv("block,A,B,C", rows)), kind="matrix")
    assert list(instance.site_ids) == ["A", "B", "C"]


def test_a_feature_called_weight_is_a_doubt(write):
    path = write("t.csv", csv("length,weight,age", TRAITS))
    with pytest.warns(InputWarning, match="--weight"):
        assert pipeline.load(path).weights.tolist() == TRAITS[:, 1].tolist()
    assert table_of(pipeline.load(path, weight="none")) == pytest.approx(APART)


@pytest.mark.parametrize("half", [np.triu(APART), np.tril(APART), pdist(TRAITS)])
def test_half_a_matrix_stands_for_the_whole(half):
    assert table_of(Instance.from_distances(half)) == pytest.approx(APART)


def test_a_triangle_is_kept_on_request():
    assert table_of(Instance.from_distances(np.triu(APART), triangle="keep")) == pytest.approx(np.triu(APART))


@pytest.mark.parametrize(("dtype", "scale"), [(np.float64, 1.0), (np.float32, 1.0), (np.float64, 1e9)])
def test_noise_is_zero_but_a_negative_is_an_error(dtype, scale):
    table = (APART * scale).astype(dtype)
    table[1, 1] = -3 * scale * np.finfo(dtype).eps
    assert table_of(Instance.from_distances(table)).diagonal().tolist() == [0] * 4
    table[1, 2] = -0.01 * scale
    with pytest.raises(InputError, match="negative"):
        Instance.from_distances(table)


@pytest.mark.parametrize("blank", ["NaN", "NA", ""])
def test_a_missing_trip_needs_its_flag(write, blank):
    path = write("t.csv", csv("from_id,to_id,time", [(30, 700, blank), *pairs()[1:]]))
    with pytest.raises(InputError, match="--blank-unreachable"):
        pipeline.load(path)
    assert table_of(pipeline.load(path, blank_unreachable=True))[0].tolist() == [np.inf, 22, 40]


def test_a_routing_reply_has_sources_for_rows(write):
    instance = pipeline.load(write("t.json", {"code": "Ok", "durations": TRIPS.tolist()}))
    assert table_of(instance).tolist() == TRIPS.tolist()


def test_fixed_sites_may_be_flags():
    assert Instance.from_distances(TRIPS, fixed=np.array([True, False, True])).fixed == (0, 2)


@pytest.mark.parametrize("name", ["capacitated/SJC1.txt", "capacitated/pmedcap01.txt", "birch/ds1x1.txt"])
def test_an_unknown_benchmark_layout_is_not_guessed(data, name):
    with pytest.raises(InputError, match="--"):
        pipeline.load(data / name)


def test_inspect_shows_the_reading_and_solves_nothing(cli, write):
    path = write("t.csv", csv("home,school,minutes", pairs()))
    about = cli("inspect", path, "--json").json
    assert (about["kind"], about["clients"], about["sites"], about["unit"]) == ("long", 4, 3, "min")
    assert about["first_clients"][1]["distances"] == [9, 13, 28]
    assert "--kind points" in cli("inspect", path).out


def _frame_of(kind, rng, numeric_ids):
    """A frame with invented names, the flags that describe it, and its distances."""
    n, m = int(rng.integers(5, 12)), int(rng.integers(3, 5))
    words = rng.permutation(["ort", "kolo", "vesta", "mira", "tulo", "pax", "runa"]).tolist()
    first = int(rng.choice([1, 100, 6075010100]))
    clients = [first + j if numeric_ids else f"c{j}" for j in range(n)]
    sites = [first + 500 + i if numeric_ids else f"s{i}" for i in range(m)]
    costs = rng.integers(1, 900, (n, m)) / rng.choice([1, 10])
    if kind == "points":
        frame = pd.DataFrame({words[0]: clients, words[1]: costs[:, 0], words[2]: costs[:, 1]})
        return frame, {"columns": words[1:3], "id": words[0]}, cdist(costs[:, :2], costs[:, :2])
    if kind == "matrix":
        frame = pd.DataFrame({words[0]: clients} | dict(zip(words[1 : m + 1], costs.T, strict=True)))
        return frame, {"columns": words[1 : m + 1], "id": words[0]}, costs
    if kind == "long":
        rows = [(c, s, costs[j, i]) for j, c in enumerate(clients) for i, s in enumerate(sites)]
        return pd.DataFrame(rows, columns=words[:3]), {"columns": words[:3]}, costs
    along = np.cumsum(costs[:, 0])[:, None]
    rows = zip(clients, clients[1:], costs[1:, 0], strict=False)
    return pd.DataFrame(rows, columns=words[:3]), {"columns": words[:3]}, cdist(along, along)


@settings(max_examples=400)
@given(st.sampled_from(["points", "matrix", "long", "edges"]), st.integers(0, 2**32), st.booleans())
def test_no_table_is_misread_in_silence(tmp_path_factory, kind, seed, numeric_ids):
    rng = np.random.default_rng(seed)
    frame, flags, truth = _frame_of(kind, rng, numeric_ids)
    for name, value in [("quelle", "survey"), ("jahr", 2024), ("leer", "")]:
        if rng.random() < 0.3:
            frame[name] = value
    path = tmp_path_factory.mktemp("tables") / "t.csv"
    frame[rng.permutation(frame.columns)].to_csv(path, index=False)

    def is_right(instance):
        table = table_of(instance)
        return table.shape == truth.shape and np.allclose(np.sort(table.sum(0)), np.sort(truth.sum(0)))

    with warnings.catch_warnings(record=True) as doubts:
        warnings.simplefilter("always")
        try:
            right, said = is_right(pipeline.load(path)), [str(doubt.message) for doubt in doubts]
        except InputError as error:
            right, said = False, [str(error)]
    assert right or re.search(
        "--columns|--kind points" if kind == "points" else f"--kind {kind}|--cost", " ".join(said)
    ), path.read_text()
    assert is_right(pipeline.load(path, kind=kind, **flags))
