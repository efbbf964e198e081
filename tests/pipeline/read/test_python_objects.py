import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import pipeline
from pipeline import InputError, Instance
from tests.paths import INSTANCES
from tests.pipeline.read.seen import content, table_of

EDGES = [(0, 1, 2.0), (1, 2, 3.0), (0, 2, 9.0)]


@pytest.mark.parametrize(
    ("name", "build", "options"),
    [
        ("villages.csv", Instance.from_points, {"dtype": {"id": str}}),
        ("travel_times.csv", Instance.from_distances, {}),
        ("travel_times.csv", Instance.from_distances, {"index_col": 0}),
        ("journeys.csv", Instance.from_distances, {"dtype": {"origin": str}}),
        ("roads.csv", Instance.from_graph, {}),
    ],
)
def test_a_frame_is_read_like_its_file(name, build, options):
    assert content(build(pd.read_csv(INSTANCES / name, **options))) == content(
        pipeline.load(INSTANCES / name)
    )


def test_a_frame_of_features_keeps_its_index_and_all_its_columns():
    frame = pd.DataFrame(np.array([[0, 0], [1, 0], [2, 4], [3, 4]]), index=[10, 20, 30, 40])
    instance = Instance.from_points(frame, metric="manhattan")
    assert (list(instance.ids), table_of(instance)[0].tolist()) == ([10, 20, 30, 40], [0, 1, 6, 7])


def test_a_series_of_weights_is_joined_by_its_index():
    frame = pd.DataFrame({"x": [0.0, 1, 10]}, index=["a", "b", "c"])
    assert Instance.from_points(frame, weights=pd.Series({"c": 5, "a": 1, "b": 2})).weights.tolist() == [
        1,
        2,
        5,
    ]


def test_a_gap_in_a_frame_is_named():
    with pytest.raises(InputError, match="row 1, column 'y' is NaN"):
        Instance.from_points(pd.DataFrame({"x": [0.0, 1], "y": [2.0, None]}))


def test_every_kind_of_graph_gives_the_same_paths():
    graph = nx.Graph()
    graph.add_weighted_edges_from(EDGES, "travel_time")
    matrix = sparse.coo_array(([2.0, 3, 9], ([0, 1, 0], [1, 2, 2])), (3, 3))
    for source in (EDGES, np.array(EDGES), graph, nx.MultiGraph(graph), matrix):
        assert table_of(Instance.from_graph(source)).tolist() == [[0, 2, 5], [2, 0, 3], [5, 3, 0]]


def test_a_directed_graph_leads_from_client_to_site():
    graph = nx.DiGraph()
    graph.add_weighted_edges_from(EDGES)
    nx.set_node_attributes(graph, {0: 4, 1: 1}, "people")
    result = pipeline.solve(Instance.from_graph(graph, weights="people", sites=[0, 2]), 1)
    assert (result.center_ids, result.cost) == ([2], 23)


def test_nodes_may_be_tuples():
    assert pipeline.solve(Instance.from_graph(nx.grid_2d_graph(3, 3)), 1).center_ids == ["(1, 1)"]


def test_a_sparse_matrix_is_no_table_of_distances():
    with pytest.raises(InputError, match="from_graph"):
        Instance.from_distances(sparse.eye_array(3))


def test_solving_leaves_the_callers_arrays_alone():
    table = np.random.default_rng(0).random((20, 8))
    before = table.copy()
    pipeline.solve(Instance.from_distances(table, weights=table[:, 0]), 3, "top:2")
    assert (table == before).all()
