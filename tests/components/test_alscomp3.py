import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from sklearn_alsos import ALSCOMP3, as_cells
from sklearn_alsos.components import _starts
from sklearn_alsos.datasets import make_three_way
from sklearn_alsos.exceptions import DataWarning, DegeneracyWarning
from sklearn_alsos.metrics import congruence
from tests import shared
from tests.helpers import failed_checks, monotone

PLAIN = {"level": "ratio", "conditionality": "unconditional"}
EXACT = make_three_way(8, 6, 7, random_state=0)
NOISY = make_three_way(8, 6, 7, noise=0.2, random_state=0).data
MODELS = ["weighted", "replicated", "generalized", "tucker"]


def recovery(truth, model):
    modes = ("row_loadings", "column_loadings")
    return min(congruence(truth[m], getattr(model, m + "_")).min() for m in modes)


@pytest.mark.filterwarnings("ignore")
def test_check_estimator():
    assert failed_checks(ALSCOMP3()) == {}


@pytest.mark.parametrize(("name", "rank"), [("tv", 2), ("tv", 3), ("bus", 3)])
def test_reaches_parafac(name, rank):
    matrices = shared.matrices(name)
    model, data = (
        ALSCOMP3(rank, **PLAIN).fit(matrices),
        np.array(list(matrices.values())),
    )
    rsq = (
        1
        - ((data - model.inverse_transform(model.subject_weights_)) ** 2).sum()
        / (data**2).sum()
    )
    expected = shared.reference("multiway_parafac")["results"][f"{name}_raw"][
        f"rank{rank}"
    ]
    assert rsq == pytest.approx(expected["Rsq"], abs=1e-4)
    assert model.rsq_ == pytest.approx(rsq)


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
def test_diverging_components_warn():
    with pytest.warns(DegeneracyWarning, match="cancel"):
        ALSCOMP3(2, n_init=2, max_iter=300, **PLAIN).fit(shared.matrices("bus"))


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
def test_collapsed_transformations_warn():
    noise = np.random.default_rng(0).normal(size=(3, 8, 8))
    with pytest.warns(DegeneracyWarning, match="collapsed"):
        ALSCOMP3(level="ordinal", eps=1e-9, n_init=1, max_iter=500).fit(noise)


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("noise", [0, 0.25])
@pytest.mark.parametrize(
    ("distortion", "level", "least"),
    [
        (None, "interval", 0.99),
        ("seventh", "ordinal", 0.99),
        ("categories", "nominal", 0.98),
    ],
)
def test_monte_carlo_slice(distortion, level, least, noise, seed):
    truth = make_three_way(noise=noise, distortion=distortion, random_state=seed)
    process = "continuous" if level == "nominal" else "discrete"
    model = ALSCOMP3(level=level, process=process).fit(truth.data)
    assert recovery(truth, model) > least
    assert (np.diff(model.stress_history_) <= 0).all()


def test_stress_is_equation_17():
    model = ALSCOMP3(level="ordinal").fit(NOISY)
    fitted = (
        model.row_loadings_ * model.subject_weights_[:, None] @ model.column_loadings_.T
    )
    pairs = zip(NOISY.reshape(8, -1), fitted.reshape(8, -1), strict=True)
    losses = [np.mean((z - monotone(o, z)) ** 2) / z.var() for o, z in pairs]
    assert model.stress_ == pytest.approx(np.sqrt(np.mean(losses)))
    assert_allclose((model.row_loadings_**2).sum(axis=0), 6)
    assert_allclose((model.column_loadings_**2).sum(axis=0), 7)
    assert_allclose(model.subject_weights_.sum(axis=1), 2, atol=0.2)


@pytest.mark.parametrize("conditionality", ["matrix", "row", "unconditional"])
@pytest.mark.parametrize("level", ["ratio", "interval", "ordinal"])
@pytest.mark.parametrize("name", MODELS)
def test_normalisation_transform_and_score_agree_with_the_fit(
    name, level, conditionality
):
    data = np.where(np.arange(NOISY.size).reshape(NOISY.shape) % 19, NOISY, np.nan)
    eps = 1e-3 if level == "ordinal" else 1e-5
    model = ALSCOMP3(
        model=name, level=level, conditionality=conditionality, n_init=1, eps=eps
    ).fit(data)
    assert model.stress_ == pytest.approx(model.stress_history_[-1], abs=2e-3)
    weights = model.subject_weights_
    assert (
        np.abs(model.transform(data[:3]) - weights[:3]).mean()
        < 0.15 * np.abs(weights).mean()
    )
    assert np.corrcoef(model.predict().ravel(), NOISY.ravel())[0, 1] > 0.85
    # Five cells are too few to fix a row's own transformation.
    assert (-3 if conditionality == "row" else -1) < model.score(data[:3]) < -0.1
    assert model.summary().loss_by_row["share"].sum() == pytest.approx(1)


@pytest.mark.parametrize(
    ("name", "sizes"), [("generalized", (3, 2)), ("tucker", (3, 2, 2))]
)
def test_tucker_models(name, sizes):
    rng = np.random.default_rng(0)
    factors = [rng.normal(size=size) for size in [(9, 2), (6, 3), (7, 2), (2, 3, 2)]]
    data = np.einsum("ku,ip,jq,upq->kij", *factors)
    model = ALSCOMP3(sizes, model=name, **PLAIN).fit(data)
    assert_allclose(model.inverse_transform(model.transform(data)), data, atol=1e-6)
    assert_allclose(model.row_loadings_.T @ model.row_loadings_, np.eye(3), atol=1e-9)
    assert model.core_.shape[1:] == (3, 2)


