import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import minimize
from scipy.spatial.distance import cdist

from sklearn_alsos import ALSCAL, Unfolding
from sklearn_alsos.datasets import make_preferences, make_proximities
from sklearn_alsos.distance._geometry import MODELS
from sklearn_alsos.metrics import congruence
from sklearn_alsos.scaling import (
    OrdinalScaler,
)
from tests.helpers import disparity, monotone, squared_distances


def alscal(**params):
    return ALSCAL(metric="precomputed", **params)


def planted(model, **params):
    return make_proximities(
        12, n_subjects=5, model=model, **{"random_state": 1, **params}
    )


@pytest.mark.parametrize("loss", ["sstress", "stress"])
@pytest.mark.parametrize("model", MODELS)
def test_planted_structure_comes_back(model, loss):
    truth = planted(model)
    fitted = alscal(model=model, loss=loss).fit(truth.data)
    assert_allclose(squared_distances(fitted), truth.distances**2, atol=1e-5)
    if model not in ("euclidean", "generalized"):
        assert congruence(truth.embedding, fitted.embedding_).min() > 0.999999
    assert_allclose(fitted.object_weights_.mean(axis=0), 1)
    if model != "oblique":
        assert_allclose(fitted.subject_metrics_.mean(axis=0), np.eye(2), atol=1e-9)
        assert_array_equal(fitted.axis_cosines_, np.eye(2))
        U, w = fitted.subject_rotations_, fitted.subject_weights_
        assert_allclose(
            U * w[:, None] @ U.transpose(0, 2, 1), fitted.subject_metrics_, atol=1e-9
        )
    assert_allclose(
        fitted.transform(truth.data[:, :3]), fitted.embedding_[:3], atol=1e-4
    )
    assert fitted.score(truth.data[:, :3]) > -1e-3
    assert fitted.summary()["loss_by_object"].shape == (12, 1)


@pytest.mark.parametrize(
    "params", [{}, {"loss": "stress"}, {"formula": 2, "level": "interval"}]
)
@pytest.mark.parametrize("model", [own for own in MODELS if own != "oblique"])
def test_both_solvers_reach_the_same_loss(model, params):
    truth = planted(model, noise=0.2, missing=0.1)
    data = truth.data
    if model == "asymmetric":  # from different starts they find different minima
        params = {**params, "init": truth.embedding}
    fast = alscal(model=model, **params).fit(data)
    published = alscal(model=model, solver="als", eps=2e-5, **params).fit(data)
    assert fast.sstress_history_[-1] == pytest.approx(
        published.sstress_history_[-1], abs=4e-3
    )


@pytest.mark.parametrize("solver", ["lbfgs", "als"])
def test_n_directions(solver):
    data = planted("generalized", n_components=3).data
    model = alscal(
        n_components=3, model="generalized", n_directions=2, solver=solver, eps=1e-3
    ).fit(data)
    assert (np.linalg.matrix_rank(model.subject_metrics_, tol=1e-9) == 2).all()
    assert model.sstress_ < 0.2


def test_negative_weights_only_on_request():
    truth = planted("weighted")
    u = (truth.embedding[:, None] - truth.embedding) ** 2
    data = np.concatenate([truth.data, np.sqrt(np.maximum(u @ [1, -0.1], 0))[None]])
    assert alscal(model="weighted").fit(data).subject_weights_.min() >= 0
    assert (
        alscal(model="weighted", positive_weights=False)
        .fit(data)
        .subject_weights_.min()
        < -0.01
    )


def test_formula_2_and_disparities():
    data = make_proximities(15, noise=0.3, random_state=0).data
    model, below = alscal(level="ordinal", formula=2).fit(data), np.tril_indices(15, -1)
    e = squared_distances(model)[0][below]
    assert model.sstress_**2 == pytest.approx(
        np.mean((e - monotone(data[below], e)) ** 2) / e.var()
    )
    model = alscal(level="ordinal").fit(data)
    e, f = squared_distances(model)[0][below], model.disparities_[below] ** 2
    assert model.sstress_**2 == pytest.approx(((e - f) ** 2).sum() / (f @ f))
    assert_allclose(model.scaler_.transform(data)[below] ** 2, f)
    assert_allclose(model.scaler_.transform(data[below]) ** 2, f)


