"""From the end of a descent to the solution whose weights `transform` reproduces.

A descent stops short of its minimum, where the weights still depend on the path taken.
So the training subjects are fitted once more, exactly as new ones would be.
"""

from dataclasses import replace

import numpy as np

from .._fitting.linalg import divide
from .._typing import Array
from ._agreement import LOST_AGREEMENT, mean_rank_agreement
from ._faults import has_diverged
from ._fitted import ComponentFit
from ._model import ComponentModel, Factors
from ._neighbours import Neighbours
from ._new_subjects import (
    first_scores,
    fit_subjects_of,
    shared_scores,
    subject_regression,
)
from ._normalization import arrange_components, normalize_factors
from ._problem import ThreeWayProblem
from ._standardize import at_unit_size

#: Weights and a shared transformation take turns until the weights move by less than
#: this share of their size. Ratings need about 20 turns.
_SETTLED = 1e-12
_MOST_TURNS = 50
#: Nominal codes give a direction if they correlate by this much with their
#: quantifications. Five codes in a random order do so one time in ten.
_ORDERLY_CODES = 0.8


def settle_solution(
    state: Factors, model: ComponentModel, problem: ThreeWayProblem
) -> ComponentFit:
    """Normalise the factors, and give each subject the weights of a newcomer."""
    measurement = problem.measurement
    pooled = measurement.conditionality == "unconditional"
    if not pooled and has_diverged(state, problem, model):
        model = replace(model, sized_by_values=True)
    trained = ComponentFit(model, normalize_factors(state, model, measurement), problem)
    if model.name == "replicated":
        return trained
    settled = _settle_pooled(trained) if pooled else _settle_separately(trained)
    if model.name == "weighted":
        return settled
    # Weights that a subject's cells leave open depend on the axes, which have turned.
    again = fit_subjects_of(settled, problem.first_phase())
    return replace(settled, factors=again.factors) if pooled else again


def _settle_separately(trained: ComponentFit) -> ComponentFit:
    """Settle subjects who have transformations of their own."""
    measurement = trained.problem.measurement
    trained = replace(trained, typical=_typical_matrix(trained))
    problem = trained.problem.first_phase()
    if not measurement.linear or measurement.conditionality == "row":
        scores = problem.by_subject(first_scores(trained, problem))
        trained = replace(trained, neighbours=Neighbours.of(trained.factors, scores))
    refit = fit_subjects_of(trained, problem)
    factors = arrange_components(refit.factors, trained.model, measurement)
    return replace(refit, factors=factors)


def _settle_pooled(trained: ComponentFit) -> ComponentFit:
    """Settle subjects who share a transformation, and hold that for new ones."""
    model = trained.model
    problem = trained.problem
    measurement = problem.measurement
    if measurement.proportional:
        # Scaling only multiplies the data, by 1 once the weights are their regression.
        values = problem.cells.values
        factors = subject_regression(trained, problem)(values / np.abs(values).max())
        return replace(trained, factors=normalize_factors(factors, model, measurement))

    if measurement.continuous:
        trained = _with_pooled_neighbours(trained, trained.factors)
    else:
        trained = _with_settled_transformation(trained)
    refit = fit_subjects_of(trained, problem.first_phase()).factors
    factors = normalize_factors(refit, model, measurement)

    # The transformation and the neighbours follow the change of unit.
    growth = np.sqrt(divide(factors.sum_of_squares(), refit.sum_of_squares()))
    grown = replace(trained.factors, weights=growth * trained.factors.weights)
    fit = ComponentFit(model, factors, problem, problem.curves(grown.values()))
    return _with_pooled_neighbours(fit, grown) if measurement.continuous else fit


def _with_pooled_neighbours(fit: ComponentFit, factors: Factors) -> ComponentFit:
    scores = fit.problem.by_subject(shared_scores(fit.curves, fit.problem))
    return replace(fit, neighbours=Neighbours.of(factors, scores))


def _with_settled_transformation(trained: ComponentFit) -> ComponentFit:
    """Alternate scaling and weights, unless that loses the order of the data."""
    problem = trained.problem
    regress = subject_regression(trained, problem)
    now = trained.factors
    for _ in range(_MOST_TURNS):
        before = now.weights
        now = regress(problem.scale(now.values()).values)
        # The loss leaves the size free, and each turn changes it a little.
        shrinkage = np.sqrt(divide((before**2).sum(), (now.weights**2).sum()))
        now = replace(now, weights=shrinkage * now.weights)
        if np.abs(now.weights - before).max() <= _SETTLED * np.abs(before).max():
            break
    least = mean_rank_agreement(trained.factors, problem) - LOST_AGREEMENT
    if mean_rank_agreement(now, problem) < least:
        return trained
    return replace(trained, factors=now)


def _typical_matrix(trained: ComponentFit) -> Array | None:
    """Return what nominal subjects have in common, if their codes are no guide.

    That is the leading singular vector of their models, shape (I, J): a nominal
    subject fits as well reflected, so their mean could cancel.
    """
    problem = trained.problem
    if problem.measurement.levels != {"nominal"}:
        return None
    codes = problem.by_subject(problem.standardized(by_rank=True))
    ordered = problem.in_order_of(trained.values)
    scaled = problem.by_subject(at_unit_size(ordered, problem.parts, problem.ratio))
    lengths = np.linalg.norm(codes, axis=1) * np.linalg.norm(scaled, axis=1)
    correlations = divide((codes * scaled).sum(axis=1), lengths)
    if np.median(np.abs(correlations)) > _ORDERLY_CODES:
        return None

    models = trained.values.reshape(len(codes), -1)
    models = models - models.mean(axis=1, keepdims=True)
    models = divide(models, np.linalg.norm(models, axis=1, keepdims=True))
    votes, _, directions = np.linalg.svd(models, full_matrices=False)
    sign = -1 if votes[:, 0].sum() < 0 else 1
    return sign * directions[0].reshape(trained.values.shape[1:])
