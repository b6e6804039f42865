"""Fitting subjects' weights with the loadings held."""

from dataclasses import replace

import numpy as np

from .._fitting.linalg import solve_normal
from .._inputs.cells import Cells
from .._typing import Array
from ..scaling._lookup import quantify
from ..scaling._measurement import Measurement
from ._fitted import ComponentFit
from ._model import Factors
from ._normalization import size_subjects
from ._problem import ThreeWayProblem
from ._updates import update_weights

#: The numbers of steps are fixed, so that no subject's weights depend on the others.
#: Nonmetric subjects get few, for the reason that nonmetric fits stop early.
_METRIC_STEPS = 200
_NONMETRIC_STEPS = 25
#: Centring a constant component leaves rounding error, which this ridge outweighs.
_RIDGE = 1e-12


def weights_have_closed_form(measurement: Measurement) -> bool:
    """Whether each subject's best weights are, up to their size, a regression."""
    return measurement.linear and measurement.conditionality == "matrix"


def fit_component_subjects(trained: ComponentFit, cells: Cells) -> ComponentFit:
    """Fit the subjects of `cells` on the loadings of `trained`."""
    n_subjects, n_rows, _ = cells.shape
    model = trained.model
    measurement = trained.problem.measurement.resized(n_subjects, n_rows)
    problem = ThreeWayProblem.of(cells, measurement)
    pooled = measurement.conditionality == "unconditional"

    if model.name == "replicated":
        factors = replace(trained.factors, weights=np.ones((n_subjects, 1)))
        problem = problem.second_phase(factors.values()) or problem
    elif pooled:
        slots = np.zeros(len(cells), dtype=int)
        values = quantify(trained.curves, slots, problem.cells.values)
        no_intercepts = np.zeros(n_subjects, dtype=bool)
        factors = _regress(trained, problem, values, no_intercepts)
    else:
        factors, problem = _fit_with_own_transformations(trained, problem)
        factors = size_subjects(factors, model, measurement)
    return ComponentFit(model, factors, problem, trained.curves if pooled else None)


def _fit_with_own_transformations(
    trained: ComponentFit, problem: ThreeWayProblem
) -> tuple[Factors, ThreeWayProblem]:
    """Alternate scaling and weights; return them with the phase that was reached."""
    measurement = problem.measurement
    values = problem.standardized(by_rank=not measurement.metric)
    n_subjects = problem.cells.shape[0]
    shiftable = measurement.shiftable.reshape(n_subjects, -1)
    intercepts = np.count_nonzero(shiftable, axis=1) > 0
    now = _regress(trained, problem, values, intercepts)
    if weights_have_closed_form(measurement):
        return now, problem

    n_steps = _METRIC_STEPS if measurement.metric else _NONMETRIC_STEPS

    def alternate(phase: ThreeWayProblem, now: Factors) -> Factors:
        for _ in range(n_steps):
            data, row_weights = phase.targets(now.values())
            now = update_weights(now, data, row_weights, trained.model.positive)
        return now

    now = alternate(problem, now)
    untied = problem.second_phase(now.values())
    if untied is None:
        return now, problem
    return alternate(untied, now), untied


def _regress(
    trained: ComponentFit, problem: ThreeWayProblem, values: Array, intercepts: Array
) -> Factors:
    """Regress each subject's `values` on the components, over its observed cells.

    `values` has shape (n_cells,). `intercepts`, shape (K,), marks the subjects whose
    regression has one.
    """
    design = trained.factors.design()  # (I * J, U)
    shape = (problem.cells.shape[0], len(design))
    cell_weights = np.zeros(shape)
    np.put(cell_weights, problem.index, problem.parts.weigh(np.ones(len(values))))
    weighted_data = np.zeros(shape)
    np.put(weighted_data, problem.index, problem.parts.weigh(values))

    grams = np.einsum("kc,cu,cv->kuv", cell_weights, design, design, optimize=True)
    rhs = weighted_data @ design  # (K, U)
    if intercepts.any():
        # Partial the intercept out: take each subject's moments about its means.
        sums = (cell_weights @ design) * intercepts[:, None]
        means = sums / cell_weights.sum(axis=1, keepdims=True)
        ridge = _RIDGE * grams * np.eye(design.shape[1])
        grams += ridge - sums[:, :, None] * means[:, None, :]
        rhs -= means * weighted_data.sum(axis=1, keepdims=True)
    weights = solve_normal(grams, rhs, trained.model.positive)
    return replace(trained.factors, weights=weights)
