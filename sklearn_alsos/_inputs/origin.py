"""The features that cells came from, by which a fit to cells can place new rows."""

import pickle
from dataclasses import replace
from typing import Any

import numpy as np

from .._warnings import warn
from ..exceptions import DataWarning
from .labels import find_labels, is_default
from .proximities import FeatureProximities, Proximities
from .reading import read_features
from .stack import matrix_shape, split_subjects
from .symmetry import ROUNDING

#: So many cells are checked against the features.
_SAMPLE = 200


def can_travel(data: Proximities) -> bool:
    """Whether features can go with cells, and leave those fit to be pickled."""
    try:
        pickle.dumps([own.metric for own in data.features])
    except (pickle.PicklingError, AttributeError, TypeError):
        return False
    return bool(data.features)


def features_behind(training: Proximities, X: Any) -> Proximities | None:
    """Return the training objects' features, if `X` holds new ones like them.

    After a fit to cells, new rows may also be proximities. The width tells.
    """
    origin = training.origin
    if origin is None:
        return None
    members, _ = split_subjects(X) or ([X], None)
    shape = matrix_shape(members[0])
    if shape[-1:] != origin.features[0].values.shape[1:]:
        return None
    if shape[-1] == training.shape[2] and not _has_feature_names(X, origin):
        warn(
            f"X has {shape[-1]} columns, as many as there are features and training "
            "objects. They were read as proximities to those objects. To place "
            "features, fit the estimator to the features themselves.",
            DataWarning,
        )
        return None
    return _as_fitted(origin, training)


def _has_feature_names(X: Any, origin: Proximities) -> bool:
    columns = read_features(X)[1].columns
    if columns is None or is_default(columns):
        return False
    return columns.equals(origin.given_columns)


def _as_fitted(origin: Proximities, training: Proximities) -> FeatureProximities:
    """Keep the fitted subjects and objects, and check that the cells are theirs."""
    subjects = find_labels(training.names(0), origin.names(0))
    objects = find_labels(training.names(1), origin.names(1))
    if (subjects >= 0).all() and (objects >= 0).all():
        chosen = (origin.features[k] for k in subjects)
        features = FeatureProximities(
            shape=training.shape,
            subjects=training.subjects,
            rows=training.rows,
            columns=training.columns,
            stacked=training.stacked,
            header=origin.header,
            features=tuple(replace(own, values=own.values[objects]) for own in chosen),
            has_missing=False,
        )
        if _gives_the_cells(features, training):
            return features
    raise ValueError(
        "The training cells were changed after as_cells derived them from features, so "
        "new features cannot be placed. Pass proximities to the training objects."
    )


def _gives_the_cells(features: Proximities, training: Proximities) -> bool:
    cells = training.cells()
    cells = cells.take(slice(None, None, len(cells) // _SAMPLE + 1))
    cells = cells.take(np.argsort(cells.row, kind="stable"))
    limit = ROUNDING * np.abs(cells.values).max()
    for k, own in enumerate(features.features):
        sample = cells.take(cells.subject == k)
        if len(sample) == 0:
            continue
        derived = own.paired(sample.row, sample.column)
        if (np.abs(derived - sample.values) > limit).any():
            return False
    return True
