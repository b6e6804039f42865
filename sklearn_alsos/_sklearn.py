"""Every use of scikit-learn's private modules, in one place."""

from numbers import Integral
from typing import Any

import pandas as pd
from sklearn.utils._param_validation import (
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
    "Interval",
    "Options",
    "StrOptions",
    "check_sample_weight",
    "labelled_output",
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
    """Label pandas output, whose rows need not be those of the input."""
    if _get_output_config("transform", estimator)["dense"] != "pandas":
        return values
    return pd.DataFrame(values, labels, estimator.get_feature_names_out())
