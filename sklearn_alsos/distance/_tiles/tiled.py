"""Proximities as tiles: each partition's codes or values, and its groups."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from typing import Self, TypeVar

import numpy as np

from ..._fitting.threads import in_parallel
from ..._typing import Array
from ...scaling._base import Scaler
from ...scaling._measurement import Measurement
from ...scaling._partitions import TIE_TOLERANCE
from .._geometry.squares import power_of_two
from .bins import MOST_BINS, Bins
from .grid import HEIGHT, WIDTH, Tile, TileGrid, tiles_of
from .groups import BinGroups, Groups, NodeGroups
from .kernels import kernels_for
from .numpy_kernels import Kernels
from .source import Side, Source
from .workspace import buffer, converted

Result = TypeVar("Result")

#: The values that the edges of the first bins are picked from.
_SAMPLE = 2**16
#: Up to so many distinct values in that sample, as in ratings, none is binned.
_FEW_CATEGORIES = 1024
#: Single precision cannot hold values so many times the typical one beside that, nor
#: their spread if it is so much smaller than they are; nor weights below the least.
_DYNAMIC_RANGE = 1e3
_LEAST_WEIGHT = 1e-30
#: The most values that are collected, to find knots or rare categories among them.
MOST_SORTED = 10**7


class IrregularDataError(Exception):
    """These data need the checks or the precision of the list of cells."""


@dataclass(frozen=True)
class Layer:
    """One triangle of one subject's matrix; see `numpy_kernels` for its arrays."""

    side: Side
    data: Array
    weights: Array | None


@dataclass(frozen=True)
class TiledPartition:
    """The layers that share a transformation.

    Attributes
    ----------
    least_held : what the layers hold for the value of the least distance.
    degrees : shape (n,). The weight of each object's cells, if those have weights.
    n_cells : the number of observed cells.
    knots : those of a spline, which depend on the distinct values and not on the bins.
    """

    scaler: Scaler
    layers: list[Layer]
    groups: Groups
    least_held: float
    degrees: Array | None
    n_cells: int
    knots: Array | None = None

    @property
    def subjects(self) -> list[int]:
        return sorted({layer.side.subject for layer in self.layers})


@dataclass
class _Tally:
    """What is added up while a job's tiles are filled."""

    sums: Array
    counts: Array
    degrees: Array
    n_cells: int = 0
    limits: list[float] = field(default_factory=list)