@pytest.mark.parametrize("process", ["discrete", "continuous"])
@pytest.mark.parametrize("seed", range(3))
def test_shuffled_categories(seed, process):
    truth = make_proximities(25, distortion="categories", random_state=seed)
    model = alscal(level="nominal", process=process).fit(truth.data)
    assert disparity(truth.embedding, model.embedding_) < 0.2
    assert (np.diff(model.sstress_history_) <= 0).all()
    assert (model.sstress_ < 0.01) == (process == "continuous")


def test_mixed_levels():
    truth = planted("weighted")
    data = dict(zip("abcde", truth.data, strict=True))
    data["a"], data["b"] = data["a"] ** 3, (data["b"] + 4) * (data["b"] > 0)
    level = dict.fromkeys(data, "ratio") | {"a": "ordinal", "b": "interval"}
    assert alscal(model="weighted", level=level).fit(data).sstress_ < 1e-6


@pytest.mark.parametrize("solver", ["lbfgs", "als"])
def test_bounds_hold_for_the_disparities(solver):
    data = make_proximities(15, distortion="ratings", random_state=0).data
    level = OrdinalScaler(bounds={1: (100, 110), 7: (200, 220)})
    model = alscal(level=level, solver=solver, eps=1e-4).fit(data)
    assert 100 - 1e-6 <= model.disparities_[data > 0].min() <= 110 + 1e-6
    assert 200 - 1e-6 <= model.disparities_.max() <= 220 + 1e-6


@pytest.mark.parametrize("solver", ["lbfgs", "als"])
def test_given_values(solver):
    truth = planted("weighted")
    points, weights = truth.embedding + 5, truth.subject_weights
    held = alscal(model="weighted", init=points, fixed="embedding", solver=solver).fit(
        truth.data
    )
    assert_array_equal(held.embedding_, points)
    assert_allclose(held.subject_weights_, weights, atol=1e-4)
    held = alscal(
        model="weighted",
        init={"subject_weights": weights},
        fixed=["subject_weights"],
        solver=solver,
    ).fit(truth.data)
    assert_array_equal(held.subject_weights_, weights)
    assert congruence(truth.embedding, held.embedding_).min() > 0.9999


@pytest.mark.parametrize("count", [1, 3])
def test_anchors(count):
    truth = make_proximities(12, random_state=0)
    points = 3 * truth.embedding + 7
    init = np.where(np.arange(12)[:, None] < 3, points, np.nan)
    model = alscal(init=init, fixed={"embedding": range(count)}).fit(3 * truth.data)
    assert_array_equal(model.embedding_[:count], points[:count])
    assert_allclose(
        cdist(model.embedding_, model.embedding_), 3 * truth.data, atol=1e-5
    )


@pytest.mark.parametrize(
    ("params", "message"),
    [
        ({"fixed": "embedding"}, "gives only"),
        ({"init": {"subject_weights": [[1, 1]]}}, "has only"),
        ({"init": np.ones((3, 2))}, "shape"),
        ({"init": np.ones((12, 2))}, "coincide"),
        ({"n_directions": 1}, "generalized"),
        ({"level": ["ratio", "ordinal"]}, "one for each"),
        ({"max_pairs": 5}, "cannot connect"),
    ],
)
def test_parameters_that_cannot_apply(params, message):
    with pytest.raises(ValueError, match=message):
        alscal(**params).fit(make_proximities(12, random_state=0).data)


