"""Which signs of a degenerate fit a component model can show, and their remedies."""

from collections.abc import Iterator

from .._degeneracy import (
    Degeneracy,
    are_inflated,
    are_nearly_constant,
    component_products,
    components_cancel,
    components_diverge,
    few_cells_dominate,
    is_flat,
    warn_of_degeneracy,
)
from .._typing import Array
from ._model import ComponentModel, Factors
from ._problem import ThreeWayProblem


def find_fault(
    factors: Factors, problem: ThreeWayProblem, model: ComponentModel
) -> Degeneracy | None:
    """Return the first sign, if any, that a fit cannot be interpreted."""
    if factors.sum_of_squares() == 0:
        return Degeneracy.EMPTY
    if not problem.measurement.metric:
        fitted = problem.observed(factors.values())
        scaled = problem.scaling.project(fitted)
        if is_flat(problem.parts, scaled, fitted, problem.varied):
            return Degeneracy.FLAT
        if few_cells_dominate(problem.parts, scaled, problem.usual_concentration):
            return Degeneracy.FEW_CELLS
    if model.name != "weighted":
        return None
    if components_cancel(_products(factors)):
        return Degeneracy.CANCELLING
    return Degeneracy.RUNAWAY if _has_run_away(factors, problem, model) else None


def is_diverging(factors: Factors, model: ComponentModel) -> bool:
    """Whether any components, however small, cancel beyond what sound fits pass by."""
    return model.name == "weighted" and components_diverge(_products(factors))


def has_diverged(
    factors: Factors, problem: ThreeWayProblem, model: ComponentModel
) -> bool:
    """Whether the size of the weights is mostly that of parts which cancel."""
    if model.name != "weighted":
        return False
    return are_inflated(_products(factors)) or _has_run_away(factors, problem, model)


def _products(factors: Factors) -> Array:
    return component_products([factors.rows, factors.columns, factors.weights])


def _has_run_away(
    factors: Factors, problem: ThreeWayProblem, model: ComponentModel
) -> bool:
    """Whether a free component has grown into a constant that intercepts take away."""
    held = model.frozen("rows") and model.frozen("columns")
    return not (held or problem.ratio.any()) and are_nearly_constant(factors.values())


def warn_of_fault(
    fault: Degeneracy, problem: ThreeWayProblem, model: ComponentModel, eps_given: bool
) -> None:
    """Say what is wrong with a fit, and which settings are left to try."""
    warn_of_degeneracy(fault, _remedies(fault, problem, model, eps_given))


def _remedies(
    fault: Degeneracy, problem: ThreeWayProblem, model: ComponentModel, eps_given: bool
) -> Iterator[str]:
    if fault in (Degeneracy.EMPTY, Degeneracy.FLAT):
        yield "check that larger data mean more, and negate them if not"
        if model.held:
            yield "free the loadings in `fixed`"
    elif fault is Degeneracy.FEW_CELLS:
        if eps_given:
            yield "leave eps='auto'"
        if problem.measurement.continuous:
            yield "set process='discrete'"
        yield "set level='interval'"
    elif fault in (Degeneracy.UNDETERMINED, Degeneracy.THRESHOLD):
        continuous = problem.measurement.continuous
        yield "collect finer ratings" if continuous else "set process='continuous'"
        if model.sizes[0] > 1:
            yield "lower n_components"
    elif fault is Degeneracy.RUNAWAY:
        yield "subtract the mean of each row or column of each matrix"
    else:
        yield from _remedies_for_cancelling(model)


def _remedies_for_cancelling(model: ComponentModel) -> Iterator[str]:
    yield "lower n_components"
    # Components that are positive in all three modes cannot cancel.
    settings = {
        "positive_weights=True": model.positive,
        "positive_loadings=True": model.positive_loadings,
    }
    untried = [name for name, taken in settings.items() if not taken]
    if not model.held:
        yield "set " + " with ".join(untried)
    if not (model.positive or model.positive_loadings):
        yield "use model='tucker'"
