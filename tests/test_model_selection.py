from itertools import combinations, pairwise

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.sparse.csgraph import connected_components
from scipy.stats import sem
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
from sklearn_alsos.metrics import rank_sstress_scorer
from sklearn_alsos.model_selection import CellKFold, simplest_within_one_se
from sklearn_alsos.scaling import IntervalScaler, OrdinalScaler, SplineScaler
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


def links(cells, square):
    """Return the subjects of some cells, and their objects' connected groups."""
    subjects, rows, columns = (cells.index.get_level_values(k) for k in range(3))
    adjacent = np.zeros((40, 40), dtype=bool)
    adjacent[rows, columns + (0 if square else 20)] = True
    return set(subjects), connected_components(adjacent, directed=False)[0]


def folds_of(cells, *args, **params):
    return [test.tolist() for _, test in CellKFold(*args, **params).split(cells)]


@pytest.mark.parametrize("stack", [STACK, PROFILES], ids=["square", "rectangular"])
def test_cell_folds_are_even_and_test_each_observed_cell_once(stack):
    cells = as_cells(stack).sort_index()
    cells.iloc[::11] = np.nan
    splitter = CellKFold(4)
    splits = list(splitter.split(cells))
    assert splitter.get_n_splits() == len(splits) == 4
    tested = np.concatenate([test for _, test in splits])
    assert_array_equal(np.sort(tested), np.flatnonzero(cells.notna()))
    assert np.ptp([len(test) for _, test in splits]) <= 1
    for train, test in splits:
        assert_array_equal(np.sort([*train, *test]), range(len(cells)))
        shares = cells.iloc[test].groupby("subject").count()
        shares = shares / cells.groupby("subject").count()
        assert_allclose(shares, 0.25, atol=0.1)


@pytest.mark.parametrize("square", [True, False])
@pytest.mark.parametrize("seed", range(6))
def test_sparse_training_folds_stay_linked_at_the_least_cost(square, seed):
    generator = np.random.default_rng(seed)
    shape = (2, 12, 12) if square else (2, 5, 9)
    observed = generator.uniform(size=shape) < (0.12 if square else 0.25)
    if square:
        observed &= ~np.eye(12, dtype=bool)
    else:
        observed[0, 0, 0] = True
    cells = pd.Series(1.0, pd.MultiIndex.from_arrays(np.nonzero(observed)))

    whole = links(cells, square)
    splits = list(CellKFold(3, random_state=seed).split(cells))
    for train, _ in splits:
        assert links(cells.iloc[train], square) == whole

    # A cell is never tested only if some fold's training set cannot do without it.
    tested = np.concatenate([test for _, test in splits])
    assert len(tested) == len(set(tested))
    for cell in set(range(len(cells))) - set(tested):
        without = [cells.iloc[train[train != cell]] for train, _ in splits]
        assert any(links(rest, square) != whole for rest in without)


def test_rows_and_columns_with_labels_of_their_own_are_different_objects():
    numbered = as_cells(PROFILES[0, :3])
    named = as_cells(pd.DataFrame(PROFILES[0, :3], list("xyz"), list("abcdefg")))
    assert folds_of(named, 2) == folds_of(numbered, 2)


def test_cell_folds_follow_the_seed():
    cells = as_cells(D)
    assert folds_of(cells) == folds_of(cells)
    assert folds_of(cells, random_state=1) == folds_of(cells, random_state=1)
    assert folds_of(cells, random_state=1) != folds_of(cells)


def test_cell_folds_refuse_what_they_cannot_split():
    with pytest.raises(ValueError, match="n_splits must be an integer from 2"):
        CellKFold(1)
    with pytest.raises(ValueError, match=r"as_cells\(data\)"):
        folds_of(D)
    chain = pd.Series(1.0, pd.MultiIndex.from_arrays([range(1, 7), range(6)]))
    with pytest.raises(ValueError, match="6 cells are too few to spare 2"):
        folds_of(chain, 2)


def results_of(params, scores, scorer="score"):
    """Lay out scores of shape (n_candidates, n_splits) as a search does."""
    scores = np.array(scores, dtype=float)
    splits = {f"split{k}_test_{scorer}": fold for k, fold in enumerate(scores.T)}
    return {"params": params, **splits, f"mean_test_{scorer}": scores.mean(axis=1)}


