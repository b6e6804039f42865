"""Unconstrained variables that stand for restricted parameters."""

from dataclasses import dataclass

import numpy as np

from ..._fitting.linalg import divide
from ..._typing import Array

#: A variable of 0 has no gradient, so weights begin at this share of their largest.
_OFF_ZERO = 1e-12


class Encoding:
    """The parameters as they stand."""

    def encode(self, values: Array) -> Array:
        """Return variables for `values`."""
        return values

    def decode(self, variables: Array) -> Array:
        """Return the values that `variables` stand for."""
        return variables

    def pull_back(self, variables: Array, gradient: Array) -> Array:
        """Take a gradient in the values to that in the variables."""
        return gradient


@dataclass(frozen=True)
class Multiples(Encoding):
    """Values as multiples of a `unit`."""

    unit: float

    def encode(self, values: Array) -> Array:
        return values / self.unit

    def decode(self, variables: Array) -> Array:
        return self.unit * variables

    def pull_back(self, variables: Array, gradient: Array) -> Array:
        return self.unit * gradient


@dataclass(frozen=True)
class Roots(Encoding):
    """Non-negative weights as powers, w = |a| ** `degree`."""

    degree: float = 2

    def encode(self, values: Array) -> Array:
        lowest = _OFF_ZERO ** (self.degree / 2) * values.max(axis=1, keepdims=True)
        return np.maximum(values, lowest) ** (1 / self.degree)

    def decode(self, variables: Array) -> Array:
        return np.abs(variables) ** self.degree

    def pull_back(self, variables: Array, gradient: Array) -> Array:
        slopes = variables * np.abs(variables) ** (self.degree - 2)
        return self.degree * (gradient * slopes)


@dataclass(frozen=True)
class OfUnitSize(Encoding):
    """The weights of an `inner` encoding, with each row's mean size brought to 1."""

    inner: Encoding

    def encode(self, values: Array) -> Array:
        return self.inner.encode(values)

    def decode(self, variables: Array) -> Array:
        values = self.inner.decode(variables)
        return divide(values, np.abs(values).mean(axis=1, keepdims=True))

    def pull_back(self, variables: Array, gradient: Array) -> Array:
        values = self.inner.decode(variables)
        sizes = np.abs(values).mean(axis=1, keepdims=True)
        along = divide((gradient * values).mean(axis=1, keepdims=True), sizes)
        by_value = divide(gradient - along * np.sign(values), sizes)
        return self.inner.pull_back(variables, by_value)


@dataclass(frozen=True)
class MatrixRoots(Encoding):
    """Semi-definite metrics as R = A A', where A has shape (r, rank)."""

    rank: int

    def encode(self, values: Array) -> Array:
        return metric_roots(values, self.rank, floor=_OFF_ZERO)

    def decode(self, variables: Array) -> Array:
        return variables @ variables.transpose(0, 2, 1)

    def pull_back(self, variables: Array, gradient: Array) -> Array:
        return 2 * (gradient @ variables)


def metric_roots(metrics: Array, rank: int, floor: float = 0.0) -> Array:
    """Return A such that A A' is the nearest semi-definite matrix of that rank.

    Eigenvalues are raised to `floor` times the largest.
    """
    values, vectors = np.linalg.eigh(metrics)
    lowest = floor * np.abs(values).max(axis=-1, keepdims=True)
    roots = np.sqrt(np.maximum(values[..., -rank:], lowest))
    return vectors[..., -rank:] * roots[..., None, :]


def nearest_metrics(metrics: Array, rank: int, floor: float = 0.0) -> Array:
    """Return A A' for the A of `metric_roots`."""
    roots = metric_roots(metrics, rank, floor)
    return roots @ roots.transpose(0, 2, 1)
