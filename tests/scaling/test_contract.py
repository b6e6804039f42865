"""What every public scaler promises, whatever its options."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.linear_model import LinearRegression
from sklearn.pipeline import make_pipeline
from sklearn.utils import get_tags

from sklearn_alsos import scaling
from sklearn_alsos.scaling import (
    IntervalScaler,
    NominalScaler,
    OrdinalScaler,
    PartitionedScaler,
    RatioScaler,
    SplineScaler,
)

N = 30
FORK = [(1, 2), (1, 3), (3, 4), (4, 6)]
SINGLE = [
    kind(process=process, **options)
    for process in ("discrete", "continuous")
    for kind, options in [
        (NominalScaler, {}),
        (NominalScaler, {"bounds": (2.5, 5)}),
        (OrdinalScaler, {}),
        (OrdinalScaler, {"order": FORK}),
        (OrdinalScaler, {"bounds": {2: (3, None)}}),
        (IntervalScaler, {}),
        (IntervalScaler, {"degree": 2}),
        (RatioScaler, {}),
        (RatioScaler, {"degree": 2}),
        (SplineScaler, {}),
        (SplineScaler, {"degree": 1, "n_knots": 1}),
    ]
]
PARTITIONED = [
    PartitionedScaler("ordinal", "column"),
    PartitionedScaler(["nominal", SplineScaler(), RatioScaler(2)], "column"),
    PartitionedScaler(IntervalScaler(), "matrix"),
    PartitionedScaler(OrdinalScaler(process="continuous"), "unconditional"),
]


@pytest.fixture(params=SINGLE + PARTITIONED, ids=repr)
def scaler(request):
    return clone(request.param)


def sample(scaler):
    """Return six categories with one value missing, targets, and whole weights."""
    rng = np.random.default_rng(0)
    shape = (N, 3 if isinstance(scaler, PartitionedScaler) else 1)
    X = rng.permuted(np.arange(N)[:, None] % 6 + np.ones(shape), axis=0)
    y = X.mean(axis=1) + 2 * rng.normal(size=N)
    X[4, 0] = np.nan
    return X, y, rng.integers(1, 5, N).astype(float)


def is_continuous(scaler):
    return "continuous" in repr(scaler)


def assert_same(found, expected):
    assert_allclose(found, expected, rtol=0, atol=1e-6)


def test_parameters_survive_cloning_printing_and_fitting(scaler):
    X, y, w = sample(scaler)
    printed = repr(scaler)
    assert scaler.fit(X, y, w) is scaler
    assert repr(scaler) == printed
    assert scaler.set_params(**scaler.get_params(deep=False)) is scaler
    for twin in (clone(scaler), eval(printed, vars(scaling).copy())):
        assert vars(twin).keys() == scaler.get_params(deep=False).keys()
        assert_array_equal(twin.fit(X, y, w).transform(X), scaler.transform(X))


def test_a_pickled_scaler_answers_alike(scaler):
    X, y, w = sample(scaler)
    twin = pickle.loads(pickle.dumps(scaler.fit(X, y, w)))
    assert_array_equal(twin.transform(X + 0.3), scaler.transform(X + 0.3))
    assert_array_equal(twin.inverse_transform(X), scaler.inverse_transform(X))


def test_nothing_can_be_read_before_a_fit(scaler):
    X, _, _ = sample(scaler)
    for method in (scaler.transform, scaler.inverse_transform):
        with pytest.raises(NotFittedError):
            method(X)
    for name in ("categories_", "quantifications_", "intervals_", "scalers_"):
        assert not hasattr(scaler, name)


@pytest.mark.parametrize(
    ("scaler", "name"),
    [
        (NominalScaler(process="smooth"), "process"),
        (NominalScaler(bounds=3), "bounds"),
        (OrdinalScaler(process=None), "process"),
        (OrdinalScaler(order=3), "order"),
        (OrdinalScaler(bounds="wide"), "bounds"),
        (IntervalScaler(0), "degree"),
        (IntervalScaler(1.5), "degree"),
        (RatioScaler(7), "degree"),
        (SplineScaler(0), "degree"),
        (SplineScaler(n_knots=-1), "n_knots"),
        (PartitionedScaler("metric"), "scaler"),
        (PartitionedScaler("ratio", "diagonal"), "conditionality"),
        (PartitionedScaler(RatioScaler(0)), "degree"),
    ],
    ids=repr,
)
def test_a_bad_parameter_is_named_at_fit(scaler, name):
    with pytest.raises(ValueError, match=f"'{name}' parameter"):
        scaler.fit(*sample(scaler))


def test_a_failed_fit_changes_nothing(scaler):
    X, y, w = sample(scaler)
    spoilt = X.copy()
    spoilt[-1, -1] = np.inf
    failures = [
        (spoilt, y, w, "infinity"),
        (X, y[1:], w, "one target|must have shape"),
        (X, y * np.nan, w, "NaN"),
        (X, None, w, "requires y|must have shape"),
        (X, y, -w, "Negative"),
        (X, y, 0 * w, "positive weight|non-zero"),
        (X * np.nan, y, w, "no observation"),
    ]
    for _ in ("unfitted", "fitted"):
        before = dict(vars(scaler))
        for *arguments, message in failures:
            with pytest.raises(ValueError, match=message):
                scaler.fit(*arguments)
            assert vars(scaler).keys() == before.keys()
            assert all(vars(scaler)[name] is before[name] for name in before)
        scaler.fit(X, y, w)


def test_the_callers_arrays_are_neither_changed_nor_kept(scaler):
    arrays = X, y, w = sample(scaler)
    for array in arrays:
        array.flags.writeable = False
    expected = clone(scaler).fit(X, y, w)
    own = [array.copy() for array in arrays]
    scaler.fit_transform(*own)[:] = 0
    for array in own:
        array[:] = 1
    assert_array_equal(scaler.transform(X), expected.transform(X))
    assert_array_equal(scaler.inverse_transform(X), expected.inverse_transform(X))


def test_results_have_the_shape_and_the_gaps_of_the_input(scaler):
    X, y, w = sample(scaler)
    fitted = scaler.fit_transform(X, y, w)
    for result in (fitted, scaler.transform(X), scaler.inverse_transform(fitted)):
        assert result.dtype == np.float64
        assert_array_equal(np.isnan(result), np.isnan(X))
    assert scaler.n_features_in_ == X.shape[1]
    tags = get_tags(scaler)
    assert tags.input_tags.allow_nan
    assert tags.target_tags.required


def test_the_type_of_the_numbers_does_not_matter(scaler):
    X, y, w = (array[5:] for array in sample(scaler))
    expected = scaler.fit_transform(X, y, w)
    forms = [X.astype(kind) for kind in (np.uint8, np.float32, object)]
    forms += [X.tolist(), pd.DataFrame(X).astype("Int64")]
    if X.shape[1] == 1:
        forms += [X[:, 0], pd.Series(X[:, 0])]
    for form in forms:
        found = scaler.fit_transform(form, y.tolist(), w.astype(int))
        assert_same(found, expected.reshape(np.shape(form)))


def test_feature_names_are_kept_until_the_next_fit(scaler):
    X, y, _ = sample(scaler)
    frame = pd.DataFrame(X, np.arange(N) + 7, list("abc"[: X.shape[1]]))
    result = scaler.set_output(transform="pandas").fit_transform(frame, y)
    assert list(scaler.feature_names_in_) == list(frame)
    assert list(scaler.get_feature_names_out()) == list(result) == list(frame)
    assert result.index.equals(frame.index)
    assert not hasattr(scaler.fit(X, y), "feature_names_in_")


def test_transform_gives_what_the_fit_did_without_the_targets(scaler):
    X, y, w = sample(scaler)
    fitted = scaler.fit_transform(X, y, w)
    found = clone(scaler).fit(X, y, w).transform(X)
    assert_array_equal(found, scaler.transform(X))
    if is_continuous(scaler):
        assert np.nanmax(np.abs(found - fitted)) > 0.1
    else:
        assert_same(found, fitted)


def test_the_order_of_rows_does_not_matter(scaler):
    X, y, w = sample(scaler)
    expected = scaler.fit_transform(X, y, w)
    for order in (np.arange(N)[::-1], np.argsort(X[:, 0])):
        assert_same(scaler.fit_transform(X[order], y[order], w[order]), expected[order])


def test_whole_weights_equal_repeated_rows(scaler):
    X, y, w = sample(scaler)
    rows = np.repeat(np.arange(N), w.astype(int))
    twin = clone(scaler)
    assert_same(
        scaler.fit_transform(X, y, w)[rows], twin.fit_transform(X[rows], y[rows])
    )
    assert_same(scaler.transform(X + 0.4), twin.transform(X + 0.4))
    assert_same(scaler.inverse_transform(X + 0.01), twin.inverse_transform(X + 0.01))


def test_equal_weights_are_no_weights(scaler):
    X, y, _ = sample(scaler)
    expected = scaler.fit_transform(X, y)
    for size in (1, 1e-9, 1e9):
        assert_same(scaler.fit_transform(X, y, np.full(N, size)), expected)


def test_a_zero_weight_is_a_missing_value(scaler):
    X, y, w = sample(scaler)
    left_out = np.arange(N) % 7 == 1
    X[1] = 40
    y[left_out] = np.nan
    twin = clone(scaler)
    expected = twin.fit_transform(np.where(left_out[:, None], np.nan, X), y, w)
    expected[left_out] = twin.transform(X)[left_out]
    assert_same(scaler.fit_transform(X, y, w * ~left_out), expected)
    assert_same(scaler.transform(X + 0.4), twin.transform(X + 0.4))


def in_units(bounds, unit):
    if isinstance(bounds, dict):
        return {name: in_units(pair, unit) for name, pair in bounds.items()}
    return tuple(end and end * unit for end in bounds)


@pytest.mark.parametrize("unit", [1e-30, 1e30])
def test_units_do_not_matter(scaler, unit):
    X, y, w = sample(scaler)
    expected = clone(scaler).fit_transform(X, y, w)
    if getattr(scaler, "bounds", None):
        scaler.bounds = in_units(scaler.bounds, unit)
    elif not getattr(scaler, "order", None):
        X = X / unit
    assert_same(scaler.fit_transform(X, y * unit, w) / unit, expected)


def test_scaling_twice_is_scaling_once(scaler):
    X, y, w = sample(scaler)
    once = scaler.fit_transform(X, y, w)
    assert_allclose(scaler.fit_transform(X, once, w), once, atol=1e-5)


def test_a_step_in_a_pipeline(scaler):
    X, y, w = (array[5:] for array in sample(scaler))
    pipeline = make_pipeline(clone(scaler), LinearRegression())
    pipeline.fit(X, y, **{f"{pipeline.steps[0][0]}__sample_weight": w})
    regression = LinearRegression().fit(scaler.fit_transform(X, y, w), y)
    assert_same(
        pipeline.predict(X + 0.2), regression.predict(scaler.transform(X + 0.2))
    )


def test_noise_predicts_no_new_targets_but_structure_does(scaler):
    rng = np.random.default_rng(1)
    width = sample(scaler)[0].shape[1]
    train, test = np.tile(rng.integers(1, 7, (2, 600, 1)), width)
    noise = 3.5 + rng.normal(size=(2, 600, 1))

    def explained(train_targets, test_targets):
        predicted = scaler.fit(train, train_targets[:, 0]).transform(test)
        return 1 - np.mean((predicted - test_targets) ** 2) / test_targets.var()

    assert explained(*noise) < 0.01
    assert explained(train + noise[0] - 3.5, test + noise[1] - 3.5) > 0.5
