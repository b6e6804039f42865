"""Loadings that may not be negative."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import nnls

from sklearn_alsos import ALSCOMP3
from sklearn_alsos.metrics import congruence
from tests.components.definitions import PLAIN


def spectra(missing=0.0):
    """Return noisy mixtures, and their rows and columns, many of them 0."""
    rng = np.random.default_rng(0)
    rows, columns = (np.maximum(rng.normal(0.3, 1, (n, 3)), 0) for n in (14, 12))
    data = np.einsum("kr,ir,jr->kij", rng.random((15, 3)), rows, columns)
    data += 0.1 * data.std() * rng.normal(size=data.shape)
    data[rng.random(data.shape) < missing] = np.nan
    return data, rows, columns


@pytest.mark.parametrize("positive_weights", [False, True])
@pytest.mark.parametrize(
    "options", [PLAIN, {}, {"conditionality": "unconditional"}, {"level": "ordinal"}]
)
def test_planted_spectra_are_recovered_without_negative_entries(
    options, positive_weights
):
    data, rows, columns = spectra(missing=0.1)
    model = ALSCOMP3(
        3, positive_loadings=True, positive_weights=positive_weights, **options
    ).fit(data)
    for truth, found in [
        (rows, model.row_loadings_),
        (columns, model.column_loadings_),
    ]:
        assert found.min() >= 0
        # With free weights, an ordinal fit places the origin less well.
        least = (
            0.97 if options.get("level") == "ordinal" and not positive_weights else 0.99
        )
        assert congruence(truth, found).min() > least


def test_free_loadings_of_the_same_data_are_partly_negative():
    model = ALSCOMP3(3, n_init=1, **PLAIN).fit(spectra()[0])
    assert max(model.row_loadings_.min(), model.column_loadings_.min()) < 0


@pytest.mark.parametrize("missing", [0, 0.2])
def test_the_loadings_are_nonnegative_least_squares(missing):
    data = spectra(missing)[0]
    model = ALSCOMP3(3, positive_loadings=True, n_init=1, eps=1e-13, **PLAIN).fit(data)
    design = model.subject_weights_[:, None] * model.column_loadings_
    expected = np.array(
        [
            nnls(design[~np.isnan(own)], own[~np.isnan(own)])[0]
            for own in data.transpose(1, 0, 2)
        ]
    )
    expected /= np.sqrt((expected**2).mean())
    assert (expected == 0).any()
    assert_allclose(model.row_loadings_, expected, atol=1e-5)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"model": "tucker"}, "positive_loadings needs model='weighted'"),
        ({"fixed": "row_loadings"}, "fixed row_loadings have negative entries"),
        ({"fixed": "row_loadings", "rotate_fixed": True}, "Leave rotate_fixed=False"),
    ],
)
def test_settings_that_contradict_it_are_refused(options, message):
    data, rows, _ = spectra()
    init = {"row_loadings": rows - 0.1}
    with pytest.raises(ValueError, match=message):
        ALSCOMP3(3, positive_loadings=True, init=init, **options).fit(data)
