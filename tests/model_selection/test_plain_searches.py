"""scikit-learn's own searches, on our estimators."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.distance import pdist, squareform
from sklearn import config_context
from sklearn.base import clone
from sklearn.datasets import load_digits, load_wine
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import (
    GridSearchCV,
    KFold,
    RandomizedSearchCV,
    cross_val_score,
)
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from sklearn_alsos import ALSCAL, ALSCOMP3, SUMSCAL, Unfolding, as_cells
from sklearn_alsos.datasets import make_preferences, make_proximities, make_three_way
from sklearn_alsos.exceptions import DataWarning
from sklearn_alsos.metrics import rank_sstress_scorer
from sklearn_alsos.scaling import IntervalScaler
from tests import shared

D = make_proximities(20, noise=0.25, random_state=0).data
STACK = make_proximities(
    14, n_subjects=9, model="weighted", noise=0.25, random_state=0
).data
PROFILES = make_three_way(9, 6, 7, noise=0.2, random_state=0).data


def test_score_is_formula_2_through_the_training_transformation():
    cells = as_cells(D)
    model, test = ALSCAL().fit(cells[40:]), cells[:40]
    rows, columns = (test.index.get_level_values(k) for k in (0, 1))
    e, f = (
        ((model.embedding_[rows] - model.embedding_[columns]) ** 2).sum(axis=1),
        test**2,
    )
    assert model.score(test) == pytest.approx(
        -np.sqrt(np.mean((f - e) ** 2) / np.var(f))
    )
    assert_allclose(model.predict(test), np.sqrt(e))
    unknown = pd.Series([5.0], pd.MultiIndex.from_tuples([(99, 0)]))
    assert model.score(pd.concat([test, unknown])) == model.score(test)
    with pytest.raises(ValueError, match="No cell can be scored"):
        model.score(unknown)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("scoring", [None, rank_sstress_scorer])
@pytest.mark.parametrize(
    ("estimator", "X"),
    [
        (ALSCAL(), as_cells(D)),
        (ALSCAL(level="interval", conditionality="row", n_init=1), as_cells(D)),
        (ALSCAL(metric="precomputed"), D),
        (ALSCAL(), make_proximities(30, random_state=0).embedding),
        (ALSCAL(metric="precomputed", model="weighted", samples="subjects"), STACK),
        (SUMSCAL(metric="euclidean"), as_cells(STACK)),
        (SUMSCAL(), as_cells(STACK)),
        (SUMSCAL(), D),
        (SUMSCAL(samples="subjects"), list(STACK)),
        (ALSCOMP3(n_init=1), as_cells(PROFILES)),
        (ALSCOMP3(n_init=1), PROFILES),
        (
            Unfolding(level="ratio", n_init=1, eps=1e-3),
            make_preferences(24, 15, noise=0.1, random_state=0).data,
        ),
    ],
)
def test_every_way_of_splitting(estimator, X, scoring):
    found = RandomizedSearchCV(
        estimator,
        {"n_components": [1, 2]},
        n_iter=2,
        cv=3,
        scoring=scoring,
        error_score="raise",
    ).fit(X)
    assert found.best_params_ == {"n_components": 2}
    assert -1 < found.best_score_ <= 0


def test_scaler_parameters_and_cell_weights_in_a_search():
    cells = as_cells(D**3)
    model = ALSCAL(level=IntervalScaler(), n_init=1)
    found = GridSearchCV(model, {"level__degree": [1, 3]})
    assert found.fit(cells, cell_weight=np.ones(len(cells))).best_params_ == {
        "level__degree": 3
    }


def test_unfolding_noise_does_not_score_well():
    ranks = np.argsort(np.random.default_rng(0).uniform(size=(30, 12)))
    assert cross_val_score(Unfolding(), as_cells(ranks), cv=3).mean() < -0.8


def test_pipelines():
    X, y = load_wine(return_X_y=True, as_frame=True)
    pipeline = make_pipeline(
        StandardScaler(), ALSCAL(level="ordinal", n_init=1), LogisticRegression()
    )
    assert (
        cross_val_score(pipeline.set_output(transform="pandas"), X, y, cv=3).mean()
        > 0.9
    )
    assert -1 < rank_sstress_scorer(pipeline[:2].fit(X[::2]), X[1::2]) < 0
    X, y = load_digits(n_class=4, return_X_y=True)
    components = ALSCOMP3(5, model="tucker", matrix_shape=(8, 8), n_init=1, eps=1e-4)
    pipeline = make_pipeline(
        components, StandardScaler(), LogisticRegression()
    ).set_output(transform="pandas")
    assert pipeline.fit(X[:200], y[:200]).score(X[200:400], y[200:400]) > 0.85


def test_helm_subjects_are_classified_by_their_weights():
    matrices = shared.matrices("helm")
    weights = ALSCAL(
        metric="precomputed", model="weighted", level="ordinal", samples="subjects"
    )
    pipeline = make_pipeline(weights, StandardScaler(), LogisticRegression(C=100))
    y = [name.startswith("CD") for name in matrices]
    assert cross_val_score(pipeline, list(matrices.values()), y, cv=4).mean() > 0.8


POINTS = np.random.default_rng(0).normal(size=(14, 2))
FEATURES = POINTS * np.random.default_rng(1).uniform(0.3, 2, (6, 1, 2))
RECTANGLES = np.array([squareform(pdist(own))[:8, 8:] for own in FEATURES])


@pytest.mark.parametrize("cv", [2, 3], ids=["halves", "thirds"])
@pytest.mark.parametrize("form", [np.asarray, list])
@pytest.mark.parametrize(
    ("estimator", "stack"),
    [
        (SUMSCAL(), STACK[:6]),
        (ALSCAL(model="weighted"), FEATURES),
        (
            Unfolding(model="weighted", level="ratio", conditionality="matrix"),
            RECTANGLES,
        ),
    ],
    ids=["proximities", "features", "rectangles"],
)
def test_a_stack_is_split_into_subjects_without_being_told(estimator, stack, form, cv):
    found = cross_val_score(estimator, form(stack), cv=cv)
    told = clone(estimator).set_params(samples="subjects")
    assert_allclose(found, cross_val_score(told, stack, cv=cv))
    assert found.min() > -0.5


@pytest.mark.parametrize("labelled", [False, True])
@pytest.mark.parametrize("rows", [slice(14), slice(14, 28)], ids=["old", "new"])
def test_as_many_objects_of_the_same_subjects_are_still_objects(rows, labelled):
    def form(stack):
        return dict(zip("abcdef", stack, strict=True)) if labelled else stack

    rng = np.random.default_rng(2)
    features = rng.normal(size=(28, 2)) * rng.uniform(0.3, 2, (6, 1, 2))
    features += 0.1 * rng.normal(size=features.shape)
    model = ALSCAL(model="weighted", n_init=1).fit(form(features[:, :14]))
    # With a row repeated in a stack of 15, only new objects can be meant.
    twice = np.concatenate([features[:, rows]] * 2, axis=1)
    assert model.score(form(features[:, rows])) == pytest.approx(
        model.score(form(twice))
    )


def test_subjects_with_new_names_are_new():
    model = SUMSCAL().fit(dict(zip("abc", STACK, strict=False)))
    others = dict(zip("xyz", STACK[3:], strict=False))
    expected = (
        clone(model).set_params(samples="subjects").fit(STACK[:3]).score(STACK[3:6])
    )
    assert model.score(others) == pytest.approx(expected)


@pytest.mark.parametrize("estimator", [ALSCAL(4), SUMSCAL(1)], ids=repr)
def test_a_test_cell_that_mirrors_a_training_cell_is_not_scored(estimator):
    cells = pd.DataFrame(D).stack()
    train, test = next(KFold(3, shuffle=True, random_state=0).split(cells))
    model = estimator.fit(cells.iloc[train])
    held = cells.iloc[test]
    leaks = np.array([(j, i) in cells.index[train] for i, j in held.index])
    assert model.score(held) == model.score(held[~leaks])
    assert model.score(held) != pytest.approx(model.score(cells.iloc[train]), abs=0.01)
    with pytest.raises(ValueError, match=r"mirrors a training cell.*CellKFold"):
        model.score(held[leaks])


def test_the_other_triangle_of_asymmetric_data_is_scored():
    lower = as_cells(D)
    model = ALSCAL().fit(lower)
    second = lower * np.random.default_rng(0).uniform(0.99, 1.01, len(lower))
    assert model.score(second.swaplevel()) == pytest.approx(model.score(second))


@pytest.mark.parametrize("scoring", [None, rank_sstress_scorer])
@pytest.mark.parametrize(
    ("estimator", "data"),
    [(ALSCAL(n_init=1), D), (ALSCOMP3(n_init=1), PROFILES)],
    ids=["map", "3"],
)
def test_weights_are_routed_to_the_score(estimator, data, scoring):
    cells = as_cells(data)
    weights = np.random.default_rng(0).uniform(size=len(cells)) ** 3
    score = scoring or (lambda model, X, **params: model.score(X, **params))
    expected = {"weighted": [], "plain": []}
    for train, test in KFold(2).split(cells):
        model = clone(estimator).fit(cells.iloc[train], cell_weight=weights[train])
        expected["plain"].append(score(model, cells.iloc[test]))
        expected["weighted"].append(
            score(model, cells.iloc[test], cell_weight=weights[test])
        )
    assert not np.allclose(*expected.values(), atol=1e-3)

    def routed(model):
        params = {"cell_weight": weights}
        return cross_val_score(model, cells, cv=2, scoring=scoring, params=params)

    with config_context(enable_metadata_routing=True):
        model = clone(estimator).set_fit_request(cell_weight=True)
        if scoring is None:
            assert_allclose(routed(model), expected["plain"])
        assert_allclose(
            routed(model.set_score_request(cell_weight=True)), expected["weighted"]
        )


@pytest.mark.parametrize("flaw", ["weights", "slip", "other subject"])
def test_mirrors_are_not_scored_where_the_asymmetry_lies_elsewhere(flaw):
    rng = np.random.default_rng(0)
    stack = STACK[:2].copy()
    if flaw == "slip":
        stack[0, 0, 1] += 0.5
    if flaw == "other subject":
        stack[1] *= rng.uniform(0.9, 1.1, stack[1].shape)
    cells = as_cells(stack, proximities=False)
    train, test = next(KFold(3).split(cells))
    weights = rng.uniform(1, 2, len(train)) if flaw == "weights" else None
    model = ALSCAL().fit(cells.iloc[train], cell_weight=weights)
    held = cells.iloc[test]
    leaks = np.array([(k, j, i) in cells.index[train] for k, i, j in held.index])
    if flaw == "other subject":
        copied = held.index.get_level_values("subject") == 0
        assert model.score(held) != model.score(held[~leaks])
        leaks &= copied
    assert model.score(held) == model.score(held[~leaks])


@pytest.mark.filterwarnings("ignore:The weights do not determine")
def test_slices_of_a_condensed_vector_are_reported_whatever_their_length():
    def scores(n_objects, cv):
        vector = squareform(make_proximities(n_objects, random_state=0).data)
        return cross_val_score(SUMSCAL(), vector, cv=cv, error_score="raise")

    # Each half of 210 pairs has the length of 15 objects' pairs.
    with pytest.warns(DataWarning, match=r"means nothing.*as_cells"):
        scores(21, 2)
    # Four fifths of 45 pairs have that of 9 objects' pairs; those of 66 have none.
    for n_objects in (10, 12):
        with pytest.raises(ValueError, match=r"cannot cut a condensed.*as_cells"):
            scores(n_objects, 5)
    model = ALSCAL(metric="precomputed").fit(squareform(D))
    assert model.score(squareform(D) * 1.1) == model.score(D * 1.1)


def test_rows_cut_from_a_triangle_padded_with_zeros_are_reported():
    model = ALSCAL(metric="precomputed")
    with pytest.warns(DataWarning, match="triangle padded with zeros"):
        cross_val_score(model, np.tril(D), cv=3)
    model.fit(np.tril(D[:15, :15]))
    assert model.score(D[12:, :15]) == clone(model).fit(D[:15, :15]).score(D[12:, :15])


def test_a_stack_that_may_hold_new_subjects_or_new_objects_is_reported():
    rng = np.random.default_rng(3)
    known, new = rng.normal(size=(20, 2)) + rng.normal(size=(2, 2, 20, 2))
    model = ALSCAL(model="weighted").fit(dict(zip("ab", known, strict=True)))
    expected = model.score(dict(zip("ab", new, strict=True)))
    with pytest.warns(DataWarning, match="scored as new objects"):
        assert model.score(new) == expected
