"""The displays for tables, and which display takes which estimator."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.pipeline import make_pipeline

from sklearn_alsos import (
    ADDALS,
    ALSCAL,
    ALSCOMP3,
    CANALS,
    FACTALS,
    HOMALS,
    MORALS,
    PRINCALS,
    SUMSCAL,
    WADDALS,
    Unfolding,
    plot,
)
from sklearn_alsos.datasets import make_preferences, make_proximities, make_three_way
from sklearn_alsos.inference import property_fit, weighted_averages
from tests.plot.test_drawn_values import axes, dots, labels

RNG = np.random.default_rng(0)
LATENT = RNG.normal(size=(200, 2)) @ RNG.normal(size=(2, 7)) + RNG.normal(size=(200, 7))
TABLE = pd.DataFrame(np.digitize(LATENT, [-1, 1]), columns=list("pqrstuv"))
RATING = pd.Series(TABLE["p"] - 2 * TABLE["q"] + RNG.normal(size=200), name="liking")


def ticks(ax):
    return [text.get_text() for text in ax.get_xticklabels()]


def test_a_conjoint_plot_shows_the_part_worths_in_the_categories_order():
    sizes = pd.Categorical.from_codes(TABLE["q"], ["small", "medium", "large"])
    model = ADDALS(target_level="interval").fit(TABLE[["p"]].assign(q=sizes), RATING)
    ax = axes(plot.QuantificationDisplay, model, "q")
    assert (ticks(ax), ax.get_ylabel()) == (["small", "medium", "large"], "Part-worth")
    assert_allclose(ax.lines[0].get_ydata(), model.part_worths_["q"])
    design = pd.get_dummies(TABLE[["p", "q"]].astype("category")).to_numpy(float)
    effects = np.linalg.lstsq(design, RATING / RATING.std(ddof=0), rcond=None)[0]
    assert_allclose(np.diff(ax.lines[0].get_ydata()), np.diff(effects[3:]), atol=1e-4)

    both = axes(plot.QuantificationDisplay, model, ["q", "p"])
    assert ticks(both) == ["small", "medium", "large", "0", "1", "2"]
    assert_allclose(both.lines[1].get_ydata(), model.part_worths_["p"])
    assert_allclose(both.lines[1].get_xdata(), both.get_xticks()[3:])


def test_a_regression_names_its_coefficient_and_draws_its_target():
    model = MORALS(level="ordinal", target_level="interval").fit(
        TABLE[["p", "q"]], RATING
    )
    assert (
        "coefficient -0." in axes(plot.QuantificationDisplay, model, "q").get_ylabel()
    )
    (line,) = axes(plot.QuantificationDisplay, model, "liking").lines
    assert_allclose(line.get_ydata(), model.target_quantification_)


def test_the_variables_of_a_regression_are_drawn_as_their_effects():
    model = MORALS(level="interval", target_level="interval").fit(TABLE, RATING)
    ax = axes(plot.QuantificationDisplay, model, TABLE.columns)
    slopes = np.linalg.lstsq(
        TABLE.assign(one=1), RATING / RATING.std(ddof=0), rcond=None
    )[0]
    assert_allclose(np.diff(ax.lines[1].get_ydata()), slopes[1], atol=1e-6)


def test_gaps_do_not_lower_the_scree_line():
    gappy = TABLE.mask(np.random.default_rng(0).random(TABLE.shape) < 0.25)
    ax = axes(plot.ScreeDisplay, PRINCALS(level="interval").fit(gappy), gappy)
    expected = np.linalg.eigvalsh(gappy.corr())[::-1] / 7
    assert_allclose(ax.lines[0].get_ydata(), 100 * expected, atol=1.5)


def test_numbered_categories_keep_the_order_that_they_were_given():
    table = TABLE.assign(q=pd.Categorical(TABLE["q"], [2, 0, 1], ordered=True))
    ax = axes(plot.QuantificationDisplay, PRINCALS(n_init=1).fit(table), "q")
    assert ticks(ax) == ["2", "0", "1"]


@pytest.mark.parametrize(
    "model", [HOMALS(3), PRINCALS(3, n_init=1), PRINCALS(multiple=["q"], n_init=1)]
)
def test_the_scree_line_passes_through_the_bars_and_goes_on(model):
    ax = axes(plot.ScreeDisplay, make_pipeline(model).fit(TABLE), TABLE)
    heights = [bar.get_height() for bar in ax.patches]
    line = ax.lines[0].get_ydata()
    assert_allclose(heights, 100 * model.explained_variance_ratio_)
    assert_allclose(line[: len(heights)], heights, rtol=1e-4)
    assert_allclose(ax.lines[0].get_xdata(), np.arange(len(line)) + 1)
    assert_allclose(ax.patches[0].get_center()[0], 1)
    assert line.sum() == pytest.approx(100)


def test_the_scree_of_noise_is_flat_and_that_of_canals_is_squared():
    noise = np.random.default_rng(0).normal(size=(4000, 5))
    ax = axes(plot.ScreeDisplay, PRINCALS(level="interval").fit(noise), noise)
    assert_allclose(ax.lines[0].get_ydata(), 20, atol=1.5)
    model = CANALS().fit(TABLE[["p", "q"]], TABLE[["r", "s"]])
    heights = [bar.get_height() for bar in axes(plot.ScreeDisplay, model).patches]
    assert_allclose(heights, 100 * model.correlations_**2)


def test_a_biplots_centroids_and_arrows_are_in_the_units_of_its_rows():
    model = PRINCALS(level="interval").fit(TABLE)
    groups = TABLE[["p"]].astype("category")
    ax = axes(
        plot.BiplotDisplay,
        model,
        TABLE,
        averages=weighted_averages(model, groups, X=TABLE),
        properties=property_fit(model, {"again": TABLE["q"]}, X=TABLE),
    )
    found = labels(ax)
    assert_allclose(found["p: 2"], dots(ax)[TABLE["p"] == 2].mean(axis=0))
    assert_allclose(found["again"], found["q"])
    assert ax.get_xlabel() == f"Dimension 1 ({model.explained_variance_ratio_[0]:.1%})"


def test_loadings_in_one_dimension_have_a_row_each():
    model = PRINCALS(1, level="interval").fit(TABLE)
    ax = axes(plot.LoadingsDisplay, model, flip="x")
    assert_allclose(dots(ax), np.column_stack([-model.loadings_, ax.get_yticks()]))
    assert [text.get_text() for text in ax.get_yticklabels()] == list(TABLE)


def test_one_set_of_loadings_can_be_chosen():
    model = ALSCOMP3(n_init=1).fit(make_three_way(5, 4, 6, random_state=0).data)
    assert_allclose(
        dots(axes(plot.LoadingsDisplay, model, which="column")), model.column_loadings_
    )
    with pytest.raises(ValueError, match="`which` is one of"):
        axes(plot.LoadingsDisplay, model, which="x")


MATRICES = make_proximities(
    8, n_subjects=4, model="weighted", noise=0.1, random_state=0
).data
RANKS = make_preferences(10, 7, noise=0.1, random_state=0).ranks
PROFILES = make_three_way(5, 4, 6, noise=0.1, random_state=0).data
QUICK = {"n_init": 1, "max_iter": 3}
OF_MAPS = "Map Weights Shepard Residual Loss"
OF_TABLES = "Loadings Biplot Scree Quantification"
FITS = {
    "ALSCAL": (
        lambda r: ALSCAL(r, metric="precomputed", model="generalized", **QUICK).fit(
            MATRICES
        ),
        OF_MAPS,
    ),
    "SUMSCAL": (lambda r: SUMSCAL(r, metric="precomputed").fit(MATRICES), OF_MAPS),
    "Unfolding": (
        lambda r: Unfolding(r, model="asymmetric", **QUICK).fit(RANKS),
        OF_MAPS,
    ),
    "ALSCOMP3": (
        lambda r: ALSCOMP3(r, model="generalized", **QUICK).fit(PROFILES),
        "Map Weights Loss Loadings",
    ),
    "PRINCALS": (lambda r: PRINCALS(r, multiple=["p"], **QUICK).fit(TABLE), OF_TABLES),
    "HOMALS": (lambda r: HOMALS(r).fit(TABLE), OF_TABLES),
    "FACTALS": (lambda r: FACTALS(r, level="interval").fit(TABLE), OF_TABLES),
    "CANALS": (
        lambda r: CANALS(r, max_iter=3).fit(TABLE, LATENT[:, :3] > 0),
        OF_TABLES,
    ),
    "MORALS": (lambda r: MORALS(max_iter=3).fit(TABLE, RATING), "Quantification"),
    "WADDALS": (
        lambda r: WADDALS(subject="v", max_iter=3).fit(
            TABLE[[*"pqr"[:r], "v"]], RATING
        ),
        "Weights Quantification",
    ),
}
ARGUMENTS = {"Biplot": [TABLE], "Quantification": ["p"]}


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("r", [1, 3])
@pytest.mark.parametrize("name", FITS)
def test_a_display_draws_an_estimator_or_names_those_that_it_takes(name, r):
    fit, suitable = FITS[name]
    model = fit(r)
    for kind in f"{OF_MAPS} {OF_TABLES}".split():
        display = getattr(plot, f"{kind}Display")
        if kind in suitable.split():
            ax = axes(display, model, *ARGUMENTS.get(kind, []))
            assert ax.get_xlabel()
            assert np.isfinite(ax.dataLim.extents).all()
            continue
        with pytest.raises(TypeError, match=rf"This plot needs [A-Z].*, not {name}\."):
            axes(display, model, *ARGUMENTS.get(kind, []))
