"""A partition's cells as a few weighted observations, which the cones can project.

The projection of the model values depends only on their sums within categories, or at a
linear level on their sums times 1, z and z². So each kind of group turns those sums
into a mean for each of its observations, and the projected means back into what the
second pass needs.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Self

import numpy as np

from ..._typing import Array
from .bins import Bins

#: A polynomial in z, by its three coefficients in rising order.
Polynomial = tuple[float, float, float]

#: Values whose squares are a line in them but for this share have two categories.
_TWO_CATEGORIES = 1e-4
#: A term of less than this share of the largest is rounding error.
_NEGLIGIBLE = 1e-13


@dataclass(frozen=True)
class Groups(ABC):
    """The `observations` that stand for a partition, in the data's units.

    Attributes
    ----------
    totals : the weight of each.
    lowest, highest : the partition's extreme values.
    """

    observations: Array
    totals: Array
    lowest: float
    highest: float

    @property
    @abstractmethod
    def n_sums(self) -> int:
        """The number of sums that the first pass forms."""

    @abstractmethod
    def means(self, sums: Array) -> Array:
        """Return a model value for each observation that has the same projection."""

    @abstractmethod
    def disparities(self, projected: Array) -> tuple[Array | None, Polynomial]:
        """Return the lookup table or the polynomial that gives each cell's."""


@dataclass(frozen=True)
class BinGroups(Groups):
    """The bins that hold any cells: their `codes`, and their `counts` of cells.

    Where the level is `numerical`, the values count and not only their order.
    """

    bins: Bins
    codes: Array
    counts: Array
    numerical: bool

    @classmethod
    def of(
        cls,
        bins: Bins,
        totals: Array,
        counts: Array,
        limits: tuple[float, float],
        numerical: bool,
    ) -> Self:
        """`totals` and `counts` have an entry for each code."""
        codes = np.flatnonzero(totals[1:]) + 1
        values = bins.values(*limits)[codes]
        return cls(
            values, totals[codes], *limits, bins, codes, counts[codes], numerical
        )

    @property
    def n_sums(self) -> int:
        return self.bins.n_codes

    @property
    def mixed(self) -> Array:
        """Whether each may hold several categories, or stand for another value."""
        return ~self.bins.pure[self.codes] & (self.numerical | (self.counts > 1))

    def means(self, sums: Array) -> Array:
        return sums[self.codes] / self.totals

    def disparities(self, projected: Array) -> tuple[Array, Polynomial]:
        lookup = np.zeros(self.n_sums)
        lookup[self.codes] = projected
        return lookup, (0.0, 0.0, 0.0)


@dataclass(frozen=True)
class NodeGroups(Groups):
    """Three nodes that have the first four moments of the data: Radau's quadrature.

    One node is the value that stands for the least distance, since that is where a line
    must not be negative.

    Attributes
    ----------
    powers : shape (3, 3). Each node's 1, z and z², in a row.
    """

    powers: Array

    @classmethod
    def of(
        cls,
        moments: Array,
        origin: float,
        unit: float,
        limits: tuple[float, float],
        similarity: bool,
    ) -> Self | None:
        """Return None for data that have only two categories, or nearly so.

        `moments` are the sums of w z⁰ to w z⁴, for ``z = (value - origin) / unit``.
        """
        hankel = np.array([moments[k : k + 3] for k in range(3)]) / moments[0]
        try:
            factor = np.linalg.cholesky(hankel)
        except np.linalg.LinAlgError:
            return None
        if factor[2, 2] ** 2 < _TWO_CATEGORIES * factor[1, 1] ** 4:
            return None

        # The Jacobi matrix of the orthogonal polynomials (Golub and Welsch, 1969). Its
        # last entry, which would need a fifth moment, puts an eigenvalue at the end.
        end = (limits[similarity] - origin) / unit
        off = factor.diagonal()[1:] / factor.diagonal()[:-1]
        jacobi = np.diag(off, 1) + np.diag(off, -1)
        jacobi[0, 0] = factor[1, 0]
        jacobi[1, 1] = factor[2, 1] / factor[1, 1] - factor[1, 0]
        corner = np.linalg.inv(jacobi[:2, :2] - end * np.eye(2))[1, 1]
        jacobi[2, 2] = end + off[1] ** 2 * corner
        nodes, vectors = np.linalg.eigh(jacobi)
        observations = origin + unit * nodes
        observations[-1 if similarity else 0] = limits[similarity]
        powers = np.vander(nodes, 3, increasing=True)
        return cls(observations, moments[0] * vectors[0] ** 2, *limits, powers)

    @property
    def n_sums(self) -> int:
        return 3

    def means(self, sums: Array) -> Array:
        return np.linalg.solve(self.powers.T, sums) / self.totals

    def disparities(self, projected: Array) -> tuple[None, Polynomial]:
        coefficients = np.linalg.solve(self.powers, projected)
        # Terms that a level lacks come out as rounding error; a kernel can skip a 0.
        sizes = np.abs(coefficients) * (self.totals @ np.abs(self.powers))
        coefficients[sizes < _NEGLIGIBLE * sizes.max()] = 0
        constant, linear, quadratic = coefficients.tolist()
        return None, (constant, linear, quadratic)
