"""What can be done to a map, and drawn on it."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from scipy.spatial import ConvexHull, procrustes
from scipy.stats import t as student
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from sklearn_alsos import ALSCAL, Unfolding, plot
from sklearn_alsos.datasets import make_preferences, make_proximities
from sklearn_alsos.exceptions import DataWarning
from sklearn_alsos.inference import Regions, property_fit, weighted_averages
from tests.plot.test_drawn_values import axes, dots, labels

NAMES = list("abcdefghijkl")
RNG = np.random.default_rng(0)
FEATURES = pd.DataFrame(RNG.normal(size=(12, 3)) * [3, 2, 0.5], NAMES)
MODEL = ALSCAL(n_init=1).fit(FEATURES)
POINTS = MODEL.embedding_
ROOTS = RNG.normal(size=(12, 2, 2))
REGIONS = Regions(
    pd.Index(NAMES), POINTS, POINTS[None], ROOTS @ ROOTS.swapaxes(1, 2), 8
)
COUNTS = pd.DataFrame({"fern": RNG.poisson(2, 12), "soil": [*"xy" * 6]}, NAMES)
COS, SIN = np.cos(np.pi / 6), np.sin(np.pi / 6)


def legend_of(ax):
    legend = ax.get_legend()
    names = [text.get_text() for text in legend.get_texts()]
    return dict(zip(names, legend.legend_handles, strict=True))


def forms(ax):
    """Return each ellipse as the matrix A of x' inv(A) x = 1, and its centre."""
    maps = [own.get_patch_transform().get_matrix()[:2] for own in ax.patches]
    return np.array([m[:, :2] @ m[:, :2].T for m in maps]), np.array(maps)[:, :, 2]


@pytest.mark.parametrize(
    ("params", "turn"),
    [
        ({"flip": "x"}, [[-1, 0], [0, 1]]),
        ({"flip": "both"}, [[-1, 0], [0, -1]]),
        ({"rotate": 30}, [[COS, SIN], [-SIN, COS]]),
        ({"rotate": 30, "flip": "y"}, [[COS, -SIN], [-SIN, -COS]]),
        ({"target": 5 + 7 * POINTS[:, ::-1]}, [[0, 1], [1, 0]]),
    ],
)
def test_arrows_ellipses_and_averages_turn_with_the_map(params, turn):
    extras = {
        "regions": REGIONS,
        "properties": property_fit(MODEL, FEATURES),
        "averages": weighted_averages(MODEL, COUNTS),
    }
    before = axes(plot.MapDisplay, MODEL, **extras)
    after = axes(plot.MapDisplay, MODEL, **extras, **params)
    for layer in range(4):
        assert_allclose(dots(after, layer), dots(before, layer) @ turn, atol=1e-12)
    shapes, centres = forms(before)
    assert_allclose(forms(after)[0], np.transpose(turn) @ shapes @ turn, atol=1e-9)
    assert_allclose(forms(after)[1], centres @ turn, atol=1e-12)


def test_axes_say_what_was_done_to_them():
    ax = axes(plot.MapDisplay, MODEL, flip="y")
    assert (ax.get_xlabel(), ax.get_ylabel()) == (
        "Dimension 1",
        "Dimension 2, reversed",
    )
    assert axes(plot.MapDisplay, MODEL, rotate=5).get_xlabel().endswith("2, turned")


def test_a_few_known_places_in_any_order_turn_the_map():
    turned = POINTS @ [[COS, SIN], [SIN, -COS]]
    known = pd.DataFrame(turned, NAMES, ["east", "north"]).loc[["k", "b", "e"]]
    known.loc["elsewhere"] = 9
    ax = axes(plot.MapDisplay, MODEL, target=known)
    assert_allclose(dots(ax), turned, atol=1e-12)
    assert ax.get_ylabel().endswith("turned to match north")


def test_oblique_axes_can_be_flipped_but_not_turned():
    data = make_proximities(8, n_subjects=5, model="oblique", random_state=0).data
    model = ALSCAL(metric="precomputed", model="oblique", n_init=1).fit(data)
    angle = 120 if model.axis_cosines_[0, 1] > 0 else 60
    assert f"at {angle}°" in axes(plot.MapDisplay, model, flip="x").get_ylabel()
    with pytest.raises(ValueError, match="oblique"):
        axes(plot.MapDisplay, model, rotate=10)


