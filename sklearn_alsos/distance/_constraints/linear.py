"""Points that are combinations of known variables (de Leeuw and Heiser, 1980).

The points are X = Q B. Each column of the *basis* Q, shape (n, q), is a quantification
of one variable that its level allows. B, shape (q, r), is free or diagonal.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from ..._fitting.linalg import divide
from ..._inputs.labels import category_index
from ..._typing import Array
from ..._warnings import warn
from ...exceptions import DataWarning
from ...scaling._levels import Levels
from .._geometry import Configuration, Geometry
from .external import Explanation, KnownVariable, read_variables
from .free import Constraint, Reach

#: A singular value below this share of the largest is rounding error.
_COLLINEAR = 1e-10
#: The rounds of alternating least squares that bring a start into the constraint.
_ROUNDS = 10
#: No gradient would fill an empty axis, so each starts at this share of the longest.
_LEAST_AXIS = 0.05


@dataclass(frozen=True, kw_only=True)
class Linear(Constraint):
    """Each axis is any combination of the `variables`."""

    variables: tuple[KnownVariable, ...]

    ties_points = True

    @classmethod
    def of(
        cls, table: pd.DataFrame, level: Levels, n_components: int, held: frozenset[str]
    ) -> Self:
        """Constrain a map to a `table` whose rows are in the order of the objects."""
        constraint = cls(held, variables=read_variables(table, level))
        constraint._check(n_components)
        return constraint

    def _check(self, n_components: int) -> None:
        """Refuse too few variables, and report those that add nothing or too much."""
        idle = self._idle()
        n_useful = len(self.variables) - len(idle)
        fault = f"The columns {idle} of `external` are constant, or combinations of "
        fault += "earlier ones."
        if n_useful < n_components:
            raise ValueError(
                f"{n_useful} variable(s) cannot span {n_components} dimensions. "
                f"{fault + ' ' if idle else ''}Lower n_components, or add variables. A "
                "nominal one spans more if it is coded by pd.get_dummies."
            )
        n = len(self.variables[0].known)
        if idle:
            warn(f"{fault} external_coef_ is not unique. Remove them.", DataWarning)
        elif n_useful >= n - 1 > n_components:
            warn(
                f"{n_useful} variables can put {n} objects anywhere, so the constraint "
                "says nothing. Use fewer.",
                DataWarning,
            )

    def _idle(self) -> list[object]:
        """Name the variables that no quantification makes useful."""
        basis = self._first_basis()
        useful: list[int] = []
        idle: list[object] = []
        for j, variable in enumerate(self.variables):
            if variable.freedom:
                continue
            rank = np.linalg.matrix_rank(
                basis[:, [*useful, j]], _COLLINEAR * len(basis)
            )
            if rank > len(useful):
                useful.append(j)
            else:
                idle.append(variable.name)
        return idle

    @property
    def settings(self) -> dict[str, str]:
        return {"constraint": "linear"}

    def pattern(self, n_components: int) -> Array:
        """Return which entries of B are free, shape (q, r)."""
        return np.ones((len(self.variables), n_components), dtype=bool)

    def count_free(self, n_points: int, n_components: int) -> int:
        freedom = sum(variable.freedom for variable in self.variables)
        count = int(self.pattern(n_components).sum()) + freedom
        return min(count, n_points * n_components)

    def coefficients(self, basis: Array, points: Array) -> Array:
        """Return the allowed B for which Q B is nearest to the points, once centred."""
        centred = basis - basis.mean(axis=0)
        sizes = np.linalg.norm(centred, axis=0)
        coef = np.zeros((len(sizes), points.shape[1]))
        for a, used in enumerate(self.pattern(points.shape[1]).T):
            design = divide(centred[:, used], sizes[used])
            coef[used, a] = np.linalg.lstsq(design, points[:, a], _COLLINEAR)[0]
        return divide(coef, sizes[:, None])

    def _first_basis(self) -> Array:
        guesses = [variable.first_guess() for variable in self.variables]
        return _standardized(np.column_stack(guesses))

    def _quantified(self, points: Array) -> tuple[Array, Array]:
        """Return a basis whose free combinations come near `points`, and their B."""
        points = points - points.mean(axis=0)
        basis = self._first_basis()
        flexible = [(j, own) for j, own in enumerate(self.variables) if own.freedom]
        coef = np.linalg.lstsq(basis, points, _COLLINEAR)[0]
        for _ in range(_ROUNDS if flexible else 0):
            for j, variable in flexible:
                left = points - basis @ coef + np.outer(basis[:, j], coef[j])
                # Codes in no order may be uncorrelated with the map, and then give no
                # direction. The longest axis of what is left to explain stands in.
                longest = np.linalg.svd(left, full_matrices=False)[2][0]
                targets = [left @ own for own in (coef[j], longest, -longest)]
                found = [basis[:, j], *map(variable.project, targets)]
                options = _standardized(np.column_stack(found))
                gains = np.linalg.norm(left.T @ options, axis=0)
                basis[:, j] = options[:, gains.argmax()]
                coef = np.linalg.lstsq(basis, points, _COLLINEAR)[0]
        return basis, coef

    def admit(self, start: Configuration) -> Configuration:
        if start.basis is not None:
            basis = _standardized(start.basis)
            coef = self.coefficients(basis, start.points)
        else:
            basis, free = self._quantified(start.points)
            coef = self._start_from(free, float(start.points.std()))
        return replace(start, points=basis @ coef, basis=basis)

    def _start_from(self, free: Array, size: float) -> Array:
        """Return an allowed B like the `free` one, for a map of that `size`."""
        left, lengths, right = np.linalg.svd(free, full_matrices=False)
        return left * np.maximum(lengths, _LEAST_AXIS * size) @ right

    def reach(self, start: Configuration, steps: Array) -> Reach:
        return _Factors(self, start, steps)

    def directions(self, at: Configuration) -> Array:
        """B's entries move Q's columns, and a quantification moves along B's row.

        Quantifications are tried at random, and so span all that their level allows.
        """
        assert at.basis is not None
        n, r = at.points.shape
        basis = _standardized(at.basis)
        coef = self.coefficients(basis, at.points)
        moves = [
            np.kron(basis[:, j], np.eye(r)[a]) for j, a in np.argwhere(self.pattern(r))
        ]
        generator = np.random.default_rng(0)
        for j, variable in enumerate(self.variables):
            for _ in range(2 * n if variable.freedom else 0):
                other = variable.project(basis[:, j] + generator.normal(size=n))
                moves.append(np.kron(other - other.mean(), coef[j]))
        left, sizes, _ = np.linalg.svd(np.array(moves).T, full_matrices=False)
        return left[:, sizes > np.sqrt(_COLLINEAR) * sizes[0]]

    def explain(self, at: Configuration, unit: float) -> Explanation:
        """Describe a solution, whose points are in multiples of `unit`."""
        assert at.basis is not None
        pairs = list(zip(self.variables, at.basis.T, strict=True))
        scaled = np.column_stack([own.in_own_units(column) for own, column in pairs])
        slopes = divide(np.ptp(at.basis, axis=0), np.ptp(scaled, axis=0))
        coef = self.coefficients(at.basis, at.points) * unit * slopes[:, None]
        names = pd.Index([own.name for own in self.variables], tupleize_cols=False)
        curves = [own.curve(scaled[:, j]) for j, own in enumerate(self.variables)]
        return Explanation(names, curves, scaled, coef)

    def tables(self, at: Configuration, unit: float) -> dict[str, pd.DataFrame]:
        found = self.explain(at, unit)
        axes = pd.RangeIndex(1, found.coef.shape[1] + 1, name="dimension")
        tables = found.quantifications().values()
        index = category_index(found.names, [table.index for table in tables])
        return {
            "external_coef": pd.DataFrame(found.coef, found.names, axes),
            "external_quantifications": pd.DataFrame(
                {"quantification": np.concatenate(list(tables))}, index
            ),
        }


@dataclass(frozen=True, kw_only=True)
class DiagonalLinear(Linear):
    """Each axis is one of the variables, in their order."""

    fixes_axes = True

    def _check(self, n_components: int) -> None:
        count = len(self.variables)
        if count != n_components:
            raise ValueError(
                f"constraint='diagonal' makes an axis of each of the {count} column(s) "
                f"of `external`, but n_components={n_components}. Set "
                f"n_components={count}, pass other columns, or use constraint='linear'."
            )
        super()._check(n_components)

    @property
    def settings(self) -> dict[str, str]:
        return {"constraint": "diagonal"}

    def pattern(self, n_components: int) -> Array:
        return np.eye(n_components, dtype=bool)

    def _start_from(self, free: Array, size: float) -> Array:
        return np.diag(np.maximum(np.linalg.norm(free, axis=1), _LEAST_AXIS * size))

    def orient(self, geometry: Geometry, at: Configuration) -> Configuration:
        """The axes keep their order, and each rises with its variable."""
        assert at.basis is not None
        centred = replace(at, points=at.points - at.points.mean(axis=0))
        sized = geometry.on_own_axes(centred, self.held)
        if self.held & {"subject_metrics", "axis_cosines"}:  # a reflection changes them
            return sized
        falls = np.diag(self.coefficients(at.basis, sized.points)) < 0
        return geometry.transformed(sized, np.diag(np.where(falls, -1.0, 1.0)))


class _Factors:
    """The free entries of B, and then the columns of Q that can change.

    A unit of any variable moves the points by about one of the `steps`. One column's
    variables share a scale, so that its scaler's projection is theirs too.
    """

    def __init__(self, constraint: Linear, start: Configuration, steps: Array) -> None:
        assert start.basis is not None
        self._basis = start.basis
        self._coef = constraint.coefficients(start.basis, start.points)
        self._pattern = constraint.pattern(len(steps))
        self._n_coef = int(self._pattern.sum())
        self._steps = steps
        n = len(start.points)
        self._whitening = np.eye(len(self._coef)) / np.sqrt(n)
        if self._pattern.all():
            _, sizes, right = np.linalg.svd(start.basis, full_matrices=False)
            sizes *= sizes > _COLLINEAR * sizes[0]
            self._whitening = right.T * divide(1.0, sizes) @ right

        variables = constraint.variables
        self._flexible = [j for j, own in enumerate(variables) if own.freedom]
        self._variables = [variables[j] for j in self._flexible]
        pulls = np.linalg.norm(self._coef[self._flexible] / steps, axis=1)
        self._scales = 1 / np.maximum(pulls, 1 / np.sqrt(n))
        self.size = self._n_coef + n * len(self._flexible)
        self.project: Callable[[Array], Array] | None = None
        if self._flexible:
            self.project = self._project

    def _factors(self, x: Array) -> tuple[Array, Array]:
        change = np.zeros(self._coef.shape)
        change[self._pattern] = x[: self._n_coef]
        basis = self._basis.copy()
        moves = x[self._n_coef :].reshape(-1, len(basis))
        basis[:, self._flexible] += moves.T * self._scales
        return basis, self._coef + self._whitening @ change * self._steps

    def moved(self, x: Array) -> dict[str, Array]:
        basis, coef = self._factors(x)
        return {"points": basis @ coef, "basis": basis}

    def pull_back(self, x: Array, gradient: Configuration) -> Array:
        basis, coef = self._factors(x)
        by_coef = self._whitening @ (basis.T @ gradient.points) * self._steps
        by_column = gradient.points @ coef[self._flexible].T * self._scales
        return np.append(by_coef[self._pattern], by_column.T)

    def _project(self, x: Array) -> Array:
        columns = self._factors(x)[0].T[self._flexible]
        pairs = zip(self._variables, columns, strict=True)
        allowed = np.array([variable.project(column) for variable, column in pairs])
        moves = (allowed - self._basis.T[self._flexible]) / self._scales[:, None]
        return np.append(x[: self._n_coef], moves)


def _standardized(columns: Array) -> Array:
    """Give each column mean 0 and variance 1; one without variance becomes 0."""
    centred = columns - columns.mean(axis=0)
    deviations = centred.std(axis=0)
    deviations *= deviations > _COLLINEAR * np.abs(columns).max(axis=0)
    return divide(centred, deviations)
