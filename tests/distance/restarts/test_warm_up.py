"""A random start finds the structure, however weak the level."""

import numpy as np
import pytest
from scipy.spatial import procrustes

from sklearn_alsos import ALSCAL
from tests.distance.planted import plant


@pytest.mark.parametrize("loss", ["sstress", "stress"])
@pytest.mark.parametrize("level", ["interval", "ordinal", "nominal"])
def test_single_random_starts_recover_a_planted_map(level, loss):
    case = plant(n=90, noise=0.05, categories=12)
    data = case.data
    if level == "nominal":
        data = np.random.default_rng(0).permutation(13)[data.astype(int)] + 1.0
        np.fill_diagonal(data, 0)
    model = ALSCAL(
        metric="precomputed", level=level, loss=loss, init="random", n_init=1
    )
    maps = [model.set_params(random_state=s).fit_transform(data) for s in range(5)]
    errors = [procrustes(case.truth["embedding"], own)[2] for own in maps]
    # One start in five may still end in an ordinary local minimum.
    assert np.sort(errors)[-2] < 0.01


@pytest.mark.parametrize("loss", ["sstress", "stress"])
@pytest.mark.parametrize("level", ["ratio", "ordinal"])
def test_a_random_start_finds_a_line_that_is_too_long_to_search(level, loss):
    points = np.random.default_rng(0).normal(size=(260, 3)) * [3, 0.3, 0.3]
    model = ALSCAL(1, level=level, loss=loss, init="random")
    for seed in range(2):
        line = model.set_params(random_state=seed).fit_transform(points)
        assert model.n_starts_ == 1
        assert procrustes(points[:, :1], line)[2] < 0.01