@pytest.mark.parametrize(
    ("params", "message"),
    [
        ({"flip": "z"}, "`flip` is one of"),
        ({"rotate": "left"}, "number of degrees"),
        ({"target": POINTS[:5]}, "has 5 rows"),
        ({"target": POINTS[:, :1]}, "two columns"),
        ({"target": pd.DataFrame(POINTS[:2], ["a", "b"])}, "3 or more"),
        ({"outline": True}, "needs groups"),
        ({"outline": True, "color": POINTS[:, 0]}, "needs groups"),
        ({"size": "stress"}, "'loss' or a number"),
        ({"size": pd.Series([1] * 11 + [-1], NAMES)}, r"\['l'\] lack one"),
        ({"averages": COUNTS.assign(third=0)}, "result of weighted_averages"),
        ({"properties": COUNTS}, "result of property_fit"),
    ],
)
def test_arguments_that_cannot_be_drawn(params, message):
    with pytest.raises(ValueError, match=message):
        axes(plot.MapDisplay, MODEL, **params)


def test_groups_named_after_colours_have_them_and_the_rest_differ():
    ax = axes(plot.MapDisplay, MODEL, color=["Light Blue", "rosé", "red", "white"] * 3)
    colours = ax.collections[0].get_facecolors()
    assert_allclose(
        colours[[0, 2, 3]], [to_rgba(c) for c in ("lightblue", "red", "white")]
    )
    assert np.linalg.norm(colours[1] - colours[[0, 2, 3]], axis=1).min() > 0.45
    assert ax.collections[0].get_linewidths()[0] > 0
    assert to_rgba(legend_of(ax)["red"].get_color()) == to_rgba("red")


@pytest.mark.parametrize(
    ("color", "names"),
    [
        (pd.Categorical([*"cab"] * 4, [*"bxca"]), ["b", "c", "a"]),
        ([10, 9, 2] * 4, ["2", "9", "10"]),
        (["low", "mid", None, "high"] * 3, ["low", "mid", "high", "missing"]),
        ([2, 1, np.nan] * 4, ["1", "2", "missing"]),
        (dict(zip(NAMES[::-1], ["#100", "#200"] * 6, strict=True)), ["#200", "#100"]),
        (pd.MultiIndex.from_tuples([("a", 1), ("b", 2)] * 6), ["a: 1", "b: 2"]),
        (
            pd.to_datetime(["2021-03-01", "2020-01-02"] * 6),
            ["2020-01-02", "2021-03-01"],
        ),
        (pd.array([True, False, None] * 4), ["False", "True", "missing"]),
    ],
)
def test_groups_keep_their_order_and_differ_in_shape(color, names):
    ax = axes(plot.MapDisplay, MODEL, color=color)
    entries = legend_of(ax)
    assert list(entries) == names
    assert len({own.get_marker() for own in entries.values()}) == len(names)
    shapes = {own.vertices.tobytes() for own in ax.collections[0].get_paths()}
    assert len(shapes) == len(names)


def test_a_point_without_a_number_is_still_drawn():
    ax = axes(plot.MapDisplay, MODEL, color=[np.nan, *np.linspace(0, 1, 11)])
    ax.figure.draw_without_rendering()
    points = ax.collections[0]
    assert not np.ma.getmaskarray(points.get_offsets()).any()
    assert_allclose(
        points.get_facecolors()[0], to_rgba(legend_of(ax)["missing"].get_color())
    )


def test_many_groups_in_a_crowd_all_differ_in_colour():
    model = ALSCAL().fit(np.random.default_rng(0).normal(size=(2100, 2)))
    ax = axes(plot.MapDisplay, model, color=np.arange(2100) % 10)
    assert len(np.unique(ax.collections[0].get_facecolors(), axis=0)) == 10


def test_labelled_colours_for_a_pipeline_that_drops_labels_are_reported():
    pipeline = make_pipeline(StandardScaler(), ALSCAL(n_init=1)).fit(FEATURES)
    with pytest.warns(DataWarning, match="set_output"):
        axes(plot.MapDisplay, pipeline, color=COUNTS["soil"][::-1])


