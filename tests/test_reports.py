"""What every estimator's report prints: its size, its numbers and its warnings."""

import pickle
import re
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor
from functools import cache

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.distance import pdist, squareform
from sklearn.base import clone
from sklearn.datasets import load_iris, load_linnerud
from sklearn.decomposition import PCA
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import LinearRegression
from sklearn.preprocessing import scale

from sklearn_alsos import (
    ADDALS,
    ALSCAL,
    ALSCOMP3,
    CANALS,
    FACTALS,
    MORALS,
    PRINCALS,
    SUMSCAL,
)
from sklearn_alsos._warnings import recording, silenced, warn
from sklearn_alsos.datasets import make_proximities, make_three_way
from sklearn_alsos.distance._fitted import matrix_solution
from sklearn_alsos.exceptions import DataWarning
from sklearn_alsos.inference import bootstrap
from sklearn_alsos.model_selection import MeasurementSearchCV
from tests import public_api

CASES = [
    name for name, case in public_api.cases().items() if hasattr(case[0], "summary")
]
D = make_proximities(10, noise=0.2, random_state=0).data
IRIS = load_iris().data

#: The attribute that holds each of a report's `figures`, by the kind of estimator.
FIGURES = {
    "level": "level_",
    "subjects": "n_subjects_",
    "objects": "n_objects_",
    "cells": "n_cells_",
    "sstress": "sstress_",
    "stress": "stress_",
    "rsq": "rsq_",
    "starts": "n_starts_",
    "starts at best": "n_starts_at_best_",
    "scalar products' R²": "rsq_",
    "factoring loss": "factoring_loss_",
    "rotation loss": "rotation_loss_",
    "sum of eigenvalues": "eigenvalue_sum_",
    "loss": "loss_",
    "model": "model",
    "conditionality": "conditionality",
}
MAP_FIGURES = {**FIGURES, "stress": "stress1_", "rsq": "distance_rsq_"}
#: The attribute behind each count in the opening sentences.
COUNTS = {
    "object": "n_objects_",
    "subject": "n_subjects_",
    "cell": "n_cells_",
    "item": "n_columns_",
    "iteration": "n_iter_",
    "start": "n_starts_",
}


def quietly(estimator, *data):
    with warnings.catch_warnings(action="ignore"):
        return estimator.fit(*data)


@cache
def fitted(case):
    estimator, *data = public_api.cases()[case]
    model = quietly(clone(estimator), *data)
    return getattr(model, "best_estimator_", model), model.summary()


def printed(summary):
    """Return the numbers on each line that starts with the name of an attribute."""
    lines = re.findall(r"^(\w+_)((?: +-?\d+\.\d+)+)", str(summary), flags=re.MULTILINE)
    return {name: np.array(numbers.split(), dtype=float) for name, numbers in lines}


def ranked(summary, caption):
    """Return the labels and values on the line under a `caption`."""
    line = str(summary).split(caption)[1].splitlines()[1]
    entries = re.findall(r"([^ ,]+) \((-?[\d.]+)\)", line)
    return [label for label, _ in entries], [float(value) for _, value in entries]


def assert_prints_as(found, expected):
    assert_allclose(found, expected, rtol=0, atol=5.01e-5)


def assert_one_screen(summary):
    lines = str(summary).splitlines()
    assert len(lines) <= 45
    assert max(map(len, lines)) <= 88


@pytest.mark.parametrize("case", CASES)
def test_every_figure_is_an_attribute_of_one_name(case):
    model, summary = fitted(case)
    is_map = hasattr(model, "embedding_")
    for key, value in summary.figures.items():
        if key == "model" and isinstance(model, SUMSCAL):
            assert value == "weighted"
        elif key == "objects" and hasattr(model, "column_embedding_"):
            assert value == f"{model.n_objects_} x {model.n_columns_}"
        else:
            found = getattr(model, (MAP_FIGURES if is_map else FIGURES)[key])
            assert found == pytest.approx(value, abs=1e-7)

    assert printed(summary)
    for name, numbers in printed(summary).items():
        assert_prints_as(numbers, getattr(model, name))
    opening = " ".join(str(summary).split("\n\n")[0].split())
    counts = re.findall(rf"(\d+) ({'|'.join(COUNTS)})", opening)
    for number, noun in counts:
        assert int(number) == getattr(model, COUNTS[noun])
    assert ("NOT converged" in opening) is not model.converged_


