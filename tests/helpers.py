"""Independent computations that many tests share."""

import traceback

import numpy as np
import pytest
from scipy.spatial import procrustes
from sklearn.isotonic import IsotonicRegression
from sklearn.utils.estimator_checks import check_estimator

from tests import shared


def disparity(first, second):
    """Return the root of the Procrustes residual between two maps."""
    return np.sqrt(
        procrustes(first / np.abs(first).max(), second / np.abs(second).max())[2]
    )


def squared_distances(model):
    """Rebuild every subject's squared distances from the public attributes."""
    u = model.embedding_[:, None] - model.embedding_
    metrics = getattr(model, "subject_metrics_", None)
    if metrics is None:
        metrics = np.array([np.diag(w) for w in model.subject_weights_])
    return np.einsum(
        "ija,kab,ijb->kij",
        u * getattr(model, "object_weights_", u[0] * 0 + 1)[:, None],
        metrics,
        u,
    )


def monotone(x, y, process="discrete"):
    if process == "continuous":
        x = np.argsort(np.lexsort((y, x)))
    return IsotonicRegression().fit_transform(x, y)


def proximities(name):
    return shared.matrices(name) if name == "helm" else shared.table(name)


#: For tests of arithmetic on tables that are too small to be believed.
overfitted = pytest.mark.filterwarnings("ignore:This fit has more freedom")


def failed_checks(estimator):
    results = check_estimator(estimator, on_fail=None, on_skip=None)
    return {
        result["check_name"]: result["exception"]
        for result in results
        if result["status"] == "failed" and not _wants_one_value_per_row(result)
    }


def _wants_one_value_per_row(result):
    """Whether a check of sparse input failed only on the shape of `predict`.

    It expects a vector, but a map predicts a row of proximities for each object, from
    dense input too. tests/inputs/test_forms.py covers the sparse formats instead.
    """
    if not result["check_name"].startswith("check_estimator_sparse_"):
        return False
    error = result["exception"].__cause__ or result["exception"]
    last_line = traceback.extract_tb(error.__traceback__)[-1].line
    return last_line == "assert pred.shape == (X.shape[0],)"
