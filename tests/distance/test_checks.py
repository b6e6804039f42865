"""Each error and warning of the distance models, on both sides of its threshold."""

import warnings

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import pdist, squareform
from sklearn.exceptions import ConvergenceWarning

from sklearn_alsos import SUMSCAL, as_cells
from sklearn_alsos.exceptions import DataWarning, DegeneracyWarning
from tests.distance.definitions import squared_distances
from tests.distance.planted import alscal, fitted, plant, symmetric, unfolding

LABELS = list("abcdefghijkl")
both_estimators = pytest.mark.parametrize("make", [alscal, SUMSCAL])


def says(category, text, action, *args):
    """Return whether the action gives that warning, whatever else it gives."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        action(*args)
    return any(w.category is category and text in str(w.message) for w in caught)


def labelled(stack):
    frames = [pd.DataFrame(matrix, LABELS, LABELS) for matrix in stack]
    return dict(zip(["ann", "bob", "cy"], frames, strict=True))


def test_a_map_needs_two_objects():
    with pytest.raises(ValueError, match="at least 2 objects"):
        alscal(1).fit(np.zeros((1, 1)))
    with pytest.raises(ValueError, match="at least 2 objects"):
        unfolding(1).fit(np.arange(5.0)[:, None])
    with pytest.warns(DataWarning, match="too few observations"):
        fit = alscal(1).fit(np.array([[0, 3], [3, 0]]))
    assert pdist(fit.embedding_) == pytest.approx([3])


@both_estimators
def test_subjects_are_samples_only_in_a_stack(make):
    with pytest.raises(ValueError, match="one matrix per subject"):
        make(samples="subjects").fit(plant().data)


@both_estimators
def test_an_object_without_observations_is_named(make):
    data = plant("weighted", m=3).data
    data[:2, 4] = data[:2, :, 4] = np.nan
    assert make(eps=1e-3).fit(labelled(data)).embedding_.shape == (12, 2)
    data[2, 4] = data[2, :, 4] = np.nan
    with pytest.raises(ValueError, match=r"No observations for object\(s\) \['e'\]"):
        make().fit(labelled(data))


@both_estimators
def test_the_smallest_unconnected_group_is_named(make):
    data = plant("weighted", m=3).data
    data[:, 10:, :10] = data[:, :10, 10:] = np.nan
    with pytest.raises(ValueError, match=r"2 separate groups, one being \['k', 'l'\]"):
        make().fit(labelled(data))
    data[1, 10, 0] = data[1, 0, 10] = 5
    assert make(eps=1e-3).fit(labelled(data)).embedding_.shape == (12, 2)


def test_an_item_that_nobody_ranked_is_named():
    frame = pd.DataFrame(plant(columns=12).data, columns=LABELS)
    weights = np.ones((12, 12)) * (frame.columns != "c")
    with pytest.raises(ValueError, match=r"No observations for object\(s\) \['c'\]"):
        unfolding().fit(frame, cell_weight=weights)


@both_estimators
def test_a_subject_without_observations_is_named(make):
    data = plant("weighted", m=3).data
    data[1] = np.nan
    with pytest.raises(ValueError, match="bob"):
        make().fit(labelled(data))


@both_estimators
@pytest.mark.parametrize(("spread", "constant"), [(1e-15, True), (1e-9, False)])
@pytest.mark.parametrize("unit", [4e-6, 4e6])
def test_a_constant_subject_is_named(make, spread, constant, unit):
    data = plant("weighted", m=3).data
    data[1] = (1 + spread * data[1]) * (data[1] > 0)
    data *= unit
    if constant:
        with pytest.raises(ValueError, match=r"subject\(s\) \['bob'\] are constant"):
            make().fit(labelled(data))
    else:
        assert make().fit(labelled(data)).sstress_ > 0.1


@pytest.mark.parametrize("count", [2, 3])
def test_two_equal_cells_do_not_make_a_subject_constant(count):
    data = plant(m=3).data
    data[1] = np.nan
    data[1, 0, 1 : 1 + count] = data[1, 1 : 1 + count, 0] = 4
    if count == 3:
        with pytest.raises(ValueError, match="are constant"):
            alscal().fit(data)
    else:
        assert np.isfinite(alscal().fit(data).sstress_)


@pytest.mark.parametrize("conditionality", ["row", "unconditional"])
def test_a_constant_matrix_is_data_under_other_conditionalities(conditionality):
    data = plant(m=3).data
    data[1] = 4 * (data[1] > 0)
    assert alscal(conditionality=conditionality).fit(data).sstress_ > 0.1


@both_estimators
def test_ratio_dissimilarities_may_be_negative_only_by_rounding(make):
    data = plant("weighted", m=3).data * 1e9
    data[1, 0, 1] = data[1, 1, 0] = -1e-3
    fit = make().fit(data)
    assert fit.transform(data[:, :2]).shape == (2, 2)
    data[1, 0, 1] = data[1, 1, 0] = -5e9
    with pytest.raises(ValueError, match="Negative values"):
        make().fit(data)
    with pytest.raises(ValueError, match="Negative values"):
        fit.transform(data[:, :2])
    for settings in ({"level": "interval"}, {"level": ["ratio", "ordinal", "ratio"]}):
        assert make(eps=1e-3, **settings).fit(data).transform(data).shape == (12, 2)
    assert make(similarity=True).fit(-np.abs(data)).transform(-np.abs(data)).any()


@pytest.mark.parametrize(("distinct", "warns"), [(94, False), (95, True)])
def test_nominal_data_of_over_nine_tenths_distinct_values_warn(distinct, warns):
    data = squareform(1 + np.arange(105) % distinct)
    fit = alscal(level="nominal", init=plant(n=15).truth, max_iter=1).fit
    assert says(DataWarning, "nearly all values are distinct", fit, data) == warns


def first_cells(data, count, directed):
    """Keep `count` cells: the links of a chain, and then ever longer ones."""
    subject, row, column = np.nonzero(data > 0 if directed else np.tril(data) > 0)
    kept = np.argsort(np.abs(row - column), kind="stable")[:count]
    chosen = np.zeros(data.shape, dtype=bool)
    chosen[subject[kept], row[kept], column[kept]] = True
    return np.where(chosen if directed else symmetric(chosen), data, np.nan)


#: 14 points in 3 dimensions have 42 coordinates; there are 3 subjects.
@pytest.mark.parametrize(
    ("settings", "parameters"),
    [
        ({}, 42),
        ({"model": "weighted"}, 42 + 2 * 2),
        ({"model": "asymmetric"}, 42 + 13 * 3),
        ({"model": "asymmetric_weighted"}, 42 + 2 * 2 + 13 * 3),
        ({"model": "generalized"}, 42 + 2 * (6 - 1)),
        ({"model": "generalized", "n_directions": 2}, 42 + 2 * (5 - 1)),
        ({"model": "weighted", "fixed": "subject_weights"}, 42),
        ({"fixed": {"embedding": [0, 1]}}, 36),
    ],
    ids=str,
)
@pytest.mark.parametrize(("level", "per_parameter"), [("interval", 1), ("ordinal", 2)])
def test_too_few_cells_for_the_parameters_warn(
    settings, parameters, level, per_parameter
):
    model = settings.get("model", "euclidean")
    case = plant(model, n=14, m=3, r=3, noise=0.1)
    fit = alscal(3, level=level, init=case.truth, max_iter=1, **settings).fit
    enough = per_parameter * parameters
    for count in (enough - 1, enough):
        data = first_cells(case.data, count, model.startswith("asymmetric"))
        text = f"too few observations ({count}) for the {parameters} parameters"
        assert says(DataWarning, text, fit, data) == (count < enough)


@pytest.mark.parametrize(("n", "warns"), [(6, True), (7, False)])
def test_too_few_objects_in_one_complete_matrix_warn(n, warns):
    fit = alscal(3).fit
    assert says(DataWarning, "too few observations", fit, plant(n=n).data) == warns


@pytest.mark.parametrize(("n", "warns"), [(4, True), (5, False)])
def test_too_few_objects_for_sumscal_warn(n, warns):
    data = plant("weighted", n=n, m=2, r=3).data
    assert says(DataWarning, "too few observations", SUMSCAL(3).fit, data) == warns


@pytest.mark.parametrize("count", range(5))
def test_a_new_object_needs_more_neighbours_than_dimensions(count):
    """Several subjects' cells for one neighbour count once."""
    case = fitted("weighted-ratio")
    rows = case.distances[:, :2].copy()
    rows[:, 1, count:] = np.nan
    rows[0, 1] = np.nan
    if count == 0:
        with pytest.raises(ValueError, match="has no observations"):
            case.fit.transform(rows)
    else:
        text = f"too few observations ({count})"
        assert says(DataWarning, text, case.fit.transform, rows) == (count <= 3)


