"""Every import from scikit-learn's private modules, in one place."""

from sklearn.utils._param_validation import Interval, Options, StrOptions
from sklearn.utils._set_output import _get_output_config
from sklearn.utils.validation import _check_feature_names_in, _check_sample_weight

check_feature_names_in = _check_feature_names_in
check_sample_weight = _check_sample_weight
get_output_config = _get_output_config

__all__ = [
    "Interval",
    "Options",
    "StrOptions",
    "check_feature_names_in",
    "check_sample_weight",
    "get_output_config",
]
