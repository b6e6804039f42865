"""Each kind of collapse is reported, with remedies that are open and that work."""

import re
import warnings

import numpy as np
import pytest
from scipy.spatial.distance import cdist, pdist, squareform
from sklearn.base import clone

from sklearn_alsos import ALSCAL, SUMSCAL, Unfolding
from sklearn_alsos.datasets import make_preferences
from sklearn_alsos.exceptions import DegeneracyWarning
from tests import shared
from tests.distance.planted import plant

RNG = np.random.default_rng(0)
CLUSTERS = np.repeat(20 * np.eye(6)[:3], 6, axis=0) + RNG.normal(size=(18, 6))
DRAWS = np.random.default_rng(2).normal(size=(30, 6))
FIVE_CLUSTERS = np.repeat(15 * DRAWS[:5], 5, axis=0) + DRAWS[5:]
RANKS = make_preferences(16, 8, noise=0.5, random_state=0).ranks
SIDES = np.repeat([0, 1], 9)
BIPARTITE = 1.0 + (SIDES[:, None] == SIDES) - 2 * np.eye(18)
ONE = {"n_init": 1}


def complaint(model, data):
    """Return what a fit says of its collapse, if anything."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        model.fit(data)
    said = [str(w.message) for w in caught if w.category is DegeneracyWarning]
    return next((text for text in said if "degenerate fit" in text), None)


def remedies(text):
    """Return the changes of parameters that a warning advises."""
    found = re.findall(r"(\w+)(?:='?| to )(ratio|interval|\d)", text)
    return [{name: int(value) if value.isdigit() else value} for name, value in found]


COLLAPSES = {
    "clusters": (ALSCAL(level="ordinal"), CLUSTERS, "few clumps"),
    "five clusters": (ALSCAL(level="ordinal"), FIVE_CLUSTERS, "few clumps"),
    "clusters by row": (
        ALSCAL(level="ordinal", conditionality="row"),
        CLUSTERS,
        "few clumps",
    ),
    "clusters in SUMSCAL": (
        SUMSCAL(level="ordinal", metric="euclidean"),
        CLUSTERS,
        "few clumps",
    ),
    "bipartite graph": (
        ALSCAL(level="interval", metric="precomputed"),
        BIPARTITE,
        "is flat",
    ),
    "no penalty": (Unfolding(penalty=0, **ONE), RANKS, "to one value"),
    "no penalty at interval level": (
        Unfolding(penalty=0, level="interval", **ONE),
        RANKS,
        "to one value",
    ),
    "no penalty under formula 2": (
        Unfolding(penalty=0, formula=2, **ONE),
        make_preferences(25, 8, noise=0.5, random_state=0).ranks,
        "few clumps",
    ),
    "no penalty under formula 2 at interval level": (
        Unfolding(penalty=0, formula=2, level="interval", **ONE),
        make_preferences(25, 8, noise=0.5, random_state=0).ranks,
        "few clumps",
    ),
    "nominal unfolding": (
        Unfolding(level="nominal", **ONE),
        np.ceil(RANKS / 3),
        "to one value",
    ),
}


@pytest.mark.parametrize("name", COLLAPSES)
def test_every_remedy_is_new_and_cures_the_collapse(name):
    model, data, kind = COLLAPSES[name]
    said = complaint(clone(model), data)
    assert kind in said
    assert remedies(said)
    for change in remedies(said):
        assert not change.items() <= model.get_params().items()
        cured = clone(model).set_params(**change)
        assert complaint(cured, data) is None
        points = cured.embedding_
        distances = cdist(points, getattr(cured, "column_embedding_", points))
        assert len(np.unique((distances / distances.max()).round(2))) > 8


def test_each_cluster_has_a_sound_map_of_its_own():
    assert "each cluster on its own" in complaint(ALSCAL(level="ordinal"), CLUSTERS)
    cluster = np.random.default_rng(0).normal(size=(14, 6))
    assert complaint(ALSCAL(level="ordinal"), cluster) is None


@pytest.mark.parametrize("spread", [1, 1e-3, 0])
def test_tight_clusters_that_are_mapped_as_they_are_have_not_collapsed(spread):
    rng = np.random.default_rng(0)
    points = np.repeat(15 * rng.normal(size=(8, 2)), 4, axis=0)
    points += spread * rng.normal(size=points.shape)
    assert complaint(ALSCAL(level="ordinal"), points) is None


def test_negative_data_must_be_shifted_before_they_are_ratios():
    said = complaint(Unfolding(penalty=0, **ONE), RANKS - 4)
    assert "shift the data so that none is negative" in said


@pytest.mark.parametrize("level", ["interval", "ordinal"])
def test_noise_fits_badly_but_has_not_collapsed(level):
    noise = squareform(np.random.default_rng(0).uniform(size=435))
    model = ALSCAL(metric="precomputed", level=level, **ONE)
    assert complaint(model, noise) is None
    assert model.sstress_ > 0.45


def test_further_starts_cannot_ruin_a_sound_fit():
    """A random start of these data collapses, to a loss of 0."""
    data = plant(n=10, noise=0.6, directed=True, seed=0).data
    model = ALSCAL(metric="precomputed", model="asymmetric", level="ordinal", **ONE)
    assert complaint(model, data) is None
    single = model.sstress_

    collapsing = clone(model).set_params(init="random", random_state=1)
    assert complaint(collapsing, data)
    assert collapsing.sstress_ < 0.01

    assert complaint(model.set_params(n_init=2, random_state=1), data) is None
    assert model.sstress_ == single
    assert complaint(model.set_params(n_init="auto"), data) is None
    assert 0.05 < model.sstress_ <= single


def test_a_stalled_start_does_not_hide_a_collapse():
    """On a line, some random starts mix two clusters up, and stay there."""
    points = np.repeat([[0.0], [30.0]], 7, axis=0) * np.eye(5)[0]
    points += np.random.default_rng(0).normal(size=points.shape)
    model = ALSCAL(1, level="ordinal", loss="stress", n_init=12, random_state=0)
    assert "few clumps" in complaint(model, points)
    assert pdist(model.embedding_[:7]).max() < 0.01 * np.ptp(model.embedding_)


@pytest.mark.parametrize("level", ["interval", "ordinal"])
@pytest.mark.parametrize(
    "name", ["ekman", "morse", "wish", "crimes", "kinship", "helm"]
)
def test_real_proximities_draw_no_warning(name, level):
    model = ALSCAL(metric="precomputed", level=level, **ONE)
    assert complaint(model, shared.dissimilarities(name)) is None
