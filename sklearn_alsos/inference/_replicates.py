"""Maps of selected data, aligned with the map of all the data."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, Self

import numpy as np
import pandas as pd

from .._fitting.restarts import run_all
from .._inputs.labels import SHOWN
from .._typing import Array
from ._axes import find_arbitrary_axes
from ._distance_fit import DistanceFit
from ._doubts import Refit, best_refit, report_doubts, watch
from ._selection import Selection
from ._study import Study

#: Losses closer than this count as equal, and one below it as a perfect fit: it is the
#: last digit to which stress is commonly reported.
SAME_LOSS = 1e-3


@dataclass(frozen=True)
class Replicates:
    """The results of the refits.

    Attributes
    ----------
    points : shape (n_refits, n_points, r), with NaN where a refit lacked a point.
    loose : shape (n_refits, n_points); whether a point was lacking, or was compared
        with too few others to have a definite place.
    losses : shape (n_refits,), with NaN where nothing could be fitted.
    """

    points: Array
    loose: Array
    losses: Array

    @property
    def placed(self) -> Array:
        """Whether each refit has each point, shape (n_refits, n_points)."""
        return ~np.isnan(self.points[:, :, 0])

    @property
    def counts(self) -> Array:
        """The number of refits that have each point."""
        return self.placed.sum(axis=0)

    def scatter(self) -> Array:
        """Return each point's sums of squares and products about its own mean.

        The shape is (n_points, r, r). A refit that lacks a point adds nothing to it.
        """
        gaps = np.nan_to_num(self.points - np.nanmean(self.points, axis=0))
        return np.einsum("sia,sib->iab", gaps, gaps)


@dataclass(frozen=True)
class Replicator:
    """The fit to all of a study's data, and how to repeat it on other data.

    Attributes
    ----------
    study : its estimator no longer searches over starts.
    fitted : the estimator as it was given, fitted to all the data.
    model : that fit as arrays, unless it is no distance model.
    arbitrary_axes : two axes whose rotation may be due to errors alone, or None.
    searched : whether that fit chose among several starts, under ``n_init="auto"``.
    target : the points that get regions, shape (n_points, r).
    joint : whether those are the rows and then the columns, or the columns alone.
    """

    study: Study
    fitted: Any
    model: DistanceFit | None
    arbitrary_axes: tuple[int, int] | None
    searched: bool
    target: Array
    joint: bool

    @classmethod
    def of(cls, study: Study) -> Self:
        """Fit the data as they are."""
        fitted: Any = study.original()
        found = fitted._fitted_map()
        # A respondent is in one resample and not in the next, so it has no region.
        joint = found.offset > 0 and not study.by_respondent
        model = DistanceFit.of(study, fitted) if study.has_distances else None
        if model is not None and model.formula.is_rigid:
            raise ValueError(
                "The known variables fix this map but for what aligning undoes, so "
                "every region would have size 0. Set external_level='ordinal' to see "
                "how sure their spacing is, or constraint=None."
            )
        return cls(
            study.with_single_start(),
            fitted,
            model,
            arbitrary_axes=find_arbitrary_axes(model),
            searched=study.may_search and fitted.n_starts_ > 1,
            target=found.points if joint else found.points[found.offset :],
            joint=joint,
        )

    @property
    def names(self) -> pd.Index:
        """The label of each point of `target`."""
        return self.study.point_names if self.joint else self.study.column_names

    @property
    def linearisable(self) -> DistanceFit | None:
        """The distance model, unless small errors can turn it far."""
        return None if self.arbitrary_axes else self.model

    def units_per_point(self) -> Array:
        """Return how many subjects or respondents have an observation on each point."""
        observed = self.study.observed
        if self.study.by_respondent:
            return observed[0].sum(axis=0)
        rows = observed.any(axis=2)
        columns = observed.any(axis=1)
        if self.study.square:
            return (rows | columns).sum(axis=0)
        return (np.hstack([rows, columns]) if self.joint else columns).sum(axis=0)

    def run(self, selections: Sequence[Selection], n_jobs: int | None) -> Replicates:
        """Refit as much of each selection as can be fitted."""
        shape = (len(selections), *self.target.shape)
        points = np.full(shape, np.nan)
        loose = np.ones(shape[:2], dtype=bool)
        losses = np.full(shape[0], np.nan)

        reduced = [wanted.fittable(self.study) for wanted in selections]
        usable = {k: own for k, own in enumerate(reduced) if self._can_show_error(own)}
        refits = run_all(self._refit_selected, list(usable.values()), n_jobs)
        report_doubts(refits)
        for (index, selection), refit in zip(usable.items(), refits, strict=True):
            points[index] = self.aligned(selection, refit)
            loose[index, self._positions(selection)] = self._loose(selection)
            losses[index] = refit.found.loss
        return Replicates(points, loose, losses)

    def refit(self, selection: Selection, values: Array, **params: Any) -> Refit:
        """Fit `values`, which are laid out as the selected data.

        Two descents stand in for a search. One is from the refit's own start, and shows
        how far other data would move the map. The other is from the map that the search
        found, and is kept where the first ends in a poorer minimum.
        """
        fit = partial(self.study.refit, values, selection.rows, **params)
        refits = [watch(fit)]
        if self.searched and self.model is not None:
            refits.append(watch(partial(fit, init=self.model.start_for(selection))))
        return best_refit(refits, SAME_LOSS)

    def aligned(self, selection: Selection, refit: Refit) -> Array:
        """Return a refit's points as `target` has them, with NaN for those it lacks."""
        present = self._positions(selection)
        points = refit.found.points[-len(present) :]
        aligned = np.full(self.target.shape, np.nan)
        aligned[present] = self.study.align(self.target[present], points)
        return aligned

    def _can_show_error(self, selection: Selection) -> bool:
        """Aligning can put r + 1 points anywhere, so a part of the map needs more."""
        n_points, r = self.target.shape
        enough = len(self._positions(selection)) >= min(r + 2, n_points)
        return enough and len(selection.subjects) > 0

    def _refit_selected(self, selection: Selection) -> Refit:
        try:
            return self.refit(selection, selection.values(self.study))
        except ValueError as error:
            absent = np.setdiff1d(np.arange(len(self.target)), selection.rows)
            if self.study.external is None or not len(absent):
                raise
            raise ValueError(
                f"A refit without {self.names[absent][:SHOWN].tolist()} failed. If a "
                "column of `external` rests on those objects alone, leave it out. "
                f"The refit said: {error}"
            ) from error

    def _positions(self, selection: Selection) -> Array:
        """Return where the selected points are in `target`."""
        if not self.joint:
            return selection.columns
        return np.append(selection.rows, self.study.values.shape[1] + selection.columns)

    def _loose(self, selection: Selection) -> Array:
        """Return which selected points have fewer partners than coordinates."""
        links = selection.links(self.study)
        _, distinct = np.unique(selection.rows, return_index=True)
        partners = links[distinct].sum(axis=0)
        if self.joint:
            partners = np.append(links.sum(axis=1), partners)
        return partners < self.target.shape[1]
