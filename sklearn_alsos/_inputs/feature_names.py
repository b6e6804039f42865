"""The names and number of an estimator's input columns, for every frame library."""

from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils.validation import validate_data

from .labels import Header, Labels, Order, new_column_order


def _are_text(columns: Labels) -> bool:
    return columns is not None and all(isinstance(name, str) for name in columns)


def record_columns(estimator: Any, columns: Labels, n_features: int) -> None:
    """Set `n_features_in_`, and `feature_names_in_` if each column has a text name."""
    estimator.n_features_in_ = n_features
    if columns is not None and len(columns) == n_features and _are_text(columns):
        estimator.feature_names_in_ = np.array(columns.tolist(), dtype=object)


def match_features(
    estimator: Any, trained: Labels, columns: Labels, warn_unnamed: bool = True
) -> Order:
    """Check the columns of new features against the `trained` ones; give their order.

    Text names must come in the training order, as everywhere in scikit-learn. Other
    labels, which scikit-learn does not look at, are matched by the rule for labels.
    With `warn_unnamed`, scikit-learn also warns if only one side has text names.
    """
    if trained is not None and columns is not None and columns.equals(trained):
        return None
    known = hasattr(estimator, "feature_names_in_")
    given = _are_text(columns)
    if (known and given) or (known != given and warn_unnamed):
        names_only = pd.DataFrame(columns=columns if given else None)
        validate_data(
            estimator, names_only, reset=False, skip_check_array=True, ensure_2d=False
        )
    if trained is None:
        return None
    return new_column_order(columns, trained, Header(trained))


def require_training_features(estimator: Any, trained: Labels, columns: Labels) -> None:
    """Do as `match_features` for data that can no longer be put in another order."""
    order = match_features(estimator, trained, columns, warn_unnamed=False)
    if order is not None and trained is not None:
        raise ValueError(f"Pass the columns {trained.tolist()}, in that order.")


def require_width(
    estimator: Any, width: int, expected: int, which: str = "those of the training data"
) -> None:
    """Refuse new data of another width, in the words that scikit-learn uses."""
    if width != expected:
        raise ValueError(
            f"X has {width} features, but {type(estimator).__name__} is expecting "
            f"{expected} features as input: {which}."
        )