@pytest.mark.parametrize("case", CASES)
def test_a_report_is_one_even_screen_that_names_every_table(case):
    model, summary = fitted(case)
    text = str(summary)
    assert_one_screen(summary)
    assert not re.search(r"\de[-+]\d|-0\.0+\b", text)
    assert all(re.search(rf"\b{name}\b", text) for name in summary)
    whole = " ".join(str(summary.full()).split())
    assert all(" ".join(own.split()) in whole for own in model.fit_warnings_)
    assert summary._repr_html_().count("<details") == len(summary)


def test_a_maps_numbers_against_their_definitions():
    model = ALSCAL(metric="precomputed", loss="stress").fit(D)
    summary = model.summary()
    data = squareform(D)
    distances = pdist(model.embedding_)
    errors = (data - distances) ** 2
    found = printed(summary)
    assert_prints_as(found["stress1_"], np.sqrt(errors.sum() / (data @ data)))
    assert_prints_as(found["distance_rsq_"], np.corrcoef(data, distances)[0, 1] ** 2)
    shares = PCA().fit(model.embedding_).explained_variance_ratio_
    assert_prints_as(found["axis_shares_"], shares)

    by_object = squareform(errors).sum(axis=0) / (2 * errors.sum())
    worst = np.argsort(-by_object)[:5]
    labels, values = ranked(summary, "Worst-fitted objects")
    assert labels == list(map(str, worst))
    assert_prints_as(values, by_object[worst])


def test_components_against_principal_component_analysis():
    summary = PRINCALS().fit(IRIS).summary()
    pca = PCA(2).fit(scale(IRIS))
    ratios = pca.explained_variance_ratio_
    assert_prints_as(printed(summary)["cumulative_variance_ratio_"], ratios.cumsum())
    assert_prints_as(printed(summary)["total_variance_ratio_"], ratios.sum())
    explained = pca.inverse_transform(pca.transform(scale(IRIS))).var(axis=0)
    labels, values = ranked(summary, "Worst-fitted variables")
    assert labels == list(map(str, np.argsort(explained)))
    assert_prints_as(values, np.sort(explained))


@pytest.mark.parametrize(
    "estimator",
    [FACTALS(), PRINCALS(), PRINCALS(multiple=[0], n_init=1)],
    ids=["factors", "components", "multiple"],
)
def test_communalities_do_not_depend_on_the_rotation(estimator):
    X = IRIS.round()
    plain = quietly(clone(estimator), X)
    turned = quietly(clone(estimator).set_params(rotation="promax"), X)
    assert_allclose(turned.communalities_, (plain.loadings_**2).sum(axis=1))


def test_a_regressions_worst_rows_against_least_squares():
    table = pd.DataFrame(IRIS, [f"r{i}" for i in range(150)], list("abcy"))
    weights = np.arange(150) >= 10
    model = MORALS().fit(table[list("abc")], table["y"], sample_weight=weights * 1.0)
    X = IRIS[weights, :3]
    y = scale(IRIS[weights, 3])
    residuals = y - LinearRegression().fit(X, y).predict(X)
    worst = np.argsort(-np.abs(residuals))[:5]
    labels, values = ranked(model.summary(), "Worst-fitted rows")
    assert labels == [f"r{10 + i}" for i in worst]
    assert_prints_as(values, residuals[worst])
    assert model.n_samples_ == 140
    assert "in 140 rows" in str(model.summary())


