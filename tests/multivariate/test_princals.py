import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.datasets import load_wine
from sklearn.decomposition import PCA
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from sklearn_alsos import HOMALS, PRINCALS
from tests import shared
from tests.helpers import overfitted
from tests.multivariate import definitions as d


def eigenvalues(values, count):
    return np.linalg.eigvalsh(values.T @ values / len(values))[::-1][:count]


def one_step(table, values, count):
    pca = PCA(count).fit(values)
    aims = pca.inverse_transform(pca.transform(values))
    return np.column_stack(
        [d.nearest(table[j], d.LEVELS[j], aims[:, k]) for k, j in enumerate(table)]
    )


@pytest.fixture(scope="module")
def fit():
    table, _ = d.survey()
    return PRINCALS(3, level=d.LEVELS, n_init=1, eps=1e-14).fit(table), table


@pytest.fixture(scope="module")
def mixed_fit():
    """The second and third columns are multiple; both are nominal for that reason."""
    table, _ = d.survey()
    model = PRINCALS(3, multiple=["rating", "grade"], n_init=1, eps=0)
    return model.fit(table), table


def test_interval_level_is_pca_of_the_correlations():
    wine = load_wine().data
    assert_allclose(
        PRINCALS().fit_transform(wine),
        PCA(2).fit_transform(d.standardize(wine)),
        atol=1e-9,
    )


def test_attributes_are_the_pca_of_the_scaled_variables(fit):
    model, table = fit
    values = model.quantify(table)
    scores = model.transform(table)
    pca = PCA(3).fit(values)
    assert_allclose(model.components_, pca.components_, atol=1e-10)
    assert_allclose(scores, pca.transform(values), atol=1e-10)
    assert_allclose(model.eigenvalues_, scores.var(axis=0))
    assert_allclose(model.explained_variance_ratio_, pca.explained_variance_ratio_)
    assert_allclose(model.loadings_, np.corrcoef(values.T, scores.T)[:5, 5:])
    assert model.loss_history_[-1] == pytest.approx(1 - scores.var(axis=0).sum() / 15)


def test_no_variable_can_be_scaled_better(fit):
    model, table = fit
    values = model.quantify(table)
    assert_allclose(values, one_step(table, values, 3), atol=1e-6)


def test_first_step_scales_each_variable_to_its_reconstruction():
    table, _ = d.survey()
    model = d.after_one_step(PRINCALS(level=d.LEVELS, n_init=1), table)
    expected = one_step(table, d.first_guess(table), 2)
    assert_allclose(model.quantify(table), expected, atol=1e-10)


@pytest.mark.parametrize("count", [1, 2])
def test_reaches_the_brute_force_optimum(count):
    items = d.three_point_items(4)
    least = d.least_ordinal_loss(items, lambda q: -eigenvalues(q, count).sum())
    model = PRINCALS(count, level="ordinal", eps=1e-11).fit(items)
    assert model.eigenvalues_.sum() == pytest.approx(-least, abs=1e-7)


def test_score_is_the_mean_r2_of_each_variable_from_the_others_scores(fit):
    model, table = fit
    new, _ = d.survey(40, seed=1)
    training = model.quantify(table)
    values = model.quantify(new)
    shares = []
    for j in range(5):
        others = np.delete(model.components_.T, j, 0)
        slopes, _ = d.least_squares_fit(
            np.delete(training, j, 1) @ others, training[:, j]
        )
        errors = values[:, j] - np.delete(values, j, 1) @ others @ slopes
        shares.append(1 - errors @ errors / (values[:, j] @ values[:, j]))
    assert model.score(new) == pytest.approx(np.mean(shares), abs=1e-10)


def test_summary(fit):
    model, table = fit
    summary = model.summary()
    assert summary.figures == {"sum of eigenvalues": model.eigenvalues_.sum()}
    assert list(summary) == ["eigenvalues", "loadings", "quantifications", "history"]
    d.assert_table(summary.eigenvalues, model.eigenvalues_, [1, 2, 3], ["eigenvalue"])
    d.assert_table(summary.loadings, model.loadings_, table, [1, 2, 3])
    ratios = model.explained_variance_ratio_
    for shown in (str(summary), summary._repr_html_()):
        assert "explained_variance_ratio" in shown
        assert f"{ratios[1]:.4f}" in shown
        assert f"{ratios.sum():.4f}" in shown


