"""Subjects weight common oblique axes: R[k] = W[k] C W[k] (1977 paper, equation 52).

C holds the cosines between the axes. The diagonal W[k] holds the roots of the subject's
weights, so that C = I gives the weighted model.
"""

from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np
from scipy.optimize import least_squares

from ..._fitting.linalg import divide
from ..._typing import Array
from .base import LEAST_START_WEIGHT, Configuration, Geometry, LossAt, Pullback
from .encodings import Encoding, Roots, metric_roots, nearest_metrics
from .generalized import Generalized
from .pairs import Pairs
from .weighted import ALIKE_WEIGHTS, Weighted

#: In a plane, axes and a cosine can be found to suit any three subjects, so a fourth is
#: the first to bear them out.
_LEAST_SUBJECTS = 4
#: Axes have merged if C has an eigenvalue below this: in a plane, a cosine above .95.
_MERGED = 0.05
#: Given cosines may miss their conditions by this much, through rounding.
_ROUNDING = 1e-8
#: The search for a start's axes begins at right angles, and at so many other places.
_OTHER_AXES = 4
#: It needs a few digits only, and a few of the subjects.
_START_TOLERANCE = 1e-6
_START_STEPS = 30
_START_SUBJECTS = 200


class _Cosines(Encoding):
    """C = L L', where L is the variables with each row brought to length 1."""

    def encode(self, values: Array) -> Array:
        return metric_roots(values, len(values), floor=_ROUNDING)

    def decode(self, variables: Array) -> Array:
        return _cosines_of(variables @ variables.T)

    def pull_back(self, variables: Array, gradient: Array) -> Array:
        lengths = np.linalg.norm(variables, axis=1, keepdims=True)
        rows = variables / lengths
        by_row = (gradient + gradient.T) @ rows
        return (by_row - rows * np.sum(rows * by_row, axis=1, keepdims=True)) / lengths


