"""Maps whose coordinates are known variables times a free or a diagonal matrix."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import minimize
from scipy.spatial.distance import cdist, pdist, squareform
from sklearn import config_context
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline

from sklearn_alsos import ALSCAL, SUMSCAL, as_cells
from sklearn_alsos.distance._constraints import CONSTRAINTS
from sklearn_alsos.distance._geometry import MODELS, Configuration
from sklearn_alsos.exceptions import DataWarning
from sklearn_alsos.inference import (
    bootstrap,
    jackknife,
    permutation_test,
    restart_agreement,
)
from sklearn_alsos.model_selection import (
    CellKFold,
    MeasurementSearchCV,
    simplest_within_one_se,
)
from sklearn_alsos.scaling import NominalScaler, OrdinalScaler
from tests import shared
from tests.distance.definitions import fitted_squares, squared_distances
from tests.distance.planted import plant

NAMES = list("abcdefghijklmnop")
#: A design of 4 x 4 levels, and how they are perceived.
DESIGN = pd.DataFrame(
    {"width": np.repeat([1.0, 2, 3, 4], 4), "height": np.tile([10.0, 20, 30, 40], 4)},
    NAMES,
)
SPACED = np.column_stack([np.repeat([0, 3, 4, 4.5], 4), np.tile([0, 0.3, 1, 3], 4)])


def constrained(constraint="linear", n_components=2, **settings):
    return ALSCAL(n_components, metric="precomputed", constraint=constraint, **settings)


def distances(points, noise=0.0, seed=0):
    exact = pdist(points)
    errors = noise * exact.std() * np.random.default_rng(seed).normal(size=len(exact))
    return pd.DataFrame(squareform(np.abs(exact + errors)), NAMES, NAMES)


def assert_constrained(fit):
    scaled = fit.scaled_external_
    explained = (scaled - scaled.mean(axis=0)) @ fit.external_coef_
    assert_allclose(fit.embedding_, explained, atol=1e-9 * np.abs(explained).max())
    if fit.constraint == "diagonal":
        assert_array_equal(fit.external_coef_, np.diag(np.diag(fit.external_coef_)))
        assert (np.diag(fit.external_coef_) >= 0).all()


def test_a_diagonal_constraint_finds_each_variables_unit_in_their_order():
    fit = constrained("diagonal").fit(distances(DESIGN * [0.5, 0.2]), external=DESIGN)
    assert_allclose(fit.external_coef_, np.diag([0.5, 0.2]), atol=1e-6)
    assert_allclose(fit.scaled_external_, DESIGN)
    assert_constrained(fit)


@pytest.mark.parametrize("unit", [1, 1e-120, 1e120])
def test_a_linear_constraint_finds_the_matrix_up_to_a_rotation(unit):
    rng = np.random.default_rng(0)
    known = rng.normal(size=(16, 4)) * [1, 10, 100, 1] + 1000
    coef = rng.normal(size=(4, 2)) / [[1], [10], [100], [1]]
    fit = constrained().fit(distances(known @ coef), external=known * unit)
    found = fit.external_coef_ * unit
    assert_allclose(found @ found.T, coef @ coef.T, atol=1e-6)
    assert_constrained(fit)


@pytest.mark.parametrize("constraint", CONSTRAINTS)
@pytest.mark.parametrize("kind", ["ordinal", "ordered labels", "labels"])
def test_a_factor_finds_its_own_spacing(constraint, kind):
    known, level = DESIGN, "ordinal"
    if kind != "ordinal":
        words = {1: "slim", 2: "usual", 3: "broad", 4: "huge"}
        width = DESIGN["width"].map(words)
        if kind == "ordered labels":
            width = pd.Categorical(width, list(words.values()), ordered=True)
        known, level = DESIGN.assign(width=width), {"height": "ordinal"}
    fit = constrained(constraint, external_level=level)
    fit.fit(distances(SPACED), external=known)
    assert fit.sstress_ < 1e-6
    assert_constrained(fit)
    cosines = np.corrcoef(fit.scaled_external_.T, SPACED.T)[[0, 1], [2, 3]]
    assert_allclose(np.abs(cosines) if kind == "labels" else cosines, 1, atol=1e-9)
    heights = fit.external_quantifications_["height"]
    assert_allclose(heights[DESIGN["height"]], fit.scaled_external_[:, 1])
    assert heights.mean() == pytest.approx(25)
    assert_allclose(fit.transform(None, external=known), fit.embedding_, atol=1e-9)

    summary = fit.summary()
    assert summary.figures["constraint"] == constraint
    assert_array_equal(
        summary["external_coef"].loc[["width", "height"]], fit.external_coef_
    )
    table = summary["external_quantifications"]["quantification"]
    assert table["height", 30] == heights[30]


@pytest.mark.parametrize("seed", range(3))
def test_ordinal_variables_reach_the_minimum_that_scipy_finds_with_bounds(seed):
    rng = np.random.default_rng(seed)
    codes = np.array([rng.permutation(np.arange(16) % 5) for _ in range(3)])

    def points(steps, coef):
        return np.take_along_axis(np.cumsum(steps, axis=1), codes, 1).T @ coef

    # Some true steps go down, so that the order binds.
    steps = rng.normal(0.6, 1, (3, 5))
    data = distances(points(steps, rng.normal(size=(3, 2))), 0.2)
    goal = squareform(data) ** 2

    def loss(x):
        e = pdist(points(x[:15].reshape(3, 5), x[15:].reshape(3, 2))) ** 2
        return 1 - (e @ goal) ** 2 / (e @ e) / (goal @ goal)

    bounds = [(0, None)] * 15 + [(None, None)] * 6
    starts = np.hstack([rng.uniform(size=(3, 15)), rng.normal(size=(3, 6))])
    best = min(minimize(loss, x, bounds=bounds, tol=1e-12).fun for x in starts)
    fit = constrained(external_level="ordinal").fit(data, external=codes.T)
    assert fit.sstress_ == pytest.approx(np.sqrt(best), abs=1e-5)
    gaps = np.diff(list(fit.external_quantifications_.values()))
    assert gaps.min() == pytest.approx(0, abs=1e-12)


@pytest.mark.parametrize("constraint", CONSTRAINTS)
def test_the_variables_of_the_solver_pull_back_their_slope(constraint):
    rng = np.random.default_rng(0)
    known = DESIGN.mask(DESIGN == 40)
    kind = CONSTRAINTS[constraint].of(known, ["ordinal", "interval"], 2, frozenset())
    start = kind.admit(Configuration(SPACED))
    reach = kind.reach(start, np.array([0.5, 2]))
    assert_allclose(reach.moved(np.zeros(reach.size))["points"], start.points)
    gradient = rng.normal(size=SPACED.shape)
    x, step = rng.normal(size=(2, reach.size)) * [[0.1], [1e-6]]
    ends = [reach.moved(x + own)["points"] for own in (step, -step)]
    slopes = reach.pull_back(x, Configuration(gradient))
    assert slopes @ step == pytest.approx(np.vdot(gradient, ends[0] - ends[1]) / 2)


@pytest.mark.parametrize("constraint", CONSTRAINTS)
@pytest.mark.parametrize(("model", "p"), [*((m, 2) for m in MODELS), ("weighted", 1)])
def test_every_geometry_can_be_constrained(constraint, model, p):
    truth = plant(model, 16, 5).truth | {"embedding": SPACED}
    squares = squared_distances(5, **truth, p=p)
    fit = constrained(
        constraint, model=model, minkowski_p=p, external_level="ordinal", n_init=1
    ).fit(np.sqrt(squares), external=DESIGN)
    assert_allclose(fitted_squares(fit), squares, atol=1e-3)
    assert_constrained(fit)


@pytest.mark.parametrize(
    "settings",
    [
        {"init": "random", "n_init": 2, "level": "ordinal"},
        {"init": SPACED[:, ::-1] * -1},
        {"max_pairs": 60},
        {"level": OrdinalScaler(bounds={0.3: (3, 3)}), "max_iter": 2000},
    ],
    ids=["random", "given", "sampled", "bounded"],
)
def test_every_start_is_brought_into_the_constraint(settings):
    fit = constrained("diagonal", external_level="ordinal", **settings)
    fit.fit(distances(SPACED).round(9), external=DESIGN)
    assert fit.sstress_ < 0.01
    assert_constrained(fit)


def test_many_objects_are_constrained_in_tiles(in_numpy):
    rng = np.random.default_rng(0)
    codes = rng.integers(5, size=(320, 2))
    features = np.column_stack([codes**2, rng.normal(0, 0.3, 320)])
    fit = ALSCAL(constraint="diagonal", external_level="ordinal")
    fit.fit(features, external=codes)
    assert fit._solution.fitted is None
    assert_constrained(fit)
    assert_allclose(fit.embedding_, codes**2 - np.mean(codes**2, axis=0), atol=0.05)


def test_a_missing_value_is_estimated():
    known = DESIGN.copy()
    known.loc["f", "height"] = np.nan
    data = distances(DESIGN * [1, 0.1])
    before = known.copy()
    fit = constrained("diagonal").fit(data, external=known)
    assert_allclose(fit.scaled_external_, DESIGN, atol=1e-4)
    pd.testing.assert_frame_equal(known, before)
    with pytest.raises(ValueError, match=r"Row 'f'.* nan for 'height'.*proximities"):
        fit.transform(None, external=known)
    assert_allclose(
        fit.transform(data, external=known[::-1]), fit.embedding_, atol=1e-9
    )


def test_rows_are_aligned_by_label():
    data = distances(SPACED, 0.1)
    expected = constrained().fit(data, external=DESIGN).embedding_
    shuffled = DESIGN.sample(frac=1, random_state=0)
    for X in (data, as_cells(data)):
        assert_allclose(constrained().fit(X, external=shuffled).embedding_, expected)
    assert_allclose(
        constrained().fit(data, external=DESIGN.to_numpy()).embedding_, expected
    )
    with pytest.raises(ValueError, match=r"\['a'\] are missing and \['z'\] are unexp"):
        constrained().fit(data, external=DESIGN.rename({"a": "z"}))


def test_a_new_object_is_placed_from_its_variables_alone():
    points = DESIGN.to_numpy() @ [[1, 0.5], [0.02, -0.1]]
    data = distances(points)
    fit = constrained().fit(data.iloc[:12, :12], external=DESIGN[:12])
    fit = pickle.loads(pickle.dumps(fit))
    new = fit.transform(None, external=DESIGN[12:])
    assert_allclose(cdist(new, fit.embedding_), data.iloc[12:, :12], atol=1e-5)
    assert_allclose(fit.transform(data.iloc[12:, :12]), new, atol=1e-5)
    last = DESIGN.loc["p"]
    for row in (last, last[::-1], last.to_dict(), last.to_numpy()):
        assert_allclose(fit.transform(None, external=row), new[-1:])
    with pytest.raises(ValueError, match="nothing to place"):
        fit.transform(None)
    fit.set_output(transform="pandas")
    frame = fit.transform(None, external=DESIGN[["height", "width"]][12:])
    assert_allclose(frame.loc[NAMES[12:]], new)
    with pytest.raises(ValueError, match="has 3 columns, but the map was fitted to 2"):
        fit.transform(None, external=np.ones((2, 3)))
    with pytest.raises(ValueError, match="on a constrained map"):
        fit.set_params(constraint=None).fit(data).transform(None, external=DESIGN)


def test_training_rows_come_back_to_their_constrained_places():
    data = distances(SPACED, 0.2)
    fit = constrained().fit(data, external=DESIGN)
    assert_allclose(fit.transform(data), fit.embedding_)


def test_a_pipeline_routes_the_variables():
    with config_context(enable_metadata_routing=True):
        pipeline = make_pipeline(ALSCAL(constraint="diagonal"))
        found = pipeline.fit_transform(SPACED, external=SPACED * 2)
        assert_allclose(found, SPACED - SPACED.mean(axis=0), atol=1e-5)
        assert_allclose(pipeline.transform(SPACED, external=SPACED * 2), found)


TRUTHS = {
    "diagonal": DESIGN * [1, 0.1],
    "linear": DESIGN @ np.array([[1, 0], [0.06, 0.1]]),
    None: np.random.default_rng(1).normal(size=(16, 2)),
}


@pytest.mark.parametrize("truth", TRUTHS)
def test_a_search_finds_the_true_constraint(truth):
    data = distances(TRUTHS[truth], 0.1)
    grid = {"constraint": [None, "linear", "diagonal"]}
    search = MeasurementSearchCV(constrained(), grid).fit(data, external=DESIGN[::-1])
    assert search.best_params_["constraint"] == truth
    plain = GridSearchCV(ALSCAL(n_init=1), grid, cv=CellKFold(), refit=False)
    with pytest.warns(UserWarning, match="no effect while constraint=None"):
        plain.fit(as_cells(data), external=DESIGN)
    assert grid["constraint"][simplest_within_one_se(plain.cv_results_)] == truth


@pytest.mark.parametrize("level", ["interval", "ordinal"])
def test_a_search_finds_the_variables_level(level):
    data = distances(SPACED if level == "ordinal" else TRUTHS["diagonal"], 0.1)
    grid = {"external_level": ["nominal", "ordinal", "interval"]}
    search = MeasurementSearchCV(constrained("diagonal"), grid)
    found = search.fit_transform(data.to_numpy(), external=DESIGN)
    assert search.best_params_["external_level"] == level
    assert_allclose(search.transform(None, external=DESIGN), found, atol=1e-9)


@pytest.mark.parametrize(
    ("constraint", "tried"), [("linear", {1, 2}), ("diagonal", {2})]
)
def test_the_default_grid_tries_the_dimensions_that_the_variables_span(
    constraint, tried
):
    search = MeasurementSearchCV(constrained(constraint), cv=3)
    search.fit(distances(TRUTHS["diagonal"], 0.1), external=DESIGN)
    assert set(search.cv_results_["param_n_components"]) == tried


def test_resamples_keep_the_constraint():
    data = {k: distances(SPACED, 0.1, seed=k) for k in range(6)}
    estimator = constrained("diagonal", external_level="ordinal", n_init=1)
    known = DESIGN[::-1]
    for regions in (
        bootstrap(estimator, data, external=known, n_resamples=10),
        jackknife(estimator, data, external=known),
    ):
        widths = regions.replicates[:, :, 0].reshape(-1, 4, 4)
        assert np.nanstd(widths, axis=2).max() < 1e-12
        assert 0.001 < np.median(regions.ellipses()["width"]) < 0.3
    table = restart_agreement(estimator, data, external=known, n_starts=3)
    assert table["congruence"].min() > 0.9999


def test_the_permutation_test_asks_whether_the_variables_explain_the_data():
    def pvalue(points):
        return permutation_test(
            constrained(), distances(points, 0.1), external=DESIGN, n_permutations=9
        ).pvalue

    # These data have a structure of their own, which shuffled cells would lose.
    unrelated = np.random.default_rng(0).standard_t(2, size=(12, 16, 2))
    assert 0.3 < np.mean([pvalue(points) for points in unrelated]) < 0.8
    assert pvalue(SPACED) == 0.1


def test_the_steps_between_rectangles_shrink_as_they_grow():
    """Borg and Leutner (1983) found Weber's law in both width and height."""
    data = shared.matrices("perception")["WH"]
    design = shared.table("perception_design")
    fits = [
        constrained("diagonal", level="ordinal", external_level=level, minkowski_p=1)
        for level in ("interval", "ordinal")
    ]
    physical, perceived = (fit.fit(data, external=design) for fit in fits)
    assert perceived.sstress_ < physical.sstress_ - 0.02
    for values in perceived.external_quantifications_.values():
        steps = np.diff(values)
        assert steps[0] > steps[1] > steps[2] > 0


