"""The component models, Z[k] = F C[k] X', and their least-squares steps."""

from dataclasses import dataclass, field, replace

import numpy as np

from .._fitting.linalg import solve_normal
from .._typing import Array


@dataclass(frozen=True)
class Factors:
    """F, X, and each subject's core as a combination C[k] = sum(W[k, u] G[u]).

    The weighted model has the G with a single 1 on the diagonal, the generalized
    model those with a single 1 anywhere, and the replicated model just the identity.
    """

    rows: Array
    columns: Array
    weights: Array
    basis: Array

    @property
    def cores(self) -> Array:
        flat = self.weights @ self.basis.reshape(len(self.basis), -1)
        return flat.reshape(-1, *self.basis.shape[1:])

    def sum_of_squares(self) -> float:
        """Return that of `values`, without forming them."""
        f, cores, x = self.rows, self.cores, self.columns
        return float(np.vdot(f.T @ f @ cores @ (x.T @ x), cores))

    def values(self) -> Array:
        left = self.rows @ self.cores
        return (left.reshape(-1, left.shape[2]) @ self.columns.T).reshape(
            *left.shape[:2], -1
        )

    def design(self) -> Array:
        """Return what a unit of each weight adds to each cell, shape (cells, U)."""
        return (self.rows @ self.basis @ self.columns.T).reshape(len(self.basis), -1).T

    def extrapolated(self, before: "Factors", length: float) -> "Factors":
        pairs = zip(vars(self).values(), vars(before).values(), strict=True)
        return Factors(*(now + length * (now - old) for now, old in pairs))


@dataclass(frozen=True)
class Model:
    """A model's name, its sizes (row, column and subject components) and restrictions.

    `held` maps "rows" or "columns" to given loadings, which with `rotate` may be
    multiplied by any matrix.
    """

    name: str
    sizes: tuple[int, int, int]
    positive: bool = False
    held: dict[str, Array] = field(default_factory=dict)
    rotate: bool = False

    def frozen(self, mode: str) -> bool:
        return mode in self.held and not self.rotate

    def neutral(self, rows: Array, columns: Array, n_subjects: int) -> Factors:
        """Complete loadings with weights of 1 and the model's own basis."""
        p, q, u = self.sizes
        if self.name == "weighted":
            basis = np.eye(p)[:, :, None] * np.eye(p)
        elif self.name == "replicated":
            basis = np.eye(p)[None]
        elif self.name == "generalized":
            basis = np.eye(p * q).reshape(-1, p, q)
        else:
            basis = np.random.default_rng(0).normal(size=(u, p, q))
        return Factors(rows, columns, np.ones((n_subjects, len(basis))), basis)

    def step(self, now: Factors, data: Array, shares: Array) -> tuple[Factors, float]:
        """Fit W, G, F and X in turn; return them and the sum of squares explained.

        `shares`, shape (n_subjects, n_rows), weights each row (equations 19 to 27).
        The data are multiplied once for all of W, G and F, and once for X.
        """
        flat = data.reshape(-1, data.shape[2])
        pulls, equal = (
            (flat @ now.columns).reshape(*shares.shape, -1),
            (shares == 1).all(),
        )
        pulls = pulls if equal else pulls * shares[..., None]
        now = self._fit_cores(now, pulls, shares)
        cores = now.cores
        if not self.frozen("rows"):
            now = replace(now, rows=self._fit_rows(cores, now.columns, pulls, shares))
        left = (now.rows @ cores).reshape(len(flat), -1)
        weighted = left if equal else left * shares.reshape(-1, 1)
        gram, rhs = weighted.T @ left, (weighted.T @ flat).T
        columns = now.columns
        if not self.frozen("columns"):
            columns = solve_normal(gram, rhs)
            if "columns" in self.held:
                columns = (
                    self.held["columns"]
                    @ np.linalg.pinv(self.held["columns"])
                    @ columns
                )
        return replace(now, columns=columns), float(
            np.vdot(2 * rhs - columns @ gram, columns)
        )

    def fit_weights(self, now: Factors, data: Array, shares: Array) -> Factors:
        """Fit W, and G where it is free, alone."""
        return self._fit_cores(now, data @ now.columns * shares[..., None], shares)

    def _fit_cores(self, now: Factors, pulls: Array, shares: Array) -> Factors:
        if self.name == "replicated":
            return now
        f, basis, right = now.rows, now.basis, now.columns.T @ now.columns
        same = (shares == shares[:1]).all()
        lefts = (f.T * shares[: 1 if same else None, None, :]) @ f
        flat_basis, sums = basis.reshape(len(basis), -1), f.T @ pulls
        grams = (lefts[:, None] @ (basis @ right)).reshape(
            len(lefts), len(basis), -1
        ) @ flat_basis.T
        rhs = sums.reshape(len(sums), -1) @ flat_basis.T
        w = solve_normal(grams[0] if same else grams, rhs, self.positive)
        if self.name != "tucker":
            return replace(now, weights=w)
        size = basis.shape[0] * basis.shape[1]
        lefts = np.broadcast_to(lefts, (len(w), *lefts.shape[1:]))
        gram = np.einsum("ku,kv,kpq->upvq", w, w, lefts).reshape(size, size)
        half = solve_normal(gram, np.einsum("ku,kpq->qup", w, sums).reshape(-1, size))
        return replace(
            now, weights=w, basis=solve_normal(right, half.T).reshape(basis.shape)
        )

    def _fit_rows(
        self, cores: Array, columns: Array, pulls: Array, shares: Array
    ) -> Array:
        squares = cores @ (columns.T @ columns) @ cores.transpose(0, 2, 1)
        rhs = (pulls @ cores.transpose(0, 2, 1)).sum(axis=0)
        if "rows" not in self.held and (shares == shares[:, :1]).all():
            return solve_normal(np.tensordot(shares[:, 0], squares, 1), rhs)
        grams = np.tensordot(shares.T, squares, 1)
        if "rows" not in self.held:
            return solve_normal(grams, rhs)
        given, size = self.held["rows"], rhs.shape[1] ** 2
        gram = np.einsum("ia,ib,ipq->apbq", given, given, grams).reshape(size, size)
        turn = solve_normal(gram, (given.T @ rhs).reshape(1, -1))
        return given @ turn.reshape(rhs.shape[1], -1)
