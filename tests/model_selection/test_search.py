"""MeasurementSearchCV: any input, the usual results, and the right choice."""

import pickle
from functools import cache

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from scipy.spatial.distance import pdist, squareform
from scipy.stats import sem
from sklearn import config_context
from sklearn.base import clone
from sklearn.exceptions import FitFailedWarning, NotFittedError
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import (
    GridSearchCV,
    KFold,
    PredefinedSplit,
    cross_val_score,
)
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from benchmarks import selection
from sklearn_alsos import ALSCAL, ALSCOMP3, PRINCALS, SUMSCAL, Unfolding, as_cells, plot
from sklearn_alsos.datasets import make_preferences, make_proximities, make_three_way
from sklearn_alsos.exceptions import DataWarning
from sklearn_alsos.inference import jackknife, property_fit, restart_agreement
from sklearn_alsos.metrics import rank_sstress_scorer
from sklearn_alsos.model_selection import (
    CellKFold,
    MeasurementSearchCV,
    simplest_within_one_se,
)
from sklearn_alsos.scaling import IntervalScaler, OrdinalScaler
from tests.helpers import failed_checks
from tests.inputs.forms import HALVES, LISTED, frame, polars_frame, stored

RNG = np.random.default_rng(0)
D = make_proximities(16, noise=0.2, random_state=0).data
RATINGS = np.ceil(5 * D / D.max())
STACK = make_proximities(
    10, n_subjects=3, model="weighted", noise=0.2, random_state=0
).data
X = RNG.normal(size=(20, 4)) * [3, 2, 0.1, 0.1]
PREFERENCES = make_preferences(14, 9, noise=0.1, random_state=0)
PROFILES = make_three_way(5, 6, 7, noise=0.1, random_state=0).data
MAP = ALSCAL(metric="precomputed")
QUICK = {"eps": 1e-3, "max_iter": 50}
DIMENSIONS = {"n_components": [1, 2]}


def search(estimator=MAP, grid=DIMENSIONS, cv=3, **params):
    return MeasurementSearchCV(estimator, grid, cv=cv, **params)


def tried(estimator, data, **params):
    """Return the values of each parameter in the default grid."""
    model = clone(estimator).set_params(**QUICK | params)
    results = search(model, None, cv=2, refit=False).fit(data).cv_results_
    return {
        name: list(
            dict.fromkeys(repr(own[name]).strip("'") for own in results["params"])
        )
        for name in results["params"][0]
    }


@pytest.mark.parametrize(
    ("study", "expected"),
    [
        ("undistorted", {"n_components": 2, "level": "ratio"}),
        ("offset", {"n_components": 2, "level": "interval"}),
        ("cubed", {"n_components": 2, "level": "ordinal"}),
        ("ratings", {"n_components": 2}),
        ("shuffled categories", {"level": "nominal"}),
        ("three dimensions", {"n_components": 3}),
        ("different weights", {"n_components": 2, "model": "weighted"}),
        ("different scales", {"model": "euclidean", "conditionality": "matrix"}),
    ],
)
def test_the_default_search_finds_what_was_planted(study, expected):
    found, _ = selection.search(study, seed=1000)
    assert found.items() >= (expected | {"beats a constant": True}).items()


NOISE = RNG.uniform(size=(3, 12, 12))


@pytest.mark.parametrize("scoring", [None, "neg_mean_absolute_error"])
@pytest.mark.parametrize(
    ("estimator", "data"),
    [
        (MAP, selection.pure_noise(0)),
        (MAP, selection.random_ratings(0)),
        (SUMSCAL(), np.tril(NOISE, -1)),
        (Unfolding(**QUICK), NOISE[0].argsort()),
        (ALSCOMP3(n_init=1, **QUICK), NOISE),
    ],
    ids=["ALSCAL", "ratings", "SUMSCAL", "Unfolding", "ALSCOMP3"],
)
def test_pure_noise_gets_a_warning(estimator, data, scoring):
    with pytest.warns(DataWarning, match="No candidate clearly beat a constant"):
        found = search(estimator, scoring=scoring, refit=False).fit(data)
    assert not found.beats_constant_
    assert "may be noise" in str(found)


def test_exact_data_get_no_more_freedom_than_they_need():
    found = search(ALSCAL(), None).fit(X[:, :2])
    assert found.best_params_ == {"n_components": 2, "level": "ratio"}


