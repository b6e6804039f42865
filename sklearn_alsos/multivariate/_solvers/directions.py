"""Which ordered predictors should rise with the target, and which should fall.

Each pattern of directions has a minimum of its own. Backfitting can turn only one
predictor at a time, with the others held, and so may stop in a pattern that is not the
best. Given the target and a pattern, the fit is a regression on step functions with
coefficients of known signs, and that is quick enough to compare many patterns.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Self, TypeAlias

import numpy as np
from scipy import sparse

from ..._fitting.descent import Run, Stopping
from ..._fitting.linalg import nonnegative_lstsq
from ..._typing import Array
from .._data.variables import Variables
from .extrapolation import Solver
from .phases import or_better

#: The positions of the predictors, and the weight of each other variable in the target.
Regression: TypeAlias = tuple[range, Array]

#: A predictor gets at most this many steps, and all together about the second figure.
#: With more categories the search is approximate, and the descent refines its result.
_MOST_STEPS = 20
_STEPS_IN_ALL = 300
_FEWEST_STEPS = 3
#: A regression on g steps costs about g³. These are the sums that may be spent on
#: turning single predictors, about a second, and on the exhaustive search, a tenth.
_TURNING_WORK = 3e9
_SEARCH_WORK = 2e8
#: The exhaustive search is complete up to 9 predictors, and often far beyond.
_MOST_NODES = 1024
#: A smaller gain in R² is not worth another descent.
_LEAST_GAIN = 1e-6
#: A safeguard: a new pattern changes the target, which can favour yet another.
_MOST_ROUNDS = 10
#: An eigenvalue of the steps' cross products below this share of the largest is 0.
_RANK_TOLERANCE = 1e-11


def in_best_directions(
    solver: Solver,
    variables: Variables,
    run: Run[Array],
    stopping: Stopping,
    regressions: Callable[[Array], Sequence[Regression]],
    ridge: float = 0.0,
) -> Run[Array]:
    """Go on with a converged fit for as long as other directions do better.

    `regressions` gives, for some ``values``, those that the fit is made of.
    """
    for _ in range(_MOST_ROUNDS if run.converged else 0):
        before = run
        for regression in regressions(before.state):
            start = _better_start(regression, ridge, variables, before.state)
            if start is not None:
                run = or_better(solver, variables, run, start, stopping)
        if run is before:
            break
    return run


def _has_direction(variables: Variables, j: int) -> bool:
    variable = variables[j]
    return variable.level in ("ordinal", "spline") and len(variable.observations) > 2


def _better_start(
    task: Regression, ridge: float, variables: Variables, values: Array
) -> Array | None:
    """Return ``values`` in a better pattern of directions, or None if none is found."""
    predictors, _ = task
    if sum(_has_direction(variables, j) for j in predictors) < 2:
        return None
    regression = _StepRegression.of(task, ridge, variables, values)
    ordered = np.unique(regression.owners[regression.signed])
    _, free_fit = regression.solve(np.zeros(len(variables)), present_only=True)
    effects = np.bincount(regression.owners, free_fit, len(variables))
    present = np.where(effects < 0, -1.0, 1.0)
    weakest_first = ordered[np.argsort(np.abs(effects[ordered]))]

    search = _Search(regression, present)
    search.turn_each(weakest_first)
    search.branch(np.zeros(len(variables)), weakest_first[::-1])
    if search.signs is present:
        return None
    aims = regression.basis @ regression.solve(search.signs)[1]
    start = values.copy()
    for j in set(variables.free) & set(predictors):
        own = variables.slices[j]
        start[own] = variables.rescalers[j].best_either_way(aims[own], values[own])
    return start


@dataclass(frozen=True)
class _StepRegression:
    """The regression of the target on quantifications that the predictors allow.

    Up to a constant, the loss of coefficients c is ``|factor @ c - target|²``.

    Attributes
    ----------
    basis : shape (n_columns, n_steps). The steps, on the columns of the design.
    owners : shape (n_steps,). The predictor of each.
    signed : shape (n_steps,). Whether a step's sign is its predictor's direction.
    present : shape (n_steps,). Whether it is its predictor's present quantification.
    """

    basis: sparse.csr_matrix
    owners: Array
    signed: Array
    present: Array
    factor: Array
    target: Array

    @classmethod
    def of(
        cls, task: Regression, ridge: float, variables: Variables, values: Array
    ) -> Self:
        predictors, target_weights = task
        each = int(
            np.clip(_STEPS_IN_ALL // len(predictors), _FEWEST_STEPS, _MOST_STEPS)
        )
        blocks = [
            _steps(variables, j, values, each if j in predictors else 0)
            for j in range(len(variables))
        ]
        basis = variables.basis([block.T for block in blocks])
        products = variables.gram(basis)
        owners = np.repeat(np.arange(len(variables)), [len(block) for block in blocks])
        predicts = np.isin(owners, predictors)
        with_target = (target_weights[owners] @ products)[predicts]
        owners = owners[predicts]

        gram = products[predicts][:, predicts] * (
            1 + ridge * (owners[:, None] == owners)
        )
        eigenvalues, vectors = np.linalg.eigh(gram)
        kept = eigenvalues > _RANK_TOLERANCE * eigenvalues[-1]
        roots = np.sqrt(eigenvalues[kept])
        signed = np.array([_has_direction(variables, j) for j in owners.tolist()])
        for j in predictors:
            if variables[j].has_missing_category:  # whose dummy is the last step
                signed[np.flatnonzero(owners == j)[-1]] = False
        return cls(
            basis[:, predicts],
            owners,
            signed,
            present=np.diff(owners, prepend=-1) > 0,
            factor=(vectors[:, kept] * roots).T,
            target=with_target @ vectors[:, kept] / roots,
        )

    def solve(self, signs: Array, present_only: bool = False) -> tuple[float, Array]:
        """Return the loss and the coefficients, where a sign of 0 allows either."""
        step_signs = signs[self.owners] * self.signed
        used = self.present if present_only else True
        rising = np.flatnonzero((step_signs >= 0) & used)
        falling = np.flatnonzero((step_signs <= 0) & used)
        design = np.hstack([self.factor[:, rising], -self.factor[:, falling]])
        sizes = nonnegative_lstsq(design, self.target)
        coefficients = np.zeros(len(self.owners))
        coefficients[rising] += sizes[: len(rising)]
        coefficients[falling] -= sizes[len(rising) :]
        return float(np.sum((design @ sizes - self.target) ** 2)), coefficients


def _steps(variables: Variables, j: int, values: Array, n_steps: int) -> Array:
    """Return allowed quantifications of j, one in each row, the present one first."""
    variable = variables[j]
    if variable.linear:
        return np.ones((1, 1))
    steps = [values[variables.slices[j]]]
    if n_steps:
        ranks = np.arange(len(variable.shares))
        n_observed = len(variable.observations)
        cuts = np.linspace(1, n_observed - 1, min(n_steps, n_observed - 1)).round()
        rescaler = variables.rescalers[j]
        steps += [rescaler.project(1.0 * (ranks >= cut)) for cut in cuts]
        if variable.has_missing_category:
            steps.append(1.0 * (ranks == n_observed))
        steps = [rescaler.standardized(step) for step in steps]
    return np.array(steps)


class _Search:
    """The best pattern of `signs`, one for each variable, that has been seen."""

    def __init__(self, regression: _StepRegression, signs: Array) -> None:
        self._regression = regression
        self.signs = signs
        self._loss = regression.solve(signs)[0]
        cost = len(regression.owners) ** 3
        self._turns_left = _TURNING_WORK // cost
        self._nodes_left = min(_SEARCH_WORK // cost, _MOST_NODES)

    def turn_each(self, predictors: Array) -> None:
        """Turn each predictor round, refit all, and keep what helps."""
        for j in predictors[: int(self._turns_left)]:
            signs = self.signs.copy()
            signs[j] *= -1
            loss = self._regression.solve(signs)[0]
            if loss < self._loss - _LEAST_GAIN:
                self.signs = signs
                self._loss = loss

    def branch(self, decided: Array, undecided: Array) -> None:
        """Branch and bound: with the undecided predictors free, the loss is a bound."""
        j = undecided[0]
        for sign in (self.signs[j], -self.signs[j]):
            if self._nodes_left < 1:
                return
            self._nodes_left -= 1
            signs = decided.copy()
            signs[j] = sign
            loss = self._regression.solve(signs)[0]
            if loss >= self._loss - _LEAST_GAIN:
                continue
            if len(undecided) > 1:
                self.branch(signs, undecided[1:])
            else:
                self.signs = np.where(signs == 0, 1.0, signs)
                self._loss = loss
