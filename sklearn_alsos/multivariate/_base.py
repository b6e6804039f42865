"""What the estimators for tables share: reading input, and reporting a fit."""

from collections.abc import Hashable
from dataclasses import replace

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils import Tags, column_or_1d
from sklearn.utils.validation import check_is_fitted

from .._fitting.descent import Run, Stopping, warn_unless_converged
from .._inputs.feature_names import match_features, record_columns, require_width
from .._inputs.labels import Header, new_column_order
from .._inputs.table import as_table, as_variables
from .._summary import Screen, Summary, history_table
from .._summary.screen import convergence, counted
from .._typing import Array
from .._warnings import has_warned
from ..scaling._partitioned import PartitionedScaler
from ._data.sample import Sample
from ._fitted.frames import by_variable
from ._fitted.quantifier import Quantifier
from ._parameters import TableLike


class TableEstimator(BaseEstimator):
    """An estimator that quantifies the columns of a table.

    Every `X` is read by `_table`, and every `y` by `_targets`.
    """

    _quantifier: Quantifier

    def _table(self, X: TableLike, reset: bool = False) -> pd.DataFrame:
        """Read `X`. A fit (`reset`) records its columns; later they are checked."""
        if not reset:
            check_is_fitted(self)
        table = as_table(X)
        if reset:
            self._columns = table.columns
            record_columns(self, table.columns, table.shape[1])
            return table
        order = match_features(self, self._columns, table.columns)
        require_width(self, table.shape[1], len(self._columns))
        return table if order is None else table.iloc[:, order]

    def _targets(self, y: TableLike, n_samples: int) -> pd.DataFrame:
        """Read `y`, of one or more columns, which goes with `n_samples` rows of X."""
        if y is None:
            raise ValueError(
                f"{type(self).__name__} requires y to be passed, but the target y "
                "is None."
            )
        table = as_table(y, "y")
        if len(table) != n_samples:
            raise ValueError(
                f"X has {n_samples} rows but y has {len(table)}. Align them."
            )
        return table

    def _new_targets(
        self, y: TableLike, n_samples: int, known: Quantifier
    ) -> pd.DataFrame:
        """Read `y` after a fit, with its columns in the order of the `known` ones."""
        table = self._targets(y, n_samples)
        if table.shape[1] == 1 or table.shape[1] != len(known.names):
            return table
        names = pd.Index(known.names, tupleize_cols=False)
        order = new_column_order(table.columns, names, Header(names))
        return table if order is None else table.iloc[:, order]

    def _single_target(self, y: TableLike, sample: Sample) -> pd.DataFrame:
        """Read the target of a regression: one column, with nothing missing."""
        target = self._targets(y, len(sample.kept))
        if not self._is_vector(y):
            # scikit-learn's own warning for one column, and its error for more.
            column_or_1d(np.zeros(target.shape), warn=True)
        missing = target.isna().any(axis=1) & sample.kept
        if missing.any():
            row = target.index[missing].tolist()[0]
            raise ValueError(
                f"Input y contains NaN, first in row {row!r}. Drop the rows without a "
                "target."
            )
        return target

    @staticmethod
    def _is_vector(y: TableLike) -> bool:
        """Tell one variable from a table, even a table of one column."""
        return as_variables(y).ndim == 1

    @property
    def _stopping(self) -> Stopping:
        return Stopping(self.max_iter, self.eps, self.verbose, type(self).__name__)

    def _record(self, run: Run[Array]) -> None:
        """Keep the course of the descent, and warn if it was cut short."""
        self.loss_history_ = np.array(run.history)
        self.loss_ = run.loss
        self.n_iter_ = run.n_iter
        warn_unless_converged(run, self._stopping)
        # The estimates for missing cells have iterations, and a warning, of their own.
        self.converged_ = not has_warned(ConvergenceWarning)

    def quantify(self, X: TableLike) -> Array:
        """Return the optimally scaled variables.

        Parameters
        ----------
        X : array-like or DataFrame of shape (n_samples, n_features)
            Rows with the columns of the training data.

        Returns
        -------
        ndarray of shape (n_samples, n_variables)
            On the training data a column has mean 0 and variance 1. An unknown category
            gets 0, as does a missing value that has no category. Unknown numbers follow
            their scaler's rule.
        """
        table = self._table(X)
        return self._quantifier(table)

    @property
    def quantifications_(self) -> dict[Hashable, pd.Series | pd.DataFrame]:
        """Each column's quantifications, as pandas objects indexed by category."""
        check_is_fitted(self)
        return self._quantifier.tables()

    @property
    def scaler_(self) -> PartitionedScaler:
        """The fitted transformer, with one scaler per column."""
        check_is_fitted(self)
        return self._quantifier.transformer()

    @property
    def level_(self) -> str:
        """The names of the measurement levels that the columns of `X` were given."""
        check_is_fitted(self)
        return self._quantifier.level_names

    def _course(self) -> str:
        """Say how the solution was reached."""
        return convergence(self)

    def _report(
        self,
        figures: dict[str, float],
        own_tables: dict[str, pd.DataFrame],
        model: str,
        screen: Screen,
    ) -> Summary:
        """Add what all reports have to an estimator's own tables and `screen`.

        `model` says what was fitted to which columns.
        """
        tables = dict(own_tables)
        tables["quantifications"] = by_variable(self.quantifications_, "quantification")
        if hasattr(self, "loss_history_"):
            tables["history"] = history_table(self.loss_history_, "loss")
        opening = [f"{model}, in {counted(self.n_samples_, 'row')}.", self._course()]
        screen = replace(screen, opening=opening, warnings=self.fit_warnings_)
        return Summary(type(self).__name__, figures, tables, _screen=screen)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        tags.input_tags.sparse = True
        return tags
