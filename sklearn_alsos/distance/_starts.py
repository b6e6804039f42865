"""Rational starts: from observations to distance-like numbers, and on to points."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra
from scipy.spatial.distance import pdist, squareform
from scipy.stats import rankdata

from .._fitting.linalg import divide, top_eigenpairs
from .._inputs.proximities import Proximities
from .._typing import Array
from ..scaling._engine import normalize
from ..scaling._measurement import Measurement
from ..scaling._partitions import Categories
from ._classical import (
    classical_points,
    scalar_products,
    standardizing_factors,
    sumscal,
)
from ._model import Configuration, Model, metric_factors
from ._problem import Problem
from ._ratio import SquaredFeatures

#: Beyond this many points, n³ work gives way to subsets and landmarks.
_SMALL = 300
_SUBSET = 64
_CELLS_IN_CACHE = 2**17
_MAX_GUESSES = 12
_REFINEMENTS = 4
#: Distances in a plane grow with about this power of their ranks.
_RANK_POWER = 2 / 3


class Starter:
    """Builds the rational starts of one problem."""

    def __init__(
        self, problem: Problem, measurement: Measurement, model: Model
    ) -> None:
        self.problem, self.measurement, self.model = problem, measurement, model
        m, n = problem.n_subjects, problem.n_points
        filled = len(problem.cells) * (1 + problem.symmetric) / (m * n * (n - 1))
        self.complete = filled == 1
        self.by_landmarks = n > _SMALL and filled < 0.5

    def published(self) -> Configuration:
        """Return the start of the original program."""
        start = self.from_values(self.shifted(exact=True))
        poor = not self.measurement.ratio and self.problem.loss(start) >= 0.5
        if poor or self.model.name != "euclidean":
            return self.from_values(self.disparities(start))
        return start

    def candidates(self, data: Proximities) -> Iterator[Configuration]:
        """Yield starts under different guesses at the transformation."""
        if self.by_landmarks and data.complete and not self.measurement.similarity:
            yield self.neutral(landmark_points(data, self.model.n_components))
            return
        if self.is_large_and_ordinal():
            yield self.single_start(data)
            return
        values = self.shifted()
        yield self.from_values(values)
        if not (self.complete or self.by_landmarks):
            yield self.neutral(self.by_shortest_paths(values))
        if self.problem.offset:
            yield from map(self.neutral, self.by_rectangle(values))
        del values
        yield from map(self.from_values, self.guesses())

    def is_large_and_ordinal(self) -> bool:
        single = len(self.problem.parts) == self.problem.n_subjects == 1
        ordinal = self.measurement.levels <= {"ordinal", "spline"}
        return single and ordinal and self.complete and self.problem.n_points > _SMALL

    def single_start(self, data: Proximities) -> Configuration:
        """Scale the data or their ranks, whichever maps a few objects better."""
        if self.ranks_are_straighter():
            return self.from_values(self.problem.ranks() ** _RANK_POWER)
        if data.euclidean and not self.measurement.similarity:
            squares = SquaredFeatures(data.features[0].values)
            return self.neutral(squares.classical(self.model.n_components))
        return self.from_values(self.shifted())

    def ranks_are_straighter(self) -> bool:
        step = -(-self.problem.n_points // _SUBSET)
        few = self.matrices(self.problem.scaling.data.oriented, step)
        few = divide(few, np.abs(few).max())
        pairs = squareform(few[0], checks=False) + additive_constants(few)
        ranks = rankdata(pairs)

        def agreement(distances: Array) -> float:
            points = classical_points(squareform(distances**2), self.model.n_components)
            return float(ranks @ rankdata(pdist(points)))

        return agreement(ranks**_RANK_POWER) > agreement(pairs)

    def guesses(self) -> Iterator[Array]:
        """Yield distance-like values that use no more than order, or categories."""
        if not self.measurement.metric or self.measurement.conditionality == "row":
            yield self.problem.ranks() ** _RANK_POWER
        if "nominal" in self.measurement.levels:
            yield (1 - self.problem.ranks()) ** _RANK_POWER
            if self.problem.n_points <= 10 * _SMALL:
                yield self.disparities(self.neutral(self.by_profiles()))
            if self.problem.n_points <= _SMALL:
                yield from self.by_nearest_category()

    def by_nearest_category(self) -> list[Array]:
        """Suppose in turn that each category holds the nearest pairs; keep the best."""
        parts, categories = self.problem.parts, Categories(self.problem.scaling.data)
        codes = categories.expand(np.arange(categories.counts.sum()))
        codes = codes - parts.spread(parts.min(codes))
        found = []
        for code in range(min(categories.counts.max(), _MAX_GUESSES)):
            values = 2.0 - (codes == code)
            for _ in range(_REFINEMENTS):
                start = self.from_values(values)
                values = self.disparities(start)
            found.append((self.problem.loss(start), code, values))
        return [values for *_, values in sorted(found)[:2]]

    def neutral(self, points: Array) -> Configuration:
        return self.from_metrics(points, None)

    def shifted(self, exact: bool = False) -> Array:
        """Return the data near 1, with a constant added unless the level is ratio."""
        parts, values = self.problem.parts, self.problem.scaling.data.oriented
        by_matrix = self.measurement.conditionality == "matrix"
        largest = parts.max(np.abs(values))
        values = values * divide(
            1.0, parts.spread(largest) if by_matrix else largest.max()
        )
        if self.measurement.ratio:
            return np.maximum(values, 0, out=values)
        n = self.problem.n_points
        step = 1 if exact and n <= _SMALL else -(-n // _SUBSET)
        constants = additive_constants(self.matrices(values, step))
        if not by_matrix:
            return values + np.fmax(np.fmax.reduce(constants), -values.min())
        constants = np.fmax(constants[self.problem.slots], -parts.min(values))
        shiftable = self.measurement.shiftable[self.problem.slots]
        values += parts.spread(np.where(shiftable, constants, 0.0))
        return values

    def disparities(self, configuration: Configuration) -> Array:
        problem, power = self.problem, self.problem.criterion.power
        model = problem.criterion.values(problem.squared(configuration))
        scaled, _ = normalize(problem.parts, model, problem.scaling.project(model), 1)
        return np.maximum(scaled, 0) ** (1 / power)

    def matrices(self, values: Array, step: int = 1) -> Array:
        """Lay out every `step`-th point symmetrically, with NaN where unobserved."""
        subject, (rows, columns) = self.problem.cells.subject, self.problem.ends
        n = -(-self.problem.n_points // step)
        if step > 1:
            chosen = np.arange(self.problem.n_points) % step == 0
            kept = np.flatnonzero(chosen.take(rows))
            kept = kept[chosen[columns[kept]]]
            subject, values = subject[kept], values[kept]
            rows, columns = rows[kept] // step, columns[kept] // step
        matrices = np.full((self.problem.n_subjects, n, n), np.nan)
        flat, first = matrices.reshape(-1), subject * np.intp(n * n)
        flat[first + rows * np.intp(n) + columns] = values
        if self.problem.symmetric:
            flat[first + columns * np.intp(n) + rows] = values
        else:
            mirror = matrices.transpose(0, 2, 1)
            matrices = (np.fmin(matrices, mirror) + np.fmax(matrices, mirror)) / 2
        np.einsum("kii->ki", matrices)[:] = 0
        return matrices

    def from_values(self, values: Array) -> Configuration:
        """Treat one number per cell as a distance."""
        if self.by_landmarks:
            return self.neutral(self.by_shortest_paths(values))
        squared = self.matrices(values)
        if not self.complete:
            fill_between_bounds(squared)
        squared *= squared
        if len(squared) == 1:
            return self.neutral(classical_points(squared[0], self.model.n_components))
        products = scalar_products(squared)
        if self.measurement.conditionality != "unconditional":
            products *= standardizing_factors(products)
        if not self.model.individual:
            values, vectors = top_eigenpairs(products.mean(0), self.model.n_components)
            return self.neutral(vectors * np.sqrt(values))
        space = sumscal(products, self.model.n_components)
        return self.from_metrics(space.points, space.metrics)

    def from_metrics(self, points: Array, metrics: Array | None) -> Configuration:
        """Complete a configuration. A weight of 0 could never leave 0, so none is."""
        start = self.model.neutral(points, self.problem.n_subjects)
        if self.model.generalized:
            given = start.metrics(0) if metrics is None else metrics
            factors = metric_factors(given, self.model.rank, floor=1e-2)
            return replace(start, subject_metrics=factors @ factors.transpose(0, 2, 1))
        if metrics is None or not self.model.weighted:
            return start
        weights = np.einsum("kaa->ka", metrics)
        lowest = 1e-2 * np.abs(weights).max(axis=1, keepdims=True)
        return replace(start, subject_weights=np.where(weights > 1e-9, weights, lowest))

    def by_shortest_paths(self, values: Array) -> Array:
        """Scale the graph distances from landmarks, each far from those before."""
        n, ends = self.problem.n_points, self.problem.ends
        graph = sparse.csr_matrix((values + 1e-9, ends), shape=(n, n))
        graph.data /= sparse.csr_matrix((np.ones(len(values)), ends), (n, n)).data
        graph = graph.maximum(graph.T)
        if n <= _SMALL:
            paths = dijkstra(graph)
            return classical_points(paths**2, self.model.n_components)
        landmarks, rows, nearest = [], [], dijkstra(graph, indices=0)
        for _ in range(max(32, 2 * self.model.n_components)):
            landmarks.append(nearest.argmax())
            rows.append(dijkstra(graph, indices=landmarks[-1]))
            nearest = rows[0] if len(rows) == 1 else np.minimum(nearest, rows[-1])
        return _triangulate(
            np.array(rows), np.array(landmarks), self.model.n_components
        )

    def by_rectangle(self, values: Array) -> Iterator[Array]:
        """Yield joint maps from the singular vectors of the double-centred squares."""
        table = self.problem.cells.dense(values**2)
        observed = ~np.isnan(table)
        sums, counts = np.nansum(table, axis=0), observed.sum(axis=0)
        means = sums.sum(axis=1) / counts.sum(axis=1)
        squared = np.where(counts > 0, divide(sums, counts), means[:, None])
        yield from unfolded_points(squared, self.model.n_components)

    def by_profiles(self) -> Array:
        """Place objects together whose rows fall in the same categories.

        This needs no order of the categories.
        """
        (rows, columns), n = self.problem.ends, self.problem.n_points
        categories = Categories(self.problem.scaling.data)
        codes = categories.expand(np.arange(categories.counts.sum()))
        keys = np.concatenate([codes * n + columns, codes * n + rows])
        _, keys, counts = np.unique(keys, return_inverse=True, return_counts=True)
        profiles = sparse.csr_matrix(
            (counts[keys] ** -0.5, (np.concatenate([rows, columns]), keys))
        )
        overlap = (profiles @ profiles.T).toarray()
        np.fill_diagonal(overlap, 0)
        values, vectors = top_eigenpairs(
            scalar_products(-overlap), self.model.n_components
        )
        return vectors * np.sqrt(values)


def additive_constants(matrices: Array) -> Array:
    """Return the least constants that give positivity and triangle inequalities."""
    m, step = len(matrices), max(_CELLS_IN_CACHE // matrices[0].size, 1)
    if m > step:
        pieces = np.split(matrices, range(step, m, step))
        return np.concatenate([additive_constants(piece) for piece in pieces])
    matrices = matrices.copy()
    np.einsum("kii->ki", matrices)[:] = np.nan
    slack = np.fmin.reduce(matrices.reshape(m, -1), axis=1)
    for via in matrices.transpose(1, 0, 2):
        detours = via[:, :, None] + via[:, None, :] - matrices
        slack = np.fmin(slack, np.fmin.reduce(detours.reshape(m, -1), axis=1))
    return -slack


def fill_between_bounds(matrices: Array) -> None:
    """Put each missing cell midway between its triangle bounds, else at the mean."""
    n = matrices.shape[1]
    subject, row, column = np.nonzero(np.isnan(matrices) & np.tri(n, dtype=bool))
    ends = subject * n + row, subject * n + column
    lower, upper = np.full((2, len(row)), np.nan)
    for via in matrices.transpose(1, 0, 2)[:: 1 if n <= _SMALL else n // 32]:
        first, second = (via.take(end) for end in ends)
        np.fmin(upper, first + second, out=upper)
        first -= second
        np.fmax(lower, np.abs(first, out=first), out=lower)
    observed = (~np.isnan(matrices)).sum(axis=(1, 2)) - n
    means = divide(np.nansum(matrices, axis=(1, 2)), observed)
    middle = (lower + upper) / 2
    middle = np.where(np.isnan(middle), means[subject], middle)
    matrices[subject, row, column] = matrices[subject, column, row] = middle


def unfolded_points(squared: Array, r: int) -> Iterator[Array]:
    """Yield rows at the centroid of their nearest columns, then the exact solution.

    The double-centred squares are -2 G H', which leaves the rows G T and the columns
    H inv(T)' + c. The row means are linear in T T' and T c (Schönemann, 1970).
    """
    centred = squared - squared.mean(axis=0)
    left, sizes, right = np.linalg.svd(
        centred - centred.mean(axis=1, keepdims=True), False
    )
    g, h = (
        np.pad(v * np.sqrt(sizes / 2), [(0, 0), (0, r)])[:, :r]
        for v in (left, -right.T)
    )
    pull = (1 + np.argsort(np.argsort(squared, kind="stable"))) ** -2.0
    yield np.vstack([pull @ h / pull.sum(axis=1, keepdims=True), h])

    products = (g[:, :, None] * g[:, None, :]).reshape(len(g), -1)
    design = np.column_stack([products - products.mean(axis=0), -2 * g])
    found = np.linalg.lstsq(design, centred.mean(axis=1), rcond=None)[0]
    values, vectors = np.linalg.eigh(found[: r * r].reshape(r, r))
    if values[0] > 1e-6 * values[-1] > 0:
        inverse = vectors / np.sqrt(values)
        yield np.vstack([g @ vectors * np.sqrt(values), (h + found[r * r :]) @ inverse])


def landmark_points(data: Proximities, n_components: int) -> Array:
    """Approximate classical scaling from the dissimilarities to a few objects."""
    n = data.shape[1]
    count = min(max(_SUBSET, 2 * n_components), n)
    landmarks = np.random.default_rng(0).choice(n, count, replace=False)
    total = np.zeros((count, n))
    for row, landmark in zip(total, landmarks, strict=True):
        row[:] = data.block(slice(landmark, landmark + 1)).mean(axis=0)[0]
    total -= min(total.min(), 0)
    return _triangulate(divide(total, total.max()), landmarks, n_components)


def _triangulate(distances: Array, landmarks: Array, n_components: int) -> Array:
    squared = distances**2
    among = squared[:, landmarks]
    values, vectors = top_eigenpairs(scalar_products(among), n_components)
    inverse = vectors * divide(1.0, np.sqrt(values))
    return (among.mean(axis=1) @ inverse - squared.T @ inverse) / 2