def clusters(gap, n=24):
    """Return the distances in three clusters of 4-D noise, `gap` apart."""
    rng = np.random.default_rng(0)
    corners = np.eye(3, 4)[np.arange(n) % 3]
    return squareform(pdist(gap * corners + rng.normal(size=(n, 4))))


@pytest.mark.parametrize(
    ("gap", "level", "warns"),
    [(30, "ordinal", True), (3, "ordinal", False), (3000, "interval", False)],
)
def test_a_map_that_falls_into_clumps_warns(gap, level, warns):
    fit = alscal(level=level, eps=1e-7).fit
    assert says(DegeneracyWarning, "collapsed", fit, clusters(gap)) == warns


def test_clumps_that_the_data_themselves_form_draw_no_warning():
    site = np.arange(12) % 3
    fit = alscal(level="ordinal").fit(1.0 + (site[:, None] != site) - np.eye(12))
    assert fit.sstress_ < 1e-6


@pytest.mark.parametrize(("swapped", "warns"), [(0, True), (1, False)])
def test_clumps_that_do_not_fit_the_data_are_no_collapse(swapped, warns):
    data = clusters(30)
    if swapped:
        data[0, 3] = data[3, 0] = np.median(data)
    corners = np.array([[0, 0], [2, 0], [1, 3**0.5]])[np.arange(24) % 3]
    fit = alscal(level="ordinal", init=corners, fixed="embedding").fit
    assert says(DegeneracyWarning, "collapsed", fit, data) == warns