@pytest.mark.parametrize("rotate", [False, True])
@pytest.mark.parametrize("key", ["row_loadings", "column_loadings"])
def test_external_analysis(key, rotate):
    given = EXACT[key] @ [[1, 0.5], [-1, 2]] if rotate else EXACT[key]
    model = ALSCOMP3(init={key: given}, fixed=key, rotate_fixed=rotate, **PLAIN).fit(
        EXACT.data
    )
    assert recovery(EXACT, model) > 0.999999
    if not rotate:
        assert_array_equal(getattr(model, key + "_"), given)


@pytest.mark.parametrize("name", MODELS)
def test_a_compressed_start_reaches_the_same_fit(name, monkeypatch):
    data = make_three_way(8, 9, 10, noise=0.3, random_state=0).data
    model = ALSCOMP3(model=name, n_init=2, **PLAIN)
    expected = model.fit(data).stress_
    monkeypatch.setattr(_starts, "_LARGE", 0)
    assert model.fit(data).stress_ == pytest.approx(expected, abs=1e-6)


def test_mixed_levels_by_row():
    data = EXACT.data.copy()
    data[:, 0], data[:, 1] = data[:, 0] ** 3, data[:, 1] + 9
    level = ["ordinal", "interval"] + ["ratio"] * 4
    model = ALSCOMP3(level=level, conditionality="row").fit(data)
    assert congruence(EXACT.column_loadings, model.column_loadings_).min() > 0.97


def test_a_constant_partition_has_loss_1_and_no_influence():
    with pytest.warns(DataWarning, match=r"subject\(s\) \[8\] are constant"):
        model = ALSCOMP3().fit(np.concatenate([EXACT.data, np.ones((1, 6, 7))]))
    assert model.stress_**2 == pytest.approx(1 / 9, abs=1e-6)
    assert recovery(EXACT, model) > 0.9999


@pytest.mark.filterwarnings("ignore::sklearn_alsos.exceptions.DegeneracyWarning")
def test_excess_rank_and_positive_weights():
    assert ALSCOMP3(8, n_init=1, **PLAIN).fit(EXACT.data).stress_ < 1e-5
    data = np.concatenate([EXACT.data, -EXACT.data[:1]])
    assert (
        ALSCOMP3(positive_weights=True, **PLAIN).fit(data).subject_weights_.min() == 0
    )


def test_forms_units_and_weights():
    expected = ALSCOMP3(n_init=1).fit_transform(NOISY)
    flat = ALSCOMP3(n_init=1, matrix_shape=(6, 7))
    assert_allclose(
        flat.fit_transform(1e100 * NOISY.reshape(8, -1)), expected, atol=1e-4
    )
    assert_allclose(
        ALSCOMP3(n_init=1).fit_transform(as_cells(NOISY)), expected, atol=1e-4
    )
    corrupt, weights = EXACT.data.copy(), np.ones(NOISY.shape)
    corrupt[0, 0, 0], weights[0, 0, 0] = 99, 0
    assert_allclose(
        ALSCOMP3(**PLAIN).fit(corrupt, cell_weight=weights).predict(),
        EXACT.data,
        atol=1e-4,
    )


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("options", [PLAIN, {}])
@pytest.mark.parametrize("key", [None, "row_loadings", "column_loadings"])
def test_positive_weights_lose_no_component_to_the_signs_of_the_start(
    key, options, seed
):
    truth = make_three_way(8, 6, 7, random_state=seed)
    given = {"init": {key: truth[key]}, "fixed": key} if key else {}
    model = ALSCOMP3(positive_weights=True, n_init=1, **given, **options)
    assert recovery(truth, model.fit(truth.data)) > 0.9999


def test_a_model_of_zeros_warns():
    init = {"row_loadings": np.zeros((6, 2))}
    with pytest.warns(DegeneracyWarning, match="0 in every cell"):
        ALSCOMP3(init=init, fixed="row_loadings").fit(NOISY)


@pytest.mark.parametrize("seed", [0, 4])
def test_nominal_recovery_with_each_subjects_own_codes(seed):
    truth = make_three_way(noise=0.1, distortion="categories", random_state=seed)
    data = [
        np.random.default_rng(k).permutation(5)[matrix.astype(int) - 1]
        for k, matrix in enumerate(truth.data)
    ]
    model = ALSCOMP3(level="nominal", process="continuous").fit(data)
    assert recovery(truth, model) > 0.98


@pytest.mark.parametrize(("name", "value"), [("noise", -1), ("missing", 2)])
def test_generator_refuses_impossible_settings(name, value):
    with pytest.raises(ValueError, match=name):
        make_three_way(**{name: value})


@pytest.mark.filterwarnings("ignore")
@settings(max_examples=15)
@given(st.integers(0, 10**6), st.sampled_from(MODELS))
def test_stress_falls_and_ignores_each_subjects_origin_and_unit(seed, name):
    data = make_three_way(6, 5, 5, noise=0.2, random_state=seed).data
    units, origins = np.random.default_rng(seed).uniform(0.1, 9, (2, 6, 1, 1))
    first, second = (
        ALSCOMP3(model=name, n_init=1, max_iter=30).fit(form)
        for form in (data, units * data + origins)
    )
    assert (np.diff(first.stress_history_) <= 0).all()
    assert second.stress_ == pytest.approx(first.stress_, abs=1e-6)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("conditionality", ["matrix", "row"])
def test_a_constant_subject_does_not_derail_an_ordinal_fit(conditionality, seed):
    data = make_three_way(8, 6, 7, noise=0.1, random_state=seed).data
    model = ALSCOMP3(level="ordinal", conditionality=conditionality, n_init=1)
    others = model.fit(data[1:]).stress_
    data[0] = 3
    with pytest.warns(DataWarning, match="constant"):
        model.fit(data)
    assert model.stress_ == pytest.approx(np.sqrt((1 + 7 * others**2) / 8), abs=0.01)