def test_cousin_falls_between_the_genders():
    data, scales = shared.table("kinship"), shared.table("kinship_scales")
    fit = constrained(n_components=3, level="ordinal", external_level="ordinal")
    fit.fit(data, external=scales)
    assert_constrained(fit)
    cousin = fit.scaled_external_[list(fit.object_names_).index("Cousin"), 0]
    assert cousin == pytest.approx(1.5, abs=0.1)


@pytest.mark.parametrize(
    ("settings", "external", "message"),
    [
        ({}, None, "needs the objects' known variables"),
        ({}, DESIGN.to_numpy()[1:], "has 15 rows, but X has 16 objects"),
        ({}, DESIGN["width"], r"1 variable\(s\) cannot span 2 dimensions"),
        ({}, DESIGN.assign(height=3), r"cannot span.*\['height'\].* constant"),
        ({}, DESIGN.assign(height=-DESIGN["width"]), r"cannot span.*\['height'\]"),
        ({}, DESIGN.assign(height=np.nan), "'height' of `external`: It has no values"),
        ({}, DESIGN.assign(height=np.inf), "'height' of `external`.*infinity"),
        ({"constraint": "diagonal"}, DESIGN.assign(c=SPACED[:, 0]), "n_components=3"),
        ({"external_level": "interval"}, DESIGN.assign(c="x"), "'c'.*needs numbers"),
        ({"external_level": {"depth": "ordinal"}}, DESIGN, r"names \['depth'\]"),
        ({"external_level": NominalScaler(process="continuous")}, DESIGN, "one place"),
        ({"external_level": OrdinalScaler(bounds={1: (0, 1)})}, DESIGN, "no unit"),
        ({"init": SPACED, "fixed": "embedding"}, DESIGN, "none can be fixed"),
        ({"solver": "als"}, DESIGN, "one point at a time"),
    ],
)
def test_what_makes_no_sense_is_refused(settings, external, message):
    estimator = constrained(**settings)
    with pytest.raises(ValueError, match=message):
        estimator.fit(distances(SPACED), external=external)
    assert not hasattr(estimator, "embedding_")