@pytest.mark.parametrize(
    "make", [lambda: alscal(3, model="weighted"), lambda: SUMSCAL(3)]
)
@pytest.mark.parametrize(("difference", "warns"), [(5e-4, True), (2e-3, False)])
def test_two_axes_that_all_subjects_weight_alike_warn(make, difference, warns):
    points = np.linalg.svd(plant(r=3).truth["embedding"], False)[0] * [9, 6, 4]
    weights = np.array([[0.8, 1.2, 0.8], [1, 1, 1], [1.2, 0.8, 1.2]])
    weights[:, 2] += np.array([1, 0, -1]) * difference
    data = np.sqrt(squared_distances(3, points, subject_weights=weights))
    fit = make().set_params(conditionality="unconditional").fit
    assert says(DegeneracyWarning, "dimensions 0 and 2 alike", fit, data) == warns


@pytest.mark.parametrize("fixed", ["subject_weights", {"embedding": [0, 1, 2]}])
def test_equal_weights_draw_no_warning_where_something_is_fixed(fixed):
    case = plant(m=3)
    init = case.truth | {"subject_weights": np.ones((3, 2))}
    fit = alscal(model="weighted", init=init, fixed=fixed).fit(case.data)
    assert np.allclose(fit.subject_weights_, 1)


@pytest.mark.parametrize(
    ("make", "design"),
    [
        (alscal, {}),
        (lambda **settings: alscal(level="ordinal", **settings), {}),
        (lambda **settings: unfolding(level="ratio", **settings), {"columns": 9}),
    ],
)
def test_a_descent_that_is_cut_short_warns(make, design):
    case = plant(noise=0.1, **design)
    settings = {"init": case.truth, "eps": 1e-6}
    steps = make(**settings).fit(case.data).n_iter_
    assert make(max_iter=steps, **settings).fit(case.data).n_iter_ == steps
    with pytest.warns(ConvergenceWarning, match="max_iter=2 "):
        assert make(max_iter=2, **settings).fit(case.data).n_iter_ == 2


