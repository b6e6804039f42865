"""Whole fits to tiles: neither their bins nor their precision shows."""

import pickle
import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.sparse.csgraph import shortest_path
from scipy.spatial.distance import pdist, squareform
from sklearn.base import clone

from sklearn_alsos import ALSCAL, as_cells
from sklearn_alsos._fitting import memory
from sklearn_alsos.distance import _fit, _fit_tiles
from sklearn_alsos.distance._tiles.bins import Bins
from sklearn_alsos.distance._tiles.kernels import kernels_for
from sklearn_alsos.exceptions import DataWarning, DegeneracyWarning
from sklearn_alsos.scaling import IntervalScaler
from tests.distance.definitions import Definition, fitted_squares
from tests.helpers import disparity

N = 320
RNG = np.random.default_rng(0)
POINTS = RNG.normal(size=(N, 4)) * [3, 2, 1, 0.5]
PAIRS = pdist(POINTS)
D = squareform(PAIRS)
HOLES = squareform(np.where(RNG.random(len(PAIRS)) < 0.2, np.nan, PAIRS), checks=False)
WEIGHTS = squareform(1 / PAIRS**2)
SUBJECTS = [squareform(pdist(POINTS * [a, 1 / a, 1, 1])) for a in (0.6, 1, 1.5)]
CLUSTERS = RNG.normal(size=(N, 3)) + 40 * np.eye(3)[np.arange(N) % 3]


def alscal(**params):
    return ALSCAL(**{"metric": "precomputed", "n_init": 1, **params})


def listed(model, *data, **weights):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(_fit, "suits_tiles", lambda *_: False)
        return clone(model).fit(*data, **weights)


def exact_loss(model, data, weights=None):
    return Definition(model, data, weights).loss(fitted_squares(model))


FITS = {
    "interval": ({"level": "interval"}, D + 3, None),
    "ordinal": ({"level": "ordinal"}, np.expm1(D), None),
    "ordinal, formula 2": ({"level": "ordinal", "formula": 2}, D, None),
    "ratings": ({"level": "ordinal"}, D.round(), None),
    "similarities": ({"level": "ordinal", "similarity": True}, np.exp(-D), None),
    "nominal": ({"level": "nominal"}, D.round() * 5 % 23, None),
    "holes": ({}, HOLES, None),
    "weights": ({}, D, WEIGHTS),
    "subjects": ({"level": "ordinal", "model": "weighted"}, SUBJECTS, None),
}


@pytest.mark.parametrize("loss", ["sstress", "stress"])
@pytest.mark.parametrize("case", FITS)
def test_a_fit_reports_its_exact_loss_and_equals_that_to_listed_cells(case, loss):
    params, data, weights = FITS[case]
    model = alscal(loss=loss, **params)
    with pytest.MonkeyPatch.context() as patch:
        patch.delattr(_fit, "_list_cells")
        model.fit(data, cell_weight=weights)
    history = model.sstress_history_
    assert history[-1] == pytest.approx(exact_loss(model, data, weights), abs=5e-5)
    assert np.all(np.diff(history) <= 1e-7)

    plain = listed(model, data, cell_weight=weights)
    assert history[-1] == pytest.approx(plain.sstress_history_[-1], abs=1e-4)
    assert disparity(model.embedding_, plain.embedding_) < 3e-3
    assert model.embedding_.std() == pytest.approx(plain.embedding_.std(), rel=1e-3)
    for name in ("sstress_", "stress_", "rsq_"):
        assert getattr(model, name) == pytest.approx(getattr(plain, name), rel=5e-3)


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
@pytest.mark.parametrize("level", ["ratio", "interval", "ordinal"])
def test_a_few_rows_give_a_start_near_the_truth(level):
    truth = np.random.default_rng(2).uniform(size=(700, 2)) * [2, 1]
    data = squareform(pdist(truth) + (level != "ratio"))
    model = alscal(level=level, loss="stress", max_iter=1).fit(data)
    assert model.sstress_history_[0] < 0.03


