"""The scikit-learn estimator."""

from collections.abc import Callable
from numbers import Integral
from typing import Any

import numpy as np

from lp.arrays import Floats, Ints, sums_by
from pipeline.instance import Instance
from pipeline.problem.distances.metrics import METRICS
from pipeline.problem.grammar import NormSpec, make_norm
from pipeline.problem.options import whole_number
from pipeline.problem.validate import clean_weights
from pipeline.runtime.errors import InputError
from pipeline.runtime.extras import require
from pipeline.runtime.limits import require_memory
from pipeline.solver import solve

require("sklearn", "sklearn", "MinNormClustering")

from sklearn.base import BaseEstimator, ClassNamePrefixFeaturesOutMixin, ClusterMixin, TransformerMixin  # noqa: E402
from sklearn.metrics import pairwise_distances  # noqa: E402
from sklearn.utils import check_random_state  # noqa: E402
from sklearn.utils.validation import check_is_fitted, check_non_negative, validate_data  # noqa: E402

_ALIASES = {"l1": "manhattan", "cityblock": "manhattan", "l2": "euclidean"}


class MinNormClustering(ClassNamePrefixFeaturesOutMixin, ClusterMixin, TransformerMixin, BaseEstimator):
    """Chooses `n_clusters` rows of X as centers, so that a norm of the distances to them is small.

    Args:
        norm: as for `pipeline.solve`. "sum" is k-medoids and "max" is k-center.
        metric: a name, a function of two rows, or "precomputed". Our own names need no matrix; there,
            "haversine" takes [latitude, longitude] in degrees. Other names go to scikit-learn.
        random_state, time_limit, effort, prove: as for `pipeline.solve`.
        n_jobs: threads; None or -1 for all cores.

    Attributes:
        medoid_indices_: (n_clusters,) rows of the X that was fitted. Rows of weight 0 are not chosen.
        cluster_centers_: those rows; None if the metric is "precomputed".
        labels_: (n_samples,) each row's nearest center.
        inertia_: the norm of the distances.
        lower_bound_, gap_: no choice of rows has a norm below the bound; the gap is inertia / bound - 1.
    """

    def __init__(
        self,
        n_clusters: int = 8,
        *,
        norm: NormSpec = "sum",
        metric: str | Callable[[Floats, Floats], float] = "euclidean",
        random_state: Any = None,
        time_limit: float | None = None,
        effort: float = 1.0,
        prove: bool = False,
        n_jobs: int | None = None,
    ) -> None:
        self.n_clusters = n_clusters
        self.norm = norm
        self.metric = metric
        self.random_state = random_state
        self.time_limit = time_limit
        self.effort = effort
        self.prove = prove
        self.n_jobs = n_jobs

    def fit(self, X: Any, y: Any = None, sample_weight: Any = None) -> "MinNormClustering":
        X, k = self._validated(X, reset=True), whole_number("n_clusters", self.n_clusters, 1)
        if self.metric == "precomputed" and X.shape[0] != X.shape[1]:
            raise InputError(f"precomputed distances must be square, not {X.shape[0]} x {X.shape[1]}")
        if len(X) < k:
            raise InputError(f"n_samples={len(X)} should be >= n_clusters={k}")
        rows, weights = self._distinct(X, _weights(sample_weight, len(X)))
        seed = (
            self.random_state
            if isinstance(self.random_state, Integral)
            else check_random_state(self.random_state).randint(2**31 - 1)
        )
        result = solve(
            self._instance(X, rows, weights),
            min(k, len(rows)),
            self.norm,
            seed=int(seed),
            time_limit=self.time_limit,
            effort=self.effort,
            prove=self.prove,
            threads=None if self.n_jobs in (None, -1) else self.n_jobs,
        )
        chosen = rows[result.centers]
        self.medoid_indices_ = np.append(chosen, np.delete(np.arange(len(X)), chosen)[: k - len(chosen)])
        self.cluster_centers_ = None if self.metric == "precomputed" else X[self.medoid_indices_]
        self.labels_ = self._nearest(X)[0]
        self.inertia_, self.lower_bound_ = result.cost, result.lower_bound
        self.gap_ = np.inf if result.gap is None else result.gap
        self._n_features_out = k
        return self

    def predict(self, X: Any) -> Ints:
        """Each row's nearest center. If "precomputed", X holds distances to the rows that were fitted."""
        return self._nearest(self._validated(X))[0]

    def transform(self, X: Any) -> Floats:
        """(n_samples, n_clusters): the distance from each row to each center."""
        return self._to_centers(self._validated(X))

    def score(self, X: Any, y: Any = None, sample_weight: Any = None) -> float:
        """Minus the norm of the distances from X to the centers, so that more is better."""
        values = self._nearest(self._validated(X))[1]
        weights = _weights(sample_weight, len(values))
        return -make_norm(self.norm, weights[weights > 0]).value(values[weights > 0], weights[weights > 0])

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.pairwise = tags.input_tags.positive_only = self.metric == "precomputed"
        return tags

    @property
    def _own_metric(self) -> str | None:
        name = _ALIASES.get(self.metric, self.metric) if isinstance(self.metric, str) else None
        return name if name in METRICS else None

    def _validated(self, X: Any, reset: bool = False) -> Floats:
        if not reset:
            check_is_fitted(self)
        X = validate_data(self, X, reset=reset, dtype=np.float64)
        if self.metric == "precomputed":
            check_non_negative(X, "MinNormClustering")
        return X

    def _distinct(self, X: Floats, weights: Floats) -> tuple[Ints, Floats]:
        """Equal rows as one, in sorted order: then weights, repeats and shuffles all give one answer."""
        rows = np.flatnonzero(weights)
        if self.metric == "precomputed":
            return rows, weights[rows]
        _, first, slots = np.unique(X[rows], axis=0, return_index=True, return_inverse=True)
        return rows[first], sums_by(slots.ravel(), weights[rows])

    def _instance(self, X: Floats, rows: Ints, weights: Floats) -> Instance:
        if self._own_metric:
            return Instance.from_points(X[rows], metric=self._own_metric, weights=weights)
        if self.metric == "precomputed":
            return Instance.from_distances(
                X if len(rows) == len(X) else X[np.ix_(rows, rows)], weights=weights
            )
        require_memory(8.0 * len(rows) ** 2, f"this metric on {len(rows):,} rows")
        return Instance.from_distances(pairwise_distances(X[rows], metric=self.metric), weights=weights)

    def _nearest(self, X: Floats) -> tuple[Ints, Floats]:
        if self._own_metric:
            distances = Instance.from_points(
                X, sites=self.cluster_centers_, metric=self._own_metric
            )._distances
            return distances.nearest(distances.sites)
        table = self._to_centers(X)
        return table.argmin(axis=1), table.min(axis=1)

    def _to_centers(self, X: Floats) -> Floats:
        if self.metric == "precomputed":
            return X[:, self.medoid_indices_]
        if not self._own_metric:
            return pairwise_distances(X, self.cluster_centers_, metric=self.metric)
        distances = Instance.from_points(X, sites=self.cluster_centers_, metric=self._own_metric)._distances
        return distances.table(distances.rows, distances.sites)


def _weights(sample_weight: Any, count: int) -> Floats:
    if sample_weight is None or np.isscalar(sample_weight):
        return clean_weights(None if sample_weight is None else np.full(count, sample_weight), count)
    if (weights := np.asarray(sample_weight)).ndim != 1:
        raise InputError("sample_weight must have one dimension")
    return clean_weights(weights, count)
