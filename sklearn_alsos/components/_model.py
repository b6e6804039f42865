"""The four component models, as cases of one: Z[k] = F C[k] X'.

Shapes throughout this folder are given in these letters:

    K subjects, I rows, J columns;
    P row components, Q column components, U weights per subject.

Equation numbers are those of Sands and Young (1980).
"""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from .._typing import Array

Mode = Literal["rows", "columns"]
#: Loadings from the user: (I, P) for the rows, (J, Q) for the columns.
Loadings = dict[Mode, Array]


@dataclass(frozen=True)
class Factors:
    """The loadings, and each subject's core as a combination of common matrices.

    Subject k's core is C[k] = sum over u of W[k, u] G[u].

    Attributes
    ----------
    rows : F, shape (I, P).
    columns : X, shape (J, Q).
    weights : W, shape (K, U).
    basis : G, shape (U, P, Q). Only the Tucker model fits it; see
        `ComponentModel.neutral_factors` for the others.
    """

    rows: Array
    columns: Array
    weights: Array
    basis: Array

    @property
    def cores(self) -> Array:
        """Each subject's core C[k], shape (K, P, Q)."""
        flat = self.weights @ self.basis.reshape(len(self.basis), -1)
        return flat.reshape(-1, *self.basis.shape[1:])

    def values(self) -> Array:
        """Return the model's value in every cell, shape (K, I, J)."""
        left = self.rows @ self.cores  # (K, I, Q)
        # One large product is quicker than one for each subject.
        flat = left.reshape(-1, left.shape[2]) @ self.columns.T
        return flat.reshape(*left.shape[:2], -1)

    def sum_of_squares(self) -> float:
        """Return that of `values` without forming them: sum of tr(C' F'F C X'X)."""
        row_gram = self.rows.T @ self.rows
        column_gram = self.columns.T @ self.columns
        cores = self.cores
        return float(np.vdot(row_gram @ cores @ column_gram, cores))

    def design(self) -> Array:
        """Return what a unit of each weight adds to each cell, shape (I * J, U)."""
        matrices = self.rows @ self.basis @ self.columns.T
        return matrices.reshape(len(self.basis), -1).T

    def extrapolated(self, before: "Factors", length: float) -> "Factors":
        """Go on in the direction from `before`, by `length` times that step."""
        if length == 0:
            return self
        pairs = zip(vars(self).values(), vars(before).values(), strict=True)
        return Factors(
            *(now if now is old else now + length * (now - old) for now, old in pairs)
        )


@dataclass(frozen=True)
class ComponentModel:
    """Which model is fitted, with how many components and under what restrictions.

    Attributes
    ----------
    name : "weighted", "replicated", "generalized" or "tucker".
    sizes : (P, Q, U). Only the Tucker model reads U.
    positive : whether the weights must be non-negative.
    held : the fixed loadings of an external analysis.
    rotate : whether those may be multiplied by any matrix (equation 14).
    positive_loadings : whether F and X must be non-negative.
    sized_by_values : whether a subject's size is that of its model rather than of its
        weights, as it has to be once components have diverged.
    """

    name: str
    sizes: tuple[int, int, int]
    positive: bool = False
    held: Loadings = field(default_factory=dict)
    rotate: bool = False
    positive_loadings: bool = False
    sized_by_values: bool = False

    @property
    def trilinear(self) -> bool:
        """Whether this is the weighted model, with each mode either free or frozen."""
        return self.name == "weighted" and not self.rotate

    def frozen(self, mode: Mode) -> bool:
        """Whether a mode's loadings must stay exactly as they were given."""
        return mode in self.held and not self.rotate

    def neutral_factors(self, rows: Array, columns: Array, n_subjects: int) -> Factors:
        """Complete loadings with weights of 1 and the model's own basis."""
        p, q, u = self.sizes
        if self.name == "weighted":
            # A single 1 on the diagonal each, so that C[k] = diag(W[k]).
            basis = np.eye(p)[:, :, None] * np.eye(p)
        elif self.name == "replicated":
            basis = np.eye(p)[None]
        elif self.name == "generalized":
            # A single 1 anywhere, so that W[k] is C[k] flattened.
            basis = np.eye(p * q).reshape(-1, p, q)
        else:
            basis = np.random.default_rng(0).normal(size=(u, p, q))
        weights = np.ones((n_subjects, len(basis)))
        return Factors(rows, columns, weights, basis)

    def public_weights(self, factors: Factors) -> Array:
        """Return a copy of the weights; the replicated model shows one a component."""
        repeats = self.sizes[0] if self.name == "replicated" else 1
        return np.repeat(factors.weights, repeats, axis=1)

    def with_public_weights(self, factors: Factors, weights: Array) -> Factors:
        """Return the factors of subjects with weights like `public_weights`."""
        basis = factors.basis
        if self.name == "replicated":
            weighted = ComponentModel("weighted", self.sizes)
            basis = weighted.neutral_factors(factors.rows, factors.columns, 0).basis
        return Factors(factors.rows, factors.columns, weights, basis)

    def public_core(self, factors: Factors) -> Array | None:
        """Return a copy of the core matrices, if the model has free ones."""
        if self.name == "generalized":
            return factors.cores
        if self.name == "tucker":
            return factors.basis.copy()
        return None
