"""Patterns of missing cells that passive treatment cannot make up for."""

from collections.abc import Hashable
from itertools import compress

import numpy as np
from scipy.sparse.csgraph import connected_components

from ..._typing import Array
from ..._warnings import warn
from ...exceptions import DataWarning, DegeneracyWarning
from .._data.variables import Variables

#: A dimension is about who answered if that explains more than this share of it.
_MOSTLY = 0.5
#: In fewer rows a correlation has a standard error of about .2 or more.
_FEW_VALUES = 30
#: A message names at most this many columns of a group.
_SHOWN = 5


def check_passive_cells(variables: Variables) -> None:
    """Warn of columns that few rows have, and of groups that no row links."""
    n_rows = variables.n_independent_rows
    scarce = [
        variable.name
        for variable in variables
        if not variable.constant
        and variable.coverage < min(_FEW_VALUES / n_rows, _MOSTLY)
    ]
    if scarce:
        warn(
            f"The columns {scarce[:_SHOWN]} have values in fewer than {_FEW_VALUES} "
            "rows, so their loadings may be large by chance. Remove them.",
            DataWarning,
        )
    linked, others = _split_by_links(variables)
    if others:
        warn(
            f"No row has values both among the columns {linked[:_SHOWN]} and among "
            f"{others[:_SHOWN]}. Nothing shows how they are related, and each group "
            "will have dimensions of its own. Analyse the groups separately.",
            DataWarning,
        )


def _split_by_links(variables: Variables) -> tuple[list[Hashable], list[Hashable]]:
    """Return the names of the columns that rows link with the first, and the others."""
    varying = [variable for variable in variables if not variable.constant]
    names = [variable.name for variable in varying]
    if not all(variable.passive for variable in varying):
        return names, []
    present = np.array([variable.present for variable in varying], np.float32)
    _, groups = connected_components(present @ present.T > 0, directed=False)
    linked = groups == groups[0]
    return list(compress(names, linked)), list(compress(names, ~linked))


def check_response_dimensions(variables: Variables, scores: Array) -> None:
    """Warn of centred `scores` that mainly tell who answered which columns.

    That is so if they are explained by a regression on the columns' being observed.
    """
    if _split_by_links(variables)[1]:
        return  # which has had a warning of its own
    roots = np.sqrt(variables.sample.shares)
    answered = [own.present for own in variables if own.passive]
    design = np.array([np.ones(len(roots)), *answered]) * roots
    rooted = scores * roots[:, None]
    moments = design @ rooted
    gram = design @ design.T
    explained = (moments * np.linalg.lstsq(gram, moments, rcond=None)[0]).sum(axis=0)
    # Any scores are partly explained by chance, and with few rows for the most part.
    chance = len(design) / variables.n_independent_rows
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
