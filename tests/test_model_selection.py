import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.datasets import load_digits, load_wine
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import (
    GridSearchCV,
    KFold,
    RandomizedSearchCV,
    cross_val_score,
    cross_validate,
)
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from benchmarks.selection import search
from sklearn_alsos import ALSCAL, ALSCOMP3, SUMSCAL, Unfolding, as_cells
from sklearn_alsos.datasets import make_preferences, make_proximities, make_three_way
from sklearn_alsos.metrics import congruence, procrustes_align, rank_sstress_scorer
from sklearn_alsos.model_selection import CellKFold, simplest_within_one_se
from sklearn_alsos.scaling import IntervalScaler
from tests import shared

D = make_proximities(20, noise=0.25, random_state=0).data
STACK = make_proximities(
    14, n_subjects=9, model="weighted", noise=0.25, random_state=0
).data
PROFILES = make_three_way(9, 6, 7, noise=0.2, random_state=0).data


@pytest.mark.parametrize(
    ("study", "expected"),
    [
        ("undistorted", {"n_components": 2}),
        ("offset", {"n_components": 2}),
        ("cubed", {"n_components": 2, "level": "ordinal"}),
        ("saturating", {"n_components": 2, "level": "ordinal"}),
        ("ratings", {"n_components": 2}),
        ("shuffled categories", {"level": "nominal"}),
        ("equal weights", {"model": "euclidean"}),
        ("different weights", {"model": "weighted"}),
        ("different scales", {"conditionality": "matrix"}),
    ],
)
def test_the_search_finds_what_was_planted(study, expected):
    assert search(study, seed=0)[0].items() >= expected.items()


def test_negative_controls():
    params, score = search("pure noise", seed=0)
    assert score < -0.9
    assert "nominal" not in (params["level"], search("untied", seed=0)[0]["level"])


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
        (ALSCAL(level="interval", conditionality="row"), as_cells(D)),
        (ALSCAL(metric="precomputed"), D),
        (ALSCAL(), make_proximities(30, random_state=0).embedding),
        (ALSCAL(metric="precomputed", model="weighted", samples="subjects"), STACK),
        (SUMSCAL(metric="euclidean"), as_cells(STACK)),
        (SUMSCAL(samples="subjects"), list(STACK)),
        (ALSCOMP3(n_init=1), as_cells(PROFILES)),
        (ALSCOMP3(n_init=1), PROFILES),
        (
            Unfolding(level="ratio"),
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
    found = GridSearchCV(ALSCAL(level=IntervalScaler()), {"level__degree": [1, 3]})
    assert found.fit(cells, cell_weight=np.ones(len(cells))).best_params_ == {
        "level__degree": 3
    }


def test_unfolding_noise_does_not_score_well():
    ranks = np.argsort(np.random.default_rng(0).uniform(size=(30, 12)))
    assert cross_val_score(Unfolding(), as_cells(ranks), cv=3).mean() < -0.8


def test_plain_folds_are_spread_over_all_objects():
    cells = as_cells(D)
    for _, test in KFold(5).split(cells):
        counts = np.bincount(np.concatenate(cells.index[test].codes), minlength=20)
        assert 2 <= counts.min() <= counts.max() <= 6


@pytest.mark.filterwarnings("ignore")
def test_cell_k_fold_keeps_every_object_and_subject():
    data = STACK.copy()
    data[:, 0, 1:] = data[:, 1:, 0] = data[8] = np.nan
    data[0, 0, 1] = data[8, 2, 3] = 1.0
    cells = as_cells(data)
    result = cross_validate(
        SUMSCAL(metric="euclidean"),
        cells,
        cv=CellKFold(),
        return_estimator=True,
        return_indices=True,
        error_score="raise",
    )
    assert {
        (len(m.subject_names_), len(m.object_names_)) for m in result["estimator"]
    } == {(9, 14)}
    assert len(np.unique(np.concatenate(result["indices"]["test"]))) == len(cells) - 2


def test_simplest_within_one_standard_error():
    params = [
        {"m__n_components": r, "m__level": level}
        for r in (3, 2, 1)
        for level in ("ordinal", "ratio")
    ]
    means = np.array([-0.30, -0.31, -0.32, -0.34, -0.36, np.nan])
    results = {
        "params": params,
        "mean_test_score": means,
        "split0_test_score": means - 0.05,
        "split1_test_score": means + 0.05,
    }
    assert simplest_within_one_se(results) == 3
    found = GridSearchCV(
        ALSCAL(), {"n_components": [3, 2, 1]}, refit=simplest_within_one_se
    )
    assert found.fit(as_cells(D)).best_estimator_.n_components == 2


def test_pipelines():
    X, y = load_wine(return_X_y=True, as_frame=True)
    pipeline = make_pipeline(
        StandardScaler(), ALSCAL(level="ordinal"), LogisticRegression()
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


def test_alignment():
    A = np.random.default_rng(0).normal(size=(9, 3))
    turn = np.linalg.qr(A[:3])[0]
    assert_allclose(procrustes_align(A, 5 * A @ turn + 2), A)
    assert_allclose(procrustes_align(A, A[:, ::-1] * [2, -3, 4], rotate=False), A)
    assert_allclose(congruence(A, -A[:, ::-1]), 1)
    assert_allclose(congruence(A, -A, match=False), -1)
