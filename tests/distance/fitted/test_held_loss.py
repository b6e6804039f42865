"""`transform` minimises the fit's own loss, so training data go back to their place."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose

from sklearn_alsos import ALSCAL, ALSCOMP3, PRINCALS, SUMSCAL, Unfolding
from sklearn_alsos.datasets import make_preferences, make_proximities, make_three_way
from sklearn_alsos.scaling import OrdinalScaler, SplineScaler

TRUTH = make_proximities(
    12, n_subjects=4, model="weighted", noise=0.3, missing=0.1, random_state=0
)
# The subjects differ in their units and in their errors, and so in their say.
DATA = TRUTH.data * np.array([1, 3, 0.5, 2])[:, None, None]
DATA[0] = TRUTH.distances[0]


@pytest.mark.parametrize("formula", [1, 2])
@pytest.mark.parametrize("loss", ["sstress", "stress"])
@pytest.mark.parametrize("level", ["ratio", "interval", SplineScaler()], ids=str)
@pytest.mark.parametrize("model", ["euclidean", "weighted"])
def test_training_objects(model, level, loss, formula):
    fitted = ALSCAL(
        metric="precomputed",
        model=model,
        level=level,
        loss=loss,
        formula=formula,
        n_init=1,
        eps=1e-13,
        max_iter=2000,
    ).fit(DATA)
    assert_allclose(fitted.transform(DATA[:, :3]), fitted.embedding_[:3], atol=2e-5)


@pytest.mark.parametrize("formula", [1, 2])
@pytest.mark.parametrize("level", ["ratio", "interval"])
def test_training_subjects_on_a_common_scale(level, formula):
    fitted = ALSCAL(
        metric="precomputed",
        model="weighted",
        level=level,
        conditionality="unconditional",
        formula=formula,
        samples="subjects",
        eps=1e-13,
    ).fit(TRUTH.data)
    assert_allclose(fitted.transform(TRUTH.data), fitted.subject_weights_, atol=2e-5)


@pytest.mark.parametrize("penalty", [0.3, 1])
@pytest.mark.parametrize("loss", ["sstress", "stress"])
@pytest.mark.parametrize("level", ["interval", "ordinal"])
def test_respondents_on_a_common_scale_keep_the_penalty(level, loss, penalty):
    data = make_preferences(15, 8, noise=0.3, random_state=0).data.round(1) ** 2
    fitted = Unfolding(
        level=level,
        conditionality="matrix",
        loss=loss,
        penalty=penalty,
        n_init=1,
        eps=1e-13,
    ).fit(data)
    assert_allclose(fitted.transform(data), fitted.embedding_, atol=1e-4)


def test_training_objects_under_bounds():
    data = make_proximities(15, noise=0.3, distortion="ratings", random_state=0).data
    level = OrdinalScaler(bounds={1: (10, 11), 7: (20, 22)})
    fitted = ALSCAL(metric="precomputed", level=level, eps=1e-13).fit(data)
    assert_allclose(fitted.transform(data), fitted.embedding_, atol=1e-4)


@pytest.mark.parametrize("refine", [False, True])
@pytest.mark.parametrize(
    ("conditionality", "samples"),
    [
        ("matrix", "objects"),
        ("unconditional", "objects"),
        ("unconditional", "subjects"),
    ],
)
def test_ordinal_sumscal_scales_newcomers_as_it_factored(
    conditionality, samples, refine
):
    data = make_proximities(
        12, n_subjects=4, model="weighted", noise=0.3, random_state=0
    ).data
    model = SUMSCAL(
        level="ordinal", conditionality=conditionality, samples=samples, refine=refine
    )
    expected = model.fit_transform(data)
    assert_allclose(model.transform(data), expected, atol=1e-5)


@pytest.mark.parametrize(
    ("estimator", "data"),
    [
        (ALSCAL(), TRUTH.embedding),
        (ALSCAL(metric="precomputed", level="interval"), DATA),
        (SUMSCAL(), TRUTH.distances),
        (Unfolding(), make_preferences(15, 8, random_state=0).ranks),
        (ALSCOMP3(level="ordinal", n_init=1), make_three_way(5, random_state=0).data),
        (PRINCALS(1, level="ordinal", n_init=1), TRUTH.embedding),
    ],
    ids=lambda value: type(value).__name__,
)
def test_what_is_computed_on_demand_stays_out_of_a_pickle(estimator, data):
    estimator.fit(data)
    before = pickle.dumps(estimator)
    estimator._repr_html_()
    estimator.summary()
    expected = estimator.transform(data)
    after = pickle.dumps(estimator)
    assert len(after) < 1.02 * len(before)
    assert_allclose(pickle.loads(after).transform(data), expected)
