"""``transform`` of new objects, against brute force and planted truth."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize
from scipy.spatial.distance import cdist, pdist, squareform

from sklearn_alsos import ALSCAL, Unfolding
from tests.distance.definitions import Definition, squared_distances, stacked
from tests.distance.planted import alscal, fitted, plant, symmetric, unfolding


def lowest(loss, around, n_starts=3):
    """Return the least loss, from the best of many places in and around the map."""
    rng = np.random.default_rng(0)
    places = rng.uniform(-1.5, 1.5, (60, around.shape[1])) * np.abs(around).max()
    starts = sorted(places, key=loss)[:n_starts]
    return min(minimize(loss, start).fun for start in starts)


def new_rows(case, count=3):
    """Return training rows with errors and further gaps, none of them a copy."""
    rng = np.random.default_rng(1)
    data = stacked(case.data)
    rows = data[:, :count].copy()
    np.einsum("kii->ki", rows[:, :, :count])[:] = np.nan
    rows[:, :, -2:] = data[:, count : 2 * count, -2:]
    rows[rng.random(rows.shape) < 0.15] = np.nan
    return rows


def allowed_disparities(case, k, row):
    """Return the least and greatest disparity of each observation in a new row."""
    definition = case.definition
    bounds = np.full((2, len(row)), np.nan)
    for j in np.flatnonzero(~np.isnan(row)):
        own = definition.observed.copy()
        if definition.conditionality != "unconditional":
            own[np.arange(len(own)) != k] = False
        values, disparities = definition.data[own], case.disparities[own]
        if definition.level in ("ratio", "interval"):
            bounds[:, j] = np.polyval(np.polyfit(values, disparities, 1), row[j])
        elif definition.process == "continuous":
            tied = disparities[values == row[j]]
            bounds[:, j] = tied.min(), tied.max()
        else:
            order = np.argsort(values)
            bounds[:, j] = np.interp(row[j], values[order], disparities[order])
    return np.maximum(bounds, 0)


@pytest.mark.parametrize(
    "name",
    [
        "plain",
        "plain-stress",
        "ratio-replicated",
        "ratio-stress-similarity",
        "interval",
        "ordinal-continuous-stress",
        "nominal",
        "weighted-ratio",
        "weighted-interval-unconditional",
        "weighted-ordinal-stress",
        "generalized-ratio-stress",
        "generalized-ordinal",
    ],
)
def test_a_new_object_reaches_the_brute_force_minimum(name):
    case = fitted(name)
    fit, power = case.fit, case.definition.power
    rows = new_rows(case, count=2)
    placed = fit.transform(rows if case.data.ndim == 3 else rows[0])
    # Each partition counts as in the fit: by the inverse of its sum of squares.
    squares = case.disparities ** (2 * power)
    shares = 1 / case.definition.each(lambda f, w: w @ f, squares)
    shares = shares.reshape(len(rows) if len(shares) > 1 else 1, -1)
    for i, point in enumerate(placed):
        bounds = [allowed_disparities(case, k, row) for k, row in enumerate(rows[:, i])]
        low, high = np.swapaxes(bounds, 0, 1) ** power

        def loss(x, low=low, high=high):
            u = x - fit.embedding_
            model = np.einsum("ja,kab,jb->kj", u, fit.subject_metrics_, u)
            model **= power / 2
            errors = shares * (model - np.clip(model, low, high)) ** 2
            return np.nansum(errors) / np.nansum(shares * high**2)

        assert loss(point) < lowest(loss, fit.embedding_) + 1e-9


@pytest.mark.parametrize("loss", ["sstress", "stress"])
@pytest.mark.parametrize("n", [15, 270])
def test_new_features_land_where_their_distances_put_them(n, loss):
    features = 40 + np.random.default_rng(0).normal(size=(n + 3, 5)) * [9, 6, 4, 3, 2]
    training, new = features[3:], features[:3]
    fit = ALSCAL(3, loss=loss).fit(training)
    power = 2 if loss == "sstress" else 1
    for point, row in zip(fit.transform(new), cdist(new, training), strict=True):

        def error(x, row=row):
            residuals = cdist([x], fit.embedding_)[0] ** power - row**power
            return np.sum(residuals**2) / np.sum(row ** (2 * power))

        assert error(point) < lowest(error, fit.embedding_) + 1e-9


def test_an_object_equally_far_from_all_leaves_the_centre():
    """The centre of a ring is a stationary point, but not the minimum."""
    angles = np.arange(8) * np.pi / 4
    ring = np.column_stack([np.cos(angles), np.sin(angles)])
    fit = alscal().fit(squareform(pdist(ring)))
    # At radius t, the loss is the mean of (t² + 1 - 2 t cos - 9)², least at t² = 7.
    assert np.linalg.norm(fit.transform(np.full((1, 8), 3.0))) == pytest.approx(7**0.5)


@pytest.mark.parametrize("similarity", [False, True])
@pytest.mark.parametrize("level", ["interval", "ordinal"])
@pytest.mark.parametrize("loss", ["sstress", "stress"])
def test_training_rows_come_back_with_their_own_diagonal(loss, level, similarity):
    """A proximity to oneself means a distance of 0, whatever the transformation."""
    data = plant("weighted", m=3, noise=0.1, missing=0.1).data + 4
    np.einsum("kii->ki", data)[:] = 0
    data = 50 - data if similarity else data
    fit = alscal(model="weighted", level=level, similarity=similarity, loss=loss)
    assert_allclose(fit.fit(data).transform(data), fit.embedding_, atol=1e-5)


@pytest.mark.parametrize(
    "name", ["unfolding-ordinal", "unfolding-ordinal-continuous-similarity"]
)
def test_a_new_respondent_reaches_the_minimum_of_the_penalised_loss(name):
    case = fitted(name)
    items, rows = case.fit.column_embedding_, new_rows(case)[0]
    for point, row in zip(case.fit.transform(rows), rows, strict=True):
        definition = Definition(case.fit, row[None])

        def loss(x, definition=definition):
            return definition.loss(squared_distances(1, x[None], items)) ** 2

        assert loss(point) < lowest(loss, items, n_starts=2) + 1e-7


@pytest.mark.parametrize("similarity", [False, True])
@pytest.mark.parametrize("loss", ["sstress", "stress"])
def test_new_respondents_on_a_line_find_their_planted_place(loss, similarity):
    """Each item on a line is a barrier, so the start decides where a row ends."""
    rng = np.random.default_rng(0)
    items = np.sort(rng.uniform(-5, 5, (14, 1)), axis=0)
    training, new = np.array([[-4.5], [-4], [-3.5]]), np.linspace(-3, 2.5, 30)[:, None]
    sign = -1 if similarity else 1
    fit = unfolding(1, loss=loss, level="interval", similarity=similarity, penalty=0.05)
    fit.set_params(init={"embedding": training, "column_embedding": items})
    fit.set_params(fixed=["embedding", "column_embedding"])
    fit.fit(sign * cdist(training, items))
    rows = sign * cdist(new, items) * rng.uniform(1, 9, (30, 1))
    rows[rng.random(rows.shape) < 0.2] = np.nan
    assert_allclose(fit.transform(rows), new, atol=0.2)


def test_rows_with_scales_of_their_own_find_their_planted_place():
    case = plant(n=60)
    points, rng = case.truth["embedding"], np.random.default_rng(1)
    data = case.distances * rng.uniform(1, 9, (60, 1))
    fit = alscal(conditionality="row", init=points[20:], fixed="embedding")
    placed = fit.fit(data[20:, 20:]).transform(data[:20, 20:])
    assert_allclose(placed, points[:20], atol=1e-4)


@pytest.mark.parametrize("m", [1, 3])
@pytest.mark.parametrize(
    "settings",
    [
        {"conditionality": "row"},
        {"conditionality": "row", "level": "interval"},
        {"conditionality": "row", "level": "ordinal", "loss": "stress"},
        {"model": "asymmetric", "level": "interval"},
    ],
    ids=str,
)
def test_a_symmetric_row_is_judged_as_a_row_and_as_a_column(settings, m):
    """Near copies of the training rows are new, and meet the fit's own condition."""
    data = plant(n=16, m=m, noise=0.1, missing=0.08).data
    fit = alscal(**settings).fit(data)
    copies = np.where(np.eye(16), np.nan, data * (1 + 1e-7))
    placed = fit.transform(copies)
    assert (placed != fit.embedding_).all()
    assert_allclose(placed, fit.embedding_, atol=1e-4)