def test_canonical_shares_against_regressions_on_the_variates():
    X, y = load_linnerud(return_X_y=True)
    model = CANALS().fit(X, y)
    variates = model.transform(X)
    for data, found in [(X, model.communalities_), (y, model.target_rsq_)]:
        predicted = LinearRegression().fit(variates, scale(data)).predict(variates)
        assert_allclose(found, predicted.var(axis=0))


def test_three_way_shares_against_each_components_values():
    model = ALSCOMP3(n_init=1).fit(make_three_way(8, 5, 6, random_state=0).data)
    factors = (model.subject_weights_, model.row_loadings_, model.column_loadings_)
    squares = (np.einsum("ka,ia,ja->kija", *factors) ** 2).sum(axis=(0, 1, 2))
    assert_prints_as(printed(model.summary())["axis_shares_"], squares / squares.sum())


def test_a_perfect_fit_blames_no_object():
    model = ALSCAL().fit(IRIS[:20, :2])
    assert "Worst-fitted" not in str(model.summary())


def test_a_report_from_a_sample_says_so(monkeypatch):
    monkeypatch.setattr(matrix_solution, "PAIRS_FOR_TABLES", 500)
    model = ALSCAL().fit(IRIS)
    assert f"a sample of {model.n_cells_} cells" in " ".join(
        str(model.summary()).split()
    )
    assert_prints_as(printed(model.summary())["stress1_"], model.stress1_)


@pytest.mark.parametrize(
    ("level", "loss", "said", "unsaid"),
    [
        ("ratio", "stress", "try level='ordinal'", "SSTRESS dwells"),
        ("ordinal", "sstress", "Only order is fitted", "try level='ordinal'"),
    ],
)
def test_the_advice_suits_the_level_and_the_loss(level, loss, said, unsaid):
    model = ALSCAL(metric="precomputed", level=level, loss=loss, n_init=1).fit(D)
    text = " ".join(str(model.summary()).split())
    assert said in text
    assert unsaid not in text


def test_long_labels_many_axes_and_many_warnings_stay_on_one_screen():
    names = [f"{'a very long label ' * 9}\n{i}" for i in range(40)]
    X = pd.DataFrame(np.random.default_rng(0).integers(3, size=(50, 40)), columns=names)
    stack = [pd.DataFrame(own, names[:10], names[:10]) for own in (D, D**2, D**0.5)]
    models = [
        quietly(PRINCALS(20), X),
        quietly(ADDALS(max_iter=2), X.iloc[:, 1:].map(names.__getitem__), X.iloc[:, 0]),
        quietly(SUMSCAL(), dict(zip(names, stack, strict=False))),
    ]
    for model in models:
        model.fit_warnings_ += [f"DataWarning: {i} {names[i] * 3}" for i in range(9)]
        assert_one_screen(model.summary())
        assert "warnings in full" in str(model.summary())


@pytest.mark.parametrize("unit", [1e-12, 1e-4, 1e5, 1e12])
def test_data_in_any_unit_stay_readable(unit):
    summary = ALSCAL(metric="precomputed", n_init=1).fit(D * unit).summary()
    plain = ALSCAL(metric="precomputed", n_init=1).fit(D).summary()
    assert_allclose(printed(summary)["sstress_"], printed(plain)["sstress_"], atol=1e-4)
    rows = str(summary.full()).splitlines()[-45:]
    observations = [float(row.split()[-4]) for row in rows]
    assert_allclose(observations, summary["cells"]["observation"], rtol=0.02)


def test_filtered_warnings_are_remembered_until_the_next_fit():
    model = quietly(ALSCAL(metric="precomputed", max_iter=1), D)
    (message,) = model.fit_warnings_
    assert message.startswith("ConvergenceWarning: ALSCAL reached max_iter=1")
    assert not model.converged_
    copy = pickle.loads(pickle.dumps(model))
    assert "! ConvergenceWarning" in str(copy.summary())
    assert "ConvergenceWarning" in copy.summary()._repr_html_()

    model.set_params(max_iter=300).fit(D)
    assert (model.fit_warnings_, model.converged_) == ([], True)
    assert "!" not in str(model.summary())