@dataclass(frozen=True)
class Oblique(Weighted):
    """Harshman's PARAFAC2, as a model of distances."""

    def __post_init__(self) -> None:
        if not self.positive:
            raise ValueError(
                "model='oblique' takes the roots of its weights, so they cannot be "
                "negative. Set positive_weights=True, or use model='generalized'."
            )

    @property
    def name(self) -> str:
        return "oblique"

    @property
    def _general(self) -> Generalized:
        return Generalized(self.n_components)

    def _as_general(self, at: Configuration) -> Configuration:
        return Configuration(at.points, subject_metrics=self.metrics(at, 1))

    @property
    def floats_per_pair(self) -> int:
        return self._general.floats_per_pair

    def squared(
        self, at: Configuration, subject: Array, row: Array, column: Array
    ) -> Array:
        return self._general.squared(self._as_general(at), subject, row, column)

    def on_pairs(self, at: Configuration, pairs: Pairs) -> tuple[Array, Pullback]:
        squared, to_metrics = self._general.on_pairs(self._as_general(at), pairs)

        def pull_back(slopes: Array) -> Configuration:
            general = to_metrics(slopes)
            assert general.subject_metrics is not None
            return self.with_metric_gradient(
                at, general.points, general.subject_metrics
            )

        return squared, pull_back

    def with_metric_gradient(
        self, at: Configuration, points: Array, metrics: Array
    ) -> Configuration:
        """R[a, b] = s[a] C[a, b] s[b], where s = sqrt(w) has the slope 1 / (2 s)."""
        roots, cosines = _parts_of(at)
        by_weight = divide(np.einsum("kab,ab,kb->ka", metrics, cosines, roots), roots)
        by_cosine = np.einsum("kab,ka,kb->ab", metrics, roots, roots)
        return Configuration(points, by_weight, axis_cosines=by_cosine)

    def neutral(self, points: Array, n_subjects: int) -> Configuration:
        weighted = super().neutral(points, n_subjects)
        return replace(weighted, axis_cosines=np.eye(self.n_components))

    def start(
        self, points: Array, n_subjects: int, metrics: Array | None = None
    ) -> Configuration:
        """Take the axes on which the subjects' metrics have most nearly one C."""
        if metrics is None or n_subjects < _LEAST_SUBJECTS or self.n_components == 1:
            return super().start(points, n_subjects, metrics)
        metrics = nearest_metrics(metrics, self.n_components, LEAST_START_WEIGHT)
        axes = _common_axes(metrics[:: -(-n_subjects // _START_SUBJECTS)])
        metrics = axes @ metrics @ axes.T
        start = super().start(points @ np.linalg.inv(axes), n_subjects, metrics)
        return replace(start, axis_cosines=_cosines_of(metrics).mean(axis=0))

    @property
    def plainer(self) -> Geometry:
        return Weighted(self.n_components)

    def starts_from(
        self, plain: Configuration, n_subjects: int, loss_at: LossAt
    ) -> list[Configuration]:
        """From the weighted solution itself, the loss cannot end above that model's.

        Its axes may point either way, which matters to `loss_at` if cosines are given.
        """
        best = replace(plain, axis_cosines=np.eye(self.n_components))
        for signs in 1 - 2 * np.eye(self.n_components):
            best = min(best, replace(best, points=best.points * signs), key=loss_at)
        return [best]

    def checked(self, part: str, values: Array) -> Array:
        if part != "axis_cosines":
            return super().checked(part, values)
        gaps = np.append(values - values.T, np.diag(values) - 1)
        if np.abs(gaps).max() > _ROUNDING or np.linalg.eigvalsh(values)[0] < _ROUNDING:
            raise ValueError(
                "`init` 'axis_cosines' are not the cosines of distinct axes. Give a "
                "symmetric, positive definite matrix with 1 on its diagonal."
            )
        return values

    def count_weights(self, n_points: int, n_subjects: int) -> dict[str, int]:
        r = self.n_components
        counts = super().count_weights(n_points, n_subjects)
        return {**counts, "axis_cosines": r * (r - 1) // 2}

    def encoding(self, part: str) -> Encoding:
        """As the square of a variable, the root of a weight has no kink at 0."""
        return _Cosines() if part == "axis_cosines" else Roots(4)

    def metrics(self, at: Configuration, n_subjects: int) -> Array:
        roots, cosines = _parts_of(at)
        return roots[:, :, None] * cosines * roots[:, None, :]

    def orient(self, at: Configuration, held: frozenset[str]) -> Configuration:
        if "axis_cosines" not in held:
            return super().orient(at, held)
        # Even a reflection would change the cosines.
        centred = replace(at, points=at.points - at.points.mean(axis=0))
        return self.with_unit_weights(centred, held)

    def doubt_of_axes(self, at: Configuration) -> str | None:
        roots, cosines = _parts_of(at)
        for a, b in combinations(range(self.n_components), 2):
            angles = np.sort(np.arctan2(roots[:, a], roots[:, b]))
            n_distinct = 1 + np.count_nonzero(np.diff(angles) > ALIKE_WEIGHTS)
            if n_distinct < _LEAST_SUBJECTS:
                return (
                    "There are too few subjects to determine the oblique axes: that "
                    f"takes {_LEAST_SUBJECTS} who weight dimensions {a} and {b} "
                    f"differently, and these data have {n_distinct}. The axes and "
                    "their cosines are arbitrary. Add subjects who differ, or use "
                    "model='weighted' or model='euclidean'."
                )
        if np.linalg.eigvalsh(cosines)[0] < _MERGED:
            return (
                "The oblique axes have nearly merged, so the coordinates on them mean "
                "little: the subjects do not differ in the way that this model "
                "supposes. Use model='weighted' or model='generalized', or lower "
                "n_components."
            )
        return None

    def transformed(self, at: Configuration, matrix: Array) -> Configuration:
        weighted = super().transformed(replace(at, axis_cosines=None), matrix)
        return replace(weighted, axis_cosines=matrix.T @ _parts_of(at)[1] @ matrix)


def _parts_of(at: Configuration) -> tuple[Array, Array]:
    """Return the diagonals of the W, shape (m, r), and C."""
    assert at.subject_weights is not None
    assert at.axis_cosines is not None
    return np.sqrt(at.subject_weights), at.axis_cosines


def _cosines_of(products: Array) -> Array:
    """Divide matrices of scalar products by the lengths of their vectors."""
    squares = np.einsum("...aa->...a", products)
    return products / np.sqrt(squares[..., :, None] * squares[..., None, :])


def _common_axes(metrics: Array) -> Array:
    """Return the T for which all T R[k] T' come nearest to having the same cosines.

    The errors are measured in the R themselves, where merging axes cannot hide them.
    The lengths of T's rows change nothing, and are held near 1.
    """
    r = metrics.shape[1]

    def errors(flat: Array) -> Array:
        axes = flat.reshape(r, r)
        own = axes @ metrics @ axes.T
        roots = np.sqrt(np.einsum("kaa->ka", own))
        common = roots[:, :, None] * _cosines_of(own).mean(axis=0) * roots[:, None, :]
        inverse = np.linalg.pinv(axes)
        lengths = np.sum(axes**2, axis=1)
        return np.append(inverse @ common @ inverse.T - metrics, lengths - 1)

    others = np.linalg.qr(np.random.default_rng(0).normal(size=(_OTHER_AXES, r, r)))[0]
    fits = [
        least_squares(errors, own.ravel(), ftol=_START_TOLERANCE, max_nfev=_START_STEPS)
        for own in (np.eye(r), *others)
    ]
    return min(fits, key=lambda fit: fit.cost).x.reshape(r, r)
