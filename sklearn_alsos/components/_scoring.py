"""Setting cells that nothing was fitted to beside what the model says of them."""

from collections.abc import Iterable, Iterator

from .._fitting.held_out import HeldOut, held_out_parts
from .._inputs.cells import Cells
from .._typing import Array
from ..scaling._lookup import groups_of, quantify
from ._fitted import ComponentFit
from ._new_subjects import fit_component_subjects

#: A fit, and further cells of its subjects.
Trial = tuple[ComponentFit, Cells]


def new_subject_trials(trained: ComponentFit, cells: Cells) -> Iterator[Trial]:
    """Fit new subjects to all parts of their cells but one, for each part."""
    for rest, scored in held_out_parts(cells, square=False):
        yield fit_component_subjects(trained, rest), scored


def trials_on_model_scale(trials: Iterable[Trial]) -> Iterator[HeldOut]:
    """Compare the model with cells passed through the fitted transformations."""
    for fit, cells in trials:
        slots = fit.problem.measurement.slots(cells.subject, cells.row)
        actual = quantify(fit.curves, slots, cells.values)
        predicted = fit.values[cells.subject, cells.row, cells.column]
        reference = fit.problem.observed(fit.values)
        yield from _by_subject(fit, cells, actual, predicted, reference)


def trials_in_data_units(trials: Iterable[Trial]) -> Iterator[HeldOut]:
    """Compare cells as they were observed with their predictions."""
    for fit, cells in trials:
        predicted = fit.predict(cells.subject, cells.row, cells.column)
        reference = fit.problem.cells.values
        yield from _by_subject(fit, cells, cells.values, predicted, reference)


def _by_subject(
    fit: ComponentFit, cells: Cells, actual: Array, predicted: Array, reference: Array
) -> Iterator[HeldOut]:
    """Split the values; only `reference` goes with the fit's own cells."""
    fitted_cells = dict(groups_of(fit.problem.cells.subject))
    for subject, own in groups_of(cells.subject):
        weights = None if cells.weights is None else cells.weights[own]
        fitted = reference[fitted_cells[subject]]
        yield HeldOut(actual[own], predicted[own], fitted, weights)
