"""Settling a metric on the training features, and saying where it is undefined."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import linalg, sparse
from sklearn.metrics.pairwise import PAIRWISE_BOOLEAN_FUNCTIONS

from .._typing import Array
from .._warnings import warn
from ..exceptions import DataWarning
from .features import Features, Metric, Rows
from .labels import SHOWN
from .rounding import flatten_constant_columns, is_constant, rounding_of

_SCIPY_NAMES = {"l1": "cityblock", "manhattan": "cityblock", "l2": "euclidean"}
#: Arguments that `pairwise_distances` keeps to itself. They change no value.
_NOT_FOR_THE_METRIC = ("n_jobs", "ensure_all_finite", "force_all_finite")
#: Metrics that need every entry of a column or row at once.
_DENSE_ONLY = ("seuclidean", "mahalanobis", "correlation", "nan_euclidean", "haversine")
#: Sparse features are quicker dense, and more exact, if they have this few columns or
#: store more than this share of their entries.
_FEW_COLUMNS = 32
_HARDLY_SPARSE = 1 / 3
#: These divide by the sum of two rows, so two empty rows have no dissimilarity.
_NEED_A_PRESENCE = ("braycurtis", "dice", "sokalsneath")
#: A standardised direction with less than this share of the largest standard
#: deviation is a dependence among the columns. It is near the root of the precision,
#: beyond which the covariance matrix has no inverse.
_SINGULAR = 1e-8
_PRECOMPUTE = "or precompute the dissimilarities: NaN then counts as missing."


def allows_nan(metric: Metric, params: dict[str, Any] | None) -> bool:
    """Whether `pairwise_distances` would take features that hold NaN."""
    finite = (params or {}).get("ensure_all_finite", True)
    return metric == "nan_euclidean" or (callable(metric) and finite is not True)


def settle_metric(
    values: Rows,
    metric: Metric,
    params: dict[str, Any] | None,
    dtype: np.dtype,
    rows: pd.Index | range,
    columns: pd.Index | range,
) -> Features:
    """Copy the features, and estimate once what a metric would estimate on each call.

    `values` holds floats that were given as `dtype`. `rows` and `columns` name its
    axes in messages.
    """
    nan = allows_nan(metric, params)
    params = {k: v for k, v in (params or {}).items() if k not in _NOT_FOR_THE_METRIC}
    rounding = rounding_of(dtype)
    if callable(metric):
        name = getattr(metric, "__name__", repr(metric))
        recode = _type_for_callable(values, metric, params, dtype)
        own = values.copy() if recode is None else recode(values)
        return Features(own, metric, params, name, recode, rounding, nan)

    name = metric
    metric = _SCIPY_NAMES.get(metric, metric)
    if metric == "euclidean" and params.pop("squared", False):
        metric = "sqeuclidean"
    if not sparse.issparse(values):
        values = values.copy()
    elif metric in _DENSE_ONLY or _is_better_dense(values):
        values = values.toarray()
    constant = np.empty(0, dtype=int)
    if not sparse.issparse(values):
        constant = flatten_constant_columns(values, rounding)

    recode = None
    if metric in PAIRWISE_BOOLEAN_FUNCTIONS:
        recode = _presences
    elif metric == "nan_euclidean":
        recode = _centring(values, params.pop("missing_values", np.nan))
    elif metric == "seuclidean":
        params["V"] = _variances(values, params.get("V"), constant, columns)
    elif metric == "mahalanobis" and params.get("VI") is not None:
        params["VI"] = _inverse_covariance(params["VI"], values.shape[1])
    elif metric == "mahalanobis":
        params.pop("VI", None)
        recode = _whitening(values, constant, columns, rounding)
        metric = "euclidean"
    if recode is not None:
        values = recode(values)
    features = Features(values, metric, params, name, recode, rounding, nan)
    check_rows(features, values, rows)
    _require_one_empty_row_at_most(features, rows)
    return features


def _is_better_dense(rows: Rows) -> bool:
    n, p = rows.shape
    return p <= _FEW_COLUMNS or rows.nnz > _HARDLY_SPARSE * n * p


def _names(labels: pd.Index | range, chosen: Array) -> list[Any]:
    return pd.Index(labels)[chosen][:SHOWN].tolist()


def _presences(rows: Rows) -> Rows:
    return rows.astype(bool)


def _type_for_callable(
    values: Rows, metric: Any, params: dict[str, Any], dtype: np.dtype
) -> Callable[[Rows], Rows] | None:
    """Hand a callable booleans or integers if it was given those, as scikit-learn does.

    One that cannot work with them, as by subtracting booleans, gets floats.
    """
    if dtype.kind not in "biu" or sparse.issparse(values):
        return None
    recode = partial(_cast_if_exact, bool if dtype.kind == "b" else np.int64)
    try:
        metric(*recode(values[[0, -1]]), **params)
    except TypeError:
        return None
    return recode


def _cast_if_exact(dtype: type, rows: Array) -> Array:
    with np.errstate(invalid="ignore"):
        cast: Array = rows.astype(dtype)
    return cast if (cast == rows).all() else rows.copy()


def _centring(values: Array, missing: float) -> partial[Array]:
    """Return a shift that keeps inner products from swamping the differences.

    It goes to the medians, since an outlier would draw a mean away from all other rows.
    """
    observed = np.where(values == missing, np.nan, values)
    observed[:, np.isnan(observed).all(axis=0)] = 0
    return partial(_shift, np.nanmedian(observed, axis=0), missing)


def _shift(centre: Array, missing: float, rows: Array) -> Array:
    return np.where(rows == missing, np.nan, rows - centre)


def _variances(
    values: Array, given: Any, constant: Array, columns: pd.Index | range
) -> Array:
    if given is not None:
        variances = np.asarray(given, dtype=float)
        if variances.shape != (values.shape[1],) or not (variances > 0).all():
            raise ValueError(
                "metric='seuclidean' needs V to hold a positive variance for each of "
                f"the {values.shape[1]} columns. Leave it out to have it estimated."
            )
        return variances
    if len(constant):
        raise ValueError(
            "metric='seuclidean' divides each column by its standard deviation, but "
            f"the column(s) {_names(columns, constant)} are constant. Remove them."
        )
    return np.var(values, axis=0, ddof=1)


def _inverse_covariance(given: Any, n_features: int) -> Array:
    """Return a checked copy: SciPy reads a matrix of any shape without complaint."""
    matrix = np.array(given, dtype=float, ndmin=2)
    if matrix.shape != (n_features, n_features) or not np.isfinite(matrix).all():
        raise ValueError(
            "metric='mahalanobis' needs VI to be a finite matrix with a row and a "
            f"column for each of the {n_features} features; this one has shape "
            f"{matrix.shape}. Leave it out to have it estimated."
        )
    return matrix


def _whitening(
    values: Array, constant: Array, columns: pd.Index | range, rounding: float
) -> partial[Array]:
    """Return the map under which Mahalanobis distances are Euclidean ones.

    With the standardised features Z = U S V', the distance is that among the rows of
    sqrt(n - 1) Z V / S. Standardising first makes the columns' units irrelevant.
    Directions without variance are left out, and a warning names their columns.
    """
    n, p = values.shape
    centre = values.mean(axis=0)
    centred = values - centre
    centred[:, constant] = 0
    sizes = np.abs(centred).max(axis=0)
    sizes[constant] = 1.0
    standardised = centred / sizes
    _, spreads, directions = np.linalg.svd(standardised, full_matrices=False)
    rank = np.count_nonzero(spreads > max(_SINGULAR, rounding) * spreads[0])
    if rank == 0 or rank >= n - 1:
        raise ValueError(
            f"metric='mahalanobis' cannot estimate a covariance matrix of {p} columns "
            f"from these {n} rows (n_samples={n}): all distances would be equal. Use "
            "fewer columns, metric='seuclidean', or pass metric_params={'VI': ...}."
        )
    if rank < p:
        pivots = linalg.qr(standardised, mode="r", pivoting=True)[1]
        warn(
            "The covariance matrix of metric='mahalanobis' is singular: the column(s) "
            f"{_names(columns, np.sort(pivots[rank:]))} are constant or follow from "
            "the others, and add nothing to the distances. Remove them.",
            DataWarning,
        )
    basis = np.zeros((p, p))
    basis[:, :rank] = directions[:rank].T * np.sqrt(n - 1) / spreads[:rank]
    basis[constant] = 0
    return partial(_project, centre, basis / sizes[:, None])


def _project(centre: Array, basis: Array, rows: Array) -> Array:
    return (rows - centre) @ basis


def _empty_rows(rows: Rows) -> Array:
    return np.flatnonzero(np.asarray((rows != 0).sum(axis=1)).ravel() == 0)


def check_rows(features: Features, rows: Rows, labels: pd.Index | range) -> None:
    """Name the training or new rows that give the metric no direction."""
    if features.metric == "correlation":
        flat = np.flatnonzero(is_constant(rows, features.rounding, axis=1))
        if len(flat):
            raise ValueError(
                f"metric='correlation' is undefined for the constant row(s) "
                f"{_names(labels, flat)}. Remove them, {_PRECOMPUTE}"
            )
    elif features.metric == "cosine" and len(empty := _empty_rows(rows)):
        warn(
            f"metric='cosine' is undefined for the row(s) {_names(labels, empty)}, "
            "which are all zero. As in scikit-learn they are put at 1 from every "
            "other row, so their place in the map means nothing. Remove them.",
            DataWarning,
        )


def _require_one_empty_row_at_most(
    features: Features, labels: pd.Index | range
) -> None:
    if features.metric not in _NEED_A_PRESENCE:
        return
    empty = _empty_rows(features.values)
    if len(empty) > 1:
        raise ValueError(
            f"metric={features.name!r} is undefined between the empty rows "
            f"{_names(labels, empty)}. Remove them, {_PRECOMPUTE}"
        )


def undefined_entries(features: Features, values: Array) -> Array | None:
    """Mark the dissimilarities that the metric failed to give; None if it gave all."""
    if features.metric == "nan_euclidean":
        undefined = np.isinf(values)
    else:
        undefined = ~np.isfinite(values)
    return undefined if undefined.any() else None


def undefined_pair_error(features: Features, first: Any, second: Any) -> ValueError:
    """Return the error for two rows whose dissimilarity is NaN or infinite."""
    return ValueError(
        f"metric={features.name!r} is undefined for some pairs: it gives NaN or "
        f"infinity between the rows {first!r} and {second!r}. Remove or mend one of "
        f"them, {_PRECOMPUTE}"
    )
