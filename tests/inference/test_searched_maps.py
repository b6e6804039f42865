"""Resampling an estimator that searches over starts."""

from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from sklearn.base import clone

from sklearn_alsos import ALSCAL, Unfolding
from sklearn_alsos.inference import bootstrap, jackknife
from tests.inference.refits import (
    COMPLETE,
    PREFERENCES,
    noise,
    points_of,
    proximities,
    recording,
)

pytestmark = pytest.mark.filterwarnings("ignore")
QUICK = partial(bootstrap, n_resamples=10)

SKEWED = proximities("asymmetric", n_objects=6, missing=0)


def alscal(**params):
    return ALSCAL(metric="precomputed", eps=1e-3, **params)


@pytest.mark.parametrize(
    ("method", "estimator", "X"),
    [
        (jackknife, alscal(), COMPLETE[0]),
        (jackknife, alscal(model="asymmetric_weighted"), SKEWED),
        (QUICK, alscal(model="weighted"), COMPLETE),
        (QUICK, alscal(model="generalized", n_directions=1), COMPLETE),
        (QUICK, Unfolding(level="ratio", eps=1e-3), PREFERENCES),
    ],
)
def test_only_the_fit_to_all_the_data_searches(method, estimator, X):
    recorder, fits = recording(estimator)
    regions = method(recorder, X)
    assert_array_equal(regions.points, points_of(clone(estimator).fit(X)))
    original, *others = (model for _, model in fits)
    assert original.n_init == "auto"
    assert {model.n_init for model in others} == {1}
    own, given = others[::2], others[1::2]
    assert all(model.init == "classical_mds" for model in own)
    assert all(isinstance(model.init, dict) for model in given)


def test_a_number_of_starts_goes_to_every_refit():
    recorder, fits = recording(alscal(n_init=2))
    jackknife(recorder, COMPLETE[0])
    assert [model.n_starts_ for _, model in fits] == [2] * 10


def test_a_fit_that_did_not_search_is_repeated_as_it_was():
    found = jackknife(alscal(solver="als"), COMPLETE[0])
    single = jackknife(alscal(solver="als", n_init=1), COMPLETE[0])
    assert_array_equal(found.replicates, single.replicates)


def test_refits_are_no_worse_than_the_minimum_that_the_search_found():
    # On a line, one start seldom finds the best order of the points.
    line = ALSCAL(1, metric="precomputed", loss="stress")
    matrix = noise(14, 1)[0]

    def straying(estimator):
        points = line.fit(matrix).embedding_
        replicates = jackknife(estimator, matrix).replicates
        kept = ~np.eye(14, dtype=bool)
        pairs = zip(replicates, kept, strict=True)
        cosines = [np.corrcoef(own[k, 0], points[k, 0])[0, 1] for own, k in pairs]
        return 1 - np.median(np.abs(cosines))

    assert straying(line) < 0.05
    assert straying(clone(line).set_params(n_init=1)) > 0.15