@pytest.mark.filterwarnings("ignore:There are too few")
@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize(
    ("data", "scoring"), [(D, None), (RATINGS, rank_sstress_scorer)]
)
def test_the_results_are_those_of_a_grid_search_over_cells(data, scoring, weighted):
    grid = {"level": ["ratio", "ordinal"], "n_components": [1, 2, 3]}
    weights = (
        squareform(np.random.default_rng(1).uniform(0.2, 1, 120)) if weighted else None
    )
    found = search(grid=grid, verbose=weighted).fit(data, cell_weight=weights)

    params = {"cell_weight": as_cells(weights).to_numpy()} if weighted else {}
    with config_context(enable_metadata_routing=True):
        model = (
            ALSCAL(n_init=1)
            .set_fit_request(cell_weight=True)
            .set_score_request(cell_weight=True)
        )
        peer = GridSearchCV(
            model, grid, scoring=scoring, cv=CellKFold(3), refit=simplest_within_one_se
        )
        peer.fit(as_cells(data), **params)
    assert set(found.cv_results_) == set(peer.cv_results_)
    for key, expected in peer.cv_results_.items():
        if key.startswith("param"):
            assert_array_equal(found.cv_results_[key], expected)
        elif not key.endswith("time"):
            assert_allclose(found.cv_results_[key], expected, atol=1e-6)
    assert (found.best_index_, found.best_params_) == (
        peer.best_index_,
        peer.best_params_,
    )
    assert found.best_score_ == pytest.approx(
        peer.cv_results_["mean_test_score"][peer.best_index_], abs=1e-6
    )
    expected = clone(MAP).set_params(**peer.best_params_).fit(data, cell_weight=weights)
    assert_array_equal(found.best_estimator_.embedding_, expected.embedding_)
    assert found.n_splits_ == 3


def as_dict(stack):
    return {f"s{k}": frame(matrix) for k, matrix in enumerate(stack)}


FAMILIES = {
    "matrix": (
        MAP,
        D,
        [
            frame,
            polars_frame,
            stored,
            HALVES["condensed"],
            LISTED["cells"],
            LISTED["long polars"],
        ],
    ),
    "features": (
        ALSCAL(),
        X,
        [frame, sparse.csr_array, lambda m: pd.DataFrame(m, [0] * 20)],
    ),
    "stack": (SUMSCAL(), STACK, [list, as_dict, as_cells]),
    "rectangle": (
        Unfolding(level="ratio", n_init=1, eps=1e-3),
        PREFERENCES.data,
        [frame, as_cells],
    ),
    "three-way": (
        ALSCOMP3(n_init=1, matrix_shape=(6, 7)),
        PROFILES,
        [as_dict, as_cells, lambda m: m.reshape(5, -1)],
    ),
}


@cache
def on_arrays(family):
    estimator, data, _ = FAMILIES[family]
    return search(estimator).fit(data)


@pytest.mark.parametrize(
    ("family", "k"),
    [(name, k) for name, own in FAMILIES.items() for k in range(len(own[2]))],
)
def test_every_form_gives_the_same_search_and_a_fit_to_that_form(family, k):
    estimator, data, forms = FAMILIES[family]
    given = forms[k](data)
    found = search(estimator)
    output = found.fit_transform(given)
    expected = on_arrays(family).cv_results_["mean_test_score"]
    assert_allclose(found.cv_results_["mean_test_score"], expected, atol=1e-9)

    direct = clone(estimator).set_params(n_components=2)
    assert_array_equal(output, direct.fit_transform(given))
    assert_array_equal(found.transform(given), direct.transform(given))
    assert_array_equal(found.predict(), direct.predict())
    assert str(found.summary()) == str(direct.summary())
    assert found.n_features_in_ == direct.n_features_in_


def test_plots_and_inference_take_the_search_itself():
    found = on_arrays("features")
    best = found.best_estimator_
    for holder in (found, make_pipeline(found)):
        drawn = plot.MapDisplay.from_estimator(holder).ax_.collections[0]
        assert_allclose(drawn.get_offsets(), best.embedding_)
    assert len(plot.ShepardDisplay.from_estimator(found).ax_.collections) > 0
    shown = plot.SearchDisplay.from_estimator(found).results["mean"]
    assert_array_equal(shown, found.cv_results_["mean_test_score"])
    assert plot.DimensionalityDisplay.from_estimator(
        found, X, n_components=[2], cv=2
    ).held_out.shape == (1, 2)
    assert property_fit(found, X).equals(property_fit(best, X))
    assert_array_equal(jackknife(found, X).replicates, jackknife(best, X).replicates)
    assert str(restart_agreement(found, X, n_starts=2)) == str(
        restart_agreement(best, X, n_starts=2)
    )
    assert rank_sstress_scorer(found, X[:5]) == rank_sstress_scorer(best, X[:5])


