"""Dissimilarities that a metric derives from features, computed on demand."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse
from scipy.spatial.distance import cdist
from sklearn.metrics.pairwise import paired_cosine_distances, pairwise_distances

from .._typing import Array

_SCIPY_NAMES = {"l1": "cityblock", "manhattan": "cityblock", "l2": "euclidean"}
_SKLEARN_ONLY = ("nan_euclidean", "haversine")
_CHUNK = 20_000


@dataclass(frozen=True)
class Features:
    """One subject's features, with a metric whose parameters are settled."""

    values: Any
    metric: str | Callable[..., float]
    params: dict[str, Any]

    @classmethod
    def prepare(
        cls, values: Any, metric: str | Callable[..., float], params: dict | None
    ) -> "Features":
        """Copy the features; estimate what a metric would estimate on each call."""
        params = dict(params or {})
        if metric == "seuclidean" and "V" not in params:
            params["V"] = np.var(values, axis=0, ddof=1)
        if metric == "mahalanobis" and "VI" not in params:
            params["VI"] = np.linalg.pinv(np.atleast_2d(np.cov(values.T)))
        if isinstance(metric, str):
            metric = _SCIPY_NAMES.get(metric, metric)
        return cls(values.copy(), metric, params)

    @property
    def euclidean(self) -> bool:
        dense = not sparse.issparse(self.values)
        return self.metric == "euclidean" and dense and not self.params

    def distances(self, others: Any, columns: Array | slice = slice(None)) -> Array:
        """Return the dissimilarities of the rows of `others` to some of these."""
        own = self.values[columns]
        dense = not (sparse.issparse(own) or sparse.issparse(others))
        if dense and self.metric not in _SKLEARN_ONLY and self.metric != "cosine":
            # Differences, unlike the dot-product shortcut, keep equal distances equal.
            return cdist(others, own, self.metric, **self.params)
        return pairwise_distances(others, own, metric=self.metric, **self.params)

    def paired(self, rows: Array, columns: Array) -> Array:
        """Return the dissimilarity of each pair; `rows` must be sorted."""
        if self.euclidean or (self.metric == "cosine" and not self.params):
            return np.concatenate(
                [
                    self._paired_chunk(rows[i : i + _CHUNK], columns[i : i + _CHUNK])
                    for i in range(0, len(rows), _CHUNK)
                ]
            )
        firsts, starts = np.unique(rows, return_index=True)
        partners = np.split(columns, starts[1:])
        return np.concatenate(
            [
                self.distances(self.values[i : i + 1], others)[0]
                for i, others in zip(firsts, partners, strict=True)
            ]
        )

    def _paired_chunk(self, rows: Array, columns: Array) -> Array:
        left, right = self.values[rows], self.values[columns]
        if self.euclidean:
            return np.linalg.norm(left - right, axis=1)
        return paired_cosine_distances(left, right)
