"""Large fits: shortcuts reach what the long way does, and too large is refused."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize
from scipy.spatial.distance import pdist, squareform
from sklearn.decomposition import PCA

from sklearn_alsos import ALSCAL, SUMSCAL, Unfolding
from sklearn_alsos._fitting import memory
from sklearn_alsos.distance._geometry.squares import centred
from sklearn_alsos.distance._starts.sampled import placed_among
from sklearn_alsos.scaling import IntervalScaler
from tests.helpers import disparity


@pytest.mark.parametrize("loss", ["sstress", "stress"])
@pytest.mark.parametrize("distort", [np.positive, np.exp, lambda d: d + 50])
def test_ordinal_features_fit_like_any_transform_of_their_distances(distort, loss):
    X = np.random.default_rng(0).normal(size=(320, 4)) * [3, 2, 1, 0.5]
    direct = ALSCAL(level="ordinal", loss=loss, eps=1e-10).fit(X)
    given = ALSCAL(level="ordinal", loss=loss, eps=1e-10, metric="precomputed")
    given.fit(squareform(distort(pdist(X))))
    assert given.sstress_history_[-1] == pytest.approx(
        direct.sstress_history_[-1], abs=1e-6
    )
    assert disparity(direct.embedding_, given.embedding_) < 1e-5


def test_exact_data_of_low_rank_gain_no_axis_under_row_conditionality():
    X = np.random.default_rng(1).standard_t(2, size=(230, 1))
    points = ALSCAL(level="ordinal", conditionality="row").fit_transform(X)
    assert_allclose(points[:, 1], 0, atol=1e-6)


@pytest.mark.parametrize("n_axes", [1, 3])
def test_a_row_is_placed_at_its_least_sstress_against_a_sample(n_axes):
    rng = np.random.default_rng(0)
    sample, rows = np.split(rng.normal(size=(44, 5)) * [3, 2, 1, 1, 1] + 2, [40])
    points = centred(1.2 * sample[:, :n_axes] + 0.3 * rng.normal(size=(40, n_axes)))
    for row, found in zip(rows, placed_among(sample, points, rows), strict=True):
        squares = ((sample - row) ** 2).sum(axis=1)

        def loss(x, squares=squares):
            return ((((points - x) ** 2).sum(axis=1) - squares) ** 2).sum()

        best = min(minimize(loss, start).fun for start in 3 * points[:8])
        assert loss(found) == pytest.approx(best, rel=1e-6)


def test_many_rows_start_near_the_end_that_classical_scaling_leads_to():
    X = np.random.default_rng(0).normal(size=(50_000, 6)) * [3, 2, 1.5, 1, 1, 1]
    sampled = ALSCAL().fit(X)
    plain = ALSCAL(init=PCA(2).fit_transform(X)).fit(X)
    first, *_, last = plain.sstress_history_
    assert sampled.sstress_history_[-1] == pytest.approx(last, abs=1e-4)
    assert sampled.sstress_history_[0] - last < (first - last) / 20


@pytest.mark.parametrize(
    ("estimator", "shape", "remedy"),
    [
        (ALSCAL(), (400_000, 3), "sample of the objects"),
        (ALSCAL(loss="stress"), (8000, 3), "Set max_pairs"),
        (ALSCAL(level="ordinal"), (12_000, 3), "Set max_pairs"),
        (ALSCAL(5, model="generalized"), (2, 6000, 3), "Set max_pairs"),
        (ALSCAL(5, model="asymmetric"), (800, 3), "Set max_pairs"),
        (ALSCAL(level=IntervalScaler(6), conditionality="row"), (700, 3), "Set max_"),
        (ALSCAL(level="ordinal", max_pairs=200_000), (100_000, 3), "Lower max_pairs"),
        (SUMSCAL(metric="euclidean"), (2, 2000, 3), "with max_pairs"),
        (Unfolding(), (30_000, 50), "sample of the rows"),
    ],
)
def test_the_model_and_level_count_towards_a_refusal(
    estimator, shape, remedy, monkeypatch
):
    monkeypatch.setattr(memory, "_available_memory", lambda: 2**27)
    with pytest.raises(MemoryError, match=f"needs about .* GiB .*{remedy}"):
        estimator.fit(np.random.default_rng(0).uniform(size=shape))
    assert not hasattr(estimator, "embedding_")