def test_a_fitted_model_goes_on_as_one_from_listed_cells():
    model = ALSCAL(level="ordinal", n_init=1).fit(POINTS)
    plain = listed(model, POINTS)
    model = pickle.loads(pickle.dumps(model))
    new = POINTS[:5] + 0.3
    assert_allclose(model.transform(new), plain.transform(new), atol=0.01)
    assert model.score(new) == pytest.approx(plain.score(new), abs=1e-3)
    assert_allclose(model.disparities_, plain.disparities_, atol=0.05)
    assert model.summary().keys() == plain.summary().keys()


def test_listed_cells_give_the_map_of_their_matrix():
    model = alscal(level="ordinal")
    assert_allclose(model.fit_transform(as_cells(HOLES)), model.fit_transform(HOLES))


@pytest.mark.parametrize("distort", [np.expm1, np.cbrt, lambda d: d + 1000 * (d > 4)])
def test_increasing_transformations_leave_every_code(distort, each_kernel):
    def codes_of(values):
        codes = np.empty(len(values), dtype=np.uint16)
        Bins.of_sample(values[::3]).encode(values, codes, kernels_for(len(values)))
        return codes

    codes = codes_of(PAIRS)
    assert_array_equal(codes_of(distort(PAIRS)), codes)
    assert np.all(np.diff(codes[np.argsort(PAIRS)].astype(int)) >= 0)
    assert len(np.unique(codes)) > 1000


@pytest.mark.parametrize("loss", ["sstress", "stress"])
@pytest.mark.parametrize("level", ["interval", "ordinal"])
def test_a_perfect_fit_ends_near_zero(level, loss):
    data = squareform(pdist(POINTS[:, :2]) + 1)
    model = alscal(level=level, loss=loss, eps=1e-7).fit(data)
    assert model.sstress_history_[-1] < 1e-5
    assert exact_loss(model, data) < 1e-5
    assert disparity(model.embedding_, POINTS[:, :2]) < 1e-5


@pytest.mark.filterwarnings("ignore::sklearn_alsos.exceptions.DegeneracyWarning")
@pytest.mark.parametrize("points", [POINTS[:, :2], CLUSTERS], ids=["perfect", "gaps"])
def test_bins_that_show_are_split_where_cells_cannot_be_listed(points, monkeypatch):
    monkeypatch.setattr(_fit_tiles, "MOST_LISTED", 0)
    data = squareform(pdist(points))
    model = alscal(level="ordinal", loss="stress").fit(data)
    assert model.sstress_history_[-1] == pytest.approx(
        exact_loss(model, data), abs=1e-4
    )


def with_cell(matrix, value):
    """The cell is in none of the rows that are sampled beforehand."""
    matrix = matrix.copy()
    matrix[9, 203] = matrix[203, 9] = value
    return matrix


FAR_APART = squareform(pdist(POINTS + 1e3 * np.eye(4)[np.arange(N) % 3]))
EXTREMES = {
    "lone value": ({"level": IntervalScaler(3)}, with_cell(D, 60), None),
    "long tail": (
        {"level": IntervalScaler(2), "metric": "euclidean"},
        np.random.default_rng(1).lognormal(size=(400, 5)),
        None,
    ),
    "far clusters": ({"loss": "stress"}, FAR_APART, None),
    "huge value": ({"loss": "stress"}, with_cell(D, 1e45), None),
    "huge value, holes": ({}, with_cell(HOLES, 1e15), None),
    "huge constant": ({"loss": "stress"}, squareform(PAIRS + 1e9), None),
    "tiny weights": ({"level": "ordinal"}, [D, D], [WEIGHTS, 1e-50 * WEIGHTS]),
    "units": ({"model": "weighted"}, [SUBJECTS[0] / 1e20, SUBJECTS[2] * 1e20], None),
}


@pytest.mark.parametrize("case", EXTREMES)
def test_extreme_values_give_the_figures_of_listed_cells(case):
    params, data, weights = EXTREMES[case]
    model = alscal(**params).fit(data, cell_weight=weights)
    plain = listed(model, data, cell_weight=weights)
    for name in ("sstress_", "stress_", "rsq_"):
        assert getattr(model, name) == pytest.approx(getattr(plain, name), rel=2e-3)


def test_subjects_who_disagree_reach_as_good_a_minimum_as_from_listed_cells():
    other = squareform(pdist(np.random.default_rng(2).normal(size=(N, 6))))
    model = alscal(model="weighted").fit([D, other])
    assert model.sstress_ < listed(model, [D, other]).sstress_ + 5e-3


