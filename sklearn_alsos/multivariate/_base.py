"""What the estimators for tables share."""

from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted, validate_data

from .._fitting.descent import Run, Stopping, warn_unless_converged
from .._inputs.table import read_table
from .._sklearn import COUNT, Interval, StrOptions
from .._summary import Summary, history_table
from .._typing import Array
from ..scaling._levels import LEVEL_CONSTRAINT, LEVELS, PROCESS_CONSTRAINT
from ..scaling._partitioned import PartitionedScaler
from ._variables import Quantifier

LEVEL = [StrOptions({"auto", *LEVELS}), *LEVEL_CONSTRAINT[1:]]
PROCESS = [*PROCESS_CONSTRAINT, list, tuple, dict]
ITERATIVE: dict[str, Any] = {
    "level": LEVEL,
    "process": PROCESS,
    "max_iter": [COUNT],
    "eps": [Interval(Real, 0, None, closed="left")],
    "verbose": ["verbose"],
}
TARGET = {"target_level": LEVEL, "target_process": PROCESS}


class TableEstimator(BaseEstimator):
    """An estimator that quantifies the columns of a table."""

    _quantifier: Quantifier

    def _table(self, X: Any, reset: bool = False) -> pd.DataFrame:
        if not reset:
            check_is_fitted(self)
        table = read_table(X)
        validate_data(
            self,
            X if hasattr(X, "columns") else table,
            reset=reset,
            skip_check_array=True,
        )
        return table

    def _targets(self, y: Any, n_samples: int) -> pd.DataFrame:
        if y is None:
            raise ValueError(
                f"{type(self).__name__} requires y to be passed, but the target y "
                "is None."
            )
        table = read_table(y, "y")
        if len(table) != n_samples:
            raise ValueError(
                f"X has {n_samples} rows but y has {len(table)}. Align them."
            )
        return table

    @property
    def _stopping(self) -> Stopping:
        return Stopping(self.max_iter, self.eps, self.verbose, type(self).__name__)

    def _record(self, run: Run[Array]) -> None:
        self.loss_history_, self.n_iter_ = np.array(run.history), run.n_iter
        warn_unless_converged(run, self._stopping)

    def quantify(self, X: Any) -> Array:
        """Return the optimally scaled variables, shape (n_samples, n_variables).

        On the training data each has mean 0 and variance 1. A missing value or an
        unknown category gets 0; unknown numbers follow their scaler's rule.
        """
        table = self._table(X)
        return self._quantifier(table)

    @property
    def quantifications_(self) -> dict[Any, Any]:
        """Each column's quantifications, as pandas objects indexed by category."""
        check_is_fitted(self)
        return self._quantifier.tables()

    @property
    def scaler_(self) -> PartitionedScaler:
        """The fitted transformer, with one scaler per column."""
        check_is_fitted(self)
        return self._quantifier.transformer()

    def _report(
        self, figures: dict[str, Any], tables: dict[str, pd.DataFrame]
    ) -> Summary:
        tables = {
            **tables,
            "quantifications": by_variable(self.quantifications_, "quantification"),
        }
        if hasattr(self, "loss_history_"):
            tables["history"] = history_table(self.loss_history_, "loss")
        return Summary(type(self).__name__, figures, tables)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags


def by_variable(values: dict[Any, Any], title: str) -> pd.DataFrame:
    """Stack one Series or DataFrame per variable."""
    frames = [
        v.to_frame(title) if isinstance(v, pd.Series) else v for v in values.values()
    ]
    return pd.concat(frames, keys=list(values), names=["variable", "category"])


def by_dimension(values: Array, index: Any) -> pd.DataFrame:
    return pd.DataFrame(
        values, index, pd.RangeIndex(1, values.shape[1] + 1, name="dimension")
    )
