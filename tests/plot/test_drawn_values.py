"""Each display draws the numbers that its estimator holds."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import sem
from sklearn.decomposition import PCA
from sklearn.exceptions import NotFittedError
from sklearn.manifold import SpectralEmbedding
from sklearn.model_selection import GridSearchCV, KFold, cross_validate
from sklearn.pipeline import make_pipeline

from sklearn_alsos import (
    ALSCAL,
    ALSCOMP3,
    CANALS,
    HOMALS,
    PRINCALS,
    SUMSCAL,
    Unfolding,
    as_cells,
    plot,
)
from sklearn_alsos.datasets import make_proximities
from sklearn_alsos.inference import Regions, property_fit
from sklearn_alsos.metrics import rank_sstress_scorer
from sklearn_alsos.model_selection import CellKFold
from tests.helpers import overfitted
from tests.inference.refits import COMPLETE, PROFILES, labelled, proximities

NAMES = list("abcdefghi")
MODEL = ALSCAL(3, metric="precomputed", model="weighted", level="interval").fit(
    labelled(proximities(n_components=3), NAMES, NAMES)
)
CELLS = MODEL.summary()["cells"]
FEATURES = np.random.default_rng(0).normal(size=(10, 3)) * [3, 2, 1]
TABLE = pd.DataFrame(
    np.random.default_rng(0).integers(3, size=(40, 4)) ** 2, columns=list("pqrs")
)


def axes(display, *args, **params):
    return display.from_estimator(*args, ax=Figure().subplots(), **params).ax_


def dots(ax, layer=0):
    return np.asarray(ax.collections[layer].get_offsets())


def labels(ax):
    return {text.get_text(): text.xy for text in ax.texts}


def bars(container):
    """Return an error bar plot's positions, heights and half-lengths."""
    x, y = container.lines[0].get_data()
    ends = np.array(container.lines[2][0].get_segments())[:, :, 1]
    return np.array([x, y, (ends[:, 1] - ends[:, 0]) / 2], dtype=float)


def test_a_map_shows_the_chosen_dimensions_with_each_label_at_its_point():
    ax = axes(plot.MapDisplay, MODEL, dimensions=(2, 0))
    assert_array_equal(dots(ax), MODEL.embedding_[:, [2, 0]])
    assert_array_equal([labels(ax)[name] for name in NAMES], dots(ax))
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("Dimension 3", "Dimension 1")
    for dimensions in [(0, 3), (-1, 0), (0, 1, 2)]:
        with pytest.raises(ValueError, match="two numbers below 3"):
            axes(plot.MapDisplay, MODEL, dimensions=dimensions)


def test_one_dimension_lies_along_a_line():
    model = ALSCAL(1).fit(FEATURES)
    assert_array_equal(dots(axes(plot.MapDisplay, model)), model.embedding_ * [1, 0])


def test_a_map_is_found_inside_a_search_over_a_pipeline():
    grid = {"alscal__n_components": [2]}
    search = GridSearchCV(make_pipeline(PCA(), ALSCAL()), grid, cv=2).fit(FEATURES)
    expected = search.best_estimator_[-1].embedding_
    assert_array_equal(dots(axes(plot.MapDisplay, search)), expected)


def test_ellipses_are_those_of_the_regions():
    roots = np.random.default_rng(0).normal(size=(9, 3, 3))
    covariances = roots @ roots.swapaxes(1, 2)

    def regions(points):
        return Regions(pd.Index(NAMES), points, points[None], covariances, 8)

    own = regions(MODEL.embedding_)
    ax = axes(plot.MapDisplay, MODEL, regions=own, confidence=0.7, dimensions=(1, 2))
    found = [(*e.center, e.width, e.height, e.angle) for e in ax.patches]
    assert_allclose(found, own.ellipses(0.7, (1, 2)))
    with pytest.raises(ValueError, match="another fit"):
        axes(plot.MapDisplay, MODEL, regions=regions(1.05 * MODEL.embedding_))


def test_property_vectors_are_as_long_as_their_correlations():
    table = property_fit(MODEL, np.random.default_rng(0).normal(size=(9, 2)))
    ax = axes(plot.MapDisplay, MODEL, properties=table, dimensions=(2, 1))
    lengths = np.abs(MODEL.embedding_).max() * table["rsq"] ** 0.5
    tips = table[[3, 2]].mul(lengths, axis=0).to_numpy()
    assert_allclose(dots(ax, 1), tips)
    segments = [line.get_xydata() for line in ax.lines]
    assert_allclose(segments, [[[0, 0], tip] for tip in tips])