def test_maps_can_share_their_axes():
    figure = Figure()
    for ax in figure.subplots(1, 2, sharex=True, sharey=True):
        plot.MapDisplay.from_estimator(MODEL, labels=False, ax=ax)
    figure.draw_without_rendering()
    across, up = np.diff(ax.transData.transform([[0, 0], [1, 1]]), axis=0)[0]
    assert across == pytest.approx(up)


def test_in_one_dimension_each_arrow_has_a_line_of_its_own():
    model = ALSCAL(1, n_init=1).fit(FEATURES)
    ax = axes(plot.MapDisplay, model, properties=property_fit(model, FEATURES))
    assert_allclose(
        [own.get_ydata() for own in ax.lines], [[-1] * 2, [-2] * 2, [-3] * 2]
    )


def test_outlines_are_the_convex_hulls():
    groups = np.array([*"xxxxxxxxxyyz"])
    large, pair = axes(plot.MapDisplay, MODEL, color=groups, outline=True).patches
    corners = POINTS[ConvexHull(POINTS[:9]).vertices]
    assert_allclose(large.get_xy()[:-1], corners)
    assert_allclose(np.unique(pair.get_xy(), axis=0), np.unique(POINTS[9:11], axis=0))


def test_areas_are_proportional_to_the_shares_of_the_loss():
    ax = axes(plot.MapDisplay, MODEL, size="loss")
    shares = MODEL.summary()["loss_by_object"]["share"].to_numpy()
    per_share = ax.collections[0].get_sizes() / shares
    assert_allclose(per_share, per_share[0])
    for name, handle in legend_of(ax).items():
        share = float(name.removesuffix("% of the loss")) / 100
        assert handle.get_markersize() ** 2 == pytest.approx(share * per_share[0])


def test_species_and_categories_are_at_their_means():
    found = labels(
        axes(plot.MapDisplay, MODEL, averages=weighted_averages(MODEL, COUNTS))
    )
    assert_allclose(found["fern"], np.average(POINTS, 0, COUNTS["fern"]))
    assert_allclose(found["soil: y"], POINTS[1::2].mean(axis=0))


def test_colours_go_to_the_side_of_a_joint_map_that_they_suit():
    ranks = make_preferences(20, 9, noise=0.2, random_state=0).ranks
    model = Unfolding(n_init=1, eps=1e-3).fit(ranks)
    for count, layer in ((20, 0), (9, 1)):
        ax = axes(plot.MapDisplay, model, color=np.linspace(0, 1, count))
        assert len(ax.collections[layer].get_array()) == count


def test_a_single_dimension_has_intervals_and_no_vertical_axis():
    model = ALSCAL(1, n_init=1).fit(FEATURES)
    points = model.embedding_
    regions = Regions(
        pd.Index(NAMES), points, points[None], np.full((12, 1, 1), 4.0), 8
    )
    ax = axes(plot.MapDisplay, model, regions=regions, confidence=0.9)
    assert_allclose([own.width for own in ax.patches], 2 * 2 * student.ppf(0.95, 7))
    assert (ax.get_ylabel(), len(ax.get_yticks())) == ("", 0)


def test_two_maps_are_joined_object_by_object():
    other = FEATURES[[0, 2]]
    ax = axes(plot.ComparisonDisplay, MODEL, other[::-1], names=("$a", "_b"))
    first, second, disparity = procrustes(POINTS, other)
    size = np.linalg.norm(POINTS - POINTS.mean(axis=0))
    assert_allclose(dots(ax, 1) - dots(ax, 0), size * (second - first), atol=1e-9)
    ends = ax.lines[0].get_xydata().reshape(12, 3, 2)
    assert_allclose(ends[:, :2], np.stack([dots(ax, 0), dots(ax, 1)], axis=1))
    assert list(legend_of(ax)) == ["$a", "_b"]
    assert ax.get_title() == f"Procrustes disparity {disparity:.2g}"
    with pytest.raises(TypeError, match="compare_maps"):
        plot.ComparisonDisplay.from_comparison(MODEL, ax=Figure().subplots())
