"""The ALSCOMP3 estimator."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from numbers import Integral, Real
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import (
    BaseEstimator,
    ClassNamePrefixFeaturesOutMixin,
    TransformerMixin,
    clone,
)
from sklearn.utils import Tags, check_array
from sklearn.utils.validation import check_is_fitted, validate_data

from .._fitting.descent import Run, Stopping, warn_unless_converged
from .._fitting.guards import atomic_fit
from .._fitting.held_out import HeldOut, held_out_loss
from .._fitting.memory import require_memory
from .._fitting.restarts import best_result, draw_seeds, run_all
from .._inputs.cells import is_cells
from .._inputs.newcomers import known_cells, locate, locate_all, on_training_objects
from .._inputs.proximities import Proximities, require_subjects
from .._inputs.reading import read_three_way_data
from .._inputs.stack import rows_by_label
from .._protocol import FittedMap
from .._sklearn import COUNT, Interval, StrOptions, labelled_output
from .._summary import Summary, history_table
from .._typing import Array
from .._warnings import warn
from ..exceptions import DegeneracyWarning
from ..metrics import match_columns
from ..scaling._levels import (
    CONDITIONALITY_CONSTRAINT,
    LEVEL_CONSTRAINT,
    PROCESS_CONSTRAINT,
)
from ..scaling._lookup import observations_for
from ..scaling._measurement import Measurement
from ..scaling._partitioned import PartitionedScaler
from ._checks import checked_problem, degeneracy
from ._model import Factors, Model
from ._normalization import normalize
from ._problem import Problem
from ._solution import Solution
from ._solver import solve

_MODES = {"row_loadings": "rows", "column_loadings": "columns"}
_AUTO_STARTS = 5


class ALSCOMP3(ClassNamePrefixFeaturesOutMixin, TransformerMixin, BaseEstimator):
    """Three-way component analysis with optimal scaling (Sands and Young, 1980).

    Subject k's matrix, optimally scaled, is fitted by ``F @ diag(W[k]) @ X.T``.

    Parameters
    ----------
    n_components : int or tuple, default=2
        The generalized model also takes (rows, columns), and the Tucker model
        (rows, columns, subjects).
    model : {"weighted", "replicated", "generalized", "tucker"}, default="weighted"
        PARAFAC; the same matrix for all; a core matrix per subject (Tucker 2); or
        core matrices that combine a few common ones (Tucker 3).
    level : str, scaler, list or dict, default="interval"
        One level, or one per subject or, if row-conditional, per row.
    process : {"discrete", "continuous"}, default="discrete"
    conditionality : {"matrix", "row", "unconditional"}, default="matrix"
    matrix_shape : (n_rows, n_columns), default=None
        How to fold each sample of a 2-D `X`. None gives each subject one row.
    positive_weights : bool, default=False
        Keep the weighted model's weights non-negative.
    init : {"algebraic", "ranks", "random"} or dict, default="algebraic"
        The main start. A dict holds ``"row_loadings"``, ``"column_loadings"`` or both.
    fixed : str or list, default=None
        The keys of `init` that stay as given (external analysis).
    rotate_fixed : bool, default=False
        Let fixed loadings be multiplied by any matrix.
    n_init : int or "auto", default="auto"
        The number of starts: `init`, the rank-based one unless the data are metric,
        for nominal data (from 4 starts on) one that ignores the categories' order,
        then random ones. ``"auto"`` is 5, or 1 if `init` is a dict. Among nearly
        equal fits, that from a dict is preferred, and then the rank-based one.
    max_iter : int, default=2000
    eps : float or "auto", default="auto"
        Stop once stress improves by less. ``"auto"`` is 1e-8 for interval and ratio
        data, and otherwise the paper's .001: converging harder there leads to
        trivial solutions. The manual describes two refinements of that rule.
    n_jobs : int, default=None
    random_state : int, RandomState or None, default=None
        None is a fixed seed.
    verbose : int, default=0

    Attributes
    ----------
    row_loadings_ : ndarray of shape (n_rows, n_components)
    column_loadings_ : ndarray of shape (n_columns, n_components)
    subject_weights_ : ndarray of shape (n_subjects, n_components)
        In the generalized model, each subject's core matrix, flattened.
    core_ : ndarray of shape (n, row components, column components)
        Each subject's core matrix (generalized), or each subject component's (Tucker).
    stress_ : float
        The root of the mean over partitions of residual over total variance.
    stress_history_ : ndarray of shape (n_iterations + 1,)
    n_iter_ : int
    subject_names_, row_names_, column_names_ : ndarray
    n_features_in_ : int
    feature_names_in_ : ndarray of shape (n_features,)

    Examples
    --------
    >>> from sklearn_alsos import ALSCOMP3
    >>> from sklearn_alsos.datasets import make_three_way
    >>> from sklearn_alsos.metrics import congruence
    >>> truth = make_three_way(distortion="cubed", random_state=0)
    >>> model = ALSCOMP3(level="ordinal").fit(truth.data)
    >>> congruence(truth.row_loadings, model.row_loadings_).round(2)
    array([1., 1.])
    """

    _parameter_constraints = {
        "n_components": [COUNT, tuple, list],
        "model": [StrOptions({"weighted", "replicated", "generalized", "tucker"})],
        "level": LEVEL_CONSTRAINT,
        "process": PROCESS_CONSTRAINT,
        "conditionality": CONDITIONALITY_CONSTRAINT,
        "matrix_shape": [tuple, list, None],
        "positive_weights": ["boolean"],
        "init": [StrOptions({"algebraic", "ranks", "random"}), dict],
        "fixed": [str, list, tuple, set, None],
        "rotate_fixed": ["boolean"],
        "n_init": [COUNT, StrOptions({"auto"})],
        "max_iter": [COUNT],
        "eps": [Interval(Real, 0, None, closed="left"), StrOptions({"auto"})],
        "n_jobs": [Integral, None],
        "random_state": ["random_state"],
        "verbose": ["verbose"],
    }

    def __init__(
        self,
        n_components: Any = 2,
        *,
        model: str = "weighted",
        level: Any = "interval",
        process: str = "discrete",
        conditionality: str = "matrix",
        matrix_shape: tuple[int, int] | None = None,
        positive_weights: bool = False,
        init: Any = "algebraic",
        fixed: Any = None,
        rotate_fixed: bool = False,
        n_init: Any = "auto",
        max_iter: int = 2000,
        eps: Any = "auto",
        n_jobs: int | None = None,
        random_state: Any = None,
        verbose: int = 0,
    ) -> None:
        self.n_components = n_components
        self.model = model
        self.level = level
        self.process = process
        self.conditionality = conditionality
        self.matrix_shape = matrix_shape
        self.positive_weights = positive_weights
        self.init = init
        self.fixed = fixed
        self.rotate_fixed = rotate_fixed
        self.n_init = n_init
        self.max_iter = max_iter
        self.eps = eps
        self.n_jobs = n_jobs
        self.random_state = random_state
        self.verbose = verbose

    @atomic_fit
    def fit(self, X: Any, y: Any = None, *, cell_weight: Any = None) -> Self:
        """Find the loadings and weights.

        Parameters
        ----------
        X : array-like of shape (n_subjects, n_rows, n_columns), list, dict or cells
            Or flat, with one subject per row; see `matrix_shape`. NaN is missing.
        y : ignored
        cell_weight : array-like, default=None
            A non-negative weight per cell; 0 makes a cell missing.
        """
        data = read_three_way_data(X, cell_weight, self.matrix_shape)
        if not (data.stacked or is_cells(X)):
            validate_data(self, X, skip_check_array=True)
        self.n_features_in_ = data.shape[1] * data.shape[2]
        measurement = Measurement.of(
            data, self.level, self.process, self.conditionality, False, "interval"
        )
        size = max(128.0, 104 + measurement.bytes_per_cell) * data.n_cells
        require_memory(size, "ALSCOMP3", "Fit a sample of the subjects.")
        problem = checked_problem(data, measurement)
        model, given = self._model_for(data)
        run, problem = self._best_start(problem, model, given)
        solution = Solution(model, normalize(run.state, model, measurement), problem)
        if (
            measurement.linear
            and self.conditionality == "matrix"
            and self.model == "weighted"
        ):
            # The weights have a closed form, the one that `transform` gives.
            solution = solution.for_subjects(problem.cells)
        self._data, self._solution, factors = data, solution, solution.factors
        self.row_loadings_, self.column_loadings_ = (
            factors.rows.copy(),
            factors.columns.copy(),
        )
        self.subject_weights_ = self._weights(factors)
        if self.model in ("generalized", "tucker"):
            self.core_ = (
                factors.basis.copy() if self.model == "tucker" else factors.cores
            )
        self.subject_names_, self.row_names_, self.column_names_ = (
            data.name_array(axis) for axis in range(3)
        )
        self.stress_ = run.loss if problem.plain else solution.scaled.stress
        self.stress_history_ = np.array(run.history)
        self.n_iter_, self._n_features_out = run.n_iter, self.subject_weights_.shape[1]
        if fault := degeneracy(run.state, problem, model):
            warn(fault, DegeneracyWarning)
        warn_unless_converged(run, Stopping(self.max_iter, 0, label="ALSCOMP3"))
        return self

    def _model_for(self, data: Proximities) -> tuple[Model, dict[str, Array]]:
        counts = np.ravel(self.n_components).tolist()
        allowed = {"generalized": 2, "tucker": 3}.get(self.model, 1)
        if len(counts) not in (1, allowed) or not all(
            isinstance(c, int) and c > 0 for c in counts
        ):
            raise ValueError(
                f"model={self.model!r} takes one positive integer as n_components"
                + (f", or {allowed}." if allowed > 1 else ".")
            )
        if self.positive_weights and self.model != "weighted":
            raise ValueError(
                "positive_weights needs model='weighted'; others can rotate."
            )
        p, q, u = (counts * 3)[:3]
        init = self.init if isinstance(self.init, Mapping) else {}
        fixed = {self.fixed} if isinstance(self.fixed, str) else set(self.fixed or ())
        if not fixed <= set(init) <= set(_MODES) or (self.rotate_fixed and not fixed):
            raise ValueError(
                f"A dict `init` may hold {list(_MODES)}, `fixed` must name keys that "
                "it holds, and rotate_fixed needs `fixed`."
            )
        given = {}
        for axis, (key, size) in enumerate(zip(_MODES, (p, q), strict=True), start=1):
            if key in init:
                given[_MODES[key]] = _loadings(key, init[key], data, axis, size)
        held = {_MODES[key]: given[_MODES[key]] for key in fixed}
        return Model(
            self.model, (p, q, u), self.positive_weights, held, self.rotate_fixed
        ), given

    def _best_start(
        self, problem: Problem, model: Model, given: dict[str, Array]
    ) -> tuple[Run[Factors], Problem]:
        metric = problem.measurement.metric
        count = self.n_init if self.n_init != "auto" else 1 if given else _AUTO_STARTS
        kinds: list[Any] = (
            [] if self.init == "random" else [given or self.init or "algebraic"]
        )
        if not metric and self.init != "ranks" and count > 1:
            kinds.insert(len(kinds) if given else 0, "ranks")
        if "nominal" in problem.measurement.levels and count >= 4:
            kinds.append("consensus")
        kinds += draw_seeds(self.random_state, count - len(kinds))
        eps = self.eps if self.eps != "auto" else 1e-8 if metric else 1e-3
        task = partial(
            solve,
            problem,
            model,
            Stopping(self.max_iter, eps, self.verbose, "ALSCOMP3"),
        )
        results = run_all(task, kinds, self.n_jobs)
        # A collapsed run never wins on its loss.
        sound = [
            (run, own)
            for run, own in results
            if metric or not own.collapsed(run.state.values())
        ]
        return best_result(sound or results, margin=10 * eps)

    def _weights(self, factors: Factors) -> Array:
        replicated = self._solution.model.name == "replicated"
        return np.repeat(
            factors.weights, factors.rows.shape[1] if replicated else 1, axis=1
        )

    def _new_subjects(self, X: Any) -> Proximities:
        check_is_fitted(self)
        training = self._data
        shape = None if is_cells(X) else training.shape[1:]
        data = read_three_way_data(X, None, shape, type(self).__name__)
        if not (data.stacked or training.stacked or is_cells(X)):
            validate_data(self, X, reset=False, skip_check_array=True)
        data = on_training_objects(data, training, is_cells(X))
        require_subjects(data, data.cells())
        return data

    def fit_transform(self, X: Any, y: Any = None, *, cell_weight: Any = None) -> Any:
        """Fit, and return `subject_weights_`."""
        self.fit(X, y, cell_weight=cell_weight)
        return labelled_output(self, self.subject_weights_.copy(), self._data.subjects)

    def transform(self, X: Any) -> Any:
        """Return new subjects' weights; `X` is laid out as for `fit`."""
        data = self._new_subjects(X)
        factors = self._solution.for_subjects(data.cells()).factors
        return labelled_output(self, self._weights(factors), data.subjects)

    def inverse_transform(self, X: Any) -> Array:
        """Reconstruct the data of subjects with the weights `X`.

        Unconditional data come back in their own units. Otherwise each subject has
        a transformation that its weights do not tell, so the result is on the
        optimal scale; `predict` gives the data's units.
        """
        check_is_fitted(self)
        solution, weights = self._solution, check_array(X)
        if weights.shape[1] != self._n_features_out:
            raise ValueError(
                f"Pass {self._n_features_out} weights each, not {weights.shape[1]}."
            )
        values = replace(
            solution.factors, weights=weights[:, : len(solution.factors.basis)]
        ).values()
        if solution.problem.measurement.conditionality == "unconditional":
            slots = np.zeros(values.size, dtype=int)
            values = observations_for(solution.curves, slots, values.ravel()).reshape(
                values.shape
            )
        return self._like_input(values)

    def _like_input(self, values: Array) -> Array:
        return values if self._data.stacked else values.reshape(len(values), -1)

    def predict(self, X: Any = None) -> Array:
        """Predict cells, missing ones included, in the data's own units.

        `X` is training subjects' cells or their index, new subjects as for `fit`, or
        None for every cell of the training data.
        """
        check_is_fitted(self)
        solution = self._solution
        if is_cells(X) or isinstance(X, pd.MultiIndex):
            return solution.predict(*locate_all(X, self._data))
        if X is not None:
            solution = solution.for_subjects(self._new_subjects(X).cells())
        return self._like_input(
            solution.predict(*np.ix_(*map(range, solution.values.shape)))
        )

    def score(self, X: Any, y: Any = None) -> float:
        """Return minus the stress of held-out cells, or of new subjects.

        A new subject is fitted to four fifths of its cells and scored on the rest,
        five times.
        """
        return -held_out_loss(self._held_out(X, as_observed=False))

    def _held_out(self, X: Any, as_observed: bool = True) -> list[HeldOut]:
        check_is_fitted(self)
        if is_cells(X) and (locate(X.index, self._data)[0] >= 0).any():
            return self._solution.held_out(known_cells(X, self._data), as_observed)
        return self._solution.held_out_subjects(
            self._new_subjects(X).cells(), as_observed
        )

    def _predict_held_out(self, X: Any) -> list[HeldOut]:
        return self._held_out(X)

    def _proximities(self, X: Any) -> Proximities:
        return read_three_way_data(X, None, self.matrix_shape)

    def _with_metric(self, metric: str) -> Self:
        return clone(self)

    def _align(self, target: Array, points: Array) -> Array:
        if self.model != "weighted":
            return points @ np.linalg.lstsq(points, target, rcond=None)[0]
        order, signs = match_columns(target, points)
        return points[:, order] * signs

    def _fitted_map(self) -> FittedMap:
        check_is_fitted(self)
        return FittedMap(self.column_loadings_, self._data.names(2), 0, self.stress_)

    @property
    def rsq_(self) -> float:
        """The share of variance explained; at ratio level, of the sum of squares."""
        check_is_fitted(self)
        return self._solution.rsq

    @property
    def scaler_(self) -> PartitionedScaler:
        """The fitted transformer from observations to optimally scaled data."""
        check_is_fitted(self)
        measurement = self._solution.problem.measurement
        return PartitionedScaler._from_curves(
            measurement.scalers,
            self._solution.curves,
            measurement.conditionality,
            self._data.shape[2],
        )

    def summary(self) -> Summary:
        """Return the loadings, weights, history and shares of loss as tables."""
        check_is_fitted(self)
        measurement = self._solution.problem.measurement
        figures = {
            "model": self._solution.model.name,
            "level": ", ".join(sorted(measurement.levels)),
            "conditionality": measurement.conditionality,
            "stress": self.stress_,
            "rsq": self.rsq_,
        }
        tables = self._solution.tables(self._data, self.subject_weights_)
        return Summary(
            "ALSCOMP3",
            figures,
            {"history": history_table(self.stress_history_, "stress"), **tables},
        )

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = tags.input_tags.three_d_array = True
        return tags


def _loadings(key: str, value: Any, data: Proximities, axis: int, size: int) -> Array:
    value = rows_by_label(value, data.labels(axis), f"`init` {key}")
    loadings = check_array(value, dtype=float, copy=True, input_name=key)
    if loadings.shape != (data.shape[axis], size):
        raise ValueError(f"`init` {key!r} must have shape {(data.shape[axis], size)}.")
    return loadings
