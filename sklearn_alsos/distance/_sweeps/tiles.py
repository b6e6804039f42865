"""The sweep over tiles: both losses, every discrete level, weights and subjects."""

from typing import NamedTuple

import numpy as np

from ..._fitting.linalg import divide
from ..._inputs.proximities import Proximities
from ..._typing import Array
from ...scaling._measurement import Measurement
from .._geometry import Configuration
from .._losses import SStress, Stress
from .._model import DistanceModel
from .._tiles.passes import Aim, Passes
from .._tiles.problem import TiledProblem
from .base import Sweep


class PartitionFit(NamedTuple):
    """A partition's model values t, and their projection p.

    Attributes
    ----------
    means, projected : t and p for each of its groups.
    squares : the sum of w t².
    size : what its loss is divided by: that sum, or the one about the `centre`.
    """

    totals: Array
    means: Array
    projected: Array
    squares: float
    centre: float
    size: float

    @property
    def residual(self) -> float:
        """The sum of w (t - p)², which lacks digits if it is small."""
        explained = self.totals @ (self.projected * (2 * self.means - self.projected))
        return max(self.squares - float(explained), 0.0)

    @property
    def loss(self) -> float:
        """The partition's squared loss; 1 where its model values have no size."""
        return self.residual / self.size if self.size > 0 else 1.0


class TileSweep(Sweep):
    """One pass for the projection, and one for the gradient."""

    def __init__(self, problem: TiledProblem, model: DistanceModel) -> None:
        self.problem = problem
        self.model = model
        self.n_pairs = problem.n_cells
        self._loss = model.loss.base
        self._scalings = problem.scalings(self._loss.target)

    @staticmethod
    def supports(
        data: Proximities, measurement: Measurement, model: DistanceModel
    ) -> bool:
        """Whether tiles can give the loss of these data under this model."""
        restricted = any(
            getattr(scaler, name, None) is not None
            for scaler in measurement.distinct
            for name in ("order", "bounds")
        )
        return (
            data.square
            and type(model.loss) in (SStress, Stress)  # all that the kernels know
            and model.geometry.is_quadratic
            and measurement.conditionality != "row"
            and not (measurement.continuous or restricted)
        )

    def degrees(self) -> Array | None:
        shares = [
            partition.degrees / partition.degrees.mean()
            for partition in self.problem.partitions
            if partition.degrees is not None
        ]
        return np.mean(shares, axis=0) if shares else None

    def passes(self, at: Configuration, smoothing: Array | None = None) -> Passes:
        """Prepare the passes for a configuration."""
        squared = isinstance(self._loss, SStress)
        return Passes(self.problem, self.model.geometry, at, squared, smoothing)

    def fits(self, passes: Passes) -> list[PartitionFit]:
        """Make the first pass, and project its sums."""
        fits = []
        for partition, scaling, sums, squares in zip(
            self.problem.partitions, self._scalings, *passes.sums(), strict=True
        ):
            totals = partition.groups.totals
            means = partition.groups.means(sums)
            centre = totals @ means / totals.sum() if self._loss.formula == 2 else 0.0
            size = squares - totals.sum() * centre**2
            fits.append(
                PartitionFit(
                    totals, means, scaling.project(means), squares, centre, size
                )
            )
        return fits

    def __call__(self, at: Configuration) -> tuple[float, Configuration]:
        """See `_losses.base` for the slopes."""
        passes = self.passes(at)
        fits = self.fits(passes)
        sizes = np.array([fit.size for fit in fits])
        factors = _factors(passes, sizes)
        aims = [
            Aim.of(
                self.problem,
                k,
                fit.projected,
                (fit.loss, fit.loss * fit.centre),
                factors[k],
            )
            for k, fit in enumerate(fits)
        ]
        residuals, gradient = passes.gradient(aims)
        return float(np.mean(divide(residuals, sizes) + (sizes <= 0))), gradient

    @property
    def is_proportional(self) -> bool:
        """Whether the disparities are known but for a factor that the map can take."""
        measurement = self.problem.tiler.measurement
        return (
            measurement.ratio
            and measurement.linear
            and len(self.problem.partitions) == self._loss.formula == 1
            and not self.model.constraint.fixes_frame
        )


class HeldTileSweep(Sweep):
    """One pass, with the disparities that suit a `start` held.

    A partition's loss is then ``sum w (t - p)² / sum w p²``. The disparities are
    stretched so that the start has the best size, at which this is the full sweep's
    loss under formula 1. Where that sweep `is_proportional`, both have the same minima.

    With `smoothing`, that share of the start's mean squared distance is added to each.
    """

    def __init__(
        self, sweep: TileSweep, start: Configuration, smoothing: float = 0.0
    ) -> None:
        self.model = sweep.model
        self.n_pairs = sweep.n_pairs
        self._sweep = sweep
        self._smoothing = smoothing * sweep.passes(start).mean_squares
        passes = sweep.passes(start, self._smoothing)
        fits = sweep.fits(passes)
        explained = np.array([fit.totals @ fit.projected**2 for fit in fits])
        stretches = divide(np.array([fit.squares for fit in fits]), explained)
        self._sizes = stretches**2 * explained
        factors = _factors(passes, self._sizes)
        self._aims = [
            Aim.of(sweep.problem, k, stretches[k] * fit.projected, (0, 0), factors[k])
            for k, fit in enumerate(fits)
        ]

    def degrees(self) -> Array | None:
        return self._sweep.degrees()

    def __call__(self, at: Configuration) -> tuple[float, Configuration]:
        residuals, gradient = self._sweep.passes(at, self._smoothing).gradient(
            self._aims
        )
        return float(np.mean(divide(residuals, self._sizes))), gradient


def _factors(passes: Passes, sizes: Array) -> Array:
    """The loss is a mean over partitions. Under stress, dt/de = 1 / (2 t) halves it."""
    return divide((2 if passes.squared else 1) / len(sizes), sizes)
