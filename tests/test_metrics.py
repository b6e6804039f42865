"""Congruence, alignment and the rank scorer, against their definitions."""

from itertools import permutations

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial import procrustes
from scipy.spatial.distance import cdist
from scipy.stats import percentileofscore
from sklearn.decomposition import PCA
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from sklearn_alsos import ALSCAL, ALSCOMP3, SUMSCAL, Unfolding, as_cells
from sklearn_alsos.datasets import make_preferences, make_proximities, make_three_way
from sklearn_alsos.metrics import (
    congruence,
    match_columns,
    procrustes_align,
    rank_sstress_scorer,
)
from tests.inference.refits import noise, rotated, stretched


def unrelated(seed, n_columns=4):
    """Return two matrices with different centres, and axes of different sizes."""
    generator = np.random.default_rng(seed)
    values = generator.normal(0.3, 1, (2, 9, n_columns))
    return values * generator.uniform(0.2, 5, (2, 1, n_columns))


@pytest.mark.parametrize("seed", range(8))
def test_columns_are_paired_for_the_largest_sum_of_absolute_cosines(seed):
    A, B = unrelated(seed)
    cosines = 1 - cdist(A.T, B.T, "cosine")
    best = max(permutations(range(4)), key=lambda p: np.abs(cosines[range(4), p]).sum())
    order, signs = match_columns(A, B)
    assert_array_equal(order, best)
    assert_array_equal(signs, np.sign(cosines[range(4), best]))
    assert_allclose(congruence(A, B), np.abs(cosines[range(4), best]))
    assert_allclose(congruence(A, B, match=False), np.diag(cosines))


def test_congruence_has_no_units_and_stays_within_one():
    A, B = unrelated(0)
    assert_allclose(congruence(A * [1e200, 1, 1e-200, 3], B * 1e-170), congruence(A, B))
    assert_allclose(congruence(-np.abs(A) * [1e200, 1, 1, 1], np.abs(A)), 1)
    wide = unrelated(0, n_columns=60)[0]
    for sign in (1, -1):
        cosines = sign * congruence(wide, sign * wide, match=False)
        assert_allclose(cosines, 1)
        assert cosines.max() <= 1


def test_a_vector_is_one_column_and_zeros_resemble_nothing():
    assert_allclose(congruence([3, 4], [4, 3]), [24 / 25])
    assert_allclose(congruence([0, -1e200], [0, 1], match=False), [-1])
    A = [[1, 0], [2, 0]]
    assert_allclose(congruence(A, A), [1, 0])
    assert_array_equal(match_columns(A, A)[1], [1, 1])


def test_noise_is_not_congruent_even_after_alignment():
    A, B = np.random.default_rng(0).normal(size=(2, 2000, 3))
    assert congruence(A, B).max() < 0.08
    assert congruence(A, procrustes_align(A, B)).max() < 0.08


def test_planted_moves_are_undone():
    A = np.random.default_rng(0).normal(size=(9, 3))
    turn = np.linalg.qr(A[:3])[0]
    assert_allclose(procrustes_align(A, 5 * A @ turn + 2), A)
    assert_allclose(procrustes_align(A, A[:, ::-1] * [2, -3, 4], rotate=False), A)
    assert_allclose(procrustes_align(A, 1e-9 * A), A)
    assert_allclose(congruence(A, -A[:, ::-1]), 1)
    assert_allclose(congruence(A, -A, match=False), -1)


@pytest.mark.parametrize("seed", range(4))
def test_rotation_leaves_scipys_procrustes_residual(seed):
    A, B = unrelated(seed)
    aligned = procrustes_align(A, B)
    assert_allclose(aligned, rotated(A, B))
    residual = np.sum((aligned - A) ** 2) / np.sum((A - A.mean(axis=0)) ** 2)
    assert residual == pytest.approx(procrustes(A, B)[2])


@pytest.mark.parametrize("seed", range(4))
def test_without_rotation_each_axis_is_regressed_on_its_partner(seed):
    A, B = unrelated(seed)
    assert_allclose(procrustes_align(A, B, rotate=False), stretched(A, B))


@pytest.mark.parametrize("rotate", [True, False])
def test_without_scaling_the_move_is_the_same_but_rigid(rotate):
    A, B = unrelated(0)
    rigid = procrustes_align(A, B, rotate=rotate, scale=False)
    assert_allclose(cdist(rigid, rigid), cdist(B, B))
    assert_allclose(rigid.mean(axis=0), A.mean(axis=0))
    scaled = procrustes_align(A, B, rotate=rotate)
    factors = (scaled - A.mean(axis=0)) / (rigid - A.mean(axis=0))
    assert factors.min() > 0
    assert_allclose(factors, np.tile(factors[0], (9, 1)))


@pytest.mark.parametrize(("rotate", "align"), [(True, rotated), (False, stretched)])
def test_rows_without_a_target_take_no_part_but_follow_the_others(rotate, align):
    A, B = unrelated(1, n_columns=3)
    A[7] = A[8, 1] = np.nan
    B[7] = 100 * B[0] - 99 * B[1]
    before = A.copy(), B.copy()
    aligned = procrustes_align(A, B, rotate=rotate)
    assert_allclose(aligned[:7], align(A[:7], B[:7]))
    assert_allclose(aligned[7], 100 * aligned[0] - 99 * aligned[1])
    assert_array_equal((A, B), before)


