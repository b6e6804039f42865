"""The one-standard-error rule."""

from itertools import combinations, pairwise

import numpy as np
import pytest
from scipy.stats import sem
from sklearn.decomposition import PCA
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import (
    GridSearchCV,
)
from sklearn.pipeline import make_pipeline

from sklearn_alsos import ALSCAL, SUMSCAL, as_cells
from sklearn_alsos.datasets import make_proximities, make_three_way
from sklearn_alsos.model_selection import simplest_within_one_se
from sklearn_alsos.scaling import IntervalScaler, OrdinalScaler, SplineScaler

D = make_proximities(20, noise=0.25, random_state=0).data
STACK = make_proximities(
    14, n_subjects=9, model="weighted", noise=0.25, random_state=0
).data
PROFILES = make_three_way(9, 6, 7, noise=0.2, random_state=0).data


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
        ("n_components", [1, (1, 2), 2, (2, 3), 3, None]),
        ("step__n_components", [2, 10]),
        ("level", ["ratio", "interval", SplineScaler(), "ordinal", "nominal"]),
        ("target_level", ["auto", "ordinal"]),
        ("external_level", ["interval", IntervalScaler(2), "ordinal", "nominal"]),
        ("constraint", ["diagonal", "linear", None]),
        ("minkowski_p", [2, 1, np.inf]),
        ("model", ["weighted", "oblique", "generalized"]),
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
        ("target_process", ["discrete", "continuous"]),
        (
            "process",
            ["discrete", {"a": "continuous"}, ["continuous"] * 2, "continuous"],
        ),
        ("level", ["auto", {"a": "ordinal"}, ["ordinal"] * 8 + ["ratio"], "ordinal"]),
        ("level", ["interval", ["nominal"] * 2]),
        ("level", ["interval", {"a": "ordinal", "b": "ordinal"}]),
        ("n_components", [(2, 2, 2), 3]),
        ("level__order", [None, [(1, 2), (1, 3)], [(1, 2)]]),
        ("level", [OrdinalScaler(order=[1, 2, 3]), OrdinalScaler(order=[(1, 2)])]),
        ("metric_mds", [np.True_, np.False_]),
        ("scaler", ["interval", OrdinalScaler()]),
        ("level", [OrdinalScaler(bounds={1: (0, 1)}), OrdinalScaler()]),
        ("metric", [True, False]),
        ("multiple", [False, ["a"], ["a", "b"], True]),
        ("positive_weights", [True, False]),
        ("rotate_fixed", [False, True]),
        ("refine", [False, True]),
        ("fixed", [["embedding", "subject_weights"], "embedding", None]),
        ("penalty", [2, 0.5, 0]),
        ("map", [ALSCAL(1), ALSCAL(2), ALSCAL(2, level="ordinal"), SUMSCAL(3)]),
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


@pytest.mark.parametrize(
    "other",
    [
        {"pca__n_components": "mle"},
        {"pca__n_components": None},
        {"pca__n_components": 0.95},
        {"pca__n_components": 50},
        {"poly__degree": (1, 3)},
        {"pca": PCA(40)},
        {"pca": "passthrough"},
        {"clf__penalty": "l2", "clf__model": LogisticRegression()},
        {"knn__metric": "cosine", "knn__fixed": np.ones(3), "knn__multiple": None},
        {"wavelet__level": 3},
    ],
    ids=str,
)
def test_other_steps_do_not_outweigh_ours(other):
    assert prefers({"alscal__n_components": 1, **other}, {"alscal__n_components": 2})
    assert prefers({"m__level": "ratio", **other}, {"m__level": "interval"})


def test_other_steps_dimensions_break_a_tie():
    ours = {"alscal-1__n_components": 2}
    assert prefers(ours | {"pca__n_components": 3}, ours | {"pca__n_components": 4})


def test_a_search_over_a_pipeline_with_another_steps_text_value():
    X = np.random.default_rng(0).normal(size=(40, 4)) * [5, 3, 0.1, 0.1]
    grid = {"pca__n_components": ["mle"], "alscal__n_components": [1, 2]}
    pipeline = make_pipeline(PCA(), ALSCAL())
    found = GridSearchCV(pipeline, grid, refit=simplest_within_one_se).fit(X)
    assert found.best_params_["alscal__n_components"] == 2