def test_a_collapse_that_only_finer_bins_allow_is_noticed():
    model = ALSCAL(level="ordinal")
    with pytest.warns(DegeneracyWarning):
        model.fit(POINTS + 30 * np.eye(4)[np.arange(N) % 3])
    assert model.stress_ < 1e-6


def test_a_collapse_is_noticed():
    groups = np.arange(N) % 2
    data = squareform(RNG.random(len(PAIRS)) + 2 * pdist(groups[:, None]))
    with pytest.warns(DegeneracyWarning):
        alscal(level="ordinal").fit(data)


@pytest.mark.parametrize("level", ["interval", "ordinal"])
def test_noise_is_not_explained(level):
    noise = squareform(np.random.default_rng(1).random(len(PAIRS)))
    model = alscal(level=level, loss="stress").fit(noise)
    assert model.rsq_ < 0.05


def test_random_starts_reach_the_same_map_in_parallel_too():
    params = {"level": "ordinal", "init": "random", "n_init": 2, "random_state": 0}
    model = alscal(**params).fit(D)
    assert disparity(model.embedding_, alscal(level="ordinal").fit_transform(D)) < 1e-3
    assert_allclose(alscal(**params, n_jobs=2).fit_transform(D), model.embedding_)


def test_anchors_stay_and_the_rest_find_their_places():
    truth = POINTS[:, :2]
    given = np.where(np.arange(N)[:, None] < 4, truth, np.nan)
    data = np.where(np.isnan(HOLES), np.nan, squareform(pdist(truth)))
    model = alscal(init={"embedding": given}, fixed="embedding").fit(data)
    assert_array_equal(model.embedding_[:4], truth[:4])
    assert_allclose(model.embedding_, truth, atol=1e-3)


def test_the_default_draws_trees_better_than_one_plain_descent():
    gains = []
    for seed in range(4):
        edges = np.zeros((N, N))
        parents = np.random.default_rng(seed).integers(np.arange(1, N))
        edges[np.arange(1, N), parents] = 1
        paths = shortest_path(edges, directed=False)
        weights = squareform(1 / squareform(paths) ** 2)
        plain, default = (
            alscal(loss="stress", n_init=n).fit(paths, cell_weight=weights)
            for n in (1, "auto")
        )
        gains.append(
            exact_loss(plain, paths, weights) - exact_loss(default, paths, weights)
        )
    assert np.mean(gains) > 2e-4


@pytest.mark.parametrize(
    ("spoilt", "kind", "cause"),
    [
        (np.where(HOLES > 12, -9.0, HOLES), ValueError, "negative"),
        (np.sign(HOLES), DataWarning, "constant"),
        (np.where(np.outer(*[np.arange(N) != 7] * 2), HOLES, np.nan), ValueError, "7"),
    ],
)
def test_bad_data_get_the_messages_of_the_listed_cells(spoilt, kind, cause):
    with pytest.raises(kind, match=cause) as expected:
        listed(alscal(), spoilt)
    with pytest.raises(kind) as found:
        alscal().fit(spoilt)
    assert str(found.value) == str(expected.value)


def test_parallel_starts_count_towards_a_refusal(monkeypatch):
    monkeypatch.setattr(memory, "_available_memory", lambda: 2**27)
    X = np.random.default_rng(0).normal(size=(5000, 3))
    with pytest.raises(MemoryError, match=r"4 starts at a time.*Lower n_jobs"):
        ALSCAL(level="ordinal", n_init=4, n_jobs=4).fit(X)


def test_verbose_shows_the_reading_and_the_descent(capsys):
    alscal(level="ordinal", verbose=1).fit(D)
    shown = "".join(capsys.readouterr())
    assert "reading" in shown
    assert "loss" in shown


def test_small_fits_do_not_import_numba():
    program = (
        "import sys, numpy, sklearn_alsos\n"
        "X = numpy.random.default_rng(0).normal(size=(400, 3))\n"
        "sklearn_alsos.ALSCAL(level='ordinal').fit(X)\n"
        "print('numba' in sys.modules)"
    )
    run = subprocess.run([sys.executable, "-c", program], capture_output=True)
    assert run.stdout.split() == [b"False"]