@pytest.mark.parametrize(
    ("external", "message"),
    [
        (DESIGN.assign(total=DESIGN.sum(axis=1)), r"\['total'\].*not unique"),
        (DESIGN.assign(one=1), r"\['one'\] of `external` are constant"),
        (DESIGN.reset_index(), "'index' of `external` are distinct.*make it the index"),
        (np.eye(16)[:, 1:], "the constraint says nothing"),
    ],
)
def test_variables_that_say_nothing_get_a_warning(external, message):
    with pytest.warns(DataWarning, match=message):
        fit = constrained(n_init=1).fit(distances(SPACED), external=external)
    assert_constrained(fit)


def test_variables_without_a_constraint_are_not_ignored_in_silence():
    data = distances(SPACED, 0.1)
    fit = constrained().fit(data, external=DESIGN).set_params(constraint=None)
    with pytest.warns(UserWarning, match="no effect"):
        fit.fit(data, external=DESIGN)
    assert not hasattr(fit, "external_coef_")
    with pytest.warns(UserWarning, match="no effect"):
        constrained(None, external_level="ordinal").fit(data)
    with pytest.warns(UserWarning, match="no candidate has a constraint"):
        MeasurementSearchCV(constrained(None), {}).fit(data, external=DESIGN)
    with pytest.raises(ValueError, match="no effect while constraint=None"):
        jackknife(constrained(None), data, external=DESIGN)
    with pytest.raises(ValueError, match="Only ALSCAL takes `external`"):
        jackknife(SUMSCAL(), data, external=DESIGN)


@pytest.mark.parametrize(
    ("constraint", "model"), [("diagonal", "weighted"), ("linear", "generalized")]
)
def test_a_map_that_cannot_move_has_no_regions(constraint, model):
    data = [distances(SPACED, 0.1, seed) for seed in range(4)]
    with pytest.raises(ValueError, match="every region would have size 0"):
        bootstrap(constrained(constraint, model=model), data, external=DESIGN)


def test_a_refit_that_loses_a_variable_names_the_object():
    known = DESIGN.assign(height=np.arange(16) == 2)
    with pytest.raises(ValueError, match=r"A refit without \['c'\] failed.*'height'"):
        jackknife(constrained(n_init=1), distances(SPACED, 0.1), external=known)
