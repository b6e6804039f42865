"""A fitted map with its data. Whatever needs all pairs is computed on demand."""

from dataclasses import dataclass, fields, replace
from functools import cached_property

import numpy as np
from scipy.spatial.distance import cdist

from .._fitting.linalg import divide
from .._fitting.memory import require_memory
from .._inputs.proximities import Proximities
from .._typing import Array
from ..scaling._curves import Curve
from ..scaling._engine import relative_losses, stretch
from ..scaling._measurement import Measurement
from ..scaling._partitioned import PartitionedScaler
from ..scaling._partitions import Partitions
from ._model import Configuration, Model
from ._problem import Criterion, Problem
from ._ratio import tiles

_PAIRS_FOR_CURVES = 20_000
_PAIRS_FOR_TABLES = 2_000_000


@dataclass(frozen=True)
class Solution:
    """The result of a fit.

    Attributes
    ----------
    configuration : its points, like all distances here, are in multiples of `unit`.
    fitted : the problem that was solved, if it was ever formed.
    """

    data: Proximities
    measurement: Measurement
    model: Model
    criterion: Criterion
    configuration: Configuration
    unit: float
    fitted: Problem | None

    @cached_property
    def problem(self) -> Problem:
        if self.fitted is not None:
            return self.fitted
        require_memory(
            80 * self.data.n_cells, "A table of all pairs", "Fit fewer objects."
        )
        return Problem.of(
            self.data, self.data.cells(), self.measurement, self.criterion
        )

    @property
    def offset(self) -> int:
        return self.data.offset

    def coordinates(self, points: slice) -> Array:
        return np.multiply(self.configuration.points[points], self.unit, order="C")

    @property
    def plain(self) -> "Solution":
        """These fields without a subclass's shortcuts, to be given other cells."""
        return Solution(*(getattr(self, item.name) for item in fields(Solution)))

    @property
    def tabulated(self) -> "Solution":
        """This solution, on a sample of its pairs if they are too many to list."""
        return self

    @cached_property
    def distances(self) -> Array:
        return np.sqrt(np.maximum(self.problem.squared(self.configuration), 0))

    @cached_property
    def _targets(self) -> Array:
        """Targets whose projection is the normalised disparities."""
        problem = self.problem
        model = self.criterion.values(problem.squared(self.configuration))
        if not problem.scaling.scale_free:
            return model
        parts, formula = problem.parts, self.criterion.formula
        losses, _ = relative_losses(
            parts, model, problem.scaling.project(model), formula
        )
        return stretch(parts, model, model, losses, formula)

    @cached_property
    def disparities(self) -> Array:
        projected = self.problem.scaling.project(self._targets)
        return np.maximum(projected, 0) ** (1 / self.criterion.power)

    @cached_property
    def curves(self) -> list[Curve | None]:
        """Each slot's function from observations to disparities, and back."""
        return self._curves(self.problem, self._targets, self.distances)

    def _curves(
        self, problem: Problem, targets: Array, distances: Array
    ) -> list[Curve | None]:
        curves: list[Curve | None] = [None] * len(self.measurement.scalers)
        found = problem.scaling.curves(targets)
        for slot, curve, part in zip(
            problem.slots, found, problem.parts.slices(), strict=True
        ):
            curves[slot] = replace(curve, targets=distances[part])
        return curves

    @cached_property
    def scaler(self) -> PartitionedScaler:
        return PartitionedScaler._from_curves(
            self.measurement.scalers,
            [curve and curve.times(self.unit) for curve in self.curves],
            self.measurement.conditionality,
            self.data.shape[2],
        )

    @cached_property
    def references(self) -> list[tuple[Array, Array]]:
        """Each subject's training observations and distances."""
        cells = self.problem.cells
        order = np.argsort(cells.subject, kind="stable")
        groups = np.split(order, np.cumsum(np.bincount(cells.subject))[:-1])
        return [(cells.values[own], self.distances[own]) for own in groups]

    @cached_property
    def subject_shares(self) -> Array:
        """The weight that a cell of each subject has in the loss."""
        if self.measurement.conditionality != "matrix" or self.data.shape[0] == 1:
            return np.ones(self.data.shape[0])
        return divide(
            1.0, self.problem.parts.sum(self.disparities ** (2 * self.criterion.power))
        )

    @cached_property
    def sstress(self) -> float:
        criterion = Criterion(2, self.criterion.formula)
        return self.problem.judged_by(criterion, self.configuration).loss(
            self.configuration
        )

    @cached_property
    def kruskal(self) -> tuple[float, float]:
        """The sums of squares of distances minus disparities, and of distances."""
        problem, distances = self.problem, self.distances
        if self.measurement.ratio and self.measurement.linear and self.in_data_units:
            disparities = problem.scaling.data.oriented / self.unit
        else:
            scaling = problem.judged_by(Criterion(1), self.configuration).scaling
            disparities = scaling.project(distances)
        sums = [
            problem.parts.sum(x**2).sum() for x in (distances - disparities, distances)
        ]
        return float(sums[0]), float(sums[1])

    @property
    def in_data_units(self) -> bool:
        """Whether one ratio scale serves the whole of each subject's data."""
        one = len(self.measurement.scalers) == 1
        return one or (
            self.model.individual and self.measurement.conditionality != "row"
        )

    @cached_property
    def rsq(self) -> float:
        return float(
            np.mean(
                correlations(self.problem.parts, self.disparities, self.distances) ** 2
            )
        )

    def matrices(self, values: Array | None = None) -> Array:
        """Lay out the observations, or other values per cell, like the input."""
        require_memory(
            16 * np.prod(self.data.shape, dtype=float),
            "The full matrix",
            "Ask `predict` for the cells that you need.",
        )
        if values is None and self.data.complete:
            dense = self.data.block(slice(None)).copy()
        else:
            dense = self.problem.cells.dense(values, self.problem.symmetric)
        if self.data.square:
            diagonal = self.data.diagonal if values is None else None
            np.einsum("kii->ki", dense)[:] = (
                0 if diagonal is None else np.nan_to_num(diagonal)
            )
        return dense if self.data.stacked else dense[0]


