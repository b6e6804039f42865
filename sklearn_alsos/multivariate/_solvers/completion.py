"""Correlations as complete data would have them, where cells are missing.

This is the EM algorithm (Dempster, Laird and Rubin, 1977) for a factor model. It
maximises the likelihood of the observed cells alone. On the way, each missing cell is
given its expected value, and the correlations get the variance that this leaves out.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self, TypeAlias

import numpy as np
from sklearn.exceptions import ConvergenceWarning

from ..._typing import Array
from ..._warnings import warn
from .._data.moments import RowMoments, TableMoments, moments_of
from .._data.variables import Variables
from .extrapolation import Iterates
from .factor_model import FactorModel, likeliest_factors

#: A solver that asks for nothing but moments.
MomentSolver: TypeAlias = Callable[[TableMoments], Iterates]

#: The correlations have settled when a round moves none by more than this. Even where
#: 99% of the information is missing, they are then within .001 of their limit.
_SETTLED = 1e-5
#: To compare numbers of factors, this share of a correlation's standard error will do.
_NEARLY_SETTLED = 0.03
#: Columns are kept apart by design if they meet in under this share of the rows that
#: chance would give them.
_SELDOM = 0.25
#: A further factor must lower the deviance by this much for each of its loadings. One
#: that follows noise gains two to three.
_DEVIANCE_PER_LOADING = 4
_MOST_ROUNDS = 1000
#: Rows are completed in blocks of this many cells, which stay in the cache.
_BLOCK_CELLS = 2**15


@dataclass(frozen=True)
class Population:
    """A model of the variables, as they are quantified.

    Attributes
    ----------
    means, deviations : shape (n_variables,). Those that complete data would have.
    model : that of the variables once they are standardised by these.
    """

    means: Array
    deviations: Array
    model: FactorModel

    @classmethod
    def of_complete_data(cls, model: FactorModel) -> Self:
        """Return the population of variables that had no passive cells."""
        size = len(model.loadings)
        return cls(np.zeros(size), np.ones(size), model)


class _CompletedMoments(RowMoments):
    """Moments in which the missing cells keep their expected values until `revise`."""

    def __init__(self, variables: Variables, values: Array) -> None:
        super().__init__(variables, values)
        n_variables = len(variables)
        self._coverages = np.array([variable.coverage for variable in variables])
        # The rows hold (quantification - mean) / deviation.
        self.means_found = np.zeros(n_variables)
        self.deviations_found = np.ones(n_variables)
        self._left_out = np.zeros((n_variables, n_variables))
        #: Minus twice a row's mean log-likelihood, under the last `revise`'s model.
        self.deviance = np.inf
        self._missing = np.array(
            [~variable.present & (not variable.constant) for variable in variables]
        )

    def _update(self, j: int, own: Array) -> None:
        own = (own - self.means_found[j]) / self.deviations_found[j]
        rows = self.variables[j].by_row(own) * self._roots
        self._rows[j] = np.where(self._missing[j], self._rows[j], rows)

    def correlations(self) -> Array:
        return super().correlations() + self._left_out

    def correlations_of(self, j: int) -> Array:
        return super().correlations_of(j) + self._left_out[j]

    def has_split_design(self) -> bool:
        """Whether any two columns are seen together far less than by chance."""
        incomplete = self._missing.any(axis=1)
        seen = ~self._missing[incomplete] * self._roots.astype(np.float32)
        together = seen @ seen.T
        by_chance = np.outer(together.diagonal(), together.diagonal())
        return bool((together < _SELDOM * by_chance).any())

    def restandardize(self, means: Array, deviations: Array) -> None:
        """Express the rows in the units of these means and deviations."""
        shifts = (means - self.means_found) / self.deviations_found
        stretches = self.deviations_found / deviations
        for row, shift, stretch in zip(self._rows, shifts, stretches, strict=True):
            row -= shift * self._roots
            row *= stretch
        self._left_out *= np.outer(stretches, stretches)
        self.means_found = means
        self.deviations_found = deviations

    def revise(self, model: FactorModel) -> None:
        """Give the missing cells what `model` expects, and standardise again."""
        n_variables, n_samples = self._rows.shape
        self._left_out = np.zeros((n_variables, n_variables))
        variances = model.uniquenesses * self.deviations_found**2
        self.deviance = float(self._coverages @ np.log(variances))
        size = max(_BLOCK_CELLS // n_variables, n_variables)
        for start in range(0, n_samples, size):
            self._complete(model, slice(start, start + size))
        means = self._rows @ self._roots
        squares = np.einsum("jn,jn->j", self._rows, self._rows)
        variances = squares + self._left_out.diagonal() - means**2
        self.restandardize(
            self.means_found + self.deviations_found * means,
            self.deviations_found * np.sqrt(np.where(variances > 0, variances, 1)),
        )

    def _complete(self, model: FactorModel, block: slice) -> None:
        """Complete some rows. Their weights' roots pass through, as all is linear."""
        missing = self._missing[:, block].astype(float)
        rows = self._rows[:, block]
        rows -= rows * missing
        evidence = model.evidence_weights.T @ rows
        factors, roots = model.posterior(evidence, missing)
        # The determinant and the inverse of L L' + diag(u), by Woodbury's formula.
        determinants = -2 * np.log(roots.diagonal()).sum(axis=1)
        self.deviance += self._roots[block] ** 2 @ determinants
        self.deviance += np.einsum("jn,jn->j", rows, rows) @ (1 / model.uniquenesses)
        self.deviance -= np.sum(evidence * factors)
        rows += model.loadings @ factors * missing

        # Two missing cells of a row covary by l' V l, and each has its uniqueness too.
        missing *= self._roots[block]
        for root in roots:
            doubts = model.loadings @ root * missing
            self._left_out += doubts @ doubts.T
        shares = missing @ self._roots[block]
        self._left_out += np.diag(shares * model.uniquenesses)


