"""An error about one entry says which it is."""

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.spatial.distance import cdist

from sklearn_alsos import ALSCAL, ALSCOMP3, Unfolding, as_cells

POINTS = np.random.default_rng(7).uniform(1, 2, (8, 3))
LETTERS = list("abcdefgh")
D = pd.DataFrame(cdist(POINTS, POINTS), LETTERS, LETTERS)
FEATURES = pd.DataFrame(POINTS, LETTERS, list("xyz"))
MODEL = ALSCAL(metric="precomputed")
FORMS = [
    (pd.DataFrame, "row 'f', column 'c'"),
    (np.asarray, "row 5, column 2"),
    (lambda m: sparse.csr_array(m.to_numpy()), "row 5, column 2"),
    (lambda m: m.stack(), r"the cell \('f', 'c'\)"),
    (lambda m: {"p": D, "q": m}, "subject 'q', row 'f', column 'c'"),
]


def spoilt(frame, value):
    frame = frame.copy()
    frame.iloc[5, 2] = value
    return frame


@pytest.mark.parametrize(("form", "place"), FORMS)
@pytest.mark.parametrize("model", [MODEL, Unfolding(), ALSCOMP3()])
def test_an_infinite_proximity(model, form, place):
    with pytest.raises(ValueError, match=rf"infinity \(see {place}\)"):
        model.fit(form(spoilt(D, np.inf)))


@pytest.mark.parametrize(("form", "place"), FORMS)
@pytest.mark.parametrize("model", [MODEL, Unfolding()])
def test_a_negative_weight(model, form, place):
    with pytest.raises(ValueError, match=rf"non-negative \(see {place}\)"):
        model.fit(form(D), cell_weight=form(spoilt(D, -1)))


def test_an_infinite_proximity_in_new_data():
    model = MODEL.fit(D)
    with pytest.raises(ValueError, match="row 'f', column 'c'"):
        model.transform(spoilt(D, np.inf).iloc[4:, ::-1])
    with pytest.raises(ValueError, match=r"the cell \('f', 'c'\)"):
        model.score(spoilt(D, np.inf).stack())


@pytest.mark.parametrize(("value", "word"), [(np.nan, "NaN"), (np.inf, "infinity")])
@pytest.mark.parametrize(
    ("form", "place"), [(pd.DataFrame, "row 'f', column 'z'"), *FORMS[1:3]]
)
def test_a_feature_that_is_not_finite(form, place, value, word):
    for method in (ALSCAL().fit, ALSCAL().fit(form(FEATURES)).transform):
        with pytest.raises(ValueError, match=rf"{word} \(see {place}\)"):
            method(form(spoilt(FEATURES, value)))


def test_a_repeated_cell():
    cells = as_cells(D.to_numpy())
    with pytest.raises(ValueError, match=r"The cell \(5, 2\) occurs.*'subject'"):
        MODEL.fit(pd.concat([cells, cells.loc[[(5, 2)]]]))
