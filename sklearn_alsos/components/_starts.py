"""Which starts a fit tries, and the factors that each one gives."""

from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from .._fitting.descent import Stopping, descend
from .._fitting.restarts import draw_seeds
from .._typing import Array
from ..scaling._measurement import Measurement
from ._algebraic import algebraic_loadings, leading_spaces
from ._iteration import least_squares_iterates
from ._model import ComponentModel, Factors, Loadings
from ._problem import ThreeWayProblem
from ._standardize import at_unit_size
from ._updates import update_factors, update_weights

_Scores = Literal["observed", "normal", "consensus"]

#: The number of starts for n_init="auto", unless loadings are given.
_AUTO_STARTS = 5
#: The consensus start comes after the ranks, the algebraic and one random start.
_STARTS_FOR_CONSENSUS = 4
#: Fixed numbers of steps, since a start need not converge.
_CONSENSUS_STEPS = 30
_WARM_UP_STEPS = 10
#: With more cells than this, a step costs more than its overhead: compress first.
_LARGE = 100_000
#: The compressed data keep this many dimensions for each component.
_OVERSAMPLING = 2


@dataclass(frozen=True)
class ComponentStart:
    """A recipe for first factors.

    Attributes
    ----------
    scores : the fixed version of the data that is fitted first.
    seed : that of random loadings; None for algebraic ones.
    given : loadings from the user, which algebraic ones complete.
    """

    scores: _Scores
    seed: int | None = None
    given: Loadings = field(default_factory=dict)


def plan_component_starts(
    init: str | Loadings,
    n_init: int | str,
    measurement: Measurement,
    random_state: int | np.random.RandomState | None,
) -> list[ComponentStart]:
    """List the starts. Among nearly equal fits, the earliest is preferred."""
    given = {} if isinstance(init, str) else init
    if isinstance(n_init, str):
        n_init = 1 if given else _AUTO_STARTS
    usual_scores: _Scores = "observed" if measurement.metric else "normal"

    starts = []
    if given:
        starts.append(ComponentStart(usual_scores, given=given))
    if init == "ranks" or (not measurement.metric and n_init > 1):
        starts.append(ComponentStart("normal"))
    if not given and init not in ("ranks", "random"):
        starts.append(ComponentStart("observed"))
    if "nominal" in measurement.levels and n_init >= _STARTS_FOR_CONSENSUS:
        starts.append(ComponentStart("consensus"))
    seeds = draw_seeds(random_state, n_init - len(starts))
    return starts + [ComponentStart(usual_scores, seed) for seed in seeds]


def starting_factors(
    problem: ThreeWayProblem,
    model: ComponentModel,
    start: ComponentStart,
    stopping: Stopping,
) -> Factors:
    """Return the factors from which the descent begins."""
    if start.scores == "consensus":
        data = _consensus_scores(problem)
    elif start.scores == "normal":
        data = problem.as_normal_scores
    else:
        data = problem.as_observed

    if problem.plain and data.size > _LARGE and not (model.held or start.given):
        return _compressed_start(data, model, start, stopping)
    now = _first_factors(data, model, start)
    if not problem.plain:
        # Scaling to a model that fits nothing yet would distort the data for good.
        row_weights = np.ones(data.shape[:2])
        for _ in range(_WARM_UP_STEPS):
            now, _ = update_factors(model, now, data, row_weights)
    return now


def _consensus_scores(problem: ThreeWayProblem) -> Array:
    """Scale the data to agree across subjects, whatever the categories' codes.

    This is reciprocal averaging: each subject is scaled to the mean of all.
    """
    data = problem.as_normal_scores
    for _ in range(_CONSENSUS_STEPS):
        mean = np.broadcast_to(data.mean(axis=0), data.shape)
        values = problem.scaling.project(problem.observed(mean))
        data = problem.filled(at_unit_size(values, problem.parts, problem.ratio))
    return data


def _first_factors(
    data: Array, model: ComponentModel, start: ComponentStart
) -> Factors:
    """Return random, algebraic or given loadings, with neutral weights."""
    n_subjects, n_rows, n_columns = data.shape
    known = {**start.given, **model.held}
    if start.seed is None:
        rows, columns = algebraic_loadings(data, replace(model, held=known))
    else:
        generator = np.random.default_rng(start.seed)
        rows = generator.normal(size=(n_rows, model.sizes[0]))
        columns = generator.normal(size=(n_columns, model.sizes[1]))
    if not model.rotate:
        rows = known.get("rows", rows)
        columns = known.get("columns", columns)

    now = model.neutral_factors(rows, columns, n_subjects)
    if model.positive:
        now = _towards_positive_weights(now, data, model)
    return now


def _towards_positive_weights(
    now: Factors, data: Array, model: ComponentModel
) -> Factors:
    """Reflect the components whose free weights would be mostly negative.

    Otherwise the bound sets all their weights to 0, from which no step recovers.
    """
    row_weights = np.ones(data.shape[:2])
    weights = update_weights(now, data, row_weights, positive=False).weights
    signed_squares = (weights * np.abs(weights)).sum(axis=0)
    signs = np.where(signed_squares < 0, -1.0, 1.0)
    if not model.frozen("columns"):
        return replace(now, columns=now.columns * signs)
    if not model.frozen("rows"):
        return replace(now, rows=now.rows * signs)
    return now


def _compressed_start(
    data: Array, model: ComponentModel, start: ComponentStart, stopping: Stopping
) -> Factors:
    """Solve the problem within the leading row and column spaces, which is cheap."""
    p = min(_OVERSAMPLING * model.sizes[0], data.shape[1])
    q = min(_OVERSAMPLING * model.sizes[1], data.shape[2])
    row_basis, column_basis = leading_spaces(data, p, q, {})
    compressed = row_basis.T @ (data @ column_basis)  # (K, p, q)

    first = _first_factors(compressed, model, start)
    total = float(np.vdot(data, data))
    iterates = least_squares_iterates(compressed, model, first, total)
    found = descend(iterates, replace(stopping, verbose=0)).state
    return replace(
        found, rows=row_basis @ found.rows, columns=column_basis @ found.columns
    )
