"""Data in tiles, made ready for a sweep."""

import itertools
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from ..._typing import Array
from ...scaling._engine import Scaling
from ...scaling._partitions import Observations, Partitions, Target
from .grid import tiles_of
from .groups import BinGroups, NodeGroups
from .resolution import splitting_rates
from .tiled import TiledPartition, Tiler
from .workspace import converted


@dataclass(frozen=True)
class TiledProblem:
    """The partitions as tiles, with the `observations` that the scalers see of each."""

    tiler: Tiler
    partitions: list[TiledPartition]
    observations: list[Observations]

    @classmethod
    def of(cls, tiler: Tiler, partitions: list[TiledPartition]) -> "TiledProblem":
        measurement = tiler.measurement
        diagonal = tiler.source.data.diagonal
        largest = np.full(len(partitions), np.nan)
        if diagonal is not None:
            largest = measurement.largest_diagonal(diagonal)
        observations = []
        for partition, on_diagonal in zip(partitions, largest, strict=True):
            groups = partition.groups
            origins = np.fmax([groups.highest], on_diagonal)
            observations.append(
                Observations(
                    groups.observations,
                    Partitions([len(groups.totals)], groups.totals),
                    origins if measurement.similarity else None,
                    knots=partition.knots,
                )
            )
        return cls(tiler, partitions, observations)

    @property
    def n_subjects(self) -> int:
        return self.tiler.source.data.shape[0]

    @property
    def n_cells(self) -> int:
        return sum(partition.n_cells for partition in self.partitions)

    @property
    def holds_floats(self) -> bool:
        """Whether any tiles hold values or weights, rounded to their precision."""
        return any(
            own.degrees is not None or isinstance(own.groups, NodeGroups)
            for own in self.partitions
        )

    @property
    def pools_values(self) -> bool:
        """Whether any bin may hold several categories."""
        groups = (partition.groups for partition in self.partitions)
        return any(isinstance(own, BinGroups) and own.mixed.any() for own in groups)

    def in_double_precision(self) -> "TiledProblem":
        """Return tiles of codes alone, to be swept in double precision."""
        return replace(self, tiler=replace(self.tiler, dtype=np.float64))

    def split(self, excesses: Mapping[int, Array]) -> "TiledProblem":
        """Split some partitions' bins by their `excesses`, overwriting these tiles."""
        partitions = list(self.partitions)
        for k, own in excesses.items():
            groups = partitions[k].groups
            assert isinstance(groups, BinGroups)
            if own.any():
                rates = splitting_rates(groups, own)
                partitions[k] = self.tiler.split(partitions[k], rates, groups.numerical)
        return self.of(self.tiler, partitions)

    def times(self, columns: Array) -> Array:
        """Multiply the symmetric matrix of all subjects' summed data by `columns`.

        Codes serve as the data, since this only tells the objects' rows apart.
        """
        product = np.zeros(columns.shape)
        tiles = [tile for job in self.tiler.grid.jobs for tile in tiles_of(job)]
        for partition in self.partitions:
            for layer, tile in itertools.product(partition.layers, tiles):
                values = converted("a", tile.of(layer.data), float)
                # Duplicates have the least value between them, as each has with itself.
                values -= partition.least_held
                tile.blank_upper(values)
                if layer.weights is not None:
                    values *= tile.of(layer.weights) > 0
                product[tile.rows] += values @ columns[tile.columns]
                product[tile.columns] += values.T @ columns[tile.rows]
        return product

    def scalings(self, target: Target) -> list[Scaling]:
        """Return each partition's projection."""
        pairs = zip(self.partitions, self.observations, strict=True)
        return [Scaling([partition.scaler], data, target) for partition, data in pairs]
