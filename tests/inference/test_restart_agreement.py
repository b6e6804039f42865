"""Each row of the table is a fit that the user can repeat from its seed."""

import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.distance import cosine
from sklearn.base import clone

from sklearn_alsos import ALSCAL, ALSCOMP3, SUMSCAL, Unfolding
from sklearn_alsos.datasets import make_proximities
from sklearn_alsos.exceptions import DegeneracyWarning
from sklearn_alsos.inference import restart_agreement
from tests.inference import refits
from tests.inference.refits import PREFERENCES, PROFILES, noise, points_of, proximities

PLAIN = ALSCAL(metric="precomputed")


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    ("estimator", "X", "loss", "align"),
    [
        (PLAIN, proximities(), "sstress_", refits.rotated),
        (
            ALSCAL(3, metric="precomputed", model="weighted"),
            proximities(n_components=3),
            "sstress_",
            refits.stretched,
        ),
        (
            Unfolding(level="ratio", loss="sstress"),
            PREFERENCES,
            "sstress_",
            refits.rotated,
        ),
        (ALSCOMP3(3), PROFILES, "stress_", refits.reordered),
    ],
)
def test_losses_and_congruences_are_those_of_single_random_starts(
    estimator, X, loss, align
):
    # Two iterations leave the maps far apart, so that their alignment matters.
    estimator = clone(estimator).set_params(max_iter=2, n_init=3)
    table = restart_agreement(estimator, X, n_starts=4)
    assert list(table) == ["loss", "congruence"]
    assert (table.index.name, table.index.nunique()) == ("random_state", 4)

    single = estimator.set_params(init="random", n_init=1)
    fits = [clone(single).set_params(random_state=seed).fit(X) for seed in table.index]
    assert_allclose(table["loss"], [getattr(fit, loss) for fit in fits])
    assert table["loss"].is_monotonic_increasing

    best = points_of(fits[0])
    aligned = [align(best, points_of(fit)) for fit in fits]
    expected = [1 - cosine(best.ravel(), points.ravel()) for points in aligned]
    assert_allclose(table["congruence"], expected)
    assert min(expected) < 0.99


def test_restarts_agree_where_their_losses_do():
    truth = make_proximities(
        10, n_subjects=8, model="weighted", noise=0.2, random_state=0
    )
    table = restart_agreement(PLAIN, truth.data[0], n_starts=6)
    best = table[table["loss"] < table["loss"].min() + 1e-5]
    assert len(best) > 1
    assert_allclose(best["congruence"], 1, atol=1e-5)


@pytest.mark.filterwarnings("ignore")
def test_restarts_disagree_on_noise():
    line = ALSCAL(1, metric="precomputed", loss="stress")
    table = restart_agreement(line, noise(20, 1), n_starts=6)
    assert np.median(table["congruence"]) < 0.8


def test_each_start_is_one_descent_under_the_default_search():
    recorder, fits = refits.recording(PLAIN)
    restart_agreement(recorder, proximities(), n_starts=3)
    assert [model.n_starts_ for _, model in fits] == [1, 1, 1]


def test_a_degenerate_start_is_not_the_one_that_the_others_should_agree_with():
    line = ALSCAL(1, metric="precomputed", loss="stress")
    seeds = restart_agreement(line, noise(12, 1), n_starts=4).index

    class Collapsing(ALSCAL):
        def fit(self, X):
            if self.random_state == seeds[0]:
                warnings.warn("collapsed", DegeneracyWarning, stacklevel=1)
            return super().fit(X)

    with pytest.warns(DegeneracyWarning, match="1 of 4 refits warned: collapsed"):
        table = restart_agreement(
            Collapsing(**line.get_params()), noise(12, 1), n_starts=4
        )
    assert table.index.equals(seeds)
    assert table["congruence"].iloc[0] < 0.99
    assert table["congruence"].iloc[1] == pytest.approx(1)


def test_the_starts_follow_the_seed():
    def seeds(**options):
        return set(restart_agreement(PLAIN, proximities(), n_starts=2, **options).index)

    assert seeds() == seeds()
    assert seeds().isdisjoint(seeds(random_state=1))


def test_it_needs_two_starts_and_an_estimator_that_has_random_ones():
    with pytest.raises(ValueError, match="n_starts must be an integer from 2"):
        restart_agreement(PLAIN, proximities(), n_starts=1)
    with pytest.raises(TypeError, match="SUMSCAL has no random starts"):
        restart_agreement(SUMSCAL(), proximities())
