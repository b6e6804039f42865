"""Every import from scikit-learn's private modules, in one place."""

from sklearn.utils._param_validation import Interval, StrOptions
from sklearn.utils.validation import _check_feature_names_in, _check_sample_weight

check_feature_names_in = _check_feature_names_in
check_sample_weight = _check_sample_weight

__all__ = ["Interval", "StrOptions", "check_feature_names_in", "check_sample_weight"]
