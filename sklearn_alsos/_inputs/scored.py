"""What the argument of `score` holds, and how much each of its cells counts."""

import warnings
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from .._typing import Array
from .._warnings import silenced, warn
from ..exceptions import DataWarning
from .arrays import as_floats, reject_infinities
from .cells import Cells
from .faults import in_cells, in_matrices, naming
from .labels import share_labels
from .newcomers import CORNER, SAME_OBJECTS, NewRows, locate
from .proximities import Proximities
from .series import is_cells
from .stack import Stack, matrix_shape, resemblance, split_subjects
from .symmetry import ROUNDING
from .weights import check_weights, weights_for_series, weights_for_stack

#: One triangle is a copy of the other if this share of their cells are equal. Ratings
#: that were given anew in each direction agree far less often.
_MOSTLY_COPIES = 0.9
#: Stacks that correlate by more than this, though less than `SAME_OBJECTS`, may be
#: noisy data on the same objects.
_OTHER_OBJECTS = 0.2


def known_cells(series: pd.Series, training: Proximities, cell_weight: Any) -> Cells:
    """Return the observed cells whose objects and subject are in the training data."""
    subject, row, column = locate(series.index, training)
    values = as_floats(series)
    weights = None
    kept = (subject >= 0) & (row >= 0) & (column >= 0) & ~np.isnan(values)
    if cell_weight is not None:
        weights = weights_for_series(cell_weight, series, training.square)
        kept &= weights > 0
    if training.square:
        kept &= row != column
    with naming(in_cells(series.index)):
        reject_infinities(np.where(kept, values, 0.0))
    cells = Cells(subject, row, column, values, weights, training.shape).take(kept)
    return _without_fitted_mirrors(cells, training)


def _without_fitted_mirrors(cells: Cells, training: Proximities) -> Cells:
    """Leave out cells that only repeat a training cell from the other triangle.

    A splitter puts those among the test cells when symmetric data list each pair twice.
    Each subject is judged by its values alone, and may have a few slips.
    """
    if not training.square or (training.symmetric and training.given_cells is None):
        return cells
    fitted = training.cells()
    given = fitted.keys() if training.given_cells is None else training.given_cells
    repeats = np.isin(_mirror_keys(cells), given) & ~np.isin(cells.keys(), given)
    if not repeats.any():
        return cells
    doubled = cells.take(repeats)
    if training.symmetric:
        counts = _count_copies(doubled, fitted.mirrored())
    else:
        # A pair with both of its cells in training is met twice, so it counts half.
        counts = _count_copies(doubled, fitted) + _count_copies(fitted, fitted) / 2
    copies, compared = counts
    repeats &= (copies >= _MOSTLY_COPIES * compared)[cells.subject]
    if repeats.all():
        raise ValueError(
            "No cell can be scored: each mirrors a training cell of symmetric data. "
            "List each pair once, with as_cells, or split with CellKFold."
        )
    return cells.take(~repeats)


def _mirror_keys(cells: Cells) -> Array:
    return replace(cells, row=cells.column, column=cells.row).keys()


def _count_copies(cells: Cells, fitted: Cells) -> Array:
    """Count the `cells` that equal their mirror in `fitted`, and all that have one.

    The result has shape (2, n_subjects).
    """
    n_subjects = cells.shape[0]
    largest = np.zeros(n_subjects)
    np.maximum.at(largest, fitted.subject, np.abs(fitted.values))
    values = pd.Series(fitted.values, fitted.keys())
    mirrors = values.reindex(_mirror_keys(cells)).to_numpy()
    equal = np.abs(mirrors - cells.values) <= ROUNDING * largest[cells.subject]
    marks = (equal, ~np.isnan(mirrors))
    return np.array([np.bincount(cells.subject, own, n_subjects) for own in marks])


def weigh_new_rows(rows: NewRows, cell_weight: Any, training: Proximities) -> NewRows:
    """Attach a weight to each new proximity; those of weight 0 become missing."""
    values = np.concatenate(list(rows.blocks()), axis=1)
    layout = Stack(
        values, training.subjects, rows.labels, training.columns, training.stacked
    )
    weights = weights_for_stack(cell_weight, layout, square=False)
    with naming(in_matrices(layout.subjects, rows.labels, rows.columns, len(values))):
        weights = check_weights(np.where(np.isnan(values), 0.0, weights))
    values = np.where(weights > 0, values, np.nan)
    return replace(rows, matrices=list(values), features=(), weights=weights)


def holds_other_subjects(
    X: Any, training: Proximities, read: Callable[[Any], Proximities]
) -> bool:
    """Whether `X` is other subjects' data on the training objects.

    That is what a splitter holds out of a stack. The alternative is the training
    subjects' data on new objects. `read` reads `X` as ``fit`` would.
    """
    if is_cells(X):
        return bool((locate(X.index, training)[0] < 0).all())
    members = split_subjects(X, condensed=training.square)
    if not training.stacked or (members is None and len(matrix_shape(X)) != 3):
        return False
    shape = matrix_shape(X)[1:] if members is None else matrix_shape(members[0][0])
    if len(shape) == 2 and shape[0] != training.shape[1]:
        return False
    subjects = None if members is None else members[1]
    if subjects is not None and training.subjects is not None:
        return not share_labels(subjects, training.subjects)
    if len(X) != training.shape[0]:
        return True
    with silenced(DataWarning):
        try:
            data = read(X)
        except ValueError:  # as when the rows have labels of their own
            return False
    return _shows_same_objects_anew(data, training)


def _shows_same_objects_anew(data: Proximities, training: Proximities) -> bool:
    """Whether a stack has the training objects, but not the training values."""
    if data.shape != training.shape:
        return False
    new = data.block(CORNER, CORNER)
    known = training.block(CORNER, CORNER)
    if not (np.abs(new - known) > ROUNDING * np.nanmax(np.abs(known))).any():
        return False
    if data.symmetric and not data.features:
        return True
    likeness = resemblance(_pattern(new), _pattern(known), data.square)
    if _OTHER_OBJECTS < likeness <= SAME_OBJECTS:
        warn(
            "X has as many subjects and objects as the training data, and is somewhat "
            "like them. It was scored as new objects of the training subjects. If it "
            "holds other subjects, set samples='subjects'. Dicts by subject, in fit "
            "and score, leave no doubt.",
            DataWarning,
        )
    return likeness > SAME_OBJECTS


def _pattern(matrices: Array) -> Array:
    """Return the mean matrix less its columns' means, which any rows would share."""
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        mean = np.nanmean(matrices, axis=0)
        return mean - np.nanmean(mean, axis=0)