LEVELS = ["ratio", "interval", "ordinal"]
BOTH = ["discrete", "continuous"]
SCALES = ["unconditional", "matrix"]


@pytest.mark.filterwarnings("ignore:No candidate", "ignore:The data look")
@pytest.mark.parametrize(
    ("estimator", "data", "expected"),
    [
        (MAP, D, {"level": LEVELS}),
        (MAP, D - D.mean(), {"level": LEVELS[1:]}),
        (ALSCAL(metric="precomputed", similarity=True), -D, {"level": LEVELS}),
        (MAP, D.round(1), {"level": LEVELS, "process": BOTH}),
        (
            MAP,
            D * RNG.uniform(1, 1.1, D.shape),
            {"level": LEVELS, "conditionality": ["matrix", "row"]},
        ),
        (
            MAP,
            STACK,
            {
                "level": LEVELS,
                "model": ["euclidean", "weighted"],
                "conditionality": SCALES,
            },
        ),
        (SUMSCAL(), STACK, {"level": LEVELS, "conditionality": SCALES}),
        (Unfolding(), PREFERENCES.ranks, {"level": LEVELS}),
        (
            ALSCOMP3(n_init=1),
            PROFILES,
            {
                "level": LEVELS,
                "model": ["replicated", "weighted"],
                "conditionality": SCALES,
            },
        ),
        (
            ALSCAL(metric="precomputed", metric_mds=False),
            RATINGS,
            {"level": ["ordinal"], "process": BOTH},
        ),
        (
            ALSCAL(metric="precomputed", level=OrdinalScaler()),
            RATINGS,
            {"level": ["OrdinalScaler()"], "process": BOTH},
        ),
        (
            ALSCAL(metric="precomputed", process="continuous"),
            RATINGS,
            {"level": LEVELS},
        ),
        (
            ALSCAL(metric="precomputed", model="weighted", level=LEVELS),
            STACK,
            {"level": [str(LEVELS)]},
        ),
    ],
)
def test_the_default_grid_suits_the_data_and_holds_what_was_set(
    estimator, data, expected
):
    # Only the dimensions beyond the first few depend on how well the candidates fit.
    found = tried(estimator, data, max_iter=1)
    assert found.pop("n_components")[:2] == ["1", "2"]
    assert found == expected


@pytest.mark.filterwarnings("ignore:No candidate")
@pytest.mark.parametrize(
    ("estimator", "data", "dimensions"),
    [
        (MAP, selection.planted()(0), "123"),
        (MAP, D[:6, :6], "12"),
        (ALSCAL(5, metric="precomputed"), D, "12345"),
        (MAP, selection.planted(40, n_components=4)(0), "12345"),
        (ALSCAL(), np.random.default_rng(3).normal(size=(50, 9)), "123456"),
        (ALSCAL(init=X[:, :2], fixed={"embedding": [0, 1]}), X, "2"),
        (
            ALSCAL(metric="precomputed", model="generalized", n_directions=2),
            STACK,
            "23",
        ),
    ],
)
def test_dimensions_are_added_while_they_help(estimator, data, dimensions):
    found = tried(clone(estimator).set_params(level="ratio"), data)["n_components"]
    assert "".join(found) == dimensions


def test_a_given_grid_is_completed_with_the_dimensions_and_level():
    found = search(grid={"loss": ["stress"]}).fit(D)
    assert found.best_params_ == {"n_components": 2, "level": "ratio", "loss": "stress"}
    grid = [
        {"metric_mds": [False]},
        {"level": [IntervalScaler()], "level__degree": [3]},
    ]
    found = search(grid=grid).fit(D**3)
    assert found.cv_results_["params"][0]["level"] == "ordinal"
    assert found.cv_results_["param_level__degree"].tolist() == [None, 3]
    assert grid[1]["level"][0].degree == 1


def test_refit_chooses_by_its_rule():
    def scorer(estimator, cells, y=None):
        return estimator.n_components * 1e-3 + cells.iloc[0]

    grid = {"n_components": [2, 3, 1]}
    rules = {"simplest": 1, True: 3, "best": 3, False: 3, (lambda results: 0): 2}
    for rule, expected in rules.items():
        found = search(grid=grid, scoring=scorer, refit=rule).fit(D)
        assert found.best_params_["n_components"] == expected
        assert hasattr(found, "best_estimator_") == bool(rule)
    with pytest.raises(AttributeError, match="refit=False"):
        search(refit=False).fit(D).transform(D)
    scorers = {"own": None, "most": scorer}
    for rule, expected in (("simplest", 2), ("most", 3)):
        found = search(grid=grid, scoring=scorers, refit=rule).fit(D)
        assert found.best_estimator_.n_components == expected


