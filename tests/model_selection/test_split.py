"""Folds of cells."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.sparse.csgraph import connected_components
from sklearn.model_selection import (
    KFold,
    cross_validate,
)

from sklearn_alsos import SUMSCAL, as_cells
from sklearn_alsos.datasets import make_proximities, make_three_way
from sklearn_alsos.model_selection import CellKFold

D = make_proximities(20, noise=0.25, random_state=0).data
STACK = make_proximities(
    14, n_subjects=9, model="weighted", noise=0.25, random_state=0
).data
PROFILES = make_three_way(9, 6, 7, noise=0.2, random_state=0).data


def test_plain_folds_are_spread_over_all_objects():
    cells = as_cells(D)
    for _, test in KFold(5).split(cells):
        counts = np.bincount(np.concatenate(cells.index[test].codes), minlength=20)
        assert 2 <= counts.min() <= counts.max() <= 6


@pytest.mark.filterwarnings("ignore")
def test_cell_k_fold_keeps_every_object_and_subject():
    data = STACK.copy()
    data[:, 0, 1:] = data[:, 1:, 0] = data[8] = np.nan
    data[0, 0, 1] = data[8, 2, 3] = 1.0
    cells = as_cells(data)
    result = cross_validate(
        SUMSCAL(),
        cells,
        cv=CellKFold(),
        return_estimator=True,
        return_indices=True,
        error_score="raise",
    )
    assert {
        (len(m.subject_names_), len(m.object_names_)) for m in result["estimator"]
    } == {(9, 14)}
    assert len(np.unique(np.concatenate(result["indices"]["test"]))) == len(cells) - 2


def links(cells, square):
    """Return the subjects of some cells, and their objects' connected groups."""
    subjects, rows, columns = (cells.index.get_level_values(k) for k in range(3))
    adjacent = np.zeros((40, 40), dtype=bool)
    adjacent[rows, columns + (0 if square else 20)] = True
    return set(subjects), connected_components(adjacent, directed=False)[0]


def folds_of(cells, *args, **params):
    return [test.tolist() for _, test in CellKFold(*args, **params).split(cells)]


@pytest.mark.parametrize("stack", [STACK, PROFILES], ids=["square", "rectangular"])
def test_cell_folds_are_even_and_test_each_observed_cell_once(stack):
    cells = as_cells(stack).sort_index()
    cells.iloc[::11] = np.nan
    splitter = CellKFold(4)
    splits = list(splitter.split(cells))
    assert splitter.get_n_splits() == len(splits) == 4
    tested = np.concatenate([test for _, test in splits])
    assert_array_equal(np.sort(tested), np.flatnonzero(cells.notna()))
    assert np.ptp([len(test) for _, test in splits]) <= 1
    for train, test in splits:
        assert_array_equal(np.sort([*train, *test]), range(len(cells)))
        shares = cells.iloc[test].groupby("subject").count()
        shares = shares / cells.groupby("subject").count()
        assert_allclose(shares, 0.25, atol=0.1)


@pytest.mark.parametrize("square", [True, False])
@pytest.mark.parametrize("seed", range(6))
def test_sparse_training_folds_stay_linked_at_the_least_cost(square, seed):
    generator = np.random.default_rng(seed)
    shape = (2, 12, 12) if square else (2, 5, 9)
    observed = generator.uniform(size=shape) < (0.12 if square else 0.25)
    if square:
        observed &= ~np.eye(12, dtype=bool)
    else:
        observed[0, 0, 0] = True
    cells = pd.Series(1.0, pd.MultiIndex.from_arrays(np.nonzero(observed)))

    whole = links(cells, square)
    splits = list(CellKFold(3, random_state=seed).split(cells))
    for train, _ in splits:
        assert links(cells.iloc[train], square) == whole

    # A cell is never tested only if some fold's training set cannot do without it.
    tested = np.concatenate([test for _, test in splits])
    assert len(tested) == len(set(tested))
    for cell in set(range(len(cells))) - set(tested):
        without = [cells.iloc[train[train != cell]] for train, _ in splits]
        assert any(links(rest, square) != whole for rest in without)


def test_rows_and_columns_with_labels_of_their_own_are_different_objects():
    numbered = as_cells(PROFILES[0, :3])
    named = as_cells(pd.DataFrame(PROFILES[0, :3], list("xyz"), list("abcdefg")))
    assert folds_of(named, 2) == folds_of(numbered, 2)


def test_cell_folds_follow_the_seed():
    cells = as_cells(D)
    assert folds_of(cells) == folds_of(cells)
    assert folds_of(cells, random_state=1) == folds_of(cells, random_state=1)
    assert folds_of(cells, random_state=1) != folds_of(cells)


def test_cell_folds_refuse_what_they_cannot_split():
    with pytest.raises(ValueError, match="n_splits must be an integer from 2"):
        CellKFold(1)
    with pytest.raises(ValueError, match=r"as_cells\(data\)"):
        folds_of(D)
    chain = pd.Series(1.0, pd.MultiIndex.from_arrays([range(1, 7), range(6)]))
    with pytest.raises(ValueError, match="6 cells are too few to spare 2"):
        folds_of(chain, 2)


@pytest.mark.parametrize("skew", [0, 0.3])
@pytest.mark.parametrize("diagonal", [0, np.nan])
@pytest.mark.parametrize("stacked", [False, True])
def test_a_cell_and_its_mirror_share_a_fold(stacked, diagonal, skew):
    matrices = STACK[:2] + skew * np.tri(14, k=-1)
    np.einsum("kii->ki", matrices)[:] = diagonal
    frames = {k: pd.DataFrame(matrix).stack() for k, matrix in enumerate(matrices)}
    cells = pd.concat(frames) if stacked else frames[0]
    tested = []
    for train, test in CellKFold().split(cells):
        mirrors = {(*k, j, i) for *k, i, j in cells.index[test]}
        assert mirrors.isdisjoint(cells.index[train])
        tested += [cell for cell in cells.index[test] if cell[-1] != cell[-2]]
    assert len(set(tested)) == len(tested) == (1 + stacked) * 14 * 13


def test_a_diagonal_does_not_keep_a_subject_in_training():
    matrices = STACK[:3].copy()
    matrices[2, ~np.eye(14, dtype=bool)] = np.nan
    matrices[2, 0, 1] = 1.0
    cells = pd.concat({k: pd.DataFrame(m).stack() for k, m in enumerate(matrices)})
    for train, _ in CellKFold().split(cells):
        assert (2, 0, 1) in cells.index[train]