def test_multiple_columns_enter_by_the_whole_span_of_their_dummies(mixed_fit):
    model, table = mixed_fit
    singles = model.quantify(table)[:, [0, 3, 4]]
    spans = [np.linalg.qr(d.dummies(table[j]))[0] for j in ("grade", "rating")]
    columns = np.hstack([singles, np.sqrt(150) * np.hstack(spans)])
    scores = model.transform(table)
    assert_allclose(model.eigenvalues_, eigenvalues(columns, 3))
    assert_allclose(np.abs(scores), np.abs(PCA(3).fit_transform(columns)), atol=1e-9)
    assert model.loss_history_[-1] == pytest.approx(1 - model.eigenvalues_.sum() / 15)
    aim = d.least_squares_fit(scores, singles[:, 0])[1]
    assert_allclose(
        singles[:, 0], d.nearest(table["colour"], "nominal", aim), atol=1e-6
    )


def test_multiple_categories_are_centroids_and_loadings_correlation_ratios(mixed_fit):
    model, table = mixed_fit
    scores = d.standardize(model.transform(table))
    values = model.quantify(table)
    for j, name in enumerate(table):
        if name in model.multiple:
            _, means = d.least_squares_fit(d.dummies(table[name]), scores)
            points = d.looked_up(table[name], model.quantifications_[name])
            assert_allclose(points, means, atol=1e-10)
            assert_allclose(model.loadings_[j], means.std(axis=0))
            assert_allclose(values[:, j], d.standardize(means[:, 0]))
            assert_array_equal(model.components_[:, j], 0)
        else:
            assert_allclose(model.loadings_[j], values[:, j] @ scores / 150)


def test_score_with_multiple_columns(mixed_fit):
    model, table = mixed_fit

    def contributions(rows):
        values = model.quantify(rows)
        return [
            d.looked_up(rows[name], model.quantifications_[name])
            / np.sqrt(model.eigenvalues_)
            if name in model.multiple
            else np.outer(values[:, j], model.components_[:, j])
            for j, name in enumerate(rows)
        ]

    new, _ = d.survey(40, seed=1)
    assert_allclose(model.transform(new), sum(contributions(new)), atol=1e-12)
    assert model.score(new) == pytest.approx(
        d.score_from_contributions(contributions(table), contributions(new))
    )


@overfitted
def test_a_multiple_column_with_hundreds_of_categories_beside_single_ones():
    rng = np.random.default_rng(0)
    group = rng.integers(0, 230, 900)
    singles = d.standardize(np.sin(group)[:, None] + rng.normal(size=(900, 2)))
    model = PRINCALS(multiple=[2]).fit(np.column_stack([singles, group]))
    span = 30 * np.linalg.qr(d.dummies(group))[0]
    assert_allclose(model.eigenvalues_, eigenvalues(np.hstack([singles, span]), 2))


def test_all_multiple_is_homals_and_so_is_one_nominal_dimension():
    items = d.three_point_items(4)
    expected = 4 * HOMALS().fit(items).eigenvalues_
    assert_allclose(PRINCALS(multiple=True).fit(items).eigenvalues_, expected)
    single = PRINCALS(1, level="nominal", eps=1e-12).fit(items)
    assert_allclose(single.eigenvalues_, expected[:1])


def test_multiple_quantification_fits_no_worse():
    table, _ = d.survey(missing=True)
    assert (
        PRINCALS(multiple=["colour"]).fit(table).eigenvalues_.sum()
        >= PRINCALS().fit(table).eigenvalues_.sum()
    )


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"level": {"grade": "ordinal"}}, "'grade' must be nominal and discrete"),
        ({"process": {"grade": "continuous"}}, "'grade' must be nominal and discrete"),
        ({"multiple": ["grad"]}, r"`multiple` names \['grad'\]"),
        ({"n_components": 8}, "at most 7 dimensions"),
    ],
)
def test_refuses_what_a_multiple_column_cannot_have(settings, message):
    table, _ = d.survey()
    with pytest.raises(ValueError, match=message):
        PRINCALS(multiple=["grade"]).set_params(**settings).fit(table)


def test_all_dimensions_hold_all_the_variance():
    model = PRINCALS(7, multiple=["grade"]).fit(d.survey()[0])
    assert model.eigenvalues_.sum() == pytest.approx(7)
    assert model.explained_variance_ratio_.sum() == pytest.approx(1)


