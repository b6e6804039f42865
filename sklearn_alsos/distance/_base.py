"""What ALSCAL, SUMSCAL and Unfolding share: everything that follows a fit."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from numbers import Real
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import (
    BaseEstimator,
    ClassNamePrefixFeaturesOutMixin,
    TransformerMixin,
    clone,
)
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from .._fitting.descent import Stopping
from .._fitting.held_out import HeldOut, held_out_loss
from .._fitting.memory import require_memory
from .._inputs.cells import Cells
from .._inputs.feature_names import record_columns, require_training_features
from .._inputs.labels import Labels
from .._inputs.newcomers import (
    NewRows,
    locate_all,
    on_training_objects,
    read_new_features,
    read_new_rows,
)
from .._inputs.origin import features_behind
from .._inputs.proximities import Proximities
from .._inputs.scored import holds_other_subjects, known_cells, weigh_new_rows
from .._inputs.series import adapt, is_cells
from .._protocol import DistanceFormula, FittedCells, FittedMap
from .._sklearn import COUNT, Interval, StrOptions, labelled_output
from .._summary import Quantity, Screen, Summary
from .._summary.screen import axis_table, convergence
from .._typing import Array
from ..scaling._levels import (
    CONDITIONALITY_CONSTRAINT,
    LEVEL_CONSTRAINT,
    PROCESS_CONSTRAINT,
)
from ..scaling._measurement import Measurement
from ..scaling._partitioned import PartitionedScaler
from ._checks.data import check_negatives, require_objects, require_placeable
from ._checks.degeneracy import warn_if_axes_are_free
from ._checks.direction import warn_if_metric_gives_distances, warn_if_reversed
from ._fitted.extension import Extension, every_cell
from ._fitted.linearisation import Linearisation
from ._fitted.new_objects import place_features, place_objects, places_features
from ._fitted.new_subjects import weigh_subjects
from ._fitted.report import Contents, report, stress_formula_1
from ._fitted.scoring import Scored, score_cells, score_objects, score_subjects
from ._fitted.screen import (
    describe_map,
    judge_map,
    map_axis_shares,
    map_captions,
    map_rankings,
)
from ._fitted.solution import Solution
from ._geometry import Geometry

#: Beyond this many objects, the figures that need all pairs are slow.
_MAX_LISTED = 500
#: A predicted cell, with its indices and working copies.
_BYTES_PER_PREDICTION = 48


class DistanceEstimator(
    ClassNamePrefixFeaturesOutMixin, TransformerMixin, BaseEstimator, ABC
):
    """A fitted map: its attributes, new objects and subjects, scores and reports."""

    _parameter_constraints: dict[str, Any] = {
        "n_components": [COUNT],
        "level": LEVEL_CONSTRAINT,
        "process": PROCESS_CONSTRAINT,
        "conditionality": CONDITIONALITY_CONSTRAINT,
        "similarity": ["boolean"],
        "samples": [StrOptions({"objects", "subjects"})],
        "positive_weights": ["boolean"],
        "max_iter": [COUNT],
        "eps": [Interval(Real, 0, None, closed="left")],
        "verbose": ["verbose"],
    }
    #: Weights that a search routes to `fit` reach `score` on request.
    __metadata_request__score = {"cell_weight": False}
    samples: str

    @abstractmethod
    def fit(self, X: Any, y: Any = None) -> Any:
        """Fit the model."""

    @abstractmethod
    def _proximities(self, X: Any, cell_weight: Any = None) -> Proximities:
        """Read the data of one or more subjects."""

    @property
    @abstractmethod
    def _metric(self) -> Any:
        """How proximities follow from X; "precomputed" if X holds them."""

    @property
    @abstractmethod
    def _default_level(self) -> str:
        """The level of a partition that a dict of levels leaves out."""

    @abstractmethod
    def _geometry(self, n_components: int) -> Geometry:
        """Return how distances follow from the parameters."""

    @property
    def _level(self) -> Any:
        return self.level

    @property
    def _stopping(self) -> Stopping:
        return Stopping(self.max_iter, self.eps, self.verbose, type(self).__name__)

    def _measurement(self, data: Proximities) -> Measurement:
        measurement = Measurement.of(
            data,
            self._level,
            self.process,
            self.conditionality,
            self.similarity,
            self._default_level,
        )
        warn_if_reversed(data, measurement)
        return measurement

    def _place(self, observations: Array, weights: Array | None = None) -> Extension:
        """Fit new objects' proximities to the training columns, shape (m, q, n)."""
        return place_objects(self._solution, observations, weights)

    def _weigh(self, data: Proximities, cells: Cells) -> Extension:
        """Fit some or all `cells` of new subjects."""
        return weigh_subjects(self._solution, data, cells)

    def _read_training(self, X: Any, cell_weight: Any) -> Proximities:
        data = self._proximities(X, cell_weight)
        require_objects(data)
        if self.samples == "subjects" and not data.stacked:
            raise ValueError(
                "samples='subjects' needs one matrix per subject, as a stack, list or "
                "dict, but X is a single matrix. Use samples='objects'."
            )
        if self.similarity:
            warn_if_metric_gives_distances(data)
        width = data.features[0].values.shape[1] if data.features else data.shape[2]
        record_columns(self, data.given_columns, width)
        return data

    def _store(self, solution: Solution) -> None:
        self._solution = solution
        data = solution.data
        fitted = solution.configuration
        geometry = solution.model.geometry
        self.embedding_ = solution.coordinates(slice(data.shape[1]))
        self.subject_weights_ = geometry.subject_axes(fitted, data.shape[0])[0]
        self.object_names_ = data.name_array(1)
        self.subject_names_ = data.name_array(0)
        self.n_subjects_ = data.shape[0]
        self.n_objects_ = data.shape[1]
        self._n_features_out = geometry.n_components
        warn_if_axes_are_free(solution.model, fitted)

    def fit_transform(self, X: Any, y: Any = None, **fit_params: Any) -> Any:
        """Fit, and return `embedding_`, or with ``samples="subjects"`` the weights.

        The arguments are those of `fit`.
        """
        return self.fit(X, y, **fit_params)._fitted_output()

    def _fitted_output(self) -> Any:
        data = self._solution.data
        if self.samples == "subjects":
            return labelled_output(self, self.subject_weights_.copy(), data.subjects)
        return labelled_output(self, self.embedding_.copy(), data.rows)

    def transform(self, X: Any) -> Any:
        """Place new objects, or with ``samples="subjects"`` weigh new subjects.

        This is the fit with the training solution held. Each newcomer is fitted on
        its own, so its result does not depend on the others.

        Parameters
        ----------
        X : array-like or sparse matrix
            New objects: their features, or their proximities to the training
            objects, shape (n_new, n_objects), with NaN where missing. After a fit to
            several subjects, one such matrix for each. New subjects: as for `fit`.

        Returns
        -------
        ndarray of shape (n_new, n_components)
        """
        return labelled_output(self, *self._transformed(X))

    def _transformed(self, X: Any) -> tuple[Array, Labels]:
        solution = self._fitted
        if self.samples == "subjects":
            data = self._new_subjects(X)
            found = self._weigh(data, data.cells()).configuration
            weights, _ = solution.model.geometry.subject_axes(found, data.shape[0])
            return weights, data.subjects
        rows = self._new_rows(X)
        if rows.features and places_features(solution):
            points = place_features(solution, rows.matrices[0])
        else:
            points = np.vstack(
                [new.configuration.points[: new.offset] for new in self._placed(rows)]
            )
        return points * solution.unit, rows.labels

    def _adapt(self, X: Any) -> Any:
        """Make cells of a long table, and a pandas frame of any other."""
        return adapt(X, features=self._metric != "precomputed")

    def _new_rows(self, X: Any, cell_weight: Any = None) -> NewRows:
        training = self._solution.data
        X = self._adapt(X)
        may_be_features = not is_cells(X)
        if may_be_features and training.features and self._metric != "precomputed":
            rows = read_new_features(self, X, training)
        elif may_be_features and (origin := features_behind(training, X)):
            rows = read_new_features(self, X, origin, from_cells=True)
        else:
            similarity = self._solution.measurement.similarity
            rows = read_new_rows(self, X, training, similarity)
        if cell_weight is None:
            return rows
        return weigh_new_rows(rows, cell_weight, training)

    def _blocks(self, rows: NewRows) -> Iterator[Array]:
        solution = self._solution
        measurement = solution.measurement
        for block in rows.blocks():
            if measurement.ratio and not measurement.similarity and (block < 0).any():
                highest = max(own.observations.max() for own in solution.references)
                check_negatives(block, highest)
                block[block < 0] = 0
            yield block

    def _placed(self, rows: NewRows) -> Iterator[Extension]:
        for block in self._blocks(rows):
            require_placeable(block, self._n_features_out)
            yield self._place(block)

    def _new_subjects(self, X: Any, cell_weight: Any = None) -> Proximities:
        X = self._adapt(X)
        data = self._proximities(X, cell_weight)
        training = self._solution.data
        if data.features and getattr(self, "metric_params", None):
            # A subject's features are its own, unless metric_params go by column.
            require_training_features(self, training.given_columns, data.given_columns)
        return on_training_objects(data, training, is_cells(X))

    def predict(self, X: Any = None) -> Any:
        """Predict cells, missing ones included, in the data's own units.

        Parameters
        ----------
        X : cells, their index, new objects or subjects as for `transform`, or None
            None asks for every cell of the training data.

        Returns
        -------
        ndarray
            One value per cell. Otherwise matrices: for new objects, their
            proximities to the training objects.
        """
        training = self._fitted.data
        extension = Extension.of(self._solution)
        X = self._adapt(X)
        if is_cells(X) or isinstance(X, pd.MultiIndex):
            return extension.predict(*locate_all(X, training))
        if X is not None and self.samples == "subjects":
            data = self._new_subjects(X)
            return _all_cells(self._weigh(data, data.cells()), data.shape)
        if X is None:
            matrices = _all_cells(extension, training.shape)
        else:
            m, _, n = training.shape
            pieces = [
                _all_cells(new, (m, new.offset, n))
                for new in self._placed(self._new_rows(X))
            ]
            matrices = np.concatenate(pieces, axis=1)
        return matrices if training.stacked else matrices[0]

    def score(self, X: Any, y: Any = None, *, cell_weight: Any = None) -> float:
        """Return minus the SSTRESS (formula 2) of cells that nothing was fitted to.

        Cells go through the training transformation. A new object or subject is
        estimated from four fifths of its cells and scored on the rest, five times.

        Parameters
        ----------
        X : held-out cells, or new objects or subjects as for `transform`
            Other subjects' matrices for the training objects are scored as new
            subjects, whatever `samples` says.
        y : ignored
        cell_weight : array-like, default=None
            How much each cell counts, laid out as the cells of `X`; 0 leaves one out.
        """
        scored = self._scored(X, cell_weight)
        return -held_out_loss(group.as_squared_distances() for group in scored)

    def _predict_held_out(self, X: Any, cell_weight: Any = None) -> list[HeldOut]:
        return [group.as_observations() for group in self._scored(X, cell_weight)]

    def _with_metric(self, metric: str) -> Self:
        return clone(self)

    def _align(self, target: Array, points: Array) -> Array:
        return self._geometry(points.shape[1]).align(target, points)

    def _fitted_map(self) -> FittedMap:
        solution = self._fitted
        points = solution.coordinates(slice(None))
        loss = float(self.sstress_history_[-1])
        data = solution.data
        names = data.point_names()
        return FittedMap(points, names, data.offset, loss, data.rows, data.columns)

    def _fitted_formula(self) -> DistanceFormula:
        return Linearisation.of(self._fitted)

    def _fitted_cells(self) -> FittedCells:
        solution = self._fitted.tabulated
        cells = solution.problem.cells
        return FittedCells(
            solution.data.names(0),
            cells.subject,
            solution.measurement.slots(cells.subject, cells.row),
            cells.values,
            solution.disparities * solution.unit,
            solution.distances * solution.unit,
        )

    def _scored(self, X: Any, cell_weight: Any) -> list[Scored]:
        solution = self._fitted
        X = self._adapt(X)
        declared = self.samples == "subjects" and not is_cells(X)
        if declared or holds_other_subjects(X, solution.data, self._proximities):
            return score_subjects(self._new_subjects(X, cell_weight), self._weigh)
        if is_cells(X):
            return score_cells(solution, known_cells(X, solution.data, cell_weight))
        rows = self._new_rows(X, cell_weight)
        return score_objects(solution, self._blocks(rows), rows.weights, self._place)

    def summary(self) -> Summary:
        """Return the report: it prints on one screen, and holds labelled tables.

        The tables are those of the original program. See :doc:`/reports`.
        """
        solution = self._fitted
        figures, tables = self._contents()
        screen = Screen(
            opening=[describe_map(solution, figures["cells"]), self._course()],
            figures=self._quantities(figures),
            advice=judge_map(solution),
            axes=axis_table(self, "axis_shares_"),
            warnings=self.fit_warnings_,
            featured=map_captions(solution, tables),
            rankings=map_rankings(solution, tables, figures["sstress"]),
        )
        return Summary(type(self).__name__, figures, tables, _screen=screen)

    def _contents(self) -> Contents:
        return report(self._fitted, self.sstress_history_)

    def _course(self) -> str:
        """Say how the solution was reached."""
        return convergence(self)

    def _quantities(self, figures: dict[str, Any]) -> list[Quantity]:
        """Return the measures of fit; those in `figures` are not computed again."""
        correlation = "squared correlation of the distances with the scaled data"
        return [
            Quantity.of("sstress_", self.sstress_, "misfit of the squared distances"),
            Quantity.of("stress1_", figures["stress"], "misfit of the distances"),
            Quantity.of("distance_rsq_", figures["rsq"], correlation),
        ]

    @property
    def stress1_(self) -> float:
        """Stress formula 1 of the disparities and distances, as the report gives it."""
        return stress_formula_1(self._fitted.tabulated)

    @property
    def distance_rsq_(self) -> float:
        """The squared correlation of disparities and distances, as in the report."""
        return self._fitted.tabulated.rsq

    @property
    def axis_shares_(self) -> Array:
        """Each axis's share of the map's variance."""
        return map_axis_shares(self._fitted)

    @property
    def level_(self) -> str:
        """The names of the measurement levels that were used."""
        return self._fitted.measurement.level_names

    @property
    def n_cells_(self) -> int:
        """The number of cells fitted or, for a large map, in the report's sample."""
        return len(self._fitted.tabulated.problem.cells)

    @property
    def _fitted(self) -> Solution:
        check_is_fitted(self)
        return self._solution

    @property
    def scaler_(self) -> PartitionedScaler:
        """The fitted transformer from observations to disparities."""
        return self._fitted.scaler

    @property
    def disparities_(self) -> Array:
        """The optimally scaled data, laid out as matrices; NaN where missing."""
        solution = self._fitted
        return solution.matrices(solution.disparities * solution.unit)

    def __dir__(self) -> list[str]:
        """Hide what is computed on demand, where that is slow.

        Tab completion and scikit-learn's HTML display evaluate all that is listed.
        """
        if len(getattr(self, "embedding_", ())) <= _MAX_LISTED:
            return list(super().__dir__())
        kind = type(self)
        return [
            name
            for name in object.__dir__(self)
            if not isinstance(getattr(kind, name, None), property)
        ]

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        precomputed = isinstance(self._metric, str) and self._metric == "precomputed"
        tags.input_tags.pairwise = precomputed and self.samples == "objects"
        tags.input_tags.allow_nan = precomputed or self._metric == "nan_euclidean"
        ratio = isinstance(self._level, str) and self._level == "ratio"
        tags.input_tags.positive_only = (
            tags.input_tags.pairwise and ratio and not self.similarity
        )
        tags.input_tags.sparse = tags.input_tags.three_d_array = True
        return tags


def _all_cells(extension: Extension, shape: tuple[int, int, int]) -> Array:
    size = _BYTES_PER_PREDICTION * math.prod(shape)
    require_memory(size, "Predicting every cell", "Ask for some cells.")
    return extension.predict(*every_cell(shape))