@pytest.mark.parametrize("conditionality", ["row", "matrix"])
@pytest.mark.parametrize("level", ["ratio", "interval", "ordinal"])
def test_near_copies_of_respondents_land_beside_them(level, conditionality):
    data = plant(n=20, columns=9, noise=0.15).data
    fit = unfolding(level=level, conditionality=conditionality).fit(data)
    assert_allclose(fit.transform(data * (1 + 1e-7)), fit.embedding_, atol=1e-3)


@pytest.mark.parametrize("level", ["interval", "ordinal"])
def test_ranks_hold_a_fallible_asymmetric_row_on_the_map(level):
    """By their own transformations alone, these rows miss by over a mean distance."""
    case = plant(n=50, noise=0.3, directed=True)
    points = case.truth["embedding"]
    data = case.data * np.random.default_rng(1).uniform(1, 9, (50, 1))
    fit = alscal(level=level, conditionality="row", eps=1e-6)
    fit.set_params(init=points[20:], fixed="embedding").fit(data[20:, 20:])
    errors = np.linalg.norm(fit.transform(data[:20, 20:]) - points[:20], axis=1)
    assert np.sqrt(np.mean(errors**2)) < pdist(points).mean() / 3


@pytest.mark.parametrize("loss", ["sstress", "stress"])
def test_an_erratic_respondent_stays_within_reach_of_the_items(loss):
    fit = unfolding(loss=loss, eps=1e-6).fit(plant(n=25, columns=9, noise=0.05).data)
    erratic = np.random.default_rng(0).uniform(size=(40, 9))

    def reach(points):
        return np.sqrt((cdist(points, fit.column_embedding_) ** 2).mean(axis=1)).max()

    assert reach(fit.transform(erratic)) < 1.6 * reach(fit.embedding_)


