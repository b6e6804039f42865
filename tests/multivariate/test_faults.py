"""Scalings that single out a few rows warn, and the remedies work.

Any warning that a test does not ask for is an error.
"""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import kurtosis

from sklearn_alsos import CANALS, FACTALS, HOMALS, MORALS, PRINCALS
from sklearn_alsos.exceptions import DegeneracyWarning
from sklearn_alsos.multivariate import _princals
from tests import shared
from tests.helpers import overfitted


def advice(model, *data, sign="singles out"):
    with pytest.warns(DegeneracyWarning, match=sign) as caught:
        model.fit(*data)
    (warning,) = caught
    return str(warning.message).split(". ")[1].lower()


def one_odd_row():
    """Return ratings of one trait, and a last row that is alone in its categories."""
    rng = np.random.default_rng(0)
    values = rng.normal(size=(80, 1)) + rng.normal(size=(80, 4))
    codes = np.digitize(values, [-1, 0, 1])
    codes[-1] = 4
    return codes


CODES = one_odd_row()


def split(codes):
    return codes[:, :2], codes[:, 2:]


@pytest.mark.parametrize(
    ("model", "arguments"),
    [
        (PRINCALS(1, level="ordinal"), lambda codes: [codes]),
        (HOMALS(1), lambda codes: [codes]),
        (CANALS(1, level="ordinal", target_level="ordinal"), split),
        (
            MORALS(level="ordinal", target_level="ordinal"),
            lambda codes: [codes[:, 1:], codes[:, 0]],
        ),
    ],
)
@overfitted
def test_a_row_alone_in_its_categories_warns_and_each_remedy_works(model, arguments):
    said = advice(model, *arguments(CODES))
    assert "merge rare categories" in said
    model.fit(*arguments(np.minimum(CODES, 3)))
    assert "drop the rows" in said
    model.fit(*arguments(CODES[:-1]))

    levels = [name for name in model.get_params() if name.endswith("level")]
    assert ("level='interval'" in said) == bool(levels)
    if levels:
        model.set_params(**dict.fromkeys(levels, "interval")).fit(*arguments(CODES))


def test_factors_that_single_out_a_row_warn_too():
    with pytest.warns(DegeneracyWarning) as caught:
        FACTALS(1, level="ordinal").fit(CODES)
    assert any("singles out" in str(warning.message) for warning in caught)


def test_words_are_not_told_to_be_numbers():
    words = np.array(list("abcde"))[CODES]
    assert "interval" not in advice(PRINCALS(1), pd.DataFrame(words))


def test_an_outlier_in_the_numbers_is_no_fault_of_the_scaling():
    table = pd.DataFrame(CODES).astype(float)
    table.iloc[-1] = 100
    table["kind"] = np.resize(["a", "b", "c"], len(table))
    assert kurtosis(PRINCALS(1).fit_transform(table)[:, 0]) > 50


@overfitted
def test_a_collapsed_start_loses_to_a_sound_one_of_higher_loss(monkeypatch):
    rng = np.random.default_rng(1)
    table = rng.normal(size=(40, 1)) + 1.2 * rng.normal(size=(40, 4))
    codes = np.round(1.5 * table)
    model = PRINCALS(1, level="ordinal", n_init=6, eps=1e-6)
    assert kurtosis(model.fit_transform(codes)[:, 0]) < 10
    sound = model.loss_history_[-1]

    monkeypatch.setattr(_princals, "singles_out_rows", lambda *_: False)
    assert kurtosis(model.fit_transform(codes)[:, 0]) > 20
    assert model.loss_history_[-1] < sound


def test_a_target_flattened_into_steps_names_remedies_that_work():
    y = np.repeat(np.arange(30), 2)
    x = (y // 15)[:, None]
    said = advice(MORALS(target_level="ordinal"), x, y, sign="a few values")
    assert "target_level='interval'" in said
    assert MORALS(target_level="interval").fit(x, y).rsq_ < 0.8
    assert "merge the categories" in said
    MORALS(target_level="ordinal").fit(x, y // 15)


@pytest.mark.parametrize("name", ["hartigan", "senate", "galo", "mammals", "abc"])
def test_real_tables_draw_no_warning(name):
    HOMALS().fit(shared.table(name))
    PRINCALS(level="nominal", n_init=1).fit(shared.table(name))
