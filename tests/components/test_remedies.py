"""Each kind of degenerate fit warns, and each remedy that it names works.

Any warning that a test does not ask for is an error.
"""

import numpy as np
import pytest

from sklearn_alsos import ALSCOMP3
from sklearn_alsos.datasets import make_three_way
from sklearn_alsos.exceptions import DegeneracyWarning
from sklearn_alsos.metrics import congruence
from tests.components.definitions import PLAIN, planted

NOISE = 0.001 * np.random.default_rng(0).normal(size=(6, 6, 6))


def advice(model, data, sign):
    with pytest.warns(DegeneracyWarning, match=sign) as caught:
        model.fit(data)
    (warning,) = caught
    return str(warning.message).split(". ")[1].lower()


def test_a_collapsed_run_loses_to_a_sound_one_of_higher_stress():
    data = planted(noise=0.6, seed=9)[0] ** 3
    options = {"level": "ordinal", "init": "ranks", "eps": 0.001}
    collapsed = ALSCOMP3(n_init=1, **options)
    advice(collapsed, data, "collapsed")
    assert ALSCOMP3(**options).fit(data).stress_ > collapsed.stress_ + 0.05


@pytest.mark.parametrize(
    "remedy", [{"eps": "auto"}, {"process": "discrete"}, {"level": "interval"}]
)
def test_remedies_for_a_collapse(remedy):
    data, _, rows, _ = planted((10, 6, 12), noise=0.6, seed=0)
    data = np.clip(np.round(data / data.std()), -2, 2)
    model = ALSCOMP3(level="ordinal", process="continuous", eps=1e-4, n_init=1)
    ((name, value),) = remedy.items()
    assert f"{name}={value!r}" in advice(model, data, "collapsed")
    model.set_params(**remedy).fit(data)
    assert congruence(rows, model.row_loadings_).min() > 0.9


def border_rank_two():
    """Return positive data of rank 3, which two components approach without end."""
    rng = np.random.default_rng(0)
    (a, x), (b, y), (c, z) = rng.random((3, 2, 6)) ** 3
    terms = [(x, b, c), (a, y, c), (a, b, z)]
    return sum(np.einsum("k,i,j->kij", *term) for term in terms)


@pytest.mark.parametrize(
    ("named", "remedy"),
    [
        ("lower n_components", {"n_components": 1}),
        (
            "positive_weights=true with positive_loadings=true",
            {"positive_weights": True, "positive_loadings": True},
        ),
        ("model='tucker'", {"model": "tucker"}),
    ],
)
def test_remedies_for_components_that_cancel(named, remedy):
    model = ALSCOMP3(n_init=1, eps=1e-6, **PLAIN)
    assert named in advice(model, border_rank_two(), "cancel")
    assert model.set_params(**remedy).fit(border_rank_two()).rsq_ > 0.7


def test_where_all_starts_diverge_the_best_one_is_followed_to_its_end():
    single, several = (ALSCOMP3(n_init=n, eps=1e-7, **PLAIN) for n in (1, 3))
    for model in (single, several):
        advice(model, border_rank_two() + NOISE, "cancel")
    assert several.stress_ < single.stress_ + 2e-6


def test_a_remedy_that_was_taken_is_not_named_again():
    pair = np.array([[1, 0.9], [0.9, 1]])
    data = np.einsum("kr,ir,jr->kij", pair, pair, pair * [1, -1])
    said = advice(ALSCOMP3(positive_weights=True, **PLAIN), data, "cancel")
    assert said == "lower n_components, or set positive_loadings=true."


def test_effects_that_add_up_warn_until_they_are_removed():
    rng = np.random.default_rng(0)
    data = rng.normal(size=(8, 1)) + rng.normal(size=9)
    data = data + 0.05 * rng.normal(size=(6, 8, 9))
    model = ALSCOMP3(1, n_init=1)
    assert "subtract the mean" in advice(model, data, "towards a constant")
    assert model.fit(data - data.mean(axis=2, keepdims=True)).rsq_ > 0.99


def test_data_in_the_wrong_direction_are_flat():
    data, _, rows, columns = planted(rank=1)
    init = {"row_loadings": rows, "column_loadings": columns}
    model = ALSCOMP3(
        1, model="replicated", level="ordinal", init=init, fixed=list(init)
    )
    said = advice(model, -data, "flat")
    assert "negate" in said
    assert model.fit(data).rsq_ > 0.99
    assert "free the loadings" in said
    assert model.set_params(init="algebraic", fixed=None).fit(-data).rsq_ > 0.99


def test_ticks_that_many_loadings_fit_warn_and_finer_ratings_do_not():
    truth = make_three_way(6, 5, 6, noise=0, random_state=6)
    ticks = 1.0 * (
        truth.data > np.quantile(truth.data, 0.8, axis=(1, 2), keepdims=True)
    )
    model = ALSCOMP3(level="ordinal", process="continuous")
    said = advice(model, ticks, "too coarse")
    assert said == "collect finer ratings, or lower n_components."
    model.fit(np.round(3 * truth.data / truth.data.std()))
    assert congruence(truth.row_loadings, model.row_loadings_).min() > 0.97
    model.set_params(n_components=1).fit(ticks)