@dataclass(frozen=True)
class RatioSolution(Solution):
    """One complete matrix in its own units, whose pairs are never all listed."""

    def _sampled(self, size: int) -> Problem:
        data, few = self.data, self.data.n_cells <= size
        cells = data.cells() if few else data.sample(size, np.random.default_rng(0))
        return Problem.of(data, cells, self.measurement, self.criterion)

    @cached_property
    def _sample(self) -> Problem:
        return self._sampled(_PAIRS_FOR_CURVES)

    @property
    def tabulated(self) -> Solution:
        return replace(self.plain, fitted=self._sampled(_PAIRS_FOR_TABLES))

    @cached_property
    def references(self) -> list[tuple[Array, Array]]:
        squared = self._sample.squared(self.configuration)
        return [(self._sample.cells.values, np.sqrt(squared))]

    @cached_property
    def curves(self) -> list[Curve | None]:
        values, distances = self.references[0]
        targets = (values / self.unit) ** self.criterion.power
        return self._curves(self._sample, targets, distances)

    @cached_property
    def _sums(self) -> dict[str, float]:
        """Sums over all pairs of data o and distances d, a tile at a time."""
        points, total = self.configuration.points, np.zeros(9)
        for rows, columns, tile in tiles(self.data):
            d = cdist(points[rows], points[columns])
            o, d = (
                tile.ravel() / self.unit,
                (np.tril(d, -1) if rows == columns else d).ravel(),
            )
            gap, oo, dd = o - d, o * o, d * d
            total[:6] += [o.sum(), d.sum(), o @ o, d @ d, o @ d, gap @ gap]
            gap = oo - dd
            total[6:] += [gap @ gap, gap @ dd, oo @ oo]
        names = ("o", "d", "oo", "dd", "od", "gap", "gap2", "cross2", "oo2")
        return dict(zip(names, total.tolist(), strict=True))

    @cached_property
    def sstress(self) -> float:
        s = self._sums
        model = s["oo2"] - s["gap2"] - 2 * s["cross2"]
        return float(np.sqrt(max(s["gap2"] - s["cross2"] ** 2 / model, 0) / s["oo2"]))

    @cached_property
    def kruskal(self) -> tuple[float, float]:
        return self._sums["gap"], self._sums["dd"]

    @cached_property
    def rsq(self) -> float:
        s, n = self._sums, self.data.n_cells
        spreads = (s["oo"] - s["o"] ** 2 / n) * (s["dd"] - s["d"] ** 2 / n)
        return min(float(divide((s["od"] - s["o"] * s["d"] / n) ** 2, spreads)), 1.0)


def correlations(parts: Partitions, x: Array, y: Array) -> Array:
    """Return the correlation within each partition; 0 where either is constant."""
    x, y = parts.center(x), parts.center(y)
    sizes = np.sqrt(parts.dot(x, x) * parts.dot(y, y))
    return np.clip(divide(parts.dot(x, y), sizes), -1, 1)
