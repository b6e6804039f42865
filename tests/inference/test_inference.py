import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.stats import linregress
from sklearn.exceptions import ConvergenceWarning

from benchmarks.coverage import covered, rejected
from sklearn_alsos import ALSCAL, ALSCOMP3, SUMSCAL
from sklearn_alsos.datasets import make_proximities, make_three_way
from sklearn_alsos.inference import (
    bootstrap,
    jackknife,
    permutation_test,
    property_fit,
    restart_agreement,
)

STACK = make_proximities(
    10, n_subjects=8, model="weighted", noise=0.2, random_state=0
).data


@pytest.mark.parametrize(
    "study", [(bootstrap, "weighted", 15), (jackknife, "euclidean", None)]
)
def test_ellipses_cover_the_truth(study):
    assert np.mean([covered(*study, seed) for seed in range(3)]) > 0.8


@pytest.mark.parametrize(
    ("estimator", "X"),
    [
        (SUMSCAL(), STACK),
        (ALSCAL(metric="precomputed", model="generalized"), STACK),
        (ALSCOMP3(n_init=1), make_three_way(8, 5, 6, noise=0.1, random_state=0).data),
    ],
)
def test_bootstrap_is_aligned_and_seeded(estimator, X):
    regions = bootstrap(estimator, X, n_resamples=10)
    assert (
        np.abs(regions.replicates - regions.points).mean() < 0.15 * regions.points.std()
    )
    assert_allclose(
        bootstrap(estimator, X, n_resamples=10, n_jobs=2).ellipses()[["width"]],
        regions.ellipses()[["width"]],
        rtol=1e-4,
    )


def test_doubtful_refits_are_reported_once():
    with pytest.warns(ConvergenceWarning) as caught:
        jackknife(ALSCAL(metric="precomputed", max_iter=1), STACK)
    assert len(caught) == 2
    assert "10 of 10 refits" in str(caught[1].message)


def test_permutation_test():
    assert permutation_test(SUMSCAL(), STACK, n_permutations=19).pvalue == 0.05
    assert sum(rejected(seed) for seed in range(20)) <= 3


def test_restarts_agree_where_their_losses_do():
    table = restart_agreement(ALSCAL(metric="precomputed"), STACK[0], n_starts=6)
    assert_allclose(
        table["congruence"][table["loss"] < table["loss"].min() + 1e-5], 1, atol=1e-5
    )


def test_property_fit_is_regression_by_label():
    names = list("abcdefghij")
    model = ALSCAL(1, metric="precomputed").fit(pd.DataFrame(STACK[0], names, names))
    values = pd.Series(np.arange(10.0), names)
    expected = linregress(model.embedding_[:, 0], values)
    assert_allclose(
        property_fit(model, values[::-1]).iloc[0],
        [np.sign(expected.slope), expected.rvalue**2, expected.pvalue],
    )
