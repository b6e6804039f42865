"""Dissimilarities that a metric derives from features, computed on demand.

The values are those of `sklearn.metrics.pairwise_distances`. Where SciPy has the
metric it is asked directly: differences, unlike scikit-learn's shortcut through inner
products, keep equal distances equal.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse
from scipy.spatial.distance import cdist
from sklearn.metrics.pairwise import pairwise_distances
from sklearn.preprocessing import normalize

from .._pickling import DropsCaches
from .._typing import Array
from .rounding import DOUBLE_ROUNDING, merge_duplicate_rows

Metric = str | Callable[..., float]
#: Features of shape (n_objects, n_features): an array, or a matrix in CSR format.
Rows = Any

#: The metrics that scikit-learn computes for sparse rows.
_SPARSE_METRICS = ("euclidean", "cityblock", "cosine")
_NOT_THROUGH_SCIPY = ("nan_euclidean", "haversine", "cosine")
#: The pairs, or the entries of sparse rows made dense, that are handled at a time.
_PAIRS_AT_ONCE = 20_000
_ENTRIES_AT_ONCE = 2**22


@dataclass(frozen=True)
class Features(DropsCaches):
    """One subject's features, with a metric whose parameters are settled.

    Attributes
    ----------
    values : the training rows, after `recode`.
    metric, params : what is computed from them.
    name : the metric as the user gave it, for messages.
    recode : what any rows go through first, such as a cast to booleans.
    rounding : the relative error of the features as they were given.
    allows_nan : whether features may be missing.
    """

    values: Rows
    metric: Metric
    params: dict[str, Any]
    name: str
    recode: Callable[[Rows], Rows] | None = field(default=None, repr=False)
    rounding: float = DOUBLE_ROUNDING
    allows_nan: bool = False

    @property
    def euclidean(self) -> bool:
        """Whether the dissimilarities are the plain distances among dense `values`."""
        dense = not sparse.issparse(self.values)
        return self.metric == "euclidean" and dense and not self.params

    def adopt(self, rows: Rows) -> Rows:
        """Return new rows in the form of `values`."""
        if sparse.issparse(rows) and not sparse.issparse(self.values):
            rows = rows.toarray()
        elif sparse.issparse(self.values) and not sparse.issparse(rows):
            rows = type(self.values)(rows)
        return rows if self.recode is None else self.recode(rows)

    @cached_property
    def _rows(self) -> Rows:
        """The training rows, with duplicates up to rounding made exact."""
        values = self.values
        if sparse.issparse(values) or values.dtype != float or callable(self.metric):
            return values
        return merge_duplicate_rows(values, self.rounding)

    def among(self, rows: slice | Array, columns: slice) -> Array:
        """Return the dissimilarities of some training objects to others."""
        objects = np.arange(self.values.shape[0], dtype=np.int64)
        first = objects[rows]
        second = objects[columns]
        if callable(self.metric):
            return self._among_by_pairs(first, second)
        block = self._between(self._rows[rows], self._rows[columns])
        # Whatever a metric says of an object and itself is no observation.
        if len(second):
            own = np.flatnonzero((first >= second[0]) & (first <= second[-1]))
            block[own, first[own] - second[0]] = 0
        return block

    def _among_by_pairs(self, first: Array, second: Array) -> Array:
        """Call the metric once for each pair, with the earlier object first."""
        n = self.values.shape[0]
        keys = np.maximum.outer(first, second) * n + np.minimum.outer(first, second)
        pairs, inverse = np.unique(keys.ravel(), return_inverse=True)
        later, earlier = np.divmod(pairs, n)
        distinct = later != earlier
        values = np.zeros(len(pairs))
        values[distinct] = self.paired(later[distinct], earlier[distinct])
        return values[inverse].reshape(keys.shape)

    def distances(self, others: Rows) -> Array:
        """Return the dissimilarities of adopted new rows to all training objects."""
        return self._between(others, self._rows)

    def paired(self, rows: Array, columns: Array) -> Array:
        """Return the dissimilarity of each pair of objects; `rows` must be sorted."""
        if callable(self.metric):
            own = self.values
            if sparse.issparse(own):
                own = {i: own[[i], :] for i in np.union1d(rows, columns)}
            pairs = zip(rows.tolist(), columns.tolist(), strict=True)
            values = [self.metric(own[j], own[i], **self.params) for i, j in pairs]
            return np.array(values, dtype=float).reshape(len(rows))
        if self.euclidean or (self.metric == "cosine" and not self.params):
            starts = range(0, len(rows), _PAIRS_AT_ONCE)
            chunks = [slice(start, start + _PAIRS_AT_ONCE) for start in starts]
            return np.concatenate(
                [self._row_by_row(rows[c], columns[c]) for c in chunks]
            )
        firsts, first_pairs = np.unique(rows, return_index=True)
        partners = np.split(columns, first_pairs[1:])
        return np.concatenate(
            [
                self._between(self._rows[i : i + 1], self._rows[others])[0]
                for i, others in zip(firsts, partners, strict=True)
            ]
        )

    def _row_by_row(self, rows: Array, columns: Array) -> Array:
        left = self._rows[rows]
        right = self._rows[columns]
        if self.euclidean:
            return np.linalg.norm(left - right, axis=1)
        cosines = _row_products(normalize(left), normalize(right))
        return self._without_noise(np.clip(1 - cosines, 0, 2), left, right)

    def _between(self, left: Rows, right: Rows) -> Array:
        """Return the dissimilarities of all rows of `left` to all of `right`."""
        if not sparse.issparse(left):
            through_scipy = self.metric not in _NOT_THROUGH_SCIPY
            if through_scipy and not callable(self.metric):
                values = cdist(left, right, self.metric, **self.params)
                return self._without_noise(values, left, right)
        elif not callable(self.metric) and (
            self.metric not in _SPARSE_METRICS or self.params
        ):
            return self._between_dense_parts(left, right)
        params = self.params
        if callable(self.metric):
            params = {**params, "ensure_all_finite": False}
        values = pairwise_distances(left, right, metric=self.metric, **params)
        return self._without_noise(values, left, right)

    def _between_dense_parts(self, left: Rows, right: Rows) -> Array:
        step = max(_ENTRIES_AT_ONCE // left.shape[1], 1)
        values = np.empty((left.shape[0], right.shape[0]))
        for i in range(0, left.shape[0], step):
            part = left[i : i + step].toarray()
            for j in range(0, right.shape[0], step):
                other = right[j : j + step].toarray()
                values[i : i + step, j : j + step] = self._between(part, other)
        return values

    def _without_noise(self, values: Array, left: Rows, right: Rows) -> Array:
        """Set to 0, in place, what rounding leaves of a 0."""
        if self.metric in ("cosine", "correlation"):
            # 1 - cos(t) is t² / 2 for the small angle t that rounded features make.
            values[values < DOUBLE_ROUNDING + self.rounding**2] = 0
        elif self.metric == "nan_euclidean" or (
            self.metric == "euclidean" and sparse.issparse(left)
        ):
            # d² = |x|² + |y|² - 2 x'y is known to a share of |x|² + |y|².
            sizes = _row_products(left, left)[:, None] + _row_products(right, right)
            squares = values if self.params.get("squared") else values**2
            values[squares < (DOUBLE_ROUNDING + self.rounding**2) * sizes] = 0
        elif self.metric == "cityblock" and sparse.issparse(left):
            sizes = np.asarray(abs(left).sum(axis=1)).reshape(-1, 1)
            values[values < self.rounding * sizes] = 0
        return values


def _row_products(left: Rows, right: Rows) -> Array:
    """Return the inner product of each row with its partner, NaN aside."""
    if sparse.issparse(left):
        return np.asarray(left.multiply(right).sum(axis=1)).ravel()
    return np.nansum(left * right, axis=1)
