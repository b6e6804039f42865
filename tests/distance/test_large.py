"""Large fits: shortcuts reach what the long way does, and too large is refused."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.distance import pdist, squareform

from sklearn_alsos import ALSCAL, SUMSCAL, Unfolding
from sklearn_alsos._fitting import memory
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
