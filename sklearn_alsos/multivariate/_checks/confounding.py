"""Columns whose effects no regression can tell apart."""

from collections.abc import Hashable, Sequence

import numpy as np
from scipy import sparse

from ..._typing import Array
from ..._warnings import advice, first_few, warn
from ...exceptions import DataWarning
from .._data.variable import Variable
from .._data.variables import Variables, cross_products

#: An ordinal column with more categories than this, such as a measurement, determines
#: any other. It counts by its ranks and fitted quantification, as a spline does.
_MOST_ORDERED_CATEGORIES = 30
#: So do the largest columns, once all together would have more dummies than this.
_MOST_DUMMIES = 1500
#: An eigenvalue of the dummies' correlations below this is an exact dependence, and a
#: column takes part in one if it has more than the second share of it.
_DEPENDENT = 1e-10
_INVOLVED = 1e-6
#: The complete rows are judged on their own if they are at least this share of all.
_LEAST_COMPLETE = 0.5
#: A message names at most this many columns.
_SHOWN = 10


def confounded_columns(
    variables: Variables, values: Array, among: Sequence[int]
) -> list[Variable]:
    """Return the variables `among` which an effect can be passed round.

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
    basis = variables.basis(blocks)
    owners = np.repeat(np.arange(len(variables)), [own.shape[1] for own in blocks])
    in_dependences = _shares_in_dependences(variables.gram(basis))

    # A single missing cell, at the mean, would hide a dependence in all other rows.
    # What the complete rows suggest must hold too where only other columns are missing.
    suspects = np.bincount(owners, minlength=len(variables)) > 0
    while suspects.any():
        hidden = _in_complete_rows(variables, basis, owners, suspects)
        if np.array_equal(hidden, suspects):
            break
        suspects = hidden
    involved = np.bincount(owners, in_dependences, len(variables)) > _INVOLVED
    return [variables[j] for j in np.flatnonzero(involved | suspects).tolist()]


def _in_complete_rows(
    variables: Variables, basis: sparse.csr_matrix, owners: Array, suspects: Array
) -> Array:
    """Return which `suspects` are confounded in the rows that have all of them."""
    present = [variables[j].present for j in np.flatnonzero(suspects).tolist()]
    complete = np.logical_and.reduce(present)
    weights = variables.sample.shares * complete
    if complete.all() or weights.sum() < _LEAST_COMPLETE:
        return np.zeros(len(variables), dtype=bool)
    own = suspects[owners]
    sums = basis.T @ (variables.design.T @ weights)
    gram = cross_products(variables.design, weights, basis)
    centred = gram - np.outer(sums, sums) / weights.sum()
    shares = _across_variables(centred[np.ix_(own, own)], owners[own])
    return np.bincount(owners[own], shares, len(variables)) > _INVOLVED


def _shares_in_dependences(gram: Array) -> Array:
    """Return the share of each column that lies in the null space of their `gram`."""
    sizes = np.sqrt(gram.diagonal())
    eigenvalues, vectors = np.linalg.eigh(gram / np.outer(sizes, sizes))
    return (vectors[:, eigenvalues < _DEPENDENT] ** 2).sum(axis=1)


def _across_variables(gram: Array, owners: Array) -> Array:
    """Do as `_shares_in_dependences`, but not for those within one variable.

    It has such where the rows lack one of its categories. They are filled in first.
    """
    gram = gram.copy()
    for j in np.unique(owners):
        own = np.ix_(owners == j, owners == j)
        eigenvalues, vectors = np.linalg.eigh(gram[own])
        lacking = vectors[:, eigenvalues < _DEPENDENT * max(eigenvalues[-1], 1e-3)]
        gram[own] += lacking @ lacking.T
    return _shares_in_dependences(gram)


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
            spans[j] = sparse.csr_matrix(_fitted_and_ranks(variables, j, values))
    return spans


def _fitted_and_ranks(variables: Variables, j: int, values: Array) -> Array:
    """Return the fitted quantification, and what the ranks have beside it.

    Two columns in the same order have the same ranks, however they were fitted.
    """
    variable = variables[j]
    fitted = variables.values_of(j, values)
    if variable.level not in ("ordinal", "spline") or variable.has_missing_category:
        return fitted[:, None]
    ranks = variables.rescalers[j].standardized(np.arange(float(len(fitted))))
    beside = ranks - fitted * (variable.shares @ (ranks * fitted))
    differs = variable.shares @ beside**2 > _INVOLVED
    return np.column_stack([fitted, beside] if differs else [fitted])


def warn_of_confounding(
    involved: Sequence[Variable], also: Sequence[Hashable] = ()
) -> None:
    """Name the variables that cannot be told apart, after the columns `also`."""
    if not involved:
        return
    names = list(dict.fromkeys([*also, *(variable.name for variable in involved)]))
    remedies = [
        "remove the columns that the others determine",
        "add rows in which they vary separately",
    ]
    if sum(variable.has_missing_category for variable in involved) > 1:
        remedies.insert(0, "if they are missing in the same rows, set missing='mean'")
    warn(
        f"The effects of the columns {first_few(names, _SHOWN)} cannot be told apart, "
        "as some of them determine another, wholly or in part. The fit shares those "
        f"effects out arbitrarily. {advice(remedies)}",
        DataWarning,
    )
