"""The same calls to scikit-learn's MDS and smacof, and to ours."""

import inspect
import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.distance import pdist, squareform
from sklearn import manifold
from sklearn.datasets import load_iris
from sklearn.manifold import MDS

from sklearn_alsos import ALSCAL, SUMSCAL, Unfolding, as_cells, smacof
from sklearn_alsos.exceptions import DataWarning
from tests.helpers import monotone

X = load_iris().data[::4]
D = squareform(pdist(X))
# scikit-learn 1.8 renamed these two.
NEW_NAMES = "metric_mds" in MDS().get_params()
PRECOMPUTED = {"metric" if NEW_NAMES else "dissimilarity": "precomputed"}
NONMETRIC = {"metric_mds" if NEW_NAMES else "metric": False}


def with_negatives(matrix, value):
    changed = matrix.copy()
    changed[[0, 1, 2, 7], [1, 0, 7, 2]] = value
    return changed


def misfit(points, dissimilarities, metric):
    """Return Stress-1 under the best transformation, from its definition."""
    d = pdist(points)
    data = squareform(dissimilarities, checks=False).round(10)
    fitted = data * (data @ d) / (data @ data) if metric else monotone(data, d)
    return np.linalg.norm(d - fitted) / np.linalg.norm(d)


CALLS = {
    "defaults": ({}, X),
    "nonmetric": (NONMETRIC, X),
    "three axes": ({"n_components": 3, "n_init": 2, "n_jobs": 1}, X.tolist()),
    "single precision": (PRECOMPUTED, D.astype(np.float32)),
    "old spelling": ({"dissimilarity": "precomputed", "metric": False}, D),
    "booleans": ({}, X.mean(axis=0) < X),
    "two objects": ({}, X[:2]),
    "two objects in order": (NONMETRIC, X[:2]),
    "one feature": ({}, X[:, :1]),
    "equal": (PRECOMPUTED, 1 - np.eye(7)),
    "equal in order": (PRECOMPUTED | NONMETRIC, 1 - np.eye(7)),
    "no shared word": ({}, np.eye(9)[:5]),
    "slightly negative": (PRECOMPUTED, with_negatives(D, -0.05)),
}
if NEW_NAMES:
    CALLS["city block"] = ({"metric": "minkowski", "metric_params": {"p": 1}}, X)
    CALLS["unused arguments"] = (PRECOMPUTED | {"metric_params": {"p": 1}}, D)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", CALLS)
def test_a_call_to_mds_gives_as_good_a_map_here(name):
    params, data = CALLS[name]
    theirs = MDS(random_state=0, **params).fit(data)
    assert ALSCAL(**params).fit_transform(data).shape == theirs.embedding_.shape

    ours = ALSCAL(**theirs.get_params(), loss="stress").fit(data)
    matrix = theirs.dissimilarity_matrix_
    assert_allclose(ours.dissimilarity_matrix_, np.maximum(matrix, 0), atol=1e-6)
    metric = False not in params.values()
    found, peer = (misfit(fit.embedding_, matrix, metric) for fit in (ours, theirs))
    assert found < peer + 0.01


def test_arguments_for_a_metric_that_is_not_used_are_reported():
    with pytest.warns(UserWarning, match="metric_params has no use"):
        ALSCAL(metric="precomputed", metric_params={"p": 1}).fit(D)


def test_the_placeholders_of_every_version_mean_the_default():
    model = ALSCAL(init="warn", n_init="warn", dissimilarity="deprecated")
    assert_array_equal(model.fit_transform(X), ALSCAL().fit_transform(X))
    model.set_params(metric="precomputed")
    assert model.fit(D).stress_ == pytest.approx(ALSCAL().fit(X).stress_)


def test_every_mds_parameter_and_old_spelling():
    assert set(MDS().get_params()) <= set(ALSCAL().get_params())
    expected = ALSCAL(level="ordinal").fit_transform(X)
    assert_allclose(ALSCAL(metric_mds=False).fit_transform(X), expected)
    assert_allclose(
        ALSCAL(metric=False, dissimilarity="precomputed").fit_transform(D), expected
    )
    model = ALSCAL(metric="minkowski", metric_params={"p": 1}).fit(X, None, X[:, :3])
    assert model.embedding_.shape == (len(X), 3)
    assert_allclose(model.dissimilarity_matrix_, squareform(pdist(X, "cityblock")))
    with pytest.raises(ValueError, match="both"):
        ALSCAL(metric="cosine", dissimilarity="precomputed").fit(D)


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_stress_has_scikit_learns_meaning():
    model = ALSCAL(loss="stress").fit(X)
    assert model.stress_ == pytest.approx(
        ((pdist(model.embedding_) - pdist(X)) ** 2).sum()
    )
    assert model.stress_ <= MDS(n_init=1).fit(X, init=model.embedding_).stress_ * 1.0001
    model = ALSCAL(metric_mds=False).fit(X)
    d = pdist(model.embedding_)
    expected = np.linalg.norm(d - monotone(pdist(X).round(10), d)) / np.linalg.norm(d)
    assert model.stress_ == pytest.approx(expected)


