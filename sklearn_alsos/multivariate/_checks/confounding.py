"""Columns whose effects no regression can tell apart."""

from collections.abc import Hashable, Sequence

import numpy as np
from scipy import sparse

from ..._typing import Array
from ..._warnings import warn
from ...exceptions import DataWarning
from .._data.variables import Variables

#: An ordinal column with more categories than this, such as a measurement, determines
#: any other. It counts by its fitted quantification alone, as a curve does.
_MOST_ORDERED_CATEGORIES = 30
#: So do the largest columns, once all together would have more dummies than this.
_MOST_DUMMIES = 1500
#: An eigenvalue of the dummies' correlations below this is an exact dependence, and a
#: column takes part in one if it has more than the second share of it.
_DEPENDENT = 1e-10
_INVOLVED = 1e-6
#: A message names at most this many columns.
_SHOWN = 10


def confounded_columns(
    variables: Variables, values: Array, among: Sequence[int]
) -> list[Hashable]:
    """Return the names of the variables `among` which an effect can be passed round.

    Each may take any of the quantifications that `_spans` gives it. They are
    confounded if some of those add up to 0.
    """
    spans = _spans(variables, values, among)
    if len(spans) < 2:
        return []
    blocks = [
        spans.get(j, sparse.csr_matrix((own.stop - own.start, 0)))
        for j, own in enumerate(variables.columns)
    ]
    gram = variables.gram(variables.basis(blocks))
    sizes = np.sqrt(gram.diagonal())
    eigenvalues, vectors = np.linalg.eigh(gram / np.outer(sizes, sizes))
    in_dependences = (vectors[:, eigenvalues < _DEPENDENT] ** 2).sum(axis=1)
    owners = np.repeat(np.arange(len(variables)), [own.shape[1] for own in blocks])
    involved = np.bincount(owners, in_dependences, len(variables)) > _INVOLVED
    return [variables[j].name for j in np.flatnonzero(involved).tolist()]


def _spans(
    variables: Variables, values: Array, among: Sequence[int]
) -> dict[int, sparse.csr_matrix]:
    """Return each varying variable's centred quantifications, as columns."""
    spans = {}
    n_dummies = 0
    for j in sorted(among, key=lambda j: len(variables[j].shares)):
        variable = variables[j]
        shares = variable.shares
        few = len(shares) <= _MOST_ORDERED_CATEGORIES
        is_categorical = variable.level == "nominal" or (
            variable.level == "ordinal" and few
        )
        if variable.constant:
            continue
        if variable.linear:
            spans[j] = sparse.csr_matrix(np.ones((1, 1)))
        elif is_categorical and n_dummies + len(shares) <= _MOST_DUMMIES:
            n_dummies += len(shares)
            # Each category against the largest, in amounts that leave the mean at 0.
            largest = shares.argmax()
            contrasts = sparse.identity(len(shares), format="lil")
            contrasts[largest] = -shares / shares[largest]
            spans[j] = contrasts.tocsr()[:, np.arange(len(shares)) != largest]
        else:
            spans[j] = sparse.csr_matrix(variables.values_of(j, values)[:, None])
    return spans


def warn_of_confounding(names: Sequence[Hashable]) -> None:
    """Name the columns that cannot be told apart, if there are any."""
    if not names:
        return
    more = f" and {len(names) - _SHOWN} more" if len(names) > _SHOWN else ""
    warn(
        f"The effects of the columns {list(names[:_SHOWN])}{more} cannot be told "
        "apart, as some of them determine another, wholly or in part. The fit shares "
        "those effects out arbitrarily. Remove the columns that the others determine, "
        "or add rows in which they vary separately.",
        DataWarning,
    )
