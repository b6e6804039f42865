"""Every use of scikit-learn's private modules, in one place."""

from numbers import Integral
from typing import Any

import pandas as pd
from sklearn.utils._param_validation import (
    Hidden,
    Interval,
    Options,
    StrOptions,
    validate_parameter_constraints,
)
from sklearn.utils._set_output import _get_output_config
from sklearn.utils.validation import _check_sample_weight as check_sample_weight

from ._typing import Array

__all__ = [
    "COUNT",
    "Hidden",
    "Interval",
    "Options",
    "StrOptions",
    "check_sample_weight",
    "labelled_output",
    "output_container",
    "validate_params",
]

COUNT = Interval(Integral, 1, None, closed="left")


def validate_params(estimator: Any) -> None:
    """Check the parameters; our own classes need no costly look at their signature."""
    if not type(estimator).__module__.startswith(f"{__package__}."):
        estimator._validate_params()
        return
    validate_parameter_constraints(
        estimator._parameter_constraints, vars(estimator), type(estimator).__name__
    )


def labelled_output(estimator: Any, values: Array, labels: pd.Index | None) -> Any:
    """Prepare a result for the frame that `set_output` asks for, if it asks for one.

    scikit-learn builds that frame, but would give it the index of the input. `labels`
    are those of the result's own rows. A vector becomes a column, and the matrices of
    a stack stand below each other.
    """
    container = output_container(estimator)
    if container == "default":
        return values
    values = values.reshape(-1, values.shape[-1] if values.ndim > 1 else 1)
    if container != "pandas":
        return values
    return pd.DataFrame(values, labels, estimator.get_feature_names_out())


def output_container(estimator: Any) -> str:
    """Return "default", "pandas" or "polars", as `set_output` or `set_config` say."""
    return _get_output_config("transform", estimator)["dense"]