@pytest.mark.parametrize(("refine", "missing"), [(True, 0), (False, 0.2)])
def test_sumscal_warns_when_either_of_its_loops_is_cut_short(refine, missing):
    data = plant("weighted", m=4, noise=0.1 * refine, missing=missing).data
    fit = SUMSCAL(refine=refine, max_iter=1, eps=1e-12).fit
    assert says(ConvergenceWarning, "max_iter=1 ", fit, data)
    assert not says(ConvergenceWarning, "max_iter", SUMSCAL(refine=refine).fit, data)


def test_max_pairs_must_be_able_to_connect_the_objects():
    data = plant().data
    with pytest.raises(ValueError, match=r"cannot connect 12 objects.*max_pairs=240"):
        alscal(max_pairs=11).fit(data)
    assert says(DataWarning, "observations (12)", alscal(max_pairs=12).fit, data)


@pytest.mark.parametrize(
    ("estimator", "design"),
    [
        (alscal(level="ordinal", eps=1e-5), {"n": 25}),
        (alscal(model="weighted", eps=1e-5), {"model": "weighted", "n": 20, "m": 3}),
        (SUMSCAL(level="interval", eps=1e-3), {"model": "weighted", "n": 20, "m": 3}),
        (unfolding(eps=1e-4), {"n": 25, "columns": 16}),
    ],
    ids=["ordinal", "weighted", "sumscal", "unfolding"],
)
def test_pure_noise_predicts_no_better_than_a_constant(estimator, design):
    signal = plant(noise=0.05, **design).data
    noise = np.random.default_rng(0).uniform(1, 9, signal.shape)
    if "columns" not in design:
        noise = symmetric(noise) * (signal > 0)
    scores = []
    for data in (signal, noise):
        cells = as_cells(data)
        split = len(cells) // 4
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", DataWarning)
            scores.append(estimator.fit(cells[split:]).score(cells[:split]))
    assert scores[0] > -0.45
    assert scores[1] < -0.95


@pytest.mark.parametrize(("n_clumps", "warns"), [(3, True), (4, False)])
def test_a_collapse_has_under_five_distinct_distances(n_clumps, warns):
    """Three clumps have 4 distances, counting 0, and four clumps have 7."""
    clumps = np.array([[0, 0], [9, 0], [2, 5], [6, 11]])[np.arange(24) % n_clumps]
    jitter = np.random.default_rng(0).normal(0, 0.01, clumps.shape)
    fit = alscal(level="ordinal", init=clumps, fixed="embedding").fit
    data = squareform(pdist(clumps + jitter))
    assert says(DegeneracyWarning, "collapsed", fit, data) == warns


@pytest.mark.parametrize("value", [np.nan, np.inf])
def test_only_a_whole_point_may_be_left_out_of_init(value):
    case = plant()
    case.truth["embedding"][3, 1] = value
    with pytest.raises(ValueError, match="must be finite"):
        alscal(init=case.truth).fit(case.data)


def test_subjects_in_very_different_units_still_determine_the_axes():
    data = plant("weighted", m=3).data * np.array([1, 1, 100])[:, None, None]
    assert not says(DegeneracyWarning, "alike", alscal(model="weighted").fit, data)
