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