def test_numbers_colour_the_points_by_label():
    values = pd.Series(np.linspace(0, 1, 9), NAMES)
    ax = axes(plot.MapDisplay, MODEL, color=values[::-1])
    assert_array_equal(ax.collections[0].get_array(), values)
    with pytest.raises(ValueError, match="each of 9 points"):
        axes(plot.MapDisplay, MODEL, color=np.arange(8))


def test_each_point_has_the_colour_of_its_group_in_the_legend():
    groups = list("xyzzyxxzy")
    ax = axes(plot.MapDisplay, MODEL, color=groups)
    legend = ax.get_legend()
    entries = zip(legend.get_texts(), legend.legend_handles, strict=True)
    colours = {text.get_text(): tuple(handle.get_color()) for text, handle in entries}
    assert len(set(colours.values())) == 3
    assert_allclose(ax.collections[0].get_facecolors(), [colours[g] for g in groups])


def test_subject_weights_are_labelled_vectors():
    ax = axes(plot.WeightsDisplay, MODEL, dimensions=(1, 2))
    assert_array_equal(dots(ax), MODEL.subject_weights_[:, 1:])
    assert_array_equal([line.get_xydata()[1] for line in ax.lines], dots(ax))
    assert list(labels(ax)) == list(MODEL.subject_names_)


def by_first_column(values):
    values = np.asarray(values)
    return values[np.argsort(values[:, 0])]


@pytest.mark.parametrize("subject", [None, "s3"])
def test_shepard_and_residual_plots_show_the_cells_of_the_summary(subject):
    cells = CELLS if subject is None else CELLS.loc[[subject]]
    ax = axes(plot.ShepardDisplay, MODEL, subject=subject)
    expected = by_first_column(cells[["observation", "distance"]])
    assert_allclose(by_first_column(dots(ax)), expected)
    for line, (_, own) in zip(ax.lines, cells.groupby("subject"), strict=True):
        expected = by_first_column(own[["observation", "disparity"]])
        assert_allclose(line.get_xydata(), expected)

    ax = axes(plot.ResidualDisplay, MODEL, subject=subject)
    residuals = cells["disparity"] - cells["distance"]
    expected = by_first_column(np.column_stack([cells["distance"], residuals]))
    assert_allclose(by_first_column(dots(ax)), expected, atol=1e-10)
    assert_array_equal(ax.lines[0].get_ydata(), 0)


@pytest.mark.parametrize("sign", [1, -1])
def test_the_transformation_of_untied_ratings_never_turns_back(sign):
    ratings = make_proximities(12, noise=0.2, distortion="ratings", random_state=0).data
    model = ALSCAL(
        metric="precomputed", level="ordinal", process="continuous", similarity=sign < 0
    ).fit(ratings if sign > 0 else 8 - ratings)
    x, y = axes(plot.ShepardDisplay, model).lines[0].get_data()
    assert len(np.unique(y.round(9))) > 7
    assert np.diff(x).min() >= 0
    assert (sign * np.diff(y)).min() > -1e-12


def test_row_conditional_data_have_a_transformation_for_each_row():
    model = ALSCAL(metric="precomputed", conditionality="row").fit(COMPLETE[0])
    lines = axes(plot.ShepardDisplay, model).lines
    assert_allclose([line.get_xdata() for line in lines], np.sort(COMPLETE[0])[:, 1:])


@pytest.mark.parametrize("by", ["object", "subject"])
def test_loss_bars_are_percentages_with_the_worst_on_top(by):
    shares = MODEL.summary()[f"loss_by_{by}"]["share"].sort_values()
    ax = axes(plot.LossDisplay, MODEL, by=by)
    assert_allclose([bar.get_width() for bar in ax.patches], 100 * shares)
    assert_allclose([bar.get_center()[1] for bar in ax.patches], ax.get_yticks())
    assert [text.get_text() for text in ax.get_yticklabels()] == list(shares.index)


def test_only_the_thirty_worst_get_a_bar():
    ax = plot.LossDisplay(pd.Series(np.arange(40.0))).plot(Figure().subplots()).ax_
    assert_allclose([bar.get_width() / 100 for bar in ax.patches], range(10, 40))


