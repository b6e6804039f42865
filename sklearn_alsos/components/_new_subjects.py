"""Fitting subjects' weights with the loadings held."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from .._fitting.linalg import divide, solve_normal
from .._inputs.cells import Cells
from .._typing import Array
from ..scaling._curves import Curve
from ..scaling._lookup import interval_widths, quantify
from ._agreement import LOST_AGREEMENT, partition_rank_agreements
from ._fitted import ComponentFit
from ._iteration import MOMENTUM_DELAY
from ._latent import latent_fit
from ._model import Factors
from ._normalization import size_subjects
from ._problem import ThreeWayProblem
from ._standardize import at_unit_size
from ._updates import update_weights

#: A metric subject's weights have settled once a step moves its model by less than this
#: share, which takes some tens of steps.
_SETTLED = 1e-10
_MOST_METRIC_STEPS = 300
#: Nonmetric subjects get few steps, for the reason that nonmetric fits stop early. The
#: number is fixed, so that no subject's weights depend on the others.
_NONMETRIC_STEPS = 25
#: Under a shared continuous transformation, this many steps regain the fit's stress.
#: Further ones let the subjects with the largest weights take the variance.
_UNTYING_STEPS = 2
#: Centring a constant component leaves rounding error, which this ridge outweighs.
_RIDGE = 1e-12
#: A second start must lower a subject's loss by more than rounding error could.
_CLEARLY_LOWER = 1e-12


def fit_component_subjects(trained: ComponentFit, cells: Cells) -> ComponentFit:
    """Fit the subjects of `cells` on the loadings of `trained`."""
    n_subjects, n_rows, _ = cells.shape
    measurement = trained.problem.measurement.resized(n_subjects, n_rows)
    return fit_subjects_of(trained, ThreeWayProblem.of(cells, measurement))


def fit_subjects_of(trained: ComponentFit, problem: ThreeWayProblem) -> ComponentFit:
    """Do as `fit_component_subjects`, for a problem in its first phase."""
    model = trained.model
    measurement = problem.measurement
    pooled = measurement.conditionality == "unconditional"

    if model.name == "replicated":
        factors = replace(trained.factors, weights=np.ones((problem.cells.shape[0], 1)))
        problem = problem.second_phase(factors.values()) or problem
    elif pooled:
        factors = _fit_with_shared_transformation(trained, problem)
    else:
        factors, problem = _fit_with_own_transformations(trained, problem)
        factors = size_subjects(factors, model, measurement)
    curves = trained.curves if pooled else None
    return ComponentFit(
        model, factors, problem, curves, trained.typical, trained.neighbours
    )


def _fit_with_shared_transformation(
    trained: ComponentFit, problem: ThreeWayProblem
) -> Factors:
    """Regress the quantified cells; continuous ones may move within their intervals."""
    observations = problem.cells.values
    values = shared_scores(trained.curves, problem)
    regress = subject_regression(trained, problem)
    now = regress(values)
    curve = trained.curves[0]
    if curve is None or trained.neighbours is None:
        return now

    # As in the fit, the model is stretched (equation 18) before it is projected. The
    # factor s is the ratio of the scaled data's sum of squares to the model's.
    centre = 0.0 if problem.ratio.all() else curve.mean
    stretch = divide(
        np.average((curve.fitted - centre) ** 2, weights=curve.weights),
        np.average((curve.targets - centre) ** 2, weights=curve.weights),
    )
    slots = np.zeros(len(values), dtype=int)
    lower, upper = values + interval_widths(trained.curves, slots, observations)

    def untie(factors: Factors) -> tuple[Array, Array]:
        """Return the cells Z that minimise each subject's part in the loss, and that.

        With the model M and the centre c, it is s |Z - M|^2 - (s - 1) |Z - c|^2.
        """
        fitted = problem.observed(factors.values())
        scaled = np.clip(centre + stretch * (fitted - centre), lower, upper)
        terms = stretch * (scaled - fitted) ** 2
        terms -= (stretch - 1) * (scaled - centre) ** 2
        squares = problem.parts.weigh(terms)
        return scaled, problem.by_subject(squares).sum(axis=1, keepdims=True)

    models = trained.neighbours.nearest_models(problem.by_subject(values))
    borrowed = regress(problem.observed(models))
    better = untie(borrowed)[1] < untie(now)[1]
    now = replace(now, weights=np.where(better, borrowed.weights, now.weights))
    for _ in range(_UNTYING_STEPS):
        now = regress(untie(now)[0])
    return now


def shared_scores(curves: list[Curve | None], problem: ThreeWayProblem) -> Array:
    """Return the cells as the one transformation of unconditional data scales them."""
    slots = np.zeros(len(problem.cells), dtype=int)
    return quantify(curves, slots, problem.cells.values)


def _fit_with_own_transformations(
    trained: ComponentFit, problem: ThreeWayProblem
) -> tuple[Factors, ThreeWayProblem]:
    """Alternate scaling and weights; return them with the phase that was reached."""
    measurement = problem.measurement
    shiftable = measurement.shiftable.reshape(problem.cells.shape[0], -1)
    regress = subject_regression(trained, problem, shiftable.max(axis=1))
    scores = first_scores(trained, problem)
    now = regress(scores)
    if trained.neighbours is None:
        return now, problem  # Up to their size, the best weights are that regression.

    models = trained.neighbours.nearest_models(problem.by_subject(scores))
    borrowed = subject_regression(trained, problem)(problem.observed(models))
    if measurement.metric:
        now = _better_of(now, borrowed, problem)
        return _metric_weights(problem, now, trained.model.positive), problem
    now = _nonmetric_weights(trained, problem, now, borrowed)
    untied = problem.second_phase(now.values())
    if untied is None:
        return now, problem
    if _is_coarse(trained, untied):
        now = regress(untied.standardized(by_rank=True))
    return _nonmetric_weights(trained, untied, now, borrowed), untied


def _is_coarse(trained: ComponentFit, phase: ThreeWayProblem) -> bool:
    """Judge ties by the training data, so that no subject depends on the others."""
    return phase.ordered_intervals and trained.problem.tied


def _by_owner(phase: ThreeWayProblem, values: Array) -> Array:
    """Sum one value per partition within each subject; the result is (K, 1)."""
    owners = phase.cells.subject[phase.parts.starts]
    return np.bincount(owners, values, phase.cells.shape[0])[:, None]


def _better_of(first: Factors, second: Factors, phase: ThreeWayProblem) -> Factors:
    """Give each subject whichever weights have the lower loss."""
    gains = phase.scale(first.values()).losses - phase.scale(second.values()).losses
    lower = _by_owner(phase, gains) > _CLEARLY_LOWER
    return replace(first, weights=np.where(lower, second.weights, first.weights))


def first_scores(trained: ComponentFit, problem: ThreeWayProblem) -> Array:
    """Return a quantification of the cells that needs no weights."""
    if trained.typical is None:
        return problem.standardized(by_rank=not problem.measurement.metric)
    typical = np.broadcast_to(trained.typical, problem.cells.shape)
    return at_unit_size(problem.in_order_of(typical), problem.parts, problem.ratio)


def _metric_weights(problem: ThreeWayProblem, now: Factors, positive: bool) -> Factors:
    """Alternate with momentum, which a subject loses when a step turns against it."""
    design = now.design()
    gram = design.T @ design

    def dot(first: Array, second: Array) -> Array:
        """Return each subject's inner product of the models of two sets of weights."""
        return (first @ gram * second).sum(axis=1, keepdims=True)

    moved = np.zeros_like(now.weights)
    streaks = np.zeros((len(moved), 1))
    for _ in range(_MOST_METRIC_STEPS):
        ahead = now.weights + streaks / (streaks + MOMENTUM_DELAY) * moved
        weights = _alternate(problem, replace(now, weights=ahead), positive, 1).weights
        # The loss leaves a subject's size free, so it is held.
        sizes = dot(weights, weights)
        weights = weights * np.sqrt(divide(dot(now.weights, now.weights), sizes))
        moved = weights - now.weights
        streaks = np.where(dot(weights - ahead, moved) > 0, streaks + 1, 0)
        now = replace(now, weights=weights)
        if (dot(moved, moved) <= _SETTLED**2 * sizes).all():
            break
    return now


