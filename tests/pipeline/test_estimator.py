from itertools import combinations

import numpy as np
import pytest
from pytest import approx
from scipy import sparse
from sklearn.datasets import make_blobs
from sklearn.metrics import adjusted_rand_score, pairwise_distances
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import parametrize_with_checks

from pipeline import MinNormClustering
from tests import oracle

X, TRUTH = make_blobs(30, centers=[[0, 0], [9, 0], [0, 9]], random_state=0)
TABLE = oracle.distances(X, X, "manhattan")


@parametrize_with_checks([MinNormClustering(3, effort=0.02)])
def test_scikit_learns_own_checks(estimator, check):
    check(estimator)


@pytest.mark.parametrize(
    "metric", ["manhattan", "cityblock", lambda a, b: np.abs(a - b).sum(), "precomputed"]
)
def test_every_way_to_give_a_metric_finds_the_optimum(metric):
    weights, rows = np.arange(30) % 4 * 1.0, TABLE if metric == "precomputed" else X
    model = MinNormClustering(2, norm="top:30%", metric=metric, random_state=0).fit(
        rows, sample_weight=weights
    )
    least = oracle.optimum(TABLE[:, weights > 0], weights, 2, "top:30%")[0]
    assert model.inertia_ == approx(least) == oracle.cost(TABLE, weights, model.medoid_indices_, "top:30%")
    assert model.lower_bound_ <= least * (1 + 1e-9)
    assert model.gap_ == approx(model.inertia_ / model.lower_bound_ - 1)
    assert model.score(rows, sample_weight=weights) == approx(-least)
    assert model.transform(rows[:7]) == approx(TABLE[:7, model.medoid_indices_])
    assert (model.predict(rows) == model.labels_).all()


def test_indices_refer_to_the_original_rows_even_with_repeats():
    rows = np.array([[5.0], [5], [0], [5], [0], [9]])
    model = MinNormClustering(4).fit(rows)
    assert len(set(model.medoid_indices_)) == 4
    assert (model.cluster_centers_ == rows[model.medoid_indices_]).all()
    assert (model.cluster_centers_[model.labels_] == rows).all()


def test_in_a_pipeline_and_a_grid_search():
    steps = make_pipeline(StandardScaler(), MinNormClustering(random_state=0, effort=0.1))
    search = GridSearchCV(steps, {"minnormclustering__n_clusters": [1, 2, 3]}, cv=2).fit(X)
    assert adjusted_rand_score(search.predict(X), TRUTH) == 1
    precomputed = GridSearchCV(MinNormClustering(metric="precomputed"), {"n_clusters": [1, 3]}, cv=2).fit(
        TABLE
    )
    assert precomputed.best_params_ == {"n_clusters": 3}


def test_sparse_input_gives_the_dense_answer():
    dense, thin = (MinNormClustering(3, random_state=0).fit(rows) for rows in (X, sparse.csr_array(X)))
    assert thin.inertia_ == pytest.approx(dense.inertia_)
    assert (thin.predict(sparse.csr_array(X)) == dense.labels_).all()


@pytest.mark.parametrize(
    ("metric", "params"),
    [("seuclidean", None), ("mahalanobis", None), ("minkowski", {"p": 3}), ("correlation", None)],
)
def test_scikit_learn_metrics_are_fitted_once(metric, params):
    rows = np.random.default_rng(1).normal(size=(11, 4)) * [1, 5, 20, 2]
    model = MinNormClustering(2, metric=metric, metric_params=params, n_jobs=-2, random_state=0).fit(rows)
    table = pairwise_distances(rows, metric=metric, **(params or {}))
    best = min(table[:, pair].min(axis=1).sum() for pair in combinations(range(11), 2))
    assert model.inertia_ == pytest.approx(best)
    assert model.transform(rows[:3]) == pytest.approx(table[:3, model.medoid_indices_], abs=1e-7)


def test_each_center_is_in_its_own_cluster():
    model = MinNormClustering(4, random_state=0).fit([[1.0], [1.0], [7.0], [1.0], [7.0]])
    assert model.labels_[model.medoid_indices_].tolist() == [0, 1, 2, 3]
