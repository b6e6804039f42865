"""All that plots, inference, metrics and searches may ask of an estimator's inside."""

from dataclasses import dataclass
from typing import Any, Protocol, Self, runtime_checkable

import pandas as pd
from sklearn.pipeline import Pipeline

from ._fitting.held_out import HeldOut
from ._inputs.labels import Labels
from ._inputs.proximities import Proximities
from ._typing import Array


def final_estimator(estimator: Any) -> Any:
    """Return the estimator at the end of any pipelines and fitted searches."""
    while isinstance(estimator, Pipeline) or hasattr(estimator, "best_estimator_"):
        is_pipeline = isinstance(estimator, Pipeline)
        estimator = estimator[-1] if is_pipeline else estimator.best_estimator_
    return estimator


@dataclass(frozen=True)
class FittedMap:
    """The points of a fit, and the loss that it minimised.

    Attributes
    ----------
    points : shape (n_points, n_components). In a joint map the rows come first.
    names : the label of each point.
    offset : the index of the first column's point.
    rows, columns : the labels that the data gave to those axes, or None.
    """

    points: Array
    names: pd.Index
    offset: int
    loss: float
    rows: Labels
    columns: Labels


@dataclass(frozen=True)
class FittedCells:
    """The training cells of a map, in the map's units; each array is (n_cells,).

    Attributes
    ----------
    subjects : each cell's position in `subject_names`.
    partitions : cells with the same number share a transformation.
    """

    subject_names: pd.Index
    subjects: Array
    partitions: Array
    observations: Array
    disparities: Array
    distances: Array


class DistanceFormula(Protocol):
    """How a fitted map's distances depend on its parameters, in r dimensions."""

    @property
    def points(self) -> Array:
        """All n points, at the size at which the largest coordinate is 1."""

    @property
    def directed(self) -> bool:
        """Whether the distance from i to j may differ from that from j to i."""

    @property
    def axes_rest_on_weights(self) -> bool:
        """Whether only the differences between subjects keep the axes from turning."""

    @property
    def directions(self) -> Array:
        """A basis of the small moves that `points` may make, shape (n r, k)."""

    @property
    def n_shared(self) -> int:
        """The number of parameters that all subjects share; those k come first."""

    @property
    def is_rigid(self) -> bool:
        """Whether aligning undoes every move that the points may make."""

    def free_maps(self) -> list[Array]:
        """Return a basis of the small linear maps, (r, r), that aligning undoes."""

    def distances(self) -> Array:
        """Return every cell's distance in the map's units, laid out as a stack."""

    def slopes(self, subject: int, ends: Array) -> tuple[Array, Array, Array]:
        """Return a subject's squared distances between `ends`, shape (2, n_cells).

        With them come their slopes in the shared parameters, and in its own.
        """

    def start_for(
        self, subjects: Array, rows: Array, columns: Array
    ) -> dict[str, Array]:
        """Return the solution as the `init` of a fit to a selection of the data."""


@runtime_checkable
class CellEstimator(Protocol):
    """An estimator of matrices: ALSCAL, SUMSCAL, Unfolding or ALSCOMP3."""

    def _proximities(self, X: Any, cell_weight: Any = None) -> Proximities:
        """Read `X` as ``fit`` would."""

    def _read_training(self, X: Any, cell_weight: Any) -> Proximities:
        """Do as `_proximities`, with the checks of ``fit``, and record the columns."""

    def _fitted_output(self) -> Any:
        """Return what ``fit_transform`` returns."""

    def _with_metric(self, metric: str) -> Self:
        """Return a clone for the same data in another form."""

    def _align(self, target: Array, points: Array) -> Array:
        """Move `points` towards `target` as far as the model leaves them free."""

    def _fitted_map(self) -> FittedMap:
        """Return the objects, the rows and items together, or the column loadings."""

    def _predict_held_out(self, X: Any, cell_weight: Any = None) -> list[HeldOut]:
        """Predict what ``score`` judges, per matrix and in the data's own units."""


@runtime_checkable
class MapEstimator(CellEstimator, Protocol):
    """One whose model is a set of distances."""

    @property
    def _level(self) -> Any:
        """The parameter `level`, with "auto" replaced by what it stands for."""

    def _fitted_cells(self) -> FittedCells:
        """Return the training cells, or a sample if they are too many to list."""

    def _fitted_formula(self) -> DistanceFormula:
        """Return the distances as a function of the parameters."""


@runtime_checkable
class ConstrainableEstimator(MapEstimator, Protocol):
    """One whose ``fit`` takes `external`: ALSCAL."""

    def _known_variables(self, external: Any, data: Proximities) -> pd.DataFrame:
        """Return `external` with its rows in the order of the objects."""


def read_external(
    estimator: Any, external: Any, data: Proximities
) -> pd.DataFrame | None:
    """Read the `external` that a search or a resampling is to pass on to its fits."""
    if external is None:
        return None
    if not isinstance(estimator, ConstrainableEstimator):
        raise ValueError(
            f"Only ALSCAL takes `external`, and not {type(estimator).__name__}. Leave "
            "it out."
        )
    return estimator._known_variables(external, data).reset_index(drop=True)


@runtime_checkable
class QuantifyingEstimator(Protocol):
    """An estimator of tables, such as MORALS, PRINCALS or CANALS.

    Its results are read from its public attributes.
    """

    def fit(self, X: Any, y: Any, *, sample_weight: Any = None) -> Self:
        """Fit the rows that have a positive weight."""

    def quantify(self, X: Any) -> Array:
        """Return the optimally scaled variables."""
