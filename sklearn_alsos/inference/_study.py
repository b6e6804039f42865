"""Refitting an estimator to altered copies of its data."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, clone

from .._fitting.memory import require_memory
from .._protocol import CellEstimator, MapEstimator, read_external
from .._typing import Array
from ..scaling._base import Scaler
from ..scaling._levels import as_scaler

#: The stack and one altered copy, with both triangles of each in float64.
_BYTES_PER_CELL = 2 * 2 * 8.0


@dataclass(frozen=True)
class Study:
    """An estimator that takes plain stacks, and its data as one.

    Attributes
    ----------
    estimator : an unfitted clone, which reads its input as precomputed.
    values : shape (n_subjects, n_rows, n_columns), with NaN where missing.
    point_names : the objects; or for rectangular data, the rows and then the columns.
    column_names : the columns alone.
    square : whether rows and columns are the same objects.
    symmetric : whether a pair of objects is one cell.
    external : the objects' known variables in their order, or None.
    """

    estimator: BaseEstimator
    values: Array
    point_names: pd.Index
    column_names: pd.Index
    square: bool
    symmetric: bool
    external: pd.DataFrame | None

    @classmethod
    def of(cls, estimator: BaseEstimator, X: Any, external: Any = None) -> Self:
        """Read `X` as the estimator would, once for all the refits."""
        estimator = getattr(estimator, "best_estimator_", estimator)
        if not isinstance(estimator, CellEstimator):
            raise TypeError(
                "Pass ALSCAL, SUMSCAL, Unfolding or ALSCOMP3. From a pipeline, pass "
                "its last step, with the data that the earlier steps give."
            )
        _require_exchangeable(estimator)
        data = estimator._proximities(X)
        needed = _BYTES_PER_CELL * data.n_cells
        require_memory(needed, "Resampling", "Use fewer objects.")

        known = read_external(estimator, external, data)
        if known is not None and getattr(estimator, "constraint", None) is None:
            raise ValueError(
                "`external` has no effect while constraint=None. Set the estimator's "
                "constraint, or leave `external` out."
            )

        values = data.block(slice(None)).copy()
        if data.diagonal is not None:
            # The diagonal is never fitted, but similarities at ratio level are
            # subtracted from their largest value, which usually stands there.
            np.einsum("kii->ki", values)[:] = data.diagonal
        plain: BaseEstimator = estimator._with_metric("precomputed")
        if "matrix_shape" in plain.get_params():
            # The data are folded by now, and a resample may lack a row or a column.
            plain.set_params(matrix_shape=None)
        return cls(
            estimator=plain,
            values=values,
            point_names=data.point_names(),
            column_names=data.names(2),
            square=data.square,
            symmetric=data.symmetric,
            external=known,
        )

    @cached_property
    def has_distances(self) -> bool:
        """Whether the model is one of distances, and not of components."""
        return isinstance(self.estimator, MapEstimator)

    @property
    def scaler(self) -> Scaler:
        """The transformation that every partition is allowed."""
        level = self.estimator._level if self.has_distances else self.estimator.level
        return as_scaler(level, self.estimator.process)

    @property
    def level(self) -> str:
        """The name of its level."""
        return self.scaler._level

    @property
    def metric(self) -> bool:
        """Whether the data count by their values, not by their order or categories."""
        return self.level in ("ratio", "interval")

    @property
    def pooled(self) -> bool:
        """Whether several subjects share one transformation."""
        return self.estimator.conditionality == "unconditional" and len(self.values) > 1

    @property
    def unfolds_weak_data(self) -> bool:
        """Whether it is an unfolding that a penalty, or a drift to collapse, shapes."""
        return self.has_distances and not self.square and self.level != "ratio"

    @property
    def by_respondent(self) -> bool:
        """Whether the independent units are the rows of one matrix, not matrices."""
        return self.has_distances and not self.square and len(self.values) == 1

    @property
    def n_units(self) -> int:
        """The number of subjects or respondents that a bootstrap draws from."""
        return self.values.shape[1 if self.by_respondent else 0]

    @property
    def observed(self) -> Array:
        """Which cells a fit would use, in the shape of `values`."""
        return observed_cells(self.values, self.square)

    @property
    def may_search(self) -> bool:
        """Whether a fit may search over starts, at the cost of many single fits."""
        n_init = self.estimator.get_params().get("n_init")
        return self.has_distances and isinstance(n_init, str)

    def partitions(self) -> Iterator[Array]:
        """Yield the flat positions in `values` of each transformation's cells.

        A symmetric pair comes once, so the rows of such a matrix are taken together.
        """
        observed = np.tril(self.observed) if self.symmetric else self.observed
        by_row = self.estimator.conditionality == "row" and not self.symmetric
        count = 1 if self.pooled else math.prod(observed.shape[: 1 + by_row])
        size = observed.size // count
        for index, own in enumerate(observed.reshape(count, size)):
            yield index * size + np.flatnonzero(own)

    def with_single_start(self) -> Self:
        """Return this study with one start in place of a search over starts."""
        if not self.may_search:
            return self
        return replace(self, estimator=clone(self.estimator).set_params(n_init=1))

    def original(self) -> CellEstimator:
        """Fit the data as they are."""
        return clone(self.estimator).fit(self.values, **self._known(slice(None)))

    def refit(
        self, values: Array, rows: Array | slice = slice(None), **params: Any
    ) -> CellEstimator:
        """Fit altered data, or under altered parameters, without printing progress.

        `rows` says which known variables go with the objects of `values`.
        """
        estimator = clone(self.estimator).set_params(verbose=0, **params)
        return estimator.fit(values, **self._known(rows))

    def _known(self, rows: Array | slice) -> dict[str, pd.DataFrame]:
        return {} if self.external is None else {"external": self.external.iloc[rows]}

    def align(self, target: Array, points: Array) -> Array:
        """Move `points` towards `target` as far as the model leaves them free."""
        return self.estimator._align(target, points)


def observed_cells(values: Array, square: bool) -> Array:
    """Return which cells of a stack a fit would use; never those on a diagonal."""
    observed = ~np.isnan(values)
    if square:
        np.einsum("kii->ki", observed)[:] = False
    return observed


def _require_exchangeable(estimator: BaseEstimator) -> None:
    """Refuse settings that would not follow their subject or object into a refit."""
    params = estimator.get_params()
    levels_differ = isinstance(params["level"], list | tuple | dict)
    values_given = not isinstance(params.get("init", ""), str)
    if levels_differ or values_given:
        raise ValueError(
            "Levels per partition and given values belong to particular subjects "
            "and objects. Use one level, and a named `init` without `fixed`."
        )
