"""The solution of a fit to tiles, whose cells are listed only on demand."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from ..._fitting.linalg import divide
from ..._typing import Array
from ...scaling._curves import Curve
from ...scaling._engine import stretch
from .._geometry import Configuration
from .._losses import Loss, SStress, Stress
from .._losses.held import HeldScale
from .._memory import MOST_LISTED
from .._problem import Problem
from .._sweeps.tiles import PartitionFit, TileSweep
from .._tiles.problem import TiledProblem
from .conventions import Sizing
from .matrix_solution import PAIRS_FOR_TABLES
from .solution import Reference, Solution


@dataclass(frozen=True)
class TileSolution(Solution):
    """Its figures were found while the tiles were there, which are not kept."""

    known_sstress: float
    known_kruskal: tuple[float, float]
    known_rsq: float

    @classmethod
    def of(cls, plain: Solution, tiled: TiledProblem) -> Self:
        """Add to a solution without cells the figures that need all of them."""
        at = plain.configuration
        loss = plain.model.loss.base

        def fits_under(other: Loss) -> list[PartitionFit]:
            sweep = TileSweep(tiled, replace(plain.model, loss=other))
            return sweep.fits(sweep.passes(at))

        by_square = fits_under(SStress(loss.formula))
        by_distance = fits_under(Stress(loss.formula))
        own = by_square if isinstance(loss, SStress) else by_distance
        residuals = [fit.residual for fit in by_distance]
        if plain.in_data_units:
            residuals = [
                fit._replace(projected=data.oriented / plain.unit).residual
                for fit, data in zip(by_distance, tiled.observations, strict=True)
            ]
        return cls(
            **vars(plain),
            known_sstress=float(np.sqrt(np.mean([fit.loss for fit in by_square]))),
            known_kruskal=(sum(residuals), sum(fit.squares for fit in by_distance)),
            known_rsq=_rsq(tiled, loss, own, by_distance),
        )

    @cached_property
    def sstress(self) -> float:
        return self.known_sstress

    @cached_property
    def kruskal(self) -> tuple[float, float]:
        return self.known_kruskal

    @cached_property
    def rsq(self) -> float:
        return self.known_rsq

    @cached_property
    def _listed(self) -> Solution:
        """The same map with its cells, or with a sample if they are too many."""
        data = self.data
        if not self.tabulates_sample:
            return replace(self.plain, fitted=self.problem)
        n_pairs = PAIRS_FOR_TABLES // data.shape[0]
        cells = data.sample(n_pairs, np.random.default_rng(0))
        problem = Problem.of(data, cells, self.measurement, self.model)
        return replace(self.plain, fitted=problem)

    @property
    def tabulated(self) -> Solution:
        return self._listed

    @property
    def tabulates_sample(self) -> bool:
        return self.data.n_cells > MOST_LISTED

    @cached_property
    def curves(self) -> list[Curve | None]:
        return self._listed.curves

    @cached_property
    def held_scales(self) -> list[HeldScale]:
        return self._listed.held_scales

    @cached_property
    def references(self) -> list[Reference]:
        return self._listed.references


def _rsq(
    tiled: TiledProblem,
    loss: Loss,
    fits: list[PartitionFit],
    by_distance: list[PartitionFit],
) -> float:
    """Do as `Solution.rsq`, for the disparities of the `fits` under `loss`."""
    shares = []
    for scaling, fit, distances in zip(
        tiled.scalings(loss.target), fits, by_distance, strict=True
    ):
        parts = scaling.parts
        losses = np.array([fit.loss])
        targets = stretch(parts, fit.means, fit.means, losses, loss.formula)
        disparities = parts.center(loss.to_distances(scaling.project(targets)))
        spread = distances.squares - parts.sum(distances.means) ** 2 / parts.totals
        covariance = parts.dot(disparities, distances.means)
        shares.append(
            divide(covariance**2, parts.dot(disparities, disparities) * spread)
        )
    return min(float(np.mean(shares)), 1.0)


def tile_sizing(sweep: TileSweep) -> Sizing:
    """Return what `standardize` needs to know of data in tiles."""
    tiled = sweep.problem
    loss = sweep.model.loss.base

    def products(at: Configuration, unit: float) -> tuple[Array, Array]:
        fits = sweep.fits(sweep.passes(at))
        inner = [
            fit.totals @ (fit.means * loss.from_distances(data.oriented / unit))
            for fit, data in zip(fits, tiled.observations, strict=True)
        ]
        return np.array(inner), np.array([fit.squares for fit in fits])

    return Sizing(
        sweep.model,
        tiled.tiler.measurement,
        tiled.n_subjects,
        scale_free=True,
        largest=max(np.abs(data.oriented).max() for data in tiled.observations),
        products=products,
    )
