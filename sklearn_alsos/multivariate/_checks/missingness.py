"""Patterns of missing cells that passive treatment cannot make up for."""

import numpy as np
from scipy.sparse.csgraph import connected_components

from ..._typing import Array
from ..._warnings import warn
from ...exceptions import DataWarning, DegeneracyWarning
from .._data.variables import Variables

#: A dimension is about who answered if that explains more than this share of it.
_MOSTLY = 0.5
#: A message names at most this many columns of a group.
_SHOWN = 5


def warn_of_unlinked_columns(variables: Variables) -> bool:
    """Warn if no row links some passive columns with the others, and say whether."""
    varying = [variable for variable in variables if not variable.constant]
    if not all(variable.passive for variable in varying):
        return False
    observed = np.array([own.codes < len(own.shares) for own in varying], np.float32)
    n_groups, groups = connected_components(observed @ observed.T > 0, directed=False)
    if n_groups == 1:
        return False
    names = np.array([variable.name for variable in varying] + [None], object)[:-1]
    first = groups == groups[0]
    warn(
        f"No row has values both among the columns {names[first][:_SHOWN].tolist()} "
        f"and among {names[~first][:_SHOWN].tolist()}. Nothing shows how they are "
        "related, and each group will have dimensions of its own. Analyse the groups "
        "separately.",
        DataWarning,
    )
    return True


def warn_of_response_dimensions(variables: Variables, scores: Array) -> None:
    """Warn of centred `scores` that mainly tell who answered which columns.

    That is so if they are explained by a regression on the columns' being observed.
    """
    roots = np.sqrt(variables.sample.shares)
    answered = [own.codes < len(own.shares) for own in variables if own.passive]
    design = np.array([np.ones(len(roots)), *answered]) * roots
    rooted = scores * roots[:, None]
    moments = design @ rooted
    gram = design @ design.T
    explained = (moments * np.linalg.lstsq(gram, moments, rcond=None)[0]).sum(axis=0)
    # Any scores are partly explained by chance, and with few rows for the most part.
    chance = len(design) / variables.sample.size
    limit = (_MOSTLY + chance * (1 - _MOSTLY)) * (rooted**2).sum(axis=0)
    dimensions = np.flatnonzero(explained > limit) + 1
    if len(dimensions):
        warn(
            f"Dimension {dimensions[0]} mainly tells which columns a row has values "
            "in, as happens with a split questionnaire; later ones may do so too. "
            "Lower n_components, or use PRINCALS without multiple columns, which "
            "allows for such a design.",
            DegeneracyWarning,
        )