@pytest.mark.parametrize("rotation", [None, "varimax", "oblimin"])
def test_inverse_transform_is_that_of_pca_in_the_original_units(rotation):
    wine = load_wine().data
    peer = make_pipeline(StandardScaler(), PCA(3)).fit(wine)
    model = PRINCALS(3, rotation=rotation).fit(wine)
    assert_allclose(
        model.inverse_transform(model.transform(wine)),
        peer.inverse_transform(peer.transform(wine)),
    )
    with pytest.raises(ValueError, match="2 columns, but there are 3 components"):
        model.inverse_transform(np.zeros((1, 2)))


@pytest.mark.parametrize("rotation", [None, "promax"])
def test_all_dimensions_give_back_labels_numbers_and_dates(rotation):
    table, y = d.survey()
    table["day"] = pd.Timestamp("2024-03-01") + pd.to_timedelta(y.round(), "D")
    model = PRINCALS(8, multiple=["colour"], rotation=rotation, n_init=1).fit(table)
    back = pd.DataFrame(
        model.inverse_transform(model.transform(table)), None, list(table)
    )
    assert back["colour"].tolist() == table["colour"].tolist()
    assert back["grade"].tolist() == table["grade"].tolist()
    assert_allclose(back["size"].astype(float), table["size"], atol=1e-6)
    assert (pd.to_datetime(back["day"]) - table["day"]).abs().max().total_seconds() < 1


@overfitted
def test_random_starts_escape_a_local_optimum_and_follow_the_seed():
    def losses(**settings):
        model = PRINCALS(level="nominal", eps=1e-5, **settings)
        return model.fit(d.noise(25, 5, seed=6)).loss_history_

    best = losses(n_init=10, random_state=0)
    assert best[-1] < losses(n_init=1)[-1] - 1e-3
    assert_array_equal(losses(), best)
    assert losses(random_state=1)[0] != best[0]


def test_the_rational_start_is_kept_when_others_only_tie_with_it():
    table, _ = d.survey()
    assert_array_equal(
        PRINCALS(1, n_init=4).fit(table).loss_history_,
        PRINCALS(1, n_init=1).fit(table).loss_history_,
    )


@pytest.mark.parametrize(
    ("n_distinct", "settings", "n_starts"),
    [
        (1250, {"level": {0: "ordinal"}}, 10),
        (1251, {"level": {0: "ordinal"}}, 1),
        (1251, {"level": {0: "ordinal"}, "n_init": 3}, 3),
        (50, {}, 1),
    ],
)
def test_the_number_of_starts(n_distinct, settings, n_starts):
    """Each start after the first draws one seed from the caller's generator."""
    X = np.column_stack([d.three_point_items(3, n_distinct), np.arange(n_distinct)])
    used = np.random.RandomState(0)
    PRINCALS(eps=1, random_state=used, **settings).fit(np.vstack([X, X]))
    expected = np.random.RandomState(0)
    expected.randint(np.iinfo(np.int32).max, size=n_starts - 1)
    assert used.rand() == expected.rand()


def test_noise_has_no_components():
    X = d.noise(3000, 6)
    model = PRINCALS(level="ordinal", eps=1e-6).fit(X[:1500])
    assert model.eigenvalues_[0] < 1.2
    assert model.score(X[1500:]) < 0.005


@overfitted
@pytest.mark.parametrize(
    ("name", "first", "least"),
    [("abc", 5, 3.799), ("mammals", 0, 6.753), ("roskam", 0, 32.79)],
)
def test_reaches_gifi(name, first, least):
    table = shared.table(name).iloc[:, first:]
    model = PRINCALS(level="ordinal").fit(table)
    assert model.eigenvalues_.sum() >= least
    assert_allclose(
        np.linalg.eigvalsh(np.corrcoef(model.quantify(table).T))[:-3:-1],
        model.eigenvalues_,
    )


def test_flags_are_not_taken_for_the_columns_0_and_1():
    items = d.three_point_items(3)
    with pytest.raises(ValueError, match="by name, not by True and False"):
        PRINCALS(multiple=[True, False, True]).fit(items)
    named = pd.DataFrame(items[:, 1:], columns=[False, True])
    assert_allclose(
        PRINCALS(multiple=[True]).fit(named).eigenvalues_,
        PRINCALS(multiple=[1]).fit(items[:, 1:]).eigenvalues_,
    )
