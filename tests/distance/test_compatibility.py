"""scikit-learn's conventions, and joblib."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from joblib import parallel_config
from numpy.testing import assert_allclose
from scipy.spatial.distance import pdist, squareform
from sklearn.datasets import load_iris
from sklearn.model_selection import GridSearchCV

from sklearn_alsos import ALSCAL, ALSCOMP3, SUMSCAL, Unfolding, as_cells
from sklearn_alsos.datasets import make_proximities, make_three_way
from sklearn_alsos.inference import bootstrap
from sklearn_alsos.scaling import RatioScaler
from tests.helpers import failed_checks

X = load_iris().data[::4]
D = squareform(pdist(X))


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    "estimator",
    [ALSCAL(), ALSCAL(metric="precomputed"), SUMSCAL(), Unfolding()],
    ids=repr,
)
def test_check_estimator(estimator):
    assert failed_checks(estimator) == {}


def test_pandas_output():
    frame = pd.DataFrame(X, columns=list("abcd")).rename(index="flower {}".format)
    model = ALSCAL().set_output(transform="pandas")
    assert model.fit_transform(frame).index.equals(frame.index)
    assert model.transform(frame[:2]).columns.tolist() == ["alscal0", "alscal1"]
    cells = as_cells(frame, metric="euclidean")
    assert_allclose(model.fit_transform(cells), model.transform(cells), atol=1e-3)


def test_displaying_a_large_fit_computes_no_pairs():
    model = ALSCAL().fit(np.random.default_rng(0).normal(size=(600, 3)))
    assert "ALSCAL" in model._repr_html_()
    assert "stress_" not in dir(model)
    assert not {"_sums", "problem"} & set(vars(model._solution))


def test_summary_escapes_labels():
    summary = ALSCAL().fit(pd.DataFrame(X).rename(index={0: "<b>$x$"})).summary()
    assert "<b>$x$" in str(summary)
    assert "<b>" not in summary._repr_html_()
    assert summary.loss_by_object["share"].sum() == pytest.approx(1)


@pytest.mark.parametrize("has_tqdm", [True, False])
def test_progress(has_tqdm, capsys, monkeypatch):
    if not has_tqdm:
        monkeypatch.setitem(sys.modules, "tqdm", None)
    ALSCAL(verbose=1).fit(X)
    assert ("100%" if has_tqdm else "[progress]") in capsys.readouterr().err


def parallel_results(n_jobs):
    model = ALSCAL(level="ordinal", init="random", n_init=3, n_jobs=n_jobs)
    search = GridSearchCV(ALSCAL(), {"n_components": [2, 3]}, n_jobs=n_jobs)
    subjects = make_proximities(
        8, n_subjects=6, model="weighted", noise=0.1, random_state=0
    ).data
    found = [
        model.fit_transform(X),
        search.fit(as_cells(D)).cv_results_["mean_test_score"],
        bootstrap(SUMSCAL(), subjects, n_resamples=10, n_jobs=n_jobs).replicates,
        ALSCOMP3(n_jobs=n_jobs).fit_transform(
            make_three_way(noise=0.1, random_state=0).data
        ),
    ]
    return np.concatenate([values.ravel() for values in found])


@pytest.fixture(scope="module")
def serial():
    return parallel_results(None)


def test_n_jobs_changes_nothing(serial):
    assert_allclose(parallel_results(2), serial, atol=1e-9)


@pytest.mark.filterwarnings("ignore")
def test_dask_cluster_equals_serial(serial):
    from distributed import Client, LocalCluster

    cluster = LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
    )
    with cluster, Client(cluster) as client, parallel_config(backend="dask"):
        found = parallel_results(-1)
        assert (
            client.run_on_scheduler(lambda dask_scheduler: dask_scheduler.n_tasks) > 0
        )
    assert_allclose(found, serial, atol=1e-9)


@pytest.mark.skipif(sys.platform != "linux", reason="needs an address-space limit")
def test_a_fit_too_large_for_a_memory_cap_is_refused():
    script = """
import resource, numpy, sklearn_alsos
resource.setrlimit(resource.RLIMIT_AS, (4 * 2**30,) * 2)
sklearn_alsos.ALSCAL(level="ordinal").fit(numpy.arange(160_000.0).reshape(-1, 2))
"""
    error = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True
    ).stderr
    assert "GiB are available. Set max_pairs" in error


def test_a_subclass_checks_its_parameters_as_scikit_learn_does():
    class Strict(ALSCAL):
        def _validate_params(self):
            raise ValueError("its own check")

    with pytest.raises(ValueError, match="its own check"):
        Strict().fit(X)


def test_an_anchored_map_is_c_contiguous():
    model = ALSCAL(init=X[:, :2], fixed={"embedding": [0, 1, 2]}).fit(X)
    assert model.embedding_.flags.c_contiguous


def test_changing_the_scaler_afterwards_changes_no_figure():
    data = make_proximities(
        n_subjects=4, model="weighted", noise=0.2, random_state=0
    ).data
    model = SUMSCAL(level=RatioScaler()).fit(data).set_params(level__degree=3)
    assert model.sstress_ == SUMSCAL().fit(data).sstress_