@dataclass(frozen=True)
class Tiler:
    """Reads partitions into tiles of one precision."""

    source: Source
    measurement: Measurement
    grid: TileGrid
    dtype: type[np.floating]
    #: Called whenever a job has been read.
    report: Callable[[], None] | None = None

    @classmethod
    def of(
        cls, source: Source, measurement: Measurement, dtype: type[np.floating]
    ) -> Self:
        return cls(source, measurement, TileGrid.of(source.data.shape[1]), dtype)

    @property
    def kernels(self) -> Kernels:
        return kernels_for(self.source.data.n_cells)

    def partitions(self) -> Iterator[TiledPartition]:
        """Read one partition after another."""
        data = self.source.data
        subjects = range(data.shape[0])
        if len(subjects) > 1 and self.measurement.ratio:
            # The subjects' weights will take on their units.
            units = np.nanmax(np.abs(self.source.pivot_rows), axis=(1, 2))
            if units.min() < units.max() / _DYNAMIC_RANGE**2:
                raise IrregularDataError
        pooled = self.measurement.conditionality == "unconditional"
        members = [list(subjects)] if pooled else [[k] for k in subjects]
        for scaler, own in zip(self.measurement.scalers, members, strict=True):
            sides = [Side(k, upper) for k in own for upper in (False, True)]
            yield self._partition(scaler, sides[:: 1 + data.symmetric], own)

    def _partition(
        self, scaler: Scaler, sides: list[Side], subjects: list[int]
    ) -> TiledPartition:
        sample = self.source.sample_of(subjects, _SAMPLE)
        if not len(sample) or np.ptp(sample) <= TIE_TOLERANCE * abs(sample[0]):
            raise IrregularDataError
        if is_linear(scaler) and (found := self._by_value(scaler, sides, sample)):
            return found
        found = self._by_category(scaler, sides, sample)
        if found is None and scaler._level == "nominal":
            raise IrregularDataError
        found = found or self._by_code(scaler, sides, Bins.of_sample(sample))
        return self._with_knots(found) if scaler._level == "spline" else found

    def _by_category(
        self, scaler: Scaler, sides: list[Side], sample: Array
    ) -> TiledPartition | None:
        """Give each value a code of its own; return None if they are too many."""
        is_nominal = scaler._level == "nominal"
        most = len(sample) // 2 if is_nominal else _FEW_CATEGORIES
        # The first few values settle it for continuous data, without a long sort.
        if any(len(np.unique(own)) > most for own in (sample[: 2 * most], sample)):
            return None
        found = self._by_code(scaler, sides, Bins.of_categories(sample))
        groups = found.groups
        assert isinstance(groups, BinGroups)
        # The categories that the sample lacked lie in the bins between the others.
        unseen = ~groups.bins.pure[groups.codes]
        if groups.counts[unseen].sum() > (MOST_SORTED if is_nominal else MOST_BINS / 4):
            return None
        return self.split(found, 1.0 * unseen, tied=True) if unseen.any() else found

    def _with_knots(self, partition: TiledPartition) -> TiledPartition:
        rate = MOST_SORTED / partition.n_cells
        distinct = np.unique(self._picked(partition, rate))
        shares = np.linspace(0, 1, partition.scaler.n_knots + 2)[1:-1]
        return replace(partition, knots=np.quantile(distinct, shares))

    def split(
        self, partition: TiledPartition, rates: Array, tied: bool
    ) -> TiledPartition:
        """Make a share of each bin's values, by its entry of `rates`, further marks.

        If they are `tied`, each gets a bin to itself. The old codes are overwritten.
        """
        groups = partition.groups
        assert isinstance(groups, BinGroups)
        bins = groups.bins.split(self._picked(partition, rates), tied)
        finer = self._coded(partition.scaler, partition.layers, bins)
        return replace(finer, knots=partition.knots)

    def _picked(self, partition: TiledPartition, rates: Array | float) -> Array:
        """Return a random share of each bin's values."""
        groups = partition.groups
        assert isinstance(groups, BinGroups)
        by_code = np.zeros(groups.n_sums, dtype=np.float32)
        by_code[groups.codes] = rates

        def pick(layer: Layer, job: Array) -> Array:
            generator = np.random.default_rng([layer.side.subject, int(job[0, 0])])
            draws = generator.random(2 * HEIGHT * WIDTH)
            picked = [np.empty(0)]
            for tile in tiles_of(job):
                codes = layer.data[tile.cells]
                first = generator.integers(HEIGHT * WIDTH)
                chosen = draws[first : first + len(codes)] < by_code.take(codes)
                if chosen.any():
                    values = self.source.values(layer.side, tile.rows, tile.columns)
                    picked.append(values[chosen.reshape(tile.shape)])
            return np.concatenate(picked)

        return np.concatenate(self._each_job(pick, partition.layers))

    def _each_job(
        self, task: Callable[[Layer, Array], Result], layers: list[Layer]
    ) -> list[Result]:
        def run(pair: tuple[Layer, Array]) -> Result:
            result = task(*pair)
            if self.report is not None:
                self.report()
            return result

        pairs = [(layer, job) for layer in layers for job in self.grid.jobs]
        if self.source.is_thread_safe:
            return in_parallel(run, pairs)
        return [run(pair) for pair in pairs]

    def _layers(self, sides: list[Side], dtype: type[np.generic]) -> list[Layer]:
        size = self.grid.size
        weighted = self.source.has_weights
        return [
            Layer(
                side,
                np.empty(size, dtype),
                np.empty(size, self.dtype) if weighted else None,
            )
            for side in sides
        ]

    def _fill(
        self,
        layers: list[Layer],
        n_sums: int,
        store: Callable[[Tile, Layer, Array, _Tally], None],
    ) -> _Tally:
        """Read every tile, set its weights, and have `store` set its data."""
        n = self.source.data.shape[1]

        def fill(layer: Layer, job: Array) -> _Tally:
            degrees = np.zeros(0 if layer.weights is None else n)
            tally = _Tally(np.zeros(n_sums), np.zeros(n_sums), degrees)
            for tile in tiles_of(job):
                values = self._read(tile, layer, tally)
                store(tile, layer, values, tally)
            return tally

        total, *others = self._each_job(fill, layers)
        for tally in others:
            total.sums += tally.sums
            total.counts += tally.counts
            total.degrees += tally.degrees
            total.n_cells += tally.n_cells
            total.limits += tally.limits
        return total

    def _read(self, tile: Tile, layer: Layer, tally: _Tally) -> Array:
        """Return a tile's values, in which an observed one stands in for each other."""
        values = self.source.values(layer.side, tile.rows, tile.columns)
        height, width = tile.shape
        n_cells = height * width - tile.on_diagonal * height * (height + 1) // 2
        if layer.weights is None and (not tile.on_diagonal or not n_cells):
            tally.limits += [values.min(), values.max()] if n_cells else []
            tally.n_cells += n_cells
            return values

        values = converted("read", values, float)
        if layer.weights is None:
            tile.blank_upper(values, values[-1, 0])
            limits = [values.min(), values.max()]
        else:
            tile.blank_upper(values, np.nan)
            missing = np.isnan(values)
            n_cells = missing.size - int(np.count_nonzero(missing))
            limits = [
                np.fmin.reduce(values, axis=None),
                np.fmax.reduce(values, axis=None),
            ]
            given = self.source.weights(layer.side, tile.rows, tile.columns)
            weights = tile.of(layer.weights)
            weights[:] = 1 if given is None else given
            if n_cells < missing.size:
                np.copyto(weights, 0, where=missing)
                np.copyto(values, limits[0] if n_cells else 0, where=missing)
            if (
                given is not None
                and np.count_nonzero(weights > _LEAST_WEIGHT) < n_cells
            ):
                raise IrregularDataError
            tally.degrees[tile.rows] += weights @ np.ones(width, self.dtype)
            tally.degrees[tile.columns] += np.ones(height, self.dtype) @ weights
        tally.limits += limits if n_cells else []
        tally.n_cells += n_cells
        return values

    def _by_value(
        self, scaler: Scaler, sides: list[Side], sample: Array
    ) -> TiledPartition | None:
        """Hold the values themselves, centred unless they are distances already."""
        similarity = self.measurement.similarity
        keeps_origin = scaler._level == "ratio" and not similarity
        few = sample[:: 1 + len(sample) // 999]
        origin = 0.0 if keeps_origin else float(np.median(few))
        kernels = self.kernels
        largest = np.abs(sample - origin).max()
        unit = power_of_two(largest)
        sizes = np.abs(few - origin)
        typical = np.median(sizes[sizes > 0]) if sizes.any() else largest
        if np.ptp(sample) < largest / _DYNAMIC_RANGE:
            raise IrregularDataError

        def store(tile: Tile, layer: Layer, values: Array, tally: _Tally) -> None:
            if any(
                abs(v - origin) > _DYNAMIC_RANGE * typical for v in tally.limits[-2:]
            ):
                raise IrregularDataError
            stored = tile.of(layer.data)
            if origin:
                values = np.subtract(values, origin, out=buffer("a", tile.shape, float))
            np.multiply(values, 1 / unit, out=stored, casting="same_kind")
            tile.blank_upper(stored)
            # The moments are those of the values as they are held.
            weights = None if layer.weights is None else layer.weights[tile.cells]
            kernels.moments(layer.data[tile.cells], weights, tally.sums)

        layers = self._layers(sides, self.dtype)
        tally = self._fill(layers, 5, store)
        if not self.source.has_weights:
            tally.sums[0] = tally.n_cells
        limits = self._limits(scaler, tally)
        groups = NodeGroups.of(tally.sums, origin, unit, limits, similarity)
        if groups is None:
            return None
        least = float(self.dtype((limits[similarity] - origin) / unit))
        return TiledPartition(
            scaler, layers, groups, least, _degrees(tally), tally.n_cells
        )

    def _by_code(self, scaler: Scaler, sides: list[Side], bins: Bins) -> TiledPartition:
        return self._coded(scaler, self._layers(sides, np.uint16), bins)

    def _coded(self, scaler: Scaler, layers: list[Layer], bins: Bins) -> TiledPartition:
        if bins.n_codes > MOST_BINS:
            raise IrregularDataError
        kernels = self.kernels

        def store(tile: Tile, layer: Layer, values: Array, tally: _Tally) -> None:
            codes = layer.data[tile.cells]
            if not values.flags.c_contiguous:
                values = converted("read", values, float)
            bins.encode(values.ravel(), codes, kernels)
            if layer.weights is None:
                tile.blank_upper(tile.of(layer.data))
            else:
                weights = layer.weights[tile.cells]
                codes *= weights > 0
                kernels.tally(codes, weights, tally.sums)
            kernels.tally(codes, None, tally.counts)

        tally = self._fill(layers, bins.n_codes, store)
        totals = tally.sums if self.source.has_weights else tally.counts
        numerical = scaler._level not in ("ordinal", "nominal")
        limits = self._limits(scaler, tally)
        groups = BinGroups.of(bins, totals, tally.counts, limits, numerical)
        least = float(groups.codes[-self.measurement.similarity])
        return TiledPartition(
            scaler, layers, groups, least, _degrees(tally), tally.n_cells
        )

    def _limits(self, scaler: Scaler, tally: _Tally) -> tuple[float, float]:
        lowest = float(min(tally.limits))
        is_distance = scaler._level == "ratio" and not self.measurement.similarity
        if is_distance and lowest < 0:
            raise IrregularDataError
        return lowest, float(max(tally.limits))


def is_linear(scaler: Scaler) -> bool:
    """Whether a level is a straight line, whose tiles hold values instead of codes."""
    return scaler._level in ("ratio", "interval") and scaler.degree == 1


def _degrees(tally: _Tally) -> Array | None:
    return tally.degrees if len(tally.degrees) else None