@pytest.mark.parametrize("loss", ["sstress", "stress"])
@pytest.mark.parametrize("model", ["asymmetric", "asymmetric_weighted"])
def test_objects_with_weights_of_their_own_find_their_planted_place(model, loss):
    case = plant(model, n=15, m=2, missing=0.1)
    init = {key: v if "subject" in key else v[3:] for key, v in case.truth.items()}
    fit = alscal(model=model, loss=loss, init=init, fixed=list(init))
    fit.fit(case.data[:, 3:, 3:])
    rows = case.data[:, :3, 3:]
    assert_allclose(fit.transform(rows), case.truth["embedding"][:3], atol=1e-4)
    assert_allclose(fit.predict(rows), case.distances[:, :3, 3:], rtol=1e-4)


@pytest.mark.parametrize("name", ["weighted-ordinal-stress", "unfolding-ordinal"])
def test_new_objects_do_not_affect_each_other(name):
    case = fitted(name)
    rows = new_rows(case) if case.data.ndim == 3 else new_rows(case)[0]
    together = case.fit.transform(rows)
    assert_allclose(case.fit.transform(rows[..., [1], :]), together[[1]], atol=1e-5)


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize(
    "settings",
    [
        {"loss": "stress"},
        {"model": "asymmetric_weighted"},
        {"conditionality": "row", "level": "ordinal"},
    ],
    ids=str,
)
def test_starts_side_by_side_end_as_they_do_in_turn(settings, directed, monkeypatch):
    data = plant(n=14, m=2, noise=0.2, missing=0.08, directed=directed).data
    fit = ALSCAL(metric="precomputed", n_init=1, eps=1e-3, **settings)
    fit.fit(data[:, :11, :11])
    together = fit.transform(data[:, 11:, :11])
    monkeypatch.setattr("sklearn_alsos.distance._fitted.new_objects._FEW_CELLS", 0)
    assert_allclose(fit.transform(data[:, 11:, :11]), together, atol=1e-6)


def test_respondents_with_levels_of_their_own_are_placed():
    data = plant(n=8, columns=7).data
    levels = ["ratio", "interval"] * 4
    fit = Unfolding(level=levels, n_init=1, eps=1e-9, max_iter=2000).fit(data)
    assert_allclose(fit.transform(data * (1 + 1e-7)), fit.embedding_, atol=1e-3)


def test_a_symmetric_object_is_judged_on_the_scales_of_the_training_rows():
    case = plant(n=20)
    data = symmetric(case.distances)
    points = case.truth["embedding"]
    fit = alscal(conditionality="row", init=points[3:], fixed="embedding")
    fit.fit(3 * data[3:, 3:])
    assert_allclose(fit.transform(3 * data[:3, 3:]), points[:3], atol=1e-7)
    assert_allclose(fit.predict(3 * data[:3, 3:]), 3 * data[:3, 3:], atol=1e-7)


@pytest.mark.parametrize("similarity", [False, True])
def test_a_value_that_other_pairs_have_is_no_sign_of_identity(similarity):
    """Among interval data, 0 and the value on the diagonal may be ordinary values."""
    data = plant(noise=0.1).data
    data -= data[0, 1]
    np.fill_diagonal(data, np.nan)
    data = -data if similarity else data
    rows = data.copy()
    if similarity:
        np.fill_diagonal(data, np.nanmax(data))
    fit = alscal(level="interval", similarity=similarity).fit(data)
    assert_allclose(fit.transform(rows), fit.embedding_, atol=1e-5)


def test_noisy_objects_on_a_line_mostly_reach_the_least_stress():
    """Stress has a minimum between any two points, so the starts decide."""
    rng = np.random.default_rng(0)
    line, new = rng.uniform(-5, 5, (8, 1)), rng.uniform(-5, 5, (300, 1))
    fit = alscal(1, loss="stress").fit(cdist(line, line))
    rows = cdist(new, line) * np.exp(rng.normal(0, 0.5, (300, 8)))

    def errors(places):
        return (cdist(places, fit.embedding_)[:, None] - rows) ** 2

    least = errors(np.linspace(-12, 12, 500)[:, None]).sum(axis=2).min(axis=0)
    found = ((cdist(fit.transform(rows), fit.embedding_) - rows) ** 2).sum(axis=1)
    assert np.mean(found > least + 1e-9) < 0.01


def test_training_respondents_are_placed_no_worse_than_the_fit_placed_them():
    case = plant(n=60, columns=8, r=1, noise=0.5)
    fit = unfolding(1, eps=1e-6).fit(case.data)
    placed = fit.transform(case.data)
    for i, row in enumerate(case.data):
        definition = Definition(fit, row[None])
        before, after = (
            definition.loss(squared_distances(1, points[[i]], fit.column_embedding_))
            for points in (fit.embedding_, placed)
        )
        assert after < before + 1e-6