@pytest.mark.parametrize("loss", ["sstress", "stress"])
@pytest.mark.parametrize("level", ["ratio", "interval", "ordinal"])
@pytest.mark.parametrize(
    ("n", "n_components", "shape"),
    [
        (3, 2, [1, 1, 1]),
        (4, 3, [1] * 6),
        (4, 2, [1] * 4 + [2**0.5] * 2),
        (5, 2, [1] * 5 + [(1 + 5**0.5) / 2] * 5),
    ],
    ids=["triangle", "tetrahedron", "square", "pentagon"],
)
def test_equidistant_objects_form_a_regular_figure(n, n_components, shape, level, loss):
    model = ALSCAL(
        n_components, metric="precomputed", level=level, loss=loss, eps=1e-12
    )
    with pytest.warns(DataWarning) as caught:
        found = np.sort(pdist(model.fit_transform(7 * (1 - np.eye(n)))))
    assert "equally far apart" in str(caught[0].message)
    assert_allclose(found / found[0], shape, atol=1e-4)
    if level == "ratio" and n == n_components + 1:
        assert_allclose(found, 7)


@pytest.mark.parametrize(
    ("model", "form"),
    [
        (ALSCAL(metric="precomputed"), np.asarray),
        (ALSCAL(metric="precomputed", loss="stress"), np.asarray),
        (ALSCAL(loss="stress"), as_cells),
        (SUMSCAL(1), np.asarray),
        (Unfolding(level="ratio", conditionality="matrix"), lambda m: m[:12]),
    ],
)
def test_a_few_slightly_negative_dissimilarities_count_as_zero(model, form):
    given = form(with_negatives(D, -0.1))
    zeros = form(with_negatives(D, 0))
    expected = model.fit_transform(zeros)
    placed = model.transform(with_negatives(D, 0)[:3])
    score = model.score(zeros)
    with pytest.warns(DataWarning, match="slightly negative, down to -0.1"):
        assert_allclose(model.fit_transform(given), expected, atol=1e-3)
    with pytest.warns(DataWarning, match="slightly negative"):
        assert_allclose(model.transform(with_negatives(D, -0.1)[:3]), placed, atol=1e-3)
    with warnings.catch_warnings(action="ignore", category=DataWarning):
        assert model.score(given) == pytest.approx(score, abs=1e-5)
    assert np.min(given) == -0.1


@pytest.mark.parametrize(
    "data",
    [with_negatives(D, -0.16 * D.max()), np.where(np.quantile(D, 0.3) > D, -0.01, D)],
    ids=["large", "many"],
)
def test_other_negative_values_are_refused_with_a_remedy_that_works(data):
    with pytest.raises(ValueError, match=r"Negative values.*level='interval'"):
        ALSCAL(metric="precomputed").fit(data)
    assert ALSCAL(metric="precomputed", level="interval").fit(data).rsq_ > 0.9


def test_smacof_has_scikit_learns_parameters():
    ours, theirs = (inspect.signature(f).parameters for f in (smacof, manifold.smacof))
    assert [(p.name, p.kind) for p in ours.values()] == [
        (p.name, p.kind) for p in theirs.values()
    ]
    # Two defaults changed between the supported versions; ours are the newest.
    differ = {name for name in ours if ours[name].default != theirs[name].default}
    assert differ <= {"n_init", "eps"}


@pytest.mark.parametrize(
    "params",
    [
        {},
        {"metric": False},
        {"n_components": 1, "n_init": 3, "n_jobs": 1},
        {"init": X[:, :3], "return_n_iter": True},
        {"metric": False, "normalized_stress": True, "return_n_iter": True},
    ],
    ids=lambda params: " ".join(params),
)
def test_smacof_returns_what_scikit_learns_does(params):
    params = {"n_init": 1, "eps": 1e-9, "random_state": 0} | params
    theirs = manifold.smacof(D, **params)
    ours = smacof(D, **params)
    assert len(ours) == len(theirs)
    points, stress, *n_iter = ours
    assert points.shape == theirs[0].shape
    assert all(isinstance(count, int) and 1 < count < 300 for count in n_iter)
    metric = params.get("metric", True)
    assert misfit(points, D, metric) < misfit(theirs[0], D, metric) + 1e-4
    raw = ((pdist(points) - pdist(X)) ** 2).sum()
    assert stress == pytest.approx(raw if metric else misfit(points, D, metric))


def test_smacof_descends_from_the_given_start_alone():
    """On a line, every order of equidistant objects is a minimum."""
    start = np.array([[0.0], [3], [1], [5], [2], [4]])
    data = squareform(np.linspace(1, 1.05, 15))
    expected = manifold.smacof(data, init=start, n_init=1)[0]
    with pytest.warns(UserWarning, match="n_init=20 has no effect"):
        found = smacof(data, init=start, n_init=20)[0]
    assert_allclose(pdist(found), pdist(expected), atol=1e-3)
    assert not np.allclose(pdist(smacof(data, n_components=1)[0]), pdist(found), 0.1)


def test_smacof_passes_on_its_limits_and_refuses_a_named_metric(capsys):
    assert (
        smacof(D, eps=1, return_n_iter=True, verbose=1)[2]
        < smacof(D, return_n_iter=True)[2]
    )
    assert "ALSCAL" in capsys.readouterr().err
    with pytest.warns(UserWarning, match="max_iter=2"):
        smacof(D, max_iter=2)
    points, stress = smacof(D, normalized_stress=True)
    d = pdist(points)
    assert stress == pytest.approx(np.linalg.norm(d - pdist(X)) / np.linalg.norm(d))
    with pytest.raises(ValueError, match="True or False"):
        smacof(X, metric="euclidean")
