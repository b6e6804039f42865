"""The solution for one complete ratio matrix, whose pairs are never all listed."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from ..._fitting.linalg import divide
from ...scaling._curves import Curve
from .._losses.held import HeldScale
from .._problem import Problem
from .._tiles.grid import TileGrid, tiles_of
from .solution import Reference, Solution

#: The curve is a known line, so its sample serves only as a reference for scores.
_PAIRS_FOR_CURVES = 20_000
#: Tables of so many cells take about a second.
PAIRS_FOR_TABLES = 2_000_000


class _Sums(NamedTuple):
    """Sums over all pairs, of the data o and the distances d."""

    o: float
    d: float
    oo: float
    dd: float
    od: float
    #: (o - d)²
    errors: float
    #: With g = o² - d²: g², g d² and o⁴.
    gg: float
    gdd: float
    oooo: float


@dataclass(frozen=True)
class MatrixSolution(Solution):
    """The map is in the data's units, so the data are their own disparities."""

    def _sampled(self, size: int) -> Problem:
        data = self.data
        few = data.n_cells <= size
        cells = data.cells() if few else data.sample(size, np.random.default_rng(0))
        return Problem.of(data, cells, self.measurement, self.model)

    @cached_property
    def _sample(self) -> Problem:
        return self._sampled(_PAIRS_FOR_CURVES)

    @property
    def tabulated(self) -> Solution:
        return replace(self.plain, fitted=self._sampled(PAIRS_FOR_TABLES))

    @property
    def tabulates_sample(self) -> bool:
        return self.data.n_cells > PAIRS_FOR_TABLES

    @cached_property
    def references(self) -> list[Reference]:
        squared = self._sample.squared(self.configuration)
        return [Reference(self._sample.cells.values, np.sqrt(squared))]

    @cached_property
    def curves(self) -> list[Curve | None]:
        observations, distances = self.references[0]
        targets = self.model.loss.base.from_distances(observations / self.unit)
        return self._curves(self._sample, targets, distances)

    @cached_property
    def held_scales(self) -> list[HeldScale]:
        return [HeldScale.at_curves(self.curves, np.ones(1))]

    @cached_property
    def _sums(self) -> _Sums:
        total = np.zeros(len(_Sums._fields))
        points = self.configuration.points
        jobs = TileGrid.of(len(points)).jobs
        for tile in chain.from_iterable(map(tiles_of, jobs)):
            observed = self.data.block(tile.rows, tile.columns)[0] / self.unit
            distances = cdist(points[tile.rows], points[tile.columns])
            tile.blank_upper(observed)
            tile.blank_upper(distances)
            o = observed.ravel()
            d = distances.ravel()
            errors = o - d
            oo = o * o
            dd = d * d
            g = oo - dd
            total[:6] += [o.sum(), d.sum(), o @ o, d @ d, o @ d, errors @ errors]
            total[6:] += [g @ g, g @ dd, oo @ oo]
        return _Sums(*total.tolist())

    @cached_property
    def sstress(self) -> float:
        """Regress o² on d², in terms of g so that a close fit keeps its digits."""
        sums = self._sums
        dddd = sums.oooo - sums.gg - 2 * sums.gdd
        residual = max(sums.gg - sums.gdd**2 / dddd, 0)
        return float(np.sqrt(residual / sums.oooo))

    @cached_property
    def kruskal(self) -> tuple[float, float]:
        return self._sums.errors, self._sums.dd

    @cached_property
    def rsq(self) -> float:
        sums = self._sums
        n = self.data.n_cells
        covariance = sums.od - sums.o * sums.d / n
        spreads = (sums.oo - sums.o**2 / n) * (sums.dd - sums.d**2 / n)
        return min(float(divide(covariance**2, spreads)), 1.0)