def test_both_sets_of_loadings_are_drawn():
    model = ALSCOMP3(n_init=1).fit(PROFILES)
    ax = axes(plot.LoadingsDisplay, model, dimensions=(1, 0))
    assert_allclose(dots(ax, 0), model.row_loadings_[:, ::-1])
    assert_allclose(dots(ax, 1), model.column_loadings_[:, ::-1])

    model = CANALS().fit(TABLE[["p", "q"]], TABLE[["r", "s"]])
    found = labels(axes(plot.LoadingsDisplay, model))
    expected = np.vstack([model.x_loadings_, model.y_loadings_])
    assert_allclose([found[name] for name in "pqrs"], expected)


def test_a_biplot_has_standardised_scores_and_doubled_loadings():
    model = PRINCALS(3).fit(TABLE)
    rows = TABLE[:25]
    scores = np.asarray(model.transform(TABLE))[:, [0, 2]]
    ax = axes(plot.BiplotDisplay, model, rows, dimensions=(0, 2))
    assert_allclose(dots(ax), scores[:25] / scores.std(axis=0))
    assert_allclose([labels(ax)[n] for n in "pqrs"], 2 * model.loadings_[:, [0, 2]])


@overfitted
def test_multiple_quantifications_are_points_in_a_biplot_and_lines_of_their_own():
    model = HOMALS().fit(TABLE)
    table = model.quantifications_["q"]
    found = labels(axes(plot.BiplotDisplay, model, TABLE))
    assert_allclose([found[f"q: {category}"] for category in (0, 1, 4)], table)

    lines = axes(plot.QuantificationDisplay, model, "q").lines
    assert_allclose([line.get_xdata() for line in lines], [[0, 1, 4]] * 2)
    assert_allclose([line.get_ydata() for line in lines], table.T)


@overfitted
def test_text_categories_are_named_under_their_quantifications():
    table = TABLE.assign(q=TABLE["q"].map({0: "low", 1: "mid", 4: "high"}))
    model = PRINCALS(n_init=1).fit(table)
    ax = axes(plot.QuantificationDisplay, model, "q")
    names = [text.get_text() for text in ax.get_xticklabels()]
    assert_array_equal(ax.lines[0].get_xdata(), ax.get_xticks())
    assert_allclose(ax.lines[0].get_ydata(), model.quantifications_["q"][names])


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    ("estimator", "X", "cells", "options"),
    [
        (
            ALSCAL(metric="cityblock"),
            FEATURES,
            as_cells(FEATURES, metric="cityblock"),
            {},
        ),
        (
            ALSCAL(metric="precomputed", n_init=1),
            as_cells(COMPLETE[:2]).reset_index(),
            as_cells(as_cells(COMPLETE[:2]).reset_index()),
            {"cv": KFold(3), "scoring": rank_sstress_scorer},
        ),
        (
            ALSCOMP3(n_init=1, matrix_shape=(5, 7), max_iter=5),
            PROFILES.reshape(6, 35),
            as_cells(PROFILES),
            {"cv": 2},
        ),
    ],
)
def test_the_dimensionality_plot_shows_cross_validated_losses(
    estimator, X, cells, options
):
    ax = axes(plot.DimensionalityDisplay, estimator, X, n_components=[1, 3], **options)
    if "metric" in estimator.get_params():
        estimator.set_params(metric="euclidean")
    options = {"cv": CellKFold(), "return_train_score": True} | options
    runs = [
        cross_validate(estimator.set_params(n_components=r), cells, **options)
        for r in (1, 3)
    ]
    for container, key in zip(ax.containers, ["train", "test"], strict=True):
        losses = -np.array([run[f"{key}_score"] for run in runs])
        expected = [[1, 3], losses.mean(axis=1), sem(losses, axis=1)]
        assert_allclose(bars(container), expected, rtol=1e-6)
    assert [c.get_label() for c in ax.containers] == ["Trained", "Held out"]