def test_a_fit_that_fails_keeps_the_record_of_the_last():
    model = ALSCAL(metric="precomputed").fit(D)
    with pytest.raises(ConvergenceWarning):
        model.set_params(max_iter=1).fit(D)
    assert (model.fit_warnings_, model.converged_) == ([], True)


def test_fits_in_threads_keep_their_own_warnings():
    both_are_fitting = threading.Barrier(2, timeout=30)

    class Waiting(ALSCAL):
        def _store_descent(self, *results):
            both_are_fitting.wait()
            super()._store_descent(*results)
            both_are_fitting.wait()

    models = [Waiting(metric="precomputed", max_iter=most) for most in (1, 300)]
    with warnings.catch_warnings(action="ignore"), ThreadPoolExecutor(2) as pool:
        list(pool.map(lambda model: model.fit(D), models))
    assert [len(model.fit_warnings_) for model in models] == [1, 0]


def test_a_silenced_warning_leaves_no_record():
    with recording() as record, silenced(DataWarning):
        warn("Only a trial.", DataWarning)
    assert record == []


def test_a_search_reports_its_own_and_the_final_fits_warnings():
    noise = squareform(np.random.default_rng(0).uniform(1, 2, 45))
    estimator = ALSCAL(metric="precomputed", max_iter=1, n_init=1)
    search = MeasurementSearchCV(estimator, {"n_components": [1, 2]}, cv=2)
    own, *final = quietly(search, noise).fit_warnings_
    assert "No candidate clearly beat a constant" in own
    assert final == search.best_estimator_.fit_warnings_ != []
    assert "No candidate clearly" in str(search.summary())
    assert "No candidate clearly" not in str(search.best_estimator_.summary())


def test_intervals_print_on_one_screen_with_their_warnings():
    X = np.random.default_rng(0).normal(size=(200, 30))
    with pytest.warns(DataWarning) as caught:
        intervals = bootstrap(PRINCALS(), X, n_resamples=20)
    assert intervals.fit_warnings == [f"DataWarning: {own.message}" for own in caught]
    assert_one_screen(intervals)
    assert "! DataWarning" in str(intervals)
    assert f"{intervals.n_resamples} resamples of 200 rows" in str(intervals)


def test_a_report_describes_the_fit_and_not_later_parameters():
    for model, later in [
        (PRINCALS(rotation="oblimin").fit(IRIS), {"rotation": "varimax"}),
        (MORALS(alpha=2).fit(IRIS[:, :3], IRIS[:, 3]), {"alpha": 0}),
    ]:
        before = str(model.summary())
        assert "oblimin" in before or "alpha=2" in before
        assert str(model.set_params(**later).summary()) == before


def test_the_opening_says_what_was_held_and_what_was_left_out():
    model = ALSCAL(
        n_init=1, init=IRIS[:, :2] + np.arange(150)[:, None], fixed="embedding"
    )
    assert "Held as given" in " ".join(str(model.fit(IRIS).summary()).split())
    sampled = ALSCAL(n_init=1, max_pairs=3000).fit(IRIS)
    assert "(3,000 cells of 11,175 pairs)" in " ".join(str(sampled.summary()).split())


def test_worst_rows_are_named_only_if_they_exist_and_can_be_found():
    assert "Worst" not in str(MORALS().fit(IRIS, IRIS.sum(axis=1)).summary())
    y = IRIS.sum(axis=1) + 3 * (np.arange(150) == 77)
    twice = pd.DataFrame(IRIS, np.arange(150) % 75)
    assert MORALS().fit(twice, y).largest_residuals_.index[0] == 77


def test_a_list_within_a_warning_keeps_its_lines():
    model = ALSCAL(metric="precomputed", n_init=1).fit(D)
    model.fit_warnings_ = ["DataWarning: Two doubts.\n- One.\n- Another."]
    assert "! DataWarning: Two doubts.\n  - One.\n  - Another." in str(model.summary())
