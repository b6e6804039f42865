"""Nominal data given as words, and the labels of a flat frame."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from sklearn_alsos import ALSCOMP3
from sklearn_alsos.model_selection import MeasurementSearchCV
from tests.components.definitions import COMPLETE, RATINGS

VOCABULARY = np.array(["bitter", "salty", "sour", "sweet"], dtype=object)
CODES = np.array([2.0, 0, 3, 1])[np.digitize(RATINGS, [-1.5, 0, 1.5])]
WORDS = VOCABULARY[CODES.astype(int)]
CODES[0, 1, 2] = np.nan
WORDS[0, 1, 2] = None

FRAMES = {f"s{k}": pd.DataFrame(own, list("ABCDE")) for k, own in enumerate(WORDS)}
CELLS = pd.concat(FRAMES).stack().rename_axis(["subject", "row", "col"])
FORMS = {
    "array": WORDS,
    "strings": np.where(np.isnan(CODES), np.nan, WORDS).astype(str),
    "lists": WORDS.tolist(),
    "frames": FRAMES,
    "categoricals": {name: own.astype("category") for name, own in FRAMES.items()},
    "flat": pd.DataFrame(WORDS.reshape(6, -1)),
    "series": CELLS,
    "long": CELLS.rename("value").reset_index(),
}


def nominal(**options):
    return ALSCOMP3(**{"level": "nominal", "n_init": 1, **options})


@pytest.mark.parametrize("form", FORMS)
def test_words_are_fitted_as_their_codes_and_predicted_as_words(form):
    expected = nominal().fit(CODES)
    model = nominal(matrix_shape=(5, 12) if form == "flat" else None).fit(FORMS[form])
    assert_allclose(model.subject_weights_, expected.subject_weights_, atol=1e-9)
    assert_allclose(model.transform(FORMS[form]), model.subject_weights_, atol=1e-9)
    predicted = VOCABULARY[expected.predict().astype(int)]
    assert_array_equal(model.predict().reshape(WORDS.shape), predicted)


def test_each_subject_may_be_called_nominal_by_name():
    model = nominal(level=dict.fromkeys(FRAMES, "nominal")).fit(FRAMES)
    assert model.stress_ == pytest.approx(nominal().fit(CODES).stress_)


def test_a_new_subject_may_lack_words_and_bring_its_own():
    words = np.where(WORDS[[1]] == "bitter", "umami", WORDS[[1]])
    codes = np.where(CODES[[1]] == 0, 4, CODES[[1]])
    model = nominal().fit(WORDS)
    assert_allclose(model.transform(words), nominal().fit(CODES).transform(codes))
    assert {"umami"} < set(model.predict(words).ravel()) <= set(words.ravel())


def test_words_need_the_nominal_level_and_new_data_need_words():
    with pytest.raises(
        ValueError, match=r"'(bitter|salty|sour|sweet)'.*level='nominal'"
    ):
        nominal(level="ordinal").fit(WORDS)
    with pytest.raises(ValueError, match="training data were text"):
        nominal().fit(WORDS).transform(CODES)


@pytest.mark.parametrize("matrix_shape", [None, (1, 12), (3, 4)])
def test_a_flat_frame_names_the_columns_unless_it_is_folded(matrix_shape):
    frame = pd.DataFrame(COMPLETE[:, 0], list("uvwxyz"), list("abcdefghijkl"))
    model = ALSCOMP3(1, matrix_shape=matrix_shape, n_init=1).fit(frame)
    expected = [0, 1, 2, 3] if matrix_shape == (3, 4) else list("abcdefghijkl")
    assert list(model.column_names_) == expected
    assert list(model.summary()["column_loadings"].index) == expected
    assert list(model.subject_names_) == list("uvwxyz")
    assert list(model.feature_names_in_) == list("abcdefghijkl")


@pytest.mark.filterwarnings("ignore:No candidate")
@pytest.mark.parametrize("form", ["array", "long"])
def test_a_search_on_words_is_that_on_their_codes(form):
    search = MeasurementSearchCV(nominal(), {"n_components": [1, 2]}, cv=2, refit=False)
    expected = search.fit(CODES).cv_results_["mean_test_score"]
    assert_allclose(search.fit(FORMS[form]).cv_results_["mean_test_score"], expected)