def test_a_splitter_gets_the_users_own_cells_and_a_named_scorer_their_values():
    cells = as_cells(D)[::-1]
    weights = np.random.default_rng(1).uniform(size=len(cells))
    splits = list(KFold(4).split(cells))[:2]
    found = search(
        grid={"n_components": [2]}, cv=splits, scoring=["neg_mean_squared_error"]
    )
    found.fit(cells, cell_weight=weights)
    train, test = splits[1]
    model = ALSCAL().fit(cells.iloc[train], cell_weight=weights[train])
    errors = (model.predict(cells.iloc[test]) - cells.iloc[test]) ** 2
    score = found.cv_results_["split1_test_neg_mean_squared_error"]
    assert score == pytest.approx(-np.average(errors, weights=weights[test]))
    with pytest.warns(UserWarning, match="takes no weights"):
        search(scoring=lambda model, X, y: model.score(X)).fit(
            cells, cell_weight=weights
        )


def test_score_uses_the_scorer_that_chose():
    found = search().fit(RATINGS)
    weights = np.random.default_rng(1).uniform(size=(4, 16))
    expected = rank_sstress_scorer(
        found.best_estimator_, RATINGS[:4], cell_weight=weights
    )
    assert found.scorer_ is rank_sstress_scorer
    assert found.score(RATINGS[:4], cell_weight=weights) == expected


def test_many_pairs_are_sampled_for_the_search_but_not_for_the_final_fit():
    features = np.random.default_rng(1).normal(size=(500, 2))
    found = search(ALSCAL(**QUICK), cv=2).fit(features)
    assert "50,000 sampled cells" in str(found)
    assert_allclose(pdist(found.best_estimator_.embedding_), pdist(features), atol=1e-9)
    assert "150 sampled cells" in str(search(ALSCAL(max_pairs=150)).fit(X))


def test_the_printed_result_names_the_choice_its_rivals_and_the_verdict():
    found = MeasurementSearchCV(ALSCAL(metric="precomputed", process="continuous"))
    assert str(found) == repr(found)
    results = pd.DataFrame(found.fit(D).cv_results_)
    scores = results.filter(like="split").to_numpy()
    best = scores[scores.mean(axis=1).argmax()]
    n_close = (scores.mean(axis=1) >= best.mean() - sem(best)).sum() - 1
    lines = str(found).splitlines()
    assert lines[0] == "ALSCAL: 9 candidates, scored in 5 folds of 120 cells."
    assert f"{found.best_score_:.3f}  n_components=2, level='ratio'" in lines[2]
    assert f"standard error {sem(scores[found.best_index_]):.3f}" in lines[2]
    assert lines[3].startswith(f"Close, within one standard error ({n_close}")
    assert f"beat a constant, with a held-out loss of {-best.mean():.2f}" in lines[-2]
    assert lines[-1] == "Held as set in the estimator: process."
    assert len(lines) == 6 + min(n_close, 3)
    assert "The next best:\n" in str(on_arrays("matrix"))
    assert "No more than 2 dimensions" in str(search(ALSCAL(), None).fit(X[:6, :2]))


def test_failures_are_explained_and_leave_nothing_half_fitted():
    centred = D - D.mean()
    np.fill_diagonal(centred, 0)
    with pytest.warns(
        FitFailedWarning, match=r"1 of 2.*level='ratio'.*Negative values"
    ):
        found = search(grid={"level": ["ratio", "interval"]}).fit(centred)
    assert found.cv_results_["rank_test_score"].tolist() == [2, 1]
    for failing, reason in (
        (search(), "Negative values"),
        (
            search(grid={"level": ["interval"]}, scoring=lambda *_: np.nan),
            "returned NaN",
        ),
    ):
        with pytest.raises(ValueError, match=f"Every candidate failed.*{reason}"):
            failing.fit(centred)
        assert not hasattr(failing, "cv_results_")
        with pytest.raises(NotFittedError):
            failing.transform(D)