@pytest.mark.parametrize("best", [[-0.3, -0.1], [-0.3, -0.25, -0.1, -0.5]])
@pytest.mark.parametrize(("n_errors", "chosen"), [(0.999, 0), (1.001, 1)])
def test_the_margin_is_one_standard_error_of_the_best_mean(best, n_errors, chosen):
    # The simpler candidate's own, larger, spread must not count.
    spread = np.resize([5, -5], len(best))
    simpler = np.mean(best) - n_errors * sem(best) + spread
    params = [{"n_components": 1}, {"n_components": 2}, {"n_components": 3}]
    scores = [simpler, best, spread - 9]
    results = results_of(params, scores, "first_one")
    results |= results_of(params, [spread, spread - 99, spread], "one")
    results["split0_train_first_one"] = np.full(3, 50.0)
    assert simplest_within_one_se(results) == chosen


def test_a_single_split_leaves_no_margin():
    params = [{"n_components": r} for r in (1, 3, 2)]
    assert simplest_within_one_se(results_of(params, [[-0.201], [-0.2], [-0.2]])) == 2


def prefers(simple, flexible):
    """Whether `simple` wins from either place, although it scores a little worse."""
    worse, better = [-0.41, -0.21], [-0.4, -0.2]
    first = simplest_within_one_se(results_of([simple, flexible], [worse, better]))
    last = simplest_within_one_se(results_of([flexible, simple], [better, worse]))
    return (first, last) == (0, 1)


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("n_components", [1, (1, 1), 3, (2, 2), None]),
        ("step__n_components", [2, 10]),
        ("level", ["ratio", "interval", SplineScaler(), "ordinal", "nominal"]),
        ("target_level", ["auto", "ordinal"]),
        ("level", [["ratio"] * 2, ("interval", "ordinal"), ["ordinal"] * 2]),
        ("level", [{"a": "ratio", "b": "ordinal"}, {"a": "nominal", "b": "ratio"}]),
        ("level", ["interval", IntervalScaler(2), IntervalScaler(3)]),
        ("level", [SplineScaler(n_knots=1), SplineScaler(n_knots=4)]),
        ("level", [OrdinalScaler(), OrdinalScaler(process="continuous")]),
        ("step__level__degree", [1, 2]),
        ("level__n_knots", [1, 2]),
        ("metric_mds", [True, False]),
        ("model", ["euclidean", "weighted", "asymmetric", "generalized"]),
        ("model", ["asymmetric", "asymmetric_weighted"]),
        ("model", ["replicated", "weighted", "tucker", "generalized"]),
        ("n_directions", [1, 2, None]),
        ("conditionality", ["unconditional", "matrix", "row"]),
        ("process", ["discrete", "continuous"]),
    ],
)
def test_each_setting_runs_from_simple_to_flexible(name, values):
    for simple, flexible in pairwise(values):
        assert prefers({name: simple}, {name: flexible})


def test_an_earlier_kind_of_simplicity_outweighs_all_later_ones():
    settings = {
        "n_components": (1, 2),
        "level": ("interval", "ordinal"),
        "degree": (1, 3),
        "model": ("euclidean", "generalized"),
        "conditionality": ("unconditional", "row"),
        "process": ("discrete", "continuous"),
    }
    for first, later in combinations(settings, 2):
        simple = {first: settings[first][0], later: settings[later][1]}
        flexible = {first: settings[first][1], later: settings[later][0]}
        assert prefers(simple, flexible)


def test_the_better_score_decides_between_equally_simple_candidates():
    params = [{"loss": "stress"}, {"loss": "sstress"}, {"model": "another step's"}]
    scores = [[-0.42, -0.22], [-0.4, -0.2], [-0.41, -0.21]]
    assert simplest_within_one_se(results_of(params, scores)) == 1


def test_results_without_scores_are_refused():
    with pytest.raises(ValueError, match="Every candidate failed"):
        simplest_within_one_se(results_of([{}], [[np.nan, np.nan]]))
    with pytest.raises(ValueError, match="no test scores"):
        simplest_within_one_se({"params": [{}]})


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
