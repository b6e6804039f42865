"""Figures and limits that must hold whichever way a fit went."""

import numpy as np
import pytest
from scipy.spatial.distance import pdist, squareform
from sklearn.exceptions import ConvergenceWarning

from sklearn_alsos import ALSCAL, ALSCOMP3, MORALS, SUMSCAL, Unfolding, as_cells
from sklearn_alsos.datasets import make_preferences, make_proximities, make_three_way
from sklearn_alsos.exceptions import DataWarning
from tests.helpers import squared_distances

TRUTH = make_proximities(12, n_subjects=4, model="weighted", noise=0.2, random_state=0)
DATA = TRUTH.data * np.array([1, 2, 5, 10])[:, None, None]


@pytest.mark.parametrize(
    ("model", "key", "value"),
    [
        ("weighted", "subject_weights", TRUTH.subject_weights),
        (
            "generalized",
            "subject_metrics",
            TRUTH.subject_weights[..., None] * np.eye(2),
        ),
        ("euclidean", "embedding", 7 * TRUTH.embedding),
    ],
)
def test_stress_allows_for_units_that_fixed_values_cannot_take_on(model, key, value):
    data = DATA[:1] if model == "euclidean" else DATA
    fitted = ALSCAL(metric="precomputed", model=model, init={key: value}, fixed=key)
    distances = np.sqrt(squared_distances(fitted.fit(data)))
    slopes = (data * distances).sum(axis=(1, 2)) / (data**2).sum(axis=(1, 2))
    residual = ((distances - slopes[:, None, None] * data) ** 2).sum() / 2
    assert fitted.stress_ == pytest.approx(residual)


@pytest.mark.parametrize("form", [np.asarray, as_cells])
@pytest.mark.parametrize("max_pairs", [120, 250, 435])
def test_max_pairs_counts_the_pairs_of_all_subjects(form, max_pairs):
    data = make_proximities(30, n_subjects=6, missing=0.8, random_state=0).data
    observed = np.isfinite(np.tril(data, -1)).any(axis=0)[np.tril_indices(30, -1)].sum()
    model = ALSCAL(metric="precomputed", max_pairs=max_pairs).fit(form(data))
    pairs = {(row, col) for _, row, col in model.summary()["cells"].index}
    assert len(pairs) == min(max_pairs, observed)


CODES = make_proximities(20, distortion="categories", noise=0.2, random_state=0).data
SURVEY = np.random.default_rng(0).normal(size=(300, 3)).cumsum(axis=1).round()
TWO_PHASES = {"level": "nominal", "process": "continuous", "max_iter": 2, "eps": 0}


@pytest.mark.filterwarnings("ignore::sklearn_alsos.exceptions.DegeneracyWarning")
@pytest.mark.parametrize(
    ("estimator", "data"),
    [
        (ALSCAL(metric="precomputed", **TWO_PHASES), (CODES,)),
        (Unfolding(**TWO_PHASES), (make_preferences(random_state=0).ranks // 3,)),
        (
            ALSCOMP3(n_init=1, **TWO_PHASES),
            (make_three_way(noise=0.3, distortion="categories", random_state=0).data,),
        ),
        (
            MORALS(
                level="nominal",
                target_level="ordinal",
                target_process="continuous",
                max_iter=2,
                eps=0,
            ),
            (SURVEY[:, :2], SURVEY[:, 2]),
        ),
    ],
    ids=lambda value: type(value).__name__,
)
def test_the_convergence_warning_names_the_max_iter_that_was_given(estimator, data):
    with pytest.warns(ConvergenceWarning, match="max_iter=2 "):
        estimator.fit(*data)
    assert estimator.n_iter_ == 4


def test_a_guarded_second_phase_does_not_hide_that_the_first_was_cut_short():
    with pytest.warns(ConvergenceWarning, match="max_iter=2 "):
        MORALS(**TWO_PHASES).fit(SURVEY[:, :2], SURVEY[:, 2])


def test_nominal_sumscal_of_untied_data_warns_that_anything_fits():
    data = make_proximities(12, n_subjects=3, noise=0.2, random_state=0).data
    with pytest.warns(DataWarning, match="any map fits"):
        assert SUMSCAL(1, level="nominal").fit(data).sstress_ < 1e-6


def test_one_subjects_large_units_do_not_hide_the_others_weights():
    data = TRUTH.distances * np.array([1000, 1, 1, 1])[:, None, None]
    model = ALSCAL(metric="precomputed", model="weighted").fit(data)
    assert np.sqrt(squared_distances(model)) == pytest.approx(data, rel=1e-5)


def test_a_dict_of_levels_leaves_the_rest_at_the_default():
    data = dict(zip("abcd", TRUTH.distances, strict=True))
    data["b"] = squareform(pdist(TRUTH.embedding)) ** 3
    partial = ALSCAL(metric="precomputed", level={"b": "ordinal"}).fit(data)
    full = ALSCAL(metric="precomputed", level=["ratio", "ordinal", "ratio", "ratio"])
    assert partial.sstress_ == full.fit(data).sstress_
