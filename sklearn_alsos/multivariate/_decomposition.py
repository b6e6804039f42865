"""What PRINCALS, HOMALS and FACTALS share: scores on a few dimensions."""

import numpy as np
import pandas as pd
from sklearn.base import ClassNamePrefixFeaturesOutMixin, TransformerMixin
from sklearn.utils.validation import check_is_fitted

from .._fitting.linalg import divide
from .._summary import Summary
from .._typing import Array
from ._backfitting import regress
from ._base import TableEstimator
from ._frames import by_dimension, one_per_dimension
from ._parameters import TableLike
from ._quantifier import CategoryPoints, Quantifier
from ._variable import Variable


class TableDecomposition(
    ClassNamePrefixFeaturesOutMixin, TransformerMixin, TableEstimator
):
    """An estimator whose scores are a sum of one term per variable.

    The term of a single variable is its quantification times its row of `_weights`.
    That of a multiple one is its category's point in `_points`.
    """

    eigenvalues_: Array
    loadings_: Array

    def _check_n_components(self, most: int, n_features: int) -> None:
        if self.n_components > most:
            raise ValueError(
                f"These data (n_features={n_features}) have at most {most} dimensions. "
                "Lower n_components."
            )

    def _store_terms(
        self,
        table: pd.DataFrame,
        variables: list[Variable],
        quantified: Array,
        weights: Array,
        points: dict[int, CategoryPoints],
    ) -> None:
        """Keep what `transform` and `score` need.

        Parameters
        ----------
        quantified : shape (n_variables, n_samples).
        weights : shape (n_variables, n_components); 0 for a multiple variable.
        points : those of the multiple variables, by position in the table.
        """
        self._quantifier = Quantifier.of(table, variables, quantified)
        self._weights = weights
        self._points = points
        self._n_features_out = weights.shape[1]

        def term(j: int) -> Array:
            if j in points:
                return points[j].of_codes(variables[j].codes)
            return np.outer(weights[j], quantified[j])

        # Each term is made twice, so that only one is in memory at a time.
        positions = range(len(variables))
        scores = sum(map(term, positions))
        # Shape (n_variables, n_components, n_components): each term's regression on
        # the sum of the others.
        self._term_coefficients = np.array(
            [regress(scores - own, own) for own in map(term, positions)]
        )

    def _terms(self, table: pd.DataFrame) -> Array:
        """Return each variable's term, shape (n_variables, n_components, n_samples)."""
        quantified = self._quantifier(table).T
        terms = self._weights[:, :, None] * quantified[:, None, :]
        for j, points in self._points.items():
            terms[j] = points(table.iloc[:, j])
        return terms

    def _scores(self, table: pd.DataFrame) -> Array:
        return self._terms(table).sum(axis=0).T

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
        return self._scores(self._table(X))

    def score(self, X: TableLike, y: object = None) -> float:
        """Return the mean R² of each quantified variable, predicted from the others.

        A variable is predicted from the scores that the other variables give. The
        quantifications, their means and the regressions are those of the training data.

        Parameters
        ----------
        X : array-like or DataFrame of shape (n_samples, n_features)
            Rows with the columns of the training data.
        y : ignored
            Accepted for use in a pipeline.

        Returns
        -------
        float
            At most 1, and near 0 for unrelated variables.
        """
        terms = self._terms(self._table(X))
        others = terms.sum(axis=0) - terms
        errors = terms - self._term_coefficients @ others
        total = (terms**2).sum(axis=(1, 2))
        unexplained = (errors**2).sum(axis=(1, 2))
        return float(np.mean(divide(total - unexplained, total)))

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {
            "eigenvalues": one_per_dimension(self.eigenvalues_, "eigenvalue"),
            "loadings": by_dimension(self.loadings_, self._quantifier.names),
        }

    def summary(self) -> Summary:
        """Return the eigenvalues, loadings and quantifications as labelled tables."""
        check_is_fitted(self)
        figures = {"sum of eigenvalues": float(self.eigenvalues_.sum())}
        return self._report(figures, self._tables())