@pytest.mark.parametrize("seed", range(5))
def test_new_objects_reach_their_global_minimum(seed):
    rng = np.random.default_rng(seed)
    model = ALSCAL().fit(rng.normal(size=(8, 2)) * [2, 0.3])
    rows = rng.uniform(1, 6, (3, 8))
    rows[0, :3] = np.nan
    precomputed = alscal().fit(model.dissimilarity_matrix_)
    for row, point in zip(rows, precomputed.transform(rows), strict=True):

        def loss(x, row=row):
            return np.nansum(
                (((precomputed.embedding_ - x) ** 2).sum(axis=1) - row**2) ** 2
            )

        assert (
            loss(point)
            <= min(minimize(loss, x).fun for x in 4 * rng.normal(size=(6, 2))) + 1e-6
        )


@pytest.mark.parametrize(
    "params",
    [
        {},
        {"level": "ordinal"},
        {"loss": "stress"},
        {"level": "interval", "process": "continuous"},
    ],
)
def test_transform_repeats_the_fit_row_by_row(params):
    X = np.random.default_rng(0).normal(size=(40, 3)) * [3, 2, 0.3]
    model = ALSCAL(**params).fit(X)
    assert_allclose(model.transform(X), model.embedding_, atol=0.02)
    assert_allclose(model.transform(X[5:6]), model.transform(X)[5:6], atol=1e-6)


@pytest.mark.parametrize("conditionality", ["matrix", "row", "unconditional"])
@pytest.mark.parametrize("level", ["ratio", "ordinal"])
@pytest.mark.parametrize("model", ["weighted", "generalized"])
def test_new_subjects_get_the_training_weights(model, level, conditionality):
    data = planted(model, noise=0.2).data
    estimator = alscal(
        model=model,
        level=level,
        conditionality=conditionality,
        samples="subjects",
        n_init=1,
    )
    weights = estimator.fit_transform(data)
    assert_allclose(estimator.transform(data[:2]), weights[:2], atol=0.02)
    assert -0.6 < estimator.score(data[:2]) < -0.1


@pytest.mark.parametrize("symmetric", [True, False])
def test_new_objects_under_row_conditionality(symmetric):
    truth = make_proximities(25, noise=0.1, random_state=0)
    data = truth.data * (1 if symmetric else np.arange(1, 26)[:, None])
    model = alscal(conditionality="row").fit(data)
    assert_allclose(
        model.transform(data), model.embedding_, atol=0.1 * model.embedding_.std()
    )
    assert np.corrcoef(model.predict(data[:3]).ravel(), data[:3].ravel())[0, 1] > 0.98


def test_metric_unfolding_is_exact():
    truth = make_preferences(random_state=0)
    data = truth.data.copy()
    data[0, :4] = np.nan
    model = Unfolding(level="ratio", conditionality="matrix").fit(data[:30])
    assert_allclose(
        cdist(model.transform(data), model.column_embedding_), truth.data, atol=1e-5
    )


def test_external_and_weighted_unfolding():
    truth = make_preferences(30, 15, random_state=0)
    init = {"column_embedding": truth.column_embedding}
    model = Unfolding(init=init, fixed="column_embedding").fit(truth.ranks)
    assert_array_equal(model.column_embedding_, truth.column_embedding)
    assert congruence(truth.embedding, model.embedding_, match=False).min() > 0.9
    assert np.median(np.abs(model.transform(truth.ranks) - model.embedding_)) < 1e-3
    assert -1 < model.score(truth.ranks[:5]) < 0
    weights = np.array([[1.7, 0.3], [1, 1], [0.3, 1.7]])
    data = [cdist(truth.embedding, truth.column_embedding, w=w) for w in weights]
    model = Unfolding(model="weighted", level="ratio").fit(data)
    assert congruence(weights, model.subject_weights_).min() > 0.9999


def test_a_penalty_that_cannot_apply_warns():
    data = make_preferences(random_state=0).data
    with pytest.warns(UserWarning, match="penalty=3 has no effect"):
        Unfolding(level="ratio", penalty=3).fit(data)
