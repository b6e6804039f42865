"""The two passes over all tiles, shared out among the threads."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from operator import call
from typing import Any, NamedTuple

import numpy as np

from ..._fitting.threads import in_parallel
from ..._typing import Array
from .._geometry import Configuration, Geometry
from .._geometry.squares import centred
from .groups import NodeGroups
from .problem import TiledProblem
from .tiled import Layer

#: Added to the squared distances, as a share of their mean, since the root has no slope
#: at 0. Two coincident points then lose as few digits of the gradient as it can spare.
_LIFTS = {np.float32: 1e-11, np.float64: 1e-24}


class Aim(NamedTuple):
    """What a partition's slopes are made of; see the kernel `pull`.

    Attributes
    ----------
    arguments : the kernel's lookup table, polynomial and shrinkage.
    factor : takes the kernel's slopes to those of the loss in the squared distances.
    """

    arguments: tuple[Any, ...]
    factor: float

    @classmethod
    def of(
        cls,
        problem: TiledProblem,
        k: int,
        disparities: Array,
        shrink: tuple[float, float],
        factor: float,
    ) -> "Aim":
        """Aim partition `k` at `disparities`, one for each of its groups."""
        dtype = problem.tiler.dtype
        lookup, polynomial = problem.partitions[k].groups.disparities(disparities)
        table = None if lookup is None else lookup.astype(dtype)
        return cls(
            (table, tuple(map(dtype, polynomial)), tuple(map(dtype, shrink))), factor
        )


class _Frame(NamedTuple):
    """A subject's squared distances, as ``lift + sum(scales * differences(axes)²)``."""

    axes: Array
    scales: tuple[Any, ...]
    lift: Any
    #: Shape (r, r). The axes are the centred points times this.
    turn: Array


@dataclass(frozen=True)
class Passes:
    """The passes for one configuration.

    Attributes
    ----------
    squared : whether the model values t are the squared distances, or their roots.
    smoothing : shape (n_subjects,). What is added to each one's squared distances.
    """

    problem: TiledProblem
    geometry: Geometry
    at: Configuration
    squared: bool
    smoothing: Array | None = None

    @cached_property
    def _points(self) -> Array:
        return centred(self.at.points)

    @cached_property
    def _metrics(self) -> Array:
        return self.geometry.metrics(self.at, self.problem.n_subjects)

    @cached_property
    def mean_squares(self) -> Array:
        """Each subject's mean squared distance, shape (n_subjects,)."""
        scatter = self._points.T @ self._points
        return 2 * np.einsum("kab,ab->k", self._metrics, scatter) / len(self._points)

    @cached_property
    def _frames(self) -> list[_Frame]:
        dtype = self.problem.tiler.dtype
        lifts = _LIFTS[dtype] * np.where(self.mean_squares > 0, self.mean_squares, 1)
        if self.smoothing is not None:
            lifts = lifts + self.smoothing

        def frame(scales: Array, turn: Array, lift: float) -> _Frame:
            axes = (turn.T @ self._points.T).astype(dtype)
            return _Frame(axes, tuple(map(dtype, scales)), dtype(lift), turn)

        if self.geometry.subject_part is None:
            identity = self._metrics[0]
            return [frame(identity.diagonal(), identity, lifts[0])] * len(lifts)
        scales, turns = np.linalg.eigh(self._metrics)
        return list(map(frame, np.maximum(scales, 0), turns, lifts))

    def _arguments(self, layer: Layer) -> tuple[Any, ...]:
        axes, scales, lift, _ = self._frames[layer.side.subject]
        return layer.data, layer.weights, axes, scales, lift, self.squared

    def _jobs(self) -> list[tuple[int, Layer, Array]]:
        """Return the jobs of all layers, each after the index of its partition."""
        return [
            (k, layer, job)
            for k, partition in enumerate(self.problem.partitions)
            for layer in partition.layers
            for job in self.problem.tiler.grid.jobs
        ]

    def sums(self) -> tuple[list[Array], Array]:
        """Return each partition's sums for its groups, and its sum of w t²."""
        kernels = self.problem.tiler.kernels
        groups = [partition.groups for partition in self.problem.partitions]

        jobs = self._jobs()
        results = [np.zeros(groups[k].n_sums) for k, *_ in jobs]
        calls = [
            partial(
                kernels.sums_by_power
                if isinstance(groups[k], NodeGroups)
                else kernels.sums_by_code,
                job,
                *self._arguments(layer),
                sums,
            )
            for (k, layer, job), sums in zip(jobs, results, strict=True)
        ]
        owners = [k for k, *_ in jobs]
        all_squares = np.bincount(owners, in_parallel(call, calls))
        all_sums = [np.zeros(own.n_sums) for own in groups]
        for k, sums in zip(owners, results, strict=True):
            all_sums[k] += sums
        return all_sums, all_squares

    def gradient(self, aims: Sequence[Aim]) -> tuple[Array, Configuration]:
        """Return each partition's sum of w (t - p)², and the gradient of the loss.

        If S is a subject's matrix of slopes in the squared distances, its pulls are
        F = (diag(S 1) - S) X. The gradient is 2 F R in X, and X' F in its metric R.
        """
        tiler = self.problem.tiler
        shape = self._points.T.shape
        # All is made ready here, so that the threads seldom wait for the interpreter.
        jobs = self._jobs()
        results = np.zeros((len(jobs), *shape))
        calls = [
            partial(
                tiler.kernels.pull,
                job,
                *self._arguments(layer),
                *aims[k].arguments,
                own,
            )
            for (k, layer, job), own in zip(jobs, results, strict=True)
        ]
        residuals = np.bincount([k for k, *_ in jobs], in_parallel(call, calls))
        pulls = np.zeros((self.problem.n_subjects, *shape))
        for (k, layer, _), own in zip(jobs, results, strict=True):
            pulls[layer.side.subject] += aims[k].factor * own

        pulls = np.array([frame.turn for frame in self._frames]) @ pulls
        in_points = 2 * (self._metrics @ pulls).sum(axis=0).T
        return residuals, self.geometry.with_metric_gradient(
            self.at, in_points, pulls @ self._points
        )