class Completion:
    """Runs solvers so that passive missing cells take no part.

    Each call starts from the `population` that the one before arrived at. Without
    passive cells there is none, and the solvers run as they are.
    """

    def __init__(self, most_factors: int) -> None:
        self._most_factors = most_factors
        self._count = 1
        self.population: Population | None = None
        self._settled = True

    @staticmethod
    def is_needed(variables: Variables) -> bool:
        """Whether any variable that matters has passive missing cells."""
        return any(own.passive and not own.constant for own in variables)

    def moments(self, variables: Variables, values: Array) -> TableMoments:
        """Return the moments that complete data are expected to have."""
        if not self.is_needed(variables):
            return moments_of(variables, values)
        moments = _CompletedMoments(variables, values)
        population = self.population or self._grown(moments)
        moments.restandardize(population.means, population.deviations)
        moments.revise(population.model)
        self.population = population
        self._settled = self._settle(moments, _SETTLED)
        return moments

    def _grown(self, moments: _CompletedMoments) -> Population:
        """Choose the number of factors: all, unless the questionnaire is split.

        A needless factor would then be free to invent the correlations of columns that
        no row has together. So one is added after another while the data need them.
        """
        n_variables = len(moments.variables)
        n_rows = moments.variables.sample.size
        kept = None
        least = np.inf
        fewest = 1 if moments.has_split_design() else self._most_factors
        for count in range(fewest, self._most_factors + 1):
            self._count = count
            self.population = None
            self._settle(moments, max(_NEARLY_SETTLED / np.sqrt(n_rows), _SETTLED))
            needed = _DEVIANCE_PER_LOADING * (n_variables - count + 1)
            if n_rows * (least - moments.deviance) < needed:
                break
            kept = self.population
            least = moments.deviance
        assert kept is not None
        self._count = kept.model.loadings.shape[1]
        return kept

    def _settle(self, moments: _CompletedMoments, change: float) -> bool:
        """Alternate model and missing cells; return whether that came to an end."""
        correlations = moments.correlations()
        for _ in range(_MOST_ROUNDS):
            previous = correlations
            near = None if self.population is None else self.population.model
            model = likeliest_factors(correlations, self._count, near)
            moments.revise(model)
            self.population = Population(
                moments.means_found, moments.deviations_found, model
            )
            correlations = moments.correlations()
            if np.abs(correlations - previous).max() < change:
                return True
        return False

    def steps(
        self, solver: MomentSolver, variables: Variables, values: Array
    ) -> Iterates:
        """Follow `solver`, and let the missing cells settle after each of its steps.

        A step is sure to lower the loss only while those cells are held. The loss that
        is yielded is the one after they have settled, so a descent ends where steps no
        longer gain anything on the observed cells.
        """
        moments = self.moments(variables, values)
        if not isinstance(moments, _CompletedMoments):
            yield from solver(moments)
            return
        while True:
            steps = solver(moments)
            yield next(steps)
            if not variables.free:
                return
            next(steps)
            self._settle(moments, _SETTLED)

    def warn_unless_settled(self) -> None:
        """Warn if the last correlations were still moving."""
        if not self._settled:
            warn(
                "So many cells are missing that the correlations did not settle. "
                "Lower n_components, or drop the columns that are observed least.",
                ConvergenceWarning,
            )
