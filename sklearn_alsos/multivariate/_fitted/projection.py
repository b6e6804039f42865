"""From new rows to their scores, and to how well their variables hang together."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import cast

import numpy as np
import pandas as pd

from ..._fitting.linalg import divide
from ..._typing import Array
from .._data.variables import Variables
from .._solvers.completion import Population
from .axes import Axes
from .quantifier import Quantifier

#: Incomplete rows are handled in blocks of this many cells, and at least so many rows.
_BLOCK_CELLS = 2**13
_LEAST_BLOCK_ROWS = 128
#: In a term's regression on the others, a variance below this share of the scores' is
#: rounding error, left by a subtraction.
_NO_VARIANCE = 1e-12


@dataclass(frozen=True)
class Projection:
    """Scores as the sum of one term for each variable.

    The term of a single variable is its quantification times its weights, and that of
    a multiple one is its category's point. A cell that is missing or unknown has the
    term 0, unless such cells are `passive`. It then has the term that `population`
    expects of it or, without one, the mean of the row's other terms.

    Attributes
    ----------
    varying : shape (n_variables,). False for a constant variable.
    """

    quantifier: Quantifier
    axes: Axes
    varying: Array
    passive: bool
    population: Population | None

    def __call__(self, table: pd.DataFrame) -> Array:
        """Return the scores, of variance 1, shape (n_samples, count)."""
        if self.passive and self.population is not None:
            return self._expected_scores(table, self.population)
        scores = np.zeros((len(table), len(self.axes.offset)))
        n_known = np.zeros(len(table), dtype=np.int32)
        for j, rows, terms, known in self._terms(table):
            scores[rows] += terms
            n_known[rows] += known & self.varying[j]
        if self.passive:
            scores *= divide(self.varying.sum(), n_known)[:, None]
            scores[n_known > 0] -= self.axes.offset
        return scores

    def _terms(self, table: pd.DataFrame) -> Iterator[tuple[int, slice, Array, Array]]:
        """Do as `Quantifier.read`, with terms of shape (n_rows, count) for values."""
        for j, rows, values, known in self.quantifier.read(table, self.axes.points):
            if j not in self.axes.points:
                values = np.outer(values, self.axes.weights[j])
            yield j, rows, values, known

    def _expected_scores(self, table: pd.DataFrame, population: Population) -> Array:
        model = population.model
        weights = self.axes.weights
        n_samples, n_variables = table.shape
        scores = np.zeros((n_samples, weights.shape[1]))
        evidence = np.zeros((model.loadings.shape[1], n_samples))
        # One bit for each cell says whether it is missing.
        bits = np.zeros((-(-n_variables // 8), n_samples), dtype=np.uint8)
        for j, rows, values, known in self.quantifier.read(table):
            values = known * (values - population.means[j]) / population.deviations[j]
            scores[rows] += np.outer(values, weights[j])
            evidence[:, rows] += np.outer(model.evidence_weights[j], values)
            bits[j // 8, rows] |= np.uint8(128 >> j % 8) * ~known

        incomplete = np.flatnonzero(bits.any(axis=0))
        size = max(_BLOCK_CELLS // n_variables, _LEAST_BLOCK_ROWS)
        for start in range(0, len(incomplete), size):
            block = incomplete[start : start + size]
            missing = np.unpackbits(bits[:, block], axis=0, count=n_variables)
            factors, _ = model.posterior(evidence[:, block], missing)
            scores[block] += (model.loadings @ factors * missing).T @ weights
        return scores

    def inverse(self, scores: Array) -> Array:
        """Return the rows, in the user's units, that scores of variance 1 stand for."""
        axes = self.axes
        scaled = scores @ axes.loadings.T
        if self.population is not None:
            scaled = self.population.means + self.population.deviations * scaled
        observations = []
        for j, column in enumerate(self.quantifier.columns):
            curve = column.curve
            if j not in axes.centroids:
                observations.append(curve.inverse(scaled[:, j]))
                continue
            # A dummy's regression on the scores is its mean times 1 + slopes @ scores.
            centroids = axes.centroids[j][: len(curve.categories)]
            slopes = np.linalg.solve(axes.correlations, centroids.T)
            dummies = (1 + scores @ slopes) * cast(Array, curve.weights)
            observations.append(curve.categories[dummies.argmax(axis=1)])
        return self.quantifier.named(observations)

    def regressions(self, variables: Variables, values: Array) -> Array:
        """Regress each training term on the sum of the others.

        Returns the coefficients, shape (n_variables, count, count).
        """
        shares = variables.sample.shares
        # Each variable's term in each of its entries, shape (count, n_entries).
        terms = [self._by_entry(j, variables, values) for j in range(len(variables))]
        sums = np.zeros((len(self.axes.offset), len(shares)))
        for variable, own in zip(variables, terms, strict=True):
            for total, on_axis in zip(sums, own, strict=True):
                total += variable.by_row(on_axis)
        weighted = sums * shares
        all_rows = weighted @ sums.T
        floor = _NO_VARIANCE * np.trace(all_rows) * np.eye(len(sums))

        coefficients = []
        for variable, own in zip(variables, terms, strict=True):
            among_sums = all_rows
            if variable.passive:
                absent = np.flatnonzero(~variable.present)
                among_sums = all_rows - weighted[:, absent] @ sums[:, absent].T
            with_sums = np.array([variable.sums(row) for row in weighted]) @ own.T
            with_others = with_sums - own * variable.shares @ own.T
            among_others = among_sums - with_sums.T - with_others + floor
            found = np.linalg.lstsq(among_others, with_others, rcond=None)[0]
            coefficients.append(found)
        return np.array(coefficients)

    def _by_entry(self, j: int, variables: Variables, values: Array) -> Array:
        variable = variables[j]
        if j in self.axes.points and not variable.constant:
            return self.axes.points[j].T
        own = variables.values_of(j, values)
        return np.outer(self.axes.weights[j], own)

    def mean_rsq(
        self, table: pd.DataFrame, weights: Array, regressions: Array
    ) -> float:
        """Return the mean R² of the terms, each predicted by its `regressions`.

        A dimension counts in proportion to its eigenvalue, and a row by its weight.
        """
        units = np.abs(self.axes.eigenvalues)
        sums = np.zeros((len(table), len(units)))
        for _, rows, terms, _ in self._terms(table):
            sums[rows] += terms
        total = np.zeros(len(regressions))
        unexplained = np.zeros(len(regressions))
        for j, rows, terms, known in self._terms(table):
            errors = terms - (sums[rows] - terms) @ regressions[j]
            counted = weights[rows] * known if self.passive else weights[rows]
            total[j] += counted @ terms**2 @ units
            unexplained[j] += counted @ errors**2 @ units
        return float(np.mean(divide(total - unexplained, total)))