def test_an_axis_on_which_the_matched_rows_agree_keeps_its_scale():
    target = [[0, 1], [4, 1], [np.nan, np.nan]]
    aligned = procrustes_align(target, [[0, 5], [2, 5], [1, 8]], rotate=False)
    assert_allclose(aligned, [[0, 1], [4, 1], [2, 4]])


@pytest.mark.parametrize("function", [congruence, match_columns, procrustes_align])
@pytest.mark.parametrize(
    ("A", "B", "message"),
    [
        (np.ones((3, 2)), np.ones((2, 3)), r"\(3, 2\) and \(2, 3\)"),
        (np.ones((2, 2, 2)), np.ones((2, 2, 2)), "two matrices of one shape"),
        ([1, 2, 3], [1, np.nan, 2], "NaN or infinity"),
        ([1, np.inf, 3], [1, 3, 2], "NaN or infinity"),
        ([np.nan] * 3, [1, 3, 2], "NaN"),
    ],
)
def test_unusable_matrices_are_refused(function, A, B, message):
    with pytest.raises(ValueError, match=message):
        function(A, B)


def test_only_a_target_may_lack_rows():
    with pytest.raises(ValueError, match="NaN or infinity"):
        congruence([1, np.nan, 3], [1, 3, 2])


def rank_score(train, test, predicted):
    """Pool formula 2 over the subjects, each in units of its training variance."""
    error = spread = 0
    for subject, reference in train.groupby(level=0):
        values = np.unique(reference)
        ranks = percentileofscore(reference, values, kind="mean")
        own = test.index.get_level_values(0) == subject
        actual = np.interp(test[own], values, ranks)
        guessed = np.interp(np.asarray(predicted)[own], values, ranks)
        variance = np.interp(reference, values, ranks).var()
        error += np.sum((actual - guessed) ** 2) / variance
        spread += np.sum((actual - actual.mean()) ** 2) / variance
    return -np.sqrt(error / spread)


def coarse(stack):
    """Round each subject to a grid of its own, in its own units, with uneven ties."""
    steps = np.array([0.3, 0.7, 1.2])[:, None, None]
    return np.round(stack / steps) * np.array([1, 10, 0.2])[:, None, None]


RATINGS = coarse(
    make_proximities(14, n_subjects=3, noise=0.3, missing=0.1, random_state=0).data
)
PROFILES = coarse(make_three_way(3, 8, 9, noise=0.3, missing=0.1, random_state=0).data)
CHOICES = coarse(np.tile(make_preferences(10, 9, random_state=0).data, (3, 1, 1)))


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    ("estimator", "stack"),
    [
        (ALSCAL(), RATINGS),
        (ALSCAL(level="ordinal", process="continuous"), RATINGS),
        (SUMSCAL(level="interval"), RATINGS),
        (Unfolding(level="ratio", conditionality="matrix", max_iter=20), CHOICES),
        (ALSCOMP3(n_init=1), PROFILES),
    ],
)
def test_the_rank_score_is_formula_2_on_the_training_mid_ranks(estimator, stack):
    cells = as_cells(stack)
    train, test = cells.iloc[50:], cells.iloc[:50]
    model = estimator.fit(train)
    expected = rank_score(train, test, model.predict(test))
    assert rank_sstress_scorer(model, test) == pytest.approx(expected, rel=1e-9)
    assert -0.9 < expected < 0


@pytest.mark.filterwarnings("ignore")
def test_on_noise_the_rank_score_is_no_better_than_a_constant():
    cells = as_cells(noise(20, 2))
    model = ALSCAL(level="interval").fit(cells.iloc[100:])
    assert rank_sstress_scorer(model, cells.iloc[:100]) < -0.97


def test_the_rank_scorer_goes_through_nested_pipelines():
    X = np.random.default_rng(0).normal(size=(30, 4)) * [50, 3, 1, 0.1]
    inner = make_pipeline(PCA(3), make_pipeline(ALSCAL()))
    pipeline = make_pipeline(StandardScaler(), inner).fit(X[:20])
    reduced = inner[0].transform(pipeline[0].transform(X[20:]))
    expected = rank_sstress_scorer(inner[1][0], reduced)
    assert rank_sstress_scorer(pipeline, X[20:]) == expected
    with pytest.raises(TypeError, match="not PCA"):
        rank_sstress_scorer(inner[0], X)


def test_frames_with_the_same_labels_are_paired_by_them():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.normal(size=(8, 2)), index=list("abcdefgh"))
    shuffled = frame.sample(frac=1, random_state=0)
    assert_allclose(congruence(frame, shuffled[[1, 0]]), 1)
    assert_allclose(procrustes_align(frame, 3 * shuffled[[1, 0]] + 1), shuffled)
    assert_allclose(congruence(frame, frame.rename(index=str.upper)), 1)