@pytest.mark.filterwarnings("ignore")
def test_the_search_plot_shows_the_deciding_scores_with_their_standard_errors():
    search = GridSearchCV(
        ALSCAL(max_iter=3),
        {"n_components": [10, 2], "level": ["ratio", "interval"]},
        scoring={"own": lambda model, X: model.score(X), "rank": rank_sstress_scorer},
        refit="rank",
        cv=3,
    ).fit(as_cells(make_proximities(14, noise=0.2, random_state=0).data))
    results = pd.DataFrame(search.cv_results_).sort_values("param_n_components")

    ax = axes(plot.SearchDisplay, search)
    assert [text.get_text() for text in ax.get_xticklabels()] == ["2", "10"]
    for container, text in zip(ax.containers, ax.get_legend().get_texts(), strict=True):
        own = results[results["param_level"] == text.get_text().removeprefix("level=")]
        scores = own.filter(regex=r"split\d_test_rank").to_numpy()
        expected = [ax.get_xticks(), scores.mean(axis=1), sem(scores, axis=1)]
        assert_allclose(bars(container), expected)

    ax = axes(plot.SearchDisplay, search, parameter="level")
    assert [text.get_text() for text in ax.get_xticklabels()] == ["ratio", "interval"]
    with pytest.raises(ValueError, match="`parameter` is one of"):
        axes(plot.SearchDisplay, search, parameter="loss")


def test_a_search_without_dimensions_is_drawn_along_its_first_parameter():
    grid = {"level": ["ratio", "interval"], "loss": ["stress"]}
    search = GridSearchCV(ALSCAL(), grid, cv=2).fit(as_cells(COMPLETE))
    ax = axes(plot.SearchDisplay, search)
    assert ax.get_xlabel() == "level"
    scores = [search.cv_results_[f"split{k}_test_score"] for k in (0, 1)]
    assert_allclose(bars(ax.containers[0])[1:], [np.mean(scores, 0), sem(scores)])


@overfitted
def test_what_cannot_be_drawn_is_refused_by_name():
    with pytest.raises(NotFittedError):
        axes(plot.MapDisplay, SUMSCAL())
    with pytest.raises(ValueError, match=r"`subject` is one of \['s0'"):
        axes(plot.ShepardDisplay, MODEL, subject="s9")
    with pytest.raises(ValueError, match=r"`by` is one of \['subject', 'object'\]"):
        axes(plot.LossDisplay, MODEL, by="column")
    with pytest.raises(ValueError, match="`variable` is one of"):
        axes(plot.QuantificationDisplay, HOMALS().fit(TABLE), "z")
    with pytest.raises(TypeError, match="no loadings"):
        axes(plot.LoadingsDisplay, MODEL)
    with pytest.raises(TypeError, match="GridSearchCV"):
        axes(plot.SearchDisplay, MODEL)
    with pytest.raises(TypeError, match="This plot needs"):
        axes(plot.WeightsDisplay, PCA().fit(FEATURES))
    with pytest.raises(TypeError, match="This plot needs ALSCAL"):
        axes(plot.ShepardDisplay, SpectralEmbedding(affinity="rbf").fit(FEATURES))
    with pytest.raises(TypeError, match="This plot needs ALSCAL"):
        axes(plot.DimensionalityDisplay, PCA(), FEATURES)


def test_an_oblique_map_names_the_angle_between_its_axes():
    data = make_proximities(8, n_subjects=5, model="oblique", random_state=0).data
    model = ALSCAL(metric="precomputed", model="oblique").fit(data)
    angle = 60 if model.axis_cosines_[0, 1] > 0 else 120
    label = axes(plot.MapDisplay, model).get_ylabel()
    assert label == f"Dimension 2 (at {angle}° to dimension 1)"


def test_respondents_weights_are_drawn():
    model = Unfolding(model="asymmetric", n_init=1, eps=1e-3).fit(
        FEATURES @ TABLE.T[:3]
    )
    assert_array_equal(dots(axes(plot.WeightsDisplay, model)), model.object_weights_)


def test_a_constrained_map_has_quantifications_and_a_dimensionality():
    known = pd.DataFrame(FEATURES**3, columns=list("xyz"))
    model = ALSCAL(constraint="linear", external_level="ordinal", n_init=1)
    model.fit(FEATURES, external=known)
    (line,) = axes(plot.QuantificationDisplay, model, "x").lines
    expected = np.column_stack([known["x"], model.scaled_external_[:, 0]])
    assert_allclose(line.get_xydata(), np.sort(expected, axis=0))
    display = plot.DimensionalityDisplay.from_estimator(
        ALSCAL(constraint="linear"),
        FEATURES,
        external=FEATURES,
        n_components=[1, 3],
        ax=Figure().subplots(),
    )
    assert display.held_out[1].max() < 1e-4 < display.held_out[0].min()
