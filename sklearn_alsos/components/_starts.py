"""Which starts a fit tries, and the factors that each one gives."""

from dataclasses import dataclass, field, replace
from functools import partial
from itertools import islice
from typing import Literal

import numpy as np

from .._fitting.descent import Stopping, descend
from .._fitting.restarts import draw_seeds
from .._typing import Array
from ..scaling._measurement import Measurement
from ._agreement import mean_rank_agreement
from ._algebraic import algebraic_loadings, leading_spaces
from ._iteration import component_iterates, least_squares_iterates, trilinear_iterates
from ._latent import latent_fit
from ._model import ComponentModel, Factors, Loadings
from ._problem import ThreeWayProblem
from ._standardize import at_unit_size
from ._trilinear import Trilinear
from ._updates import update_factors, update_weights

_Scores = Literal["observed", "normal", "either", "consensus"]

#: The number of starts for n_init="auto", unless loadings are given.
_AUTO_STARTS = 5
#: The consensus start comes after the ranks, the algebraic and one random start.
_STARTS_FOR_CONSENSUS = 4
#: Fixed numbers of steps, since a start need not converge.
_CONSENSUS_STEPS = 30
_WARM_UP_STEPS = 10
_INTERVAL_STEPS = 15
#: Positive loadings need more, to find the origin that centring took from the data.
_POSITIVE_WARM_UP_STEPS = 50
#: Rare ticks fall in blocks, two to a component, and a fit can spend all its components
#: on the blocks of one. A first fit with this many more leaves room for the others.
_SURPLUS = 2
#: Steps of that fit and of the next; planted check-lists gain little from more.
_SURPLUS_STEPS = 15
_LATENT_STEPS = 60
#: With more cells than this, a step costs more than its overhead, so starts save work.
_LARGE = 100_000
#: The compressed data keep this many dimensions for each component.
_OVERSAMPLING = 2


@dataclass(frozen=True)
class ComponentStart:
    """A recipe for first factors.

    Attributes
    ----------
    scores : the fixed version of the data that is fitted first; "either" is the
        better of "normal" and "observed".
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
        alone = not (starts or measurement.metric)
        starts.append(ComponentStart("either" if alone else "observed"))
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
    if start.scores == "either":
        recipes = (replace(start, scores="observed"), replace(start, scores="normal"))
        both = [starting_factors(problem, model, own, stopping) for own in recipes]
        return max(both, key=partial(mean_rank_agreement, problem=problem))

    if start.scores == "consensus":
        data = _consensus_scores(problem)
    elif start.scores == "normal":
        data = problem.as_normal_scores
    else:
        data = problem.as_observed

    if _takes_latent_fit(problem, start):
        return latent_start(problem, model, start, data)
    # The leading spaces would keep neither given loadings nor positive ones.
    free = not (model.held or start.given or model.positive_loadings)
    if problem.plain and data.size > _LARGE and free:
        return _compressed_start(data, model, start, stopping)
    if problem.plain or (problem.scaled_once and model.trilinear and problem.complete):
        return _first_factors(data, model, start)
    now = _warmed_up(problem, model, start, data)
    if start.scores == "observed" and not problem.measurement.metric:
        # Centred data hide the origin that the model may need; this fit finds it.
        linear = problem.at_level("interval", "discrete")
        iterates = component_iterates(linear, model, now)
        now = next(islice(iterates, _INTERVAL_STEPS, None))[0]
    return now


def _takes_latent_fit(problem: ThreeWayProblem, start: ComponentStart) -> bool:
    """Whether to fit the logit model first; if large, only from rational starts."""
    return problem.coarse and (start.seed is None or len(problem.cells) <= _LARGE)


def untied_factors(
    phase: ThreeWayProblem, model: ComponentModel, start: ComponentStart, now: Factors
) -> Factors:
    """Return the start of the second phase, given where the first one ended."""
    if not _takes_latent_fit(phase, start):
        return now
    fresh = latent_start(phase, model, start, phase.as_normal_scores)
    return min(fresh, now, key=lambda own: phase.scale(own.values()).stress)


def _warmed_up(
    problem: ThreeWayProblem, model: ComponentModel, start: ComponentStart, data: Array
) -> Factors:
    """Fit complete `data` for a few steps.

    Scaling to a model that fits nothing yet would distort the data for good, and
    missing cells would let it stray.
    """
    now = _first_factors(data, model, start)
    if model.trilinear:
        # Other starts stay centred, which keeps components from becoming constants.
        uncentred = model.positive_loadings or problem.scaled_once
        intercept = uncentred and not problem.ratio.all()
        pooled = problem.measurement.conditionality == "unconditional"
        fit = Trilinear(model, data.reshape(len(data), -1), None, intercept, pooled)
        n_steps = _POSITIVE_WARM_UP_STEPS if model.positive_loadings else _WARM_UP_STEPS
        return next(islice(trilinear_iterates(fit, now), n_steps, None))[0]
    row_weights = np.ones(data.shape[:2])
    for _ in range(_WARM_UP_STEPS):
        now, _ = update_factors(model, now, data, row_weights)
    return now


def latent_start(
    problem: ThreeWayProblem, model: ComponentModel, start: ComponentStart, data: Array
) -> Factors:
    """Fit the cumulative logit model: first, unless given a start, a larger one."""
    row_weights = np.ones(data.shape[:2])

    def fit(own: ComponentModel, data: Array, n_steps: int) -> Factors:
        def update(now: Factors, targets: Array) -> Factors:
            if own.trilinear:
                return Trilinear(own, targets.reshape(len(targets), -1)).sweep(now)[0]
            return update_factors(own, now, targets, row_weights)[0]

        first = _warmed_up(problem, own, start, data)
        return latent_fit(problem, first, update, n_steps)

    if not start.given:
        p, q, u = (size + _SURPLUS for size in model.sizes)
        larger = fit(ComponentModel(model.name, (p, q, u)), data, _SURPLUS_STEPS)
        data = problem.filled(problem.parts.center(problem.observed(larger.values())))
    return fit(model, data, _LATENT_STEPS)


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
    if model.positive_loadings:
        known = {mode: np.abs(loadings) for mode, loadings in known.items()}
        rows = np.abs(rows)
        columns = np.abs(columns)
    if not model.rotate:
        rows = known.get("rows", rows)
        columns = known.get("columns", columns)

    now = model.neutral_factors(rows, columns, n_subjects)
    if model.positive and not model.positive_loadings:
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
