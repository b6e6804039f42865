"""Weighted unfolding: each respondent weights the axes (overview, equation 41)."""

from dataclasses import dataclass, replace

import numpy as np

from ..._fitting.linalg import divide
from ..._inputs.labels import SHOWN
from ..._typing import Array
from .base import Configuration
from .encodings import Encoding, Roots
from .weighted import Weighted

#: A respondent can add a constant to its squared distances by leaving the map along an
#: axis that it hardly weights. So each weight gets this share of the respondent's total
#: on top. In a plane, one is then at least a tenth of the other.
_FLOOR = 1 / 9
#: A respondent has left if it is this many times as far from the items' centre as they
#: are, and its weights hide over half of that.
_FAR = 8


class _Floored(Roots):
    """v = a² + f sum(a²), so that sum(v) = (1 + r f) sum(a²)."""

    def encode(self, values: Array) -> Array:
        totals = values.sum(axis=1, keepdims=True) / (1 + _FLOOR * values.shape[1])
        return super().encode(values - _FLOOR * totals)

    def decode(self, variables: Array) -> Array:
        return _raised(super().decode(variables))

    def pull_back(self, variables: Array, gradient: Array) -> Array:
        return super().pull_back(variables, _raised(gradient))


def _raised(values: Array) -> Array:
    return values + _FLOOR * values.sum(axis=1, keepdims=True)


@dataclass(frozen=True, kw_only=True)
class WeightedRespondents(Weighted):
    """Only the first `n_rows` points, the respondents, have weights of their own.

    Attributes
    ----------
    floored : whether no respondent may all but ignore an axis.
    """

    n_rows: int
    floored: bool
    by_object: bool = True

    def neutral(self, points: Array, n_subjects: int) -> Configuration:
        weights = np.ones((self.n_rows, self.n_components))
        return replace(super().neutral(points, n_subjects), object_weights=weights)

    def count_weights(self, n_points: int, n_subjects: int) -> dict[str, int]:
        return super().count_weights(self.n_rows, n_subjects)

    def encoding(self, part: str) -> Encoding:
        if part == "object_weights" and self.floored and self.positive:
            return _Floored()
        return super().encoding(part)

    def doubt_of_axes(self, at: Configuration) -> str | None:
        respondents, items = np.split(at.points, [self.n_rows])
        squares = (respondents - items.mean(axis=0)) ** 2
        assert at.object_weights is not None
        sizes = np.abs(at.object_weights)
        felt = divide(np.sum(sizes * squares, axis=1), sizes.mean(axis=1))
        plain = squares.sum(axis=1)
        left = (plain > _FAR**2 * items.var(axis=0).sum()) & (plain > 4 * felt)
        if not left.any():
            return super().doubt_of_axes(at)
        return (
            f"The respondents at positions {np.flatnonzero(left)[:SHOWN].tolist()} "
            "have left the map along an axis that they hardly weight, and their ideal "
            "points mean nothing. Use level='interval' with the default penalty and "
            "positive_weights, which bound the weights, or model='euclidean'."
        )
