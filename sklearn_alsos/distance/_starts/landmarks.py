"""Classical scaling of many or sparsely linked points, through a few of them."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from ..._fitting.linalg import divide, top_eigenpairs
from ..._inputs.proximities import Proximities
from ..._typing import Array
from .._geometry.scalar_products import classical_points, scalar_products
from .._problem import Problem
from .matrices import FEW_POINTS, SUBSET

#: Each of these landmarks costs a search of the whole graph.
_GRAPH_LANDMARKS = 32
#: Added to the values, which are near 1, since a sparse graph has no edge of length 0.
_SHORTEST_EDGE = 1e-9


def shortest_path_points(problem: Problem, values: Array) -> Array:
    """Scale the path lengths in the graph whose edges are the cells' `values`."""
    n = problem.n_points
    n_components = problem.model.geometry.n_components
    graph = _graph(n, problem.ends, values + _SHORTEST_EDGE)
    if n <= FEW_POINTS:
        return classical_points(dijkstra(graph) ** 2, n_components)

    # Each landmark is the point farthest from those before.
    landmarks: list[int] = []
    paths: list[Array] = []
    nearest = dijkstra(graph, indices=0)
    for _ in range(max(_GRAPH_LANDMARKS, 2 * n_components)):
        landmarks.append(nearest.argmax())
        paths.append(dijkstra(graph, indices=landmarks[-1]))
        nearest = paths[0] if len(paths) == 1 else np.minimum(nearest, paths[-1])
    return _triangulate(np.array(paths), np.array(landmarks), n_components)


def _graph(n: int, ends: tuple[Array, Array], lengths: Array) -> sparse.csr_matrix:
    """Give each edge its mean length, in whichever direction that is longer."""
    if n > FEW_POINTS:
        graph = sparse.csr_matrix((lengths, ends), shape=(n, n))
        counts = sparse.csr_matrix((np.ones(len(lengths)), ends), shape=(n, n))
        graph.data /= counts.data
        return graph.maximum(graph.T)
    # Making a sparse matrix costs more than all the arithmetic on a small dense one.
    keys = np.ravel_multi_index(ends, (n, n))
    sums = np.bincount(keys, lengths, n * n)
    means = divide(sums, np.bincount(keys, minlength=n * n)).reshape(n, n)
    return sparse.csr_matrix(np.maximum(means, means.T))


def landmark_points(data: Proximities, n_components: int) -> Array:
    """Approximate classical scaling from the dissimilarities to a few objects."""
    n = data.shape[1]
    count = min(max(SUBSET, 2 * n_components), n)
    landmarks = np.random.default_rng(0).choice(n, count, replace=False)
    distances = np.zeros((count, n))
    for row, landmark in zip(distances, landmarks, strict=True):
        row[:] = data.block(slice(landmark, landmark + 1)).mean(axis=0)[0]
    distances -= min(distances.min(), 0)
    return _triangulate(divide(distances, distances.max()), landmarks, n_components)


def _triangulate(distances: Array, landmarks: Array, n_components: int) -> Array:
    """Place all points from their `distances` to the landmarks, (n_landmarks, n).

    With the landmarks at Y, a point with squared distances e lies at
    pinv(Y) (mean e of the landmarks - e) / 2.
    """
    squared = distances**2
    among = squared[:, landmarks]
    values, vectors = top_eigenpairs(scalar_products(among), n_components)
    inverse = vectors * divide(1.0, np.sqrt(values))
    return (among.mean(axis=1) @ inverse - squared.T @ inverse) / 2