def _nonmetric_weights(
    trained: ComponentFit, phase: ThreeWayProblem, now: Factors, borrowed: Factors
) -> Factors:
    """Alternate from the better start; undo that if it loses the order of the data."""
    positive = trained.model.positive
    if _is_coarse(trained, phase):
        ones = np.ones(phase.cells.shape[:2])
        update = partial(update_weights, row_weights=ones, positive=positive)
        now = latent_fit(phase, now, update, _NONMETRIC_STEPS)
    first = _better_of(now, borrowed, phase)
    last = _alternate(phase, first, positive, _NONMETRIC_STEPS)

    falls = partition_rank_agreements(first, phase)
    falls -= partition_rank_agreements(last, phase)
    lost = _by_owner(phase, falls - LOST_AGREEMENT) > 0
    weights = np.where(lost, first.weights, last.weights)
    return replace(last, weights=weights)


def _alternate(
    phase: ThreeWayProblem, now: Factors, positive: bool, n_steps: int
) -> Factors:
    for _ in range(n_steps):
        now = update_weights(now, *phase.targets(now.values()), positive)
    return now


def subject_regression(
    trained: ComponentFit, problem: ThreeWayProblem, intercepts: Array | None = None
) -> Callable[[Array], Factors]:
    """Return what regresses each subject on the components, over its observed cells.

    It takes one value per cell. `intercepts`, shape (K,), marks the subjects whose
    regression has one.
    """
    design = trained.factors.design()  # (I * J, U)
    cell_weights = problem.cell_weights
    if cell_weights is None:
        cell_weights = np.ones((1, len(design)))
        grams = (design.T @ design)[None]
    else:
        grams = np.einsum("kc,cu,cv->kuv", cell_weights, design, design, optimize=True)

    means = None
    if intercepts is not None and intercepts.any():
        # Partial the intercept out: take each subject's moments about its means.
        sums = cell_weights @ design
        if not intercepts.all():
            sums = sums * intercepts[:, None]
        means = sums / cell_weights.sum(axis=1, keepdims=True)
        ridge = _RIDGE * grams * np.eye(design.shape[1])
        grams = grams + ridge - sums[:, :, None] * means[:, None, :]
    if len(grams) == 1:
        grams = grams[0]

    def regress(values: Array) -> Factors:
        weighted_data = problem.by_subject(problem.parts.weigh(values))
        rhs = weighted_data @ design  # (K, U)
        if means is not None:
            rhs -= means * weighted_data.sum(axis=1, keepdims=True)
        weights = solve_normal(grams, rhs, trained.model.positive)
        return replace(trained.factors, weights=weights)

    return regress
