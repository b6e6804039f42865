"""The dimensions that PRINCALS, HOMALS and FACTALS find, and their rotation."""

from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from ..._fitting.linalg import divide
from ..._typing import Array
from .._data.variables import Variables
from .._solvers.homogeneity import Homogeneity, HomogeneousAxes
from .._solvers.rotation import explained_variances, pattern_of, simple_structure


@dataclass(frozen=True)
class Axes:
    """Scores of variance 1, and how the variables are related to them.

    Attributes
    ----------
    eigenvalues : shape (count,). The variance that each dimension explains.
    total : the variance that there is to explain.
    loadings : shape (n_variables, count). The single variables' regression on the
        scores; 0 for a multiple one.
    weights : shape (n_variables, count). What multiplies the single variables in the
        scores; 0 for a multiple one.
    offset : shape (count,). What is taken from the scores to centre them.
    points : for each multiple variable, by position, what its categories add to the
        scores, shape (n_categories, count).
    centroids : the same variables' mean scores in each category.
    correlations : shape (count, count), of the scores.
    scores : those of the training rows, if Gifi's passive cells make their mean and
        variance differ between the variables' rows.
    """

    eigenvalues: Array
    total: float
    loadings: Array
    weights: Array
    offset: Array
    correlations: Array
    points: dict[int, Array] = field(default_factory=dict)
    centroids: dict[int, Array] = field(default_factory=dict)
    scores: Array | None = None

    @classmethod
    def of_singles(cls, loadings: Array, weights: Array, variables: Variables) -> Self:
        """Describe uncorrelated dimensions of single variables."""
        count = loadings.shape[1]
        return cls(
            eigenvalues=(loadings**2).sum(axis=0),
            total=sum(not variable.constant for variable in variables),
            loadings=loadings,
            weights=weights,
            offset=np.zeros(count),
            correlations=np.eye(count),
        )

    @classmethod
    def of_homogeneity(
        cls,
        problem: Homogeneity,
        found: HomogeneousAxes,
    ) -> Self:
        """Describe the components of single and multiple variables.

        The variance of the scores is that over the cells that take part. By the
        eigenequation, a category's mean score is its term times the eigenvalue.
        """
        variables = problem.variables
        to_unit = np.sqrt(divide(problem.response_rate, found.eigenvalues))
        to_means = found.eigenvalues * to_unit
        coverages = np.array([variable.coverage for variable in variables])
        terms = {
            j: found.terms[variables.columns[j]] * (not variables[j].constant)
            for j in np.flatnonzero(problem.is_multiple).tolist()
        }
        return cls(
            eigenvalues=found.eigenvalues,
            total=found.total,
            loadings=found.weights * to_means / coverages[:, None],
            weights=found.weights * to_unit,
            offset=found.offset * to_unit,
            correlations=np.eye(len(to_unit)),
            points={j: own * to_unit for j, own in terms.items()},
            centroids={j: own * to_means for j, own in terms.items()},
            scores=problem.scores(found) * to_unit if problem.passive else None,
        )

    def _category_loadings(self, j: int, variables: Variables) -> Array:
        """Return the covariances of a variable's unit dummies with the scores."""
        shares = variables[j].shares / variables[j].coverage
        centred = self.centroids[j] - shares @ self.centroids[j]
        return centred * np.sqrt(shares)[:, None]

    def _single_loadings(self, variables: Variables) -> Array:
        """Return `loadings` for variables of variance 1 in the rows that have them."""
        if self.scores is None:
            return self.loadings.copy()
        return self.loadings * np.sqrt([[variable.coverage] for variable in variables])

    def reported_loadings(self, variables: Variables) -> Array:
        """Return correlations, or correlation ratios, over each variable's own rows."""
        loadings = self._single_loadings(variables)
        for j in self.centroids:
            loadings[j] = np.linalg.norm(self._category_loadings(j, variables), axis=0)
        return divide(loadings, self._own_deviations(variables))

    def _own_deviations(self, variables: Variables) -> Array:
        """Return the scores' deviations in each variable's rows; like `loadings`."""
        if self.scores is None:
            return np.ones(self.loadings.shape)
        squares = self.scores**2
        variances = []
        for variable in variables:
            shares = variables.sample.shares * variable.present / variable.coverage
            variances.append(shares @ squares - (shares @ self.scores) ** 2)
        return np.sqrt(np.maximum(variances, 0))

    def squares(self, variables: Variables) -> tuple[Array, Array]:
        """Return the parts in each axis's variance, and the squared correlations.

        Both have a row for each single variable, and each category of the others. A
        category with the share p and the centroid c has the part p c², and its dummy
        the squared correlation p c² / (1 - p).
        """
        singles = self._single_loadings(variables) @ self.correlations
        deviations = self._own_deviations(variables)
        parts = []
        correlations = []
        for j, variable in enumerate(variables):
            squares = singles[[j]] ** 2
            variances = deviations[j] ** 2
            if j in self.centroids:
                squares = self._category_loadings(j, variables) ** 2
                others = 1 - variable.shares / variable.shares.sum()
                variances = np.outer(others, variances)
            parts.append(squares * (1 if self.scores is None else variable.coverage))
            correlations.append(divide(squares, variances))
        return np.vstack(parts), np.vstack(correlations)

    def rotated(self, method: str | None, variables: Variables) -> Self:
        """Return the same space on axes of a simpler structure."""
        if method is None:
            return self
        categories = {j: self._category_loadings(j, variables) for j in self.centroids}
        rows = np.vstack([self._single_loadings(variables), *categories.values()])
        repeats = [np.full(len(own), j) for j, own in categories.items()]
        owners = np.concatenate([np.arange(len(variables)), *repeats])
        # Passive cells can leave the squares a little off the eigenvalues.
        rows *= np.sqrt(divide(self.eigenvalues, (rows**2).sum(axis=0)))
        turn = simple_structure(rows, owners, method)
        return replace(
            self,
            eigenvalues=explained_variances(rows, turn),
            loadings=pattern_of(self.loadings, turn),
            weights=self.weights @ turn,
            offset=self.offset @ turn,
            correlations=turn.T @ turn,
            points={j: own @ turn for j, own in self.points.items()},
            centroids={j: own @ turn for j, own in self.centroids.items()},
            scores=None if self.scores is None else self.scores @ turn,
        )
