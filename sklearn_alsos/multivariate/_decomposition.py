"""What PRINCALS, HOMALS and FACTALS share: scores on a few dimensions."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import ClassNamePrefixFeaturesOutMixin, TransformerMixin
from sklearn.utils.validation import check_is_fitted

from .._degeneracy import Degeneracy
from .._inputs.table import check_row_order, read_row_weights
from .._summary import Screen, Summary
from .._summary.screen import attribute_quantities, axis_table, counted
from .._typing import Array
from ._base import TableEstimator
from ._checks import freedom
from ._checks.collapse import warn_of_table_fault
from ._data.sample import Sample
from ._data.variable import Variable
from ._data.variables import Variables
from ._fitted.axes import Axes
from ._fitted.frames import by_dimension, one_per_dimension
from ._fitted.projection import Projection
from ._fitted.quantifier import Quantifier
from ._fitted.screen import caution_of_scaling, describe_columns, least_explained
from ._parameters import TableLike
from ._solvers.completion import Population
from ._solvers.phases import Untied


class TableDecomposition(
    ClassNamePrefixFeaturesOutMixin, TransformerMixin, TableEstimator
):
    """An estimator whose scores are a sum of one term per variable."""

    eigenvalues_: Array
    #: For the report: what a dimension is called, and how to judge the fit.
    _axis_noun: str
    #: The rotation of the fit, whatever the parameter has since been set to.
    _rotation: str | None = None
    _advice: str

    def _rows(
        self, X: TableLike, sample_weight: ArrayLike | None
    ) -> tuple[pd.DataFrame, Sample]:
        """Read the training table and its weights; a wholly passive row has none."""
        table = self._table(X, reset=True)
        check_row_order(X, sample_weight=sample_weight)
        weights = read_row_weights(sample_weight, table.index)
        if self.missing == "passive":
            answered = weights * table.notna().any(axis=1).to_numpy()
            weights = answered if np.count_nonzero(answered) > 1 else weights
        return table, Sample.of(table, weights)

    def _check_n_components(self, most: int, n_features: int) -> None:
        if self.n_components > most:
            raise ValueError(
                f"These data (n_features={n_features}) have at most {most} dimensions. "
                "Lower n_components."
            )

    def _store(
        self,
        variables: Variables,
        values: Array,
        axes: Axes,
        untied: Untied | None = None,
        population: Population | None = None,
    ) -> None:
        """Set the attributes that all have, and keep what new rows need.

        A multiple variable's quantification is that of the first dimension.
        """
        values = values.copy()
        for j in set(axes.points) & set(variables.free):
            first = axes.points[j][:, 0]
            values[variables.slices[j]] = variables.rescalers[j].standardized(first)
        everything = range(len(variables))
        self._quantifier = Quantifier.of(variables, values, untied, everything)
        self._projection = Projection(
            self._quantifier,
            replace(axes, scores=None),
            varying=np.array([not variable.constant for variable in variables]),
            passive=self.missing == "passive",
            population=population,
        )
        self._regressions = self._projection.regressions(variables, values)
        self._n_features_out = len(axes.eigenvalues)
        self.eigenvalues_ = axes.eigenvalues
        self.explained_variance_ratio_ = axes.eigenvalues / axes.total
        self.loadings_ = axes.reported_loadings(variables)
        structure = self.loadings_ @ axes.correlations
        self.communalities_ = (structure * self.loadings_).sum(axis=1)
        self.n_samples_ = len(variables.sample)

    def _check_fit(
        self,
        variables: Variables,
        values: Array,
        collapsed: bool,
        first_eigenvalue: float,
        scaled_by: Mapping[str, Sequence[Variable]],
    ) -> None:
        """Warn of a first dimension that rests on a few rows, or on chance."""
        if collapsed:
            warn_of_table_fault(Degeneracy.FEW_ROWS, scaled_by)
            return
        parameters = np.maximum(
            freedom.parameters_used(variables, values),
            freedom.parameters_by_chance(variables),
        )
        unexplained = max(1 - self.explained_variance_ratio_.sum(), 0)
        # Two columns with passive cells are compared in fewer rows.
        coverages = np.array([variable.coverage for variable in variables])
        n_rows = variables.n_independent_rows * coverages * coverages.mean()
        if freedom.components_overfit(
            first_eigenvalue, unexplained, parameters, n_rows
        ):
            freedom.warn_of_overfitting(variables, parameters, scaled_by)

    @property
    def quantifications_(self) -> dict[Hashable, pd.Series | pd.DataFrame]:
        """Each column's quantifications; a multiple one has a column per dimension."""
        tables = super().quantifications_
        for j, centroids in self._projection.axes.centroids.items():
            name = self._quantifier.names[j]
            tables[name] = by_dimension(centroids, tables[name].index)
        return tables

    @property
    def _deviations(self) -> Array:
        """The standard deviations of the scores."""
        return np.ones(len(self.eigenvalues_))

    def transform(self, X: TableLike) -> Array:
        """Return the scores of the rows of `X`.

        Parameters
        ----------
        X : array-like or DataFrame of shape (n_samples, n_features)
            Rows with the columns of the training data.

        Returns
        -------
        ndarray of shape (n_samples, n_components)
            The rows' places on the fitted dimensions.
        """
        table = self._table(X)
        scores = self._projection(table)
        scores *= self._deviations
        return scores

    def score(
        self, X: TableLike, y: object = None, *, sample_weight: ArrayLike | None = None
    ) -> float:
        """Return the mean R² of each quantified variable, predicted from the others.

        A variable is predicted from the scores that the other variables give. The
        quantifications, their means and the regressions are those of the training data.
        Passive missing cells are left out.

        Parameters
        ----------
        X : array-like or DataFrame of shape (n_samples, n_features)
            Rows with the columns of the training data.
        y : ignored
            Accepted for use in a pipeline.
        sample_weight : array-like of shape (n_samples,), default=None
            The weight of each row in the R².

        Returns
        -------
        float
            At most 1, and near 0 for unrelated variables.
        """
        table = self._table(X)
        check_row_order(X, sample_weight=sample_weight)
        weights = read_row_weights(sample_weight, table.index)
        return self._projection.mean_rsq(table, weights, self._regressions)

    def _tables(self) -> dict[str, pd.DataFrame]:
        tables = {
            "eigenvalues": one_per_dimension(self.eigenvalues_, "eigenvalue"),
            "loadings": by_dimension(self.loadings_, self._quantifier.names),
        }
        correlations = self._projection.axes.correlations
        if not np.allclose(correlations, np.eye(len(correlations))):
            dimensions = tables["eigenvalues"].index
            tables["factor_correlations"] = by_dimension(correlations, dimensions)
        return tables

    @property
    def eigenvalue_sum_(self) -> float:
        """The sum of `eigenvalues_`."""
        check_is_fitted(self)
        return float(self.eigenvalues_.sum())

    @property
    def cumulative_variance_ratio_(self) -> Array:
        """The running sum of `explained_variance_ratio_`."""
        check_is_fitted(self)
        return self.explained_variance_ratio_.cumsum()

    @property
    def total_variance_ratio_(self) -> float:
        """The share of the variance that all the dimensions explain together."""
        return float(self.cumulative_variance_ratio_[-1])

    def summary(self) -> Summary:
        """Return the report: it prints on one screen, and holds labelled tables.

        Those are the eigenvalues, loadings and quantifications. See :doc:`/reports`.
        """
        check_is_fitted(self)
        tables = self._tables()
        quantifier = self._quantifier
        model = counted(len(self.eigenvalues_), self._axis_noun)
        if self._rotation:
            model += f", rotated by {self._rotation},"
        model += f" of {describe_columns(quantifier, 'variable')}"

        featured = {"loadings": "the variables' correlations with the dimensions"}
        if "factor_correlations" in tables:
            featured["loadings"] = "the pattern, as the dimensions are correlated"
            featured["factor_correlations"] = ""
        if self._projection.axes.centroids:
            featured["loadings"] = "unsigned correlation ratios, for multiple variables"
        if len(self._projection.axes.centroids) == len(quantifier.columns):
            featured["loadings"] = "how far each dimension separates the categories"
        meanings = {
            "total_variance_ratio_": "share of the scaled data's variance explained",
            "eigenvalue_sum_": "the dimensions' eigenvalues, added up",
        }
        by_axis = ["eigenvalues_", "explained_variance_ratio_"]
        caption = "Worst-fitted variables, by variance explained (communalities_)"
        screen = Screen(
            figures=attribute_quantities(self, meanings),
            advice=f"{self._advice} {caution_of_scaling(quantifier)}",
            axes=axis_table(self, *by_axis, "cumulative_variance_ratio_"),
            featured=featured,
            rankings=[least_explained(caption, quantifier, self.communalities_)],
        )
        figures = {"sum of eigenvalues": self.eigenvalue_sum_}
        return self._report(figures, tables, model, screen)