@pytest.mark.parametrize(
    ("params", "message"),
    [
        ({"estimator": PRINCALS()}, "use GridSearchCV"),
        ({"estimator": make_pipeline(MAP)}, "put the search in"),
        ({"estimator": ALSCAL(level="metric")}, "'level' parameter"),
        ({"grid": {"metric": ["cosine"]}}, "changes the data"),
        ({"grid": {"levels": ["ratio"]}}, "Invalid parameter 'levels'"),
        ({"grid": []}, "empty"),
        ({"refit": "simple"}, "'simplest', 'best'"),
        ({"scoring": [rank_sstress_scorer]}, "dict by name"),
        ({"cv": 1}, "'cv' parameter"),
    ],
)
def test_bad_settings_are_refused(params, message):
    with pytest.raises((TypeError, ValueError), match=message):
        search(**params).fit(D)


@pytest.mark.filterwarnings("ignore:No candidate")
def test_it_is_a_step_like_any_other():
    table = frame(X)
    y = X[:, 0] > 0
    pipeline = make_pipeline(StandardScaler(), search(ALSCAL()), LogisticRegression())
    plain = make_pipeline(StandardScaler(), ALSCAL(), LogisticRegression())
    assert_array_equal(
        cross_val_score(pipeline, table, y, cv=2),
        cross_val_score(plain, table, y, cv=2),
    )
    assert_array_equal(
        cross_val_score(search(), D, cv=2), cross_val_score(MAP, D, cv=2)
    )

    step = search(SUMSCAL(samples="subjects")).set_output(transform="pandas")
    output = step.fit_transform(as_dict(STACK))
    assert output.index.tolist() == ["s0", "s1", "s2"]
    assert output.columns.tolist() == ["sumscal0", "sumscal1"]
    step = pickle.loads(pickle.dumps(step)).set_output(transform="default")
    assert type(step.transform(as_dict(STACK))) is np.ndarray
    assert "SUMSCAL" in step._repr_html_()
    weights = on_arrays("three-way").best_estimator_.subject_weights_
    assert on_arrays("three-way").inverse_transform(weights).shape == PROFILES.shape


@pytest.mark.filterwarnings("ignore")
def test_check_estimator():
    assert failed_checks(search(ALSCAL(), {"n_components": [2]}, cv=2)) == {}


def test_jobs_change_nothing_and_only_verbose_shows_one_bar(capsys):
    quiet = search(ALSCAL(), refit=False).fit(X)
    assert not any(capsys.readouterr())
    found = search(ALSCAL(verbose=1), refit=False, n_jobs=2, verbose=1).fit(X)
    shown = capsys.readouterr().err
    assert "MeasurementSearchCV: 100%" in shown
    assert "ALSCAL" not in shown
    assert_allclose(
        found.cv_results_["mean_test_score"], quiet.cv_results_["mean_test_score"]
    )


SMALL = make_proximities(12, noise=0.1, random_state=0).data


def test_the_process_of_a_continuous_scaler_is_held_or_reported():
    model = ALSCAL(metric="precomputed", level=OrdinalScaler(process="continuous"))
    search = MeasurementSearchCV(model, cv=3).fit(SMALL.round(1))
    assert set(search.best_params_) == {"n_components", "level"}
    assert "Held as set in the estimator: level, process." in str(search)
    search.set_params(param_grid={"process": ["discrete", "continuous"]})
    with pytest.warns(UserWarning, match="keeps its own continuous process"):
        search.fit(SMALL.round(1))


@pytest.mark.parametrize("n_items", [12, 70])
def test_splits_of_anything_but_the_cells_are_refused(n_items):
    splits = list(KFold(3).split(range(n_items)))
    search = MeasurementSearchCV(ALSCAL(metric="precomputed"), cv=splits)
    with pytest.raises(ValueError, match=f"splits {n_items} items.*the 66 observed"):
        search.fit(SMALL)


def test_a_predefined_split_gets_all_the_cells_and_no_sample():
    cv = PredefinedSplit(np.arange(66) % 3)
    search = MeasurementSearchCV(ALSCAL(max_pairs=60), {}, cv=cv, refit=False)
    assert "3 folds of 66 cells" in str(search.fit(as_cells(SMALL)))


def test_a_regression_scorer_asks_for_cells():
    model = ALSCAL(metric="precomputed")
    search = MeasurementSearchCV(model, {}, scoring="r2", cv=3).fit(SMALL)
    assert search.score(as_cells(SMALL)) == pytest.approx(0.9906, abs=1e-3)
    with pytest.raises(ValueError, match="as_cells"):
        search.score(SMALL)
