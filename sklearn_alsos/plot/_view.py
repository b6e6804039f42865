"""Which plane of a map is shown, which way up, and what its axes are called."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from numbers import Integral, Real
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy.linalg import orthogonal_procrustes

from .._inputs.arrays import as_floats
from .._inputs.labels import SHOWN, Labels, find_labels, is_default
from .._typing import Array
from ..inference._points import as_rows
from ._style import as_text

_FLIPS = {None: (1, 1), "x": (-1, 1), "y": (1, -1), "both": (-1, -1)}


@dataclass(frozen=True)
class View:
    """A point p, of shape (r,), is drawn at ``p[dimensions] @ turn``.

    Attributes
    ----------
    names : of each of the r dimensions.
    cosines : shape (r, r); of the angles between them, which are drawn as right ones.
    matched : the names of the known coordinates that the map was turned to match.
    """

    dimensions: tuple[int, int]
    names: Sequence[str]
    cosines: Array | None = None
    turn: Array = field(default_factory=lambda: np.eye(2))
    matched: Sequence[str] = ()

    def __post_init__(self) -> None:
        limit = max(len(self.names), 2)
        chosen = np.ravel(np.array(self.dimensions, dtype=object))
        if len(chosen) != 2 or not all(
            isinstance(own, Integral) and 0 <= int(own) < limit for own in chosen
        ):
            raise ValueError(f"`dimensions` is two numbers below {limit}, from 0.")

    @property
    def is_line(self) -> bool:
        """Whether there is a single dimension, and it lies across the page."""
        across = len(self.names) == 1 and tuple(self.dimensions) == (0, 1)
        return across and not self.is_turned

    @property
    def is_turned(self) -> bool:
        return not np.allclose(np.abs(self.turn), np.eye(2))

    def place(self, points: Array) -> Array:
        """Return where points are drawn; those with fewer dimensions have 0 there."""
        lacking = max(max(self.dimensions) + 1 - points.shape[1], 0)
        chosen = np.pad(points, [(0, 0), (0, lacking)])[:, list(self.dimensions)]
        return chosen @ self.turn

    def place_ellipses(self, ellipses: pd.DataFrame) -> Array:
        """Turn rows of (x, y, width, height, angle) that are in the chosen plane."""
        x, y, width, height, angle = ellipses.to_numpy().T
        along = np.column_stack([np.cos(np.radians(angle)), np.sin(np.radians(angle))])
        along = along @ self.turn
        angle = np.degrees(np.arctan2(along[:, 1], along[:, 0]))
        return np.column_stack(
            [np.column_stack([x, y]) @ self.turn, width, height, angle]
        )

    def oriented(
        self, points: Array, labels: Labels, target: Any, rotate: Any, flip: Any
    ) -> Self:
        """Turn `points` to match the `target`; then rotate them; then flip them."""
        if not isinstance(flip, str | None) or flip not in _FLIPS:
            raise ValueError(f"`flip` is one of {list(_FLIPS)}, not {flip!r}.")
        if not isinstance(rotate, Real) or not np.isfinite(float(rotate)):
            raise ValueError(f"`rotate` is a number of degrees, not {rotate!r}.")
        turn = np.eye(2)
        matched: list[str] = []
        if target is not None:
            turn, matched = _towards(self.place(points), labels, target, self.is_line)
        cos, sin = np.cos(np.radians(float(rotate))), np.sin(np.radians(float(rotate)))
        turn = turn @ np.array([[cos, sin], [-sin, cos]]) * _FLIPS[flip]
        as_matched = rotate == 0 and flip is None
        view = replace(self, turn=turn, matched=matched if as_matched else ())
        if view.is_turned and self._angle() != 90:
            raise ValueError(
                "These axes are oblique, so the picture cannot be turned. Use `flip`."
            )
        return view

    def axis_names(self) -> list[str]:
        """Name the horizontal and the vertical axis; one that is empty has no name."""
        names = [self.names[k] if k < len(self.names) else "" for k in self.dimensions]
        if self.is_turned:
            plane = " and ".join(
                str(k + 1) for k in self.dimensions if k < len(self.names)
            )
            ends = [f"to match {own}" for own in self.matched] or ["", ""]
            lead = "Dimensions" if all(names) else "Dimension"
            return [f"{lead} {plane}, turned {end}".strip() for end in ends]
        for k in (0, 1):
            names[k] += ", reversed" if names[k] and self.turn[k, k] < 0 else ""
        if (angle := self._angle()) != 90:
            angle = angle if np.linalg.det(self.turn) > 0 else 180 - angle
            names[1] += f" (at {angle}° to dimension {self.dimensions[0] + 1})"
        return names

    def _angle(self) -> int:
        a, b = self.dimensions
        if self.cosines is None or a == b or max(a, b) >= len(self.cosines):
            return 90
        return round(np.degrees(np.arccos(np.clip(self.cosines[a, b], -1, 1))))


def dimension_names(lead: str, count: int, shares: Array | None = None) -> list[str]:
    """Number the dimensions, each with its share of the variance if it has one."""
    names = [f"{lead} {k + 1}" for k in range(count)]
    if shares is None:
        return names
    return [f"{name} ({own:.1%})" for name, own in zip(names, shares, strict=True)]


def _towards(
    points: Array, labels: Labels, target: Any, is_line: bool
) -> tuple[Array, list[str]]:
    """Return the rotation or reflection that matches `target` best, and its names."""
    target, known = as_rows(target)
    goal = as_floats(target, "`target`")
    if is_line and goal.shape[1:] in ((), (1,)):
        goal = np.column_stack([goal, np.zeros(len(goal))])
    if goal.shape[1:] != (2,):
        raise ValueError("`target` needs two columns: the horizontal and the vertical.")
    if known is not None and labels is not None and not is_default(known):
        rows = find_labels(labels, known)
        goal = np.where(rows[:, None] >= 0, goal[rows], np.nan)
    if len(goal) != len(points):
        raise ValueError(
            f"`target` has {len(goal)} rows. Give it one for each of the "
            f"{len(points)} points, or label its rows as the data's are."
        )
    both = np.isfinite(goal + points).all(axis=1)
    least = 2 if is_line else 3  # two points leave a reflection open
    if both.sum() < least or not np.ptp(goal[both], axis=0).any():
        some = "" if labels is None else f", such as {labels[:SHOWN].tolist()}"
        raise ValueError(
            f"`target` must give different places to {least} or more of the map's "
            f"points{some}."
        )
    centred = (own[both] - own[both].mean(axis=0) for own in (points, goal))
    turn, _ = orthogonal_procrustes(*centred)
    columns = getattr(target, "columns", None)
    is_named = (
        columns is not None and len(columns) == 2 and columns.inferred_type == "string"
    )
    return turn, [as_text(own) for own in target.columns] if is_named else []
