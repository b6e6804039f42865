"""The ALSCOMP3 estimator."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from numbers import Integral, Real
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import (
    BaseEstimator,
    ClassNamePrefixFeaturesOutMixin,
    TransformerMixin,
    clone,
)
from sklearn.utils import Tags, check_array
from sklearn.utils.validation import check_is_fitted

from .._fitting.descent import Run, Stopping, warn_unless_converged
from .._fitting.guards import reported_fit
from .._fitting.held_out import HeldOut, held_out_loss
from .._inputs.feature_names import record_columns
from .._inputs.labels import order_if_shared
from .._inputs.newcomers import locate_all, read_new_three_way
from .._inputs.proximities import Proximities
from .._inputs.reading import read_three_way_data
from .._inputs.scored import holds_other_subjects, known_cells
from .._inputs.series import adapt, is_cells
from .._inputs.stack import read_stack
from .._inputs.text import decode_words, encode_words, find_vocabulary, is_wording
from .._protocol import FittedMap
from .._sklearn import COUNT, Interval, StrOptions, labelled_output
from .._summary import Summary
from .._typing import Array
from ..metrics import match_columns
from ..scaling._base import Scaler
from ..scaling._levels import (
    CONDITIONALITY_CONSTRAINT,
    LEVEL_CONSTRAINT,
    PROCESS_CONSTRAINT,
)
from ..scaling._measurement import Measurement
from ..scaling._partitioned import PartitionedScaler
from ._checks import checked_three_way_problem
from ._faults import find_fault, warn_of_fault
from ._fitted import ComponentFit
from ._model import Factors
from ._new_subjects import fit_component_subjects
from ._report import component_shares, component_summary
from ._scoring import (
    Trial,
    new_subject_trials,
    trials_in_data_units,
    trials_on_model_scale,
)
from ._settings import read_component_model
from ._settle import settle_solution
from ._solver import ComponentSearch
from ._starts import plan_component_starts
from ._stopping import stress_tolerance

_Level = str | Scaler


class ALSCOMP3(ClassNamePrefixFeaturesOutMixin, TransformerMixin, BaseEstimator):
    """Three-way component analysis with optimal scaling (Sands and Young, 1980).

    Subject k's matrix, optimally scaled, is fitted by ``F @ C[k] @ X.T``, with row
    loadings F and column loadings X. By default C[k] is the diagonal matrix of the
    subject's weights.

    Parameters
    ----------
    n_components : int or tuple, default=2
        The number of components. The generalized model also takes (rows, columns),
        and the Tucker model (rows, columns, subjects).
    model : {"weighted", "replicated", "generalized", "tucker"}, default="weighted"
        PARAFAC; the same matrix for all; a core matrix per subject (Tucker 2); or
        core matrices that combine a few common ones (Tucker 3).
    level : str, scaler, list or dict, default="interval"
        The measurement level: ``"nominal"``, ``"ordinal"``, ``"interval"``,
        ``"ratio"`` or a scaler. A list or dict gives one per subject or, if
        row-conditional, per row. What a dict leaves out is interval.
    process : {"discrete", "continuous"}, default="discrete"
        Whether equal observations keep one value, or may spread over an interval.
    conditionality : {"matrix", "row", "unconditional"}, default="matrix"
        Which observations are comparable, and so form a partition with one
        transformation: a subject's, those in one row of a subject, or all.
    matrix_shape : (n_rows, n_columns), default=None
        How to fold each sample of a 2-D `X`. None gives each subject one row.
    positive_weights : bool, default=False
        Keep the weighted model's weights non-negative.
    positive_loadings : bool, default=False
        Keep its row and column loadings non-negative. With `positive_weights`, this
        is non-negative PARAFAC, whose components cannot cancel each other.
    init : {"algebraic", "ranks", "random"} or dict, default="algebraic"
        The main start: the paper's closed form, the same on the normal scores of
        the data's ranks, or random loadings. For nonmetric data the first is followed
        by a short fit at interval level. A dict holds ``"row_loadings"``,
        ``"column_loadings"`` or both.
    fixed : str or list, default=None
        The keys of `init` that stay as given (external analysis).
    rotate_fixed : bool, default=False
        Let fixed loadings be multiplied by any matrix.
    n_init : int or "auto", default="auto"
        The number of starts: `init`, the rank-based one unless the data are metric,
        for nominal data (from 4 starts on) one that ignores the categories' order,
        then random ones. ``"auto"`` is 5, or 1 if `init` is a dict. Among nearly
        equal fits, that from a dict is preferred, and then the rank-based one. A single
        algebraic start gives way to that if it follows the data's order less well.
    max_iter : int, default=2000
        The most iterations from each start. Continuous nominal data are fitted in
        two phases, and each may take this many.
    eps : float or "auto", default="auto"
        Stop once stress improves by less. ``"auto"`` is 1e-8 for interval and ratio
        data, and otherwise the paper's .001: converging harder there leads to
        trivial solutions. It also ends a run that loses the order of the data, as
        the manual describes.
    n_jobs : int, default=None
        The number of starts to run at once. It does not change the result.
    random_state : int, RandomState or None, default=None
        Seeds the random starts. None is a fixed seed.
    verbose : int, default=0
        If positive, show the progress of each descent.

    Attributes
    ----------
    row_loadings_ : ndarray of shape (n_rows, n_components)
        F. The manual gives the normalisation of loadings and weights.
    column_loadings_ : ndarray of shape (n_columns, n_components)
        X.
    subject_weights_ : ndarray of shape (n_subjects, n_components)
        All 1 in the replicated model. In the generalized model, each subject's core
        matrix, flattened.
    core_ : ndarray of shape (n, row components, column components)
        Each subject's core matrix (generalized), or each subject component's (Tucker).
    stress_ : float
        The root of the mean over partitions of residual over total variance.
    stress_history_ : ndarray of shape (`n_iter_` + 1,)
        The stress of the run that was kept, at its start and after each iteration.
        The last one ends by fitting the weights as `transform` does. Where that
        raises the stress, as it can slightly for continuous data, the history leaves
        it out.
    n_iter_ : int
        The number of iterations in that run.
    subject_names_, row_names_, column_names_ : ndarray
        The data's labels, or positions if they had none.
    loss_ : float
        The loss that was minimised, which is `stress_`.
    rsq_ : float
        The share of the variance explained; at ratio level, of the sum of squares.
    axis_shares_ : ndarray of shape (n_column_components,)
        The sum of squares that each column component alone adds to the model's values,
        as a share of the total of those. Components of the weighted model can overlap
        or cancel, and the shares do not show that.
    scaler_ : PartitionedScaler
        The fitted transformer from observations to optimally scaled data.
    level_ : str
        The measurement levels that were used, as in ``"interval, ordinal"``.
    n_subjects_, n_rows_, n_columns_ : int
        The shape of the data.
    n_cells_ : int
        The number of observed cells.
    converged_ : bool
        False if the iterations ran out while the loss was still falling.
    fit_warnings_ : list of str
        The warnings that this package gave during the fit, filtered or not, each as
        ``"Category: message"``.
    n_features_in_ : int
        The number of cells in each subject's matrix.
    feature_names_in_ : ndarray of shape (n_features,)
        The column names of a flat `X`, if they are all strings.

    See Also
    --------
    PRINCALS : Components with optimal scaling for a single table.
    ALSCAL : Individual differences in proximities rather than ratings.

    References
    ----------
    Sands, R., and Young, F. W. (1980). Component models for three-way data: an
    alternating least squares algorithm with optimal scaling features.
    *Psychometrika*, 45, 39-67.

    Tucker, L. R. (1966). Some mathematical notes on three mode factor analysis.
    *Psychometrika*, 31, 279-312.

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
        "positive_loadings": ["boolean"],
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
    #: Weights that a search routes to `fit` reach `score` on request.
    __metadata_request__score = {"cell_weight": False}

    def __init__(
        self,
        n_components: int | Sequence[int] = 2,
        *,
        model: str = "weighted",
        level: _Level | Sequence[_Level] | Mapping[Any, _Level] = "interval",
        process: str = "discrete",
        conditionality: str = "matrix",
        matrix_shape: tuple[int, int] | None = None,
        positive_weights: bool = False,
        positive_loadings: bool = False,
        init: str | Mapping[str, ArrayLike] = "algebraic",
        fixed: str | Collection[str] | None = None,
        rotate_fixed: bool = False,
        n_init: int | str = "auto",
        max_iter: int = 2000,
        eps: float | str = "auto",
        n_jobs: int | None = None,
        random_state: int | np.random.RandomState | None = None,
        verbose: int = 0,
    ) -> None:
        self.n_components = n_components
        self.model = model
        self.level = level
        self.process = process
        self.conditionality = conditionality
        self.matrix_shape = matrix_shape
        self.positive_weights = positive_weights
        self.positive_loadings = positive_loadings
        self.init = init
        self.fixed = fixed
        self.rotate_fixed = rotate_fixed
        self.n_init = n_init
        self.max_iter = max_iter
        self.eps = eps
        self.n_jobs = n_jobs
        self.random_state = random_state
        self.verbose = verbose

    @reported_fit
    def fit(self, X: Any, y: Any = None, *, cell_weight: Any = None) -> Self:
        """Find the loadings and weights.

        Parameters
        ----------
        X : array-like of shape (n_subjects, n_rows, n_columns), list, dict or cells
            Or flat, with one subject per row; see `matrix_shape`. NaN is missing.
            Nominal data may be text, with None or NaN where missing.
        y : ignored
        cell_weight : array-like, default=None
            A non-negative weight per cell; 0 makes a cell missing.

        Returns
        -------
        self
        """
        data, vocabulary = self._read_with_words(X, cell_weight)
        self._record_columns(data)
        measurement = self._measurement(data)
        problem = checked_three_way_problem(data, measurement)
        model, given = read_component_model(
            data,
            name=self.model,
            n_components=self.n_components,
            positive_weights=self.positive_weights,
            positive_loadings=self.positive_loadings,
            init=self.init,
            fixed=self.fixed,
            rotate_fixed=self.rotate_fixed,
        )
        init = self.init if isinstance(self.init, str) else given
        starts = plan_component_starts(
            init, self.n_init, measurement, self.random_state
        )
        eps = stress_tolerance(self.eps, measurement)
        stopping = Stopping(self.max_iter, eps, self.verbose, "ALSCOMP3")

        eps_given = self.eps != "auto"
        search = ComponentSearch(problem, model, stopping, watch_ranks=not eps_given)
        contenders = search.contenders(starts, self.n_jobs)
        best = search.best(contenders, may_restart=not given and init != "random")
        solution = settle_solution(best.run.state, model, best.phase)
        self._store(data, solution, best.run)
        self._vocabulary = vocabulary

        fault = best.fault or find_fault(solution.factors, solution.problem, model)
        if fault is None:
            warn_unless_converged(best.run, stopping)
        else:
            # More iterations would only make a degenerate fit worse.
            warn_of_fault(fault, problem, model, eps_given)
        return self

    def _store(
        self, data: Proximities, solution: ComponentFit, run: Run[Factors]
    ) -> None:
        """Set the fitted attributes, as copies that the user may change."""
        self._data = data
        self._solution = solution
        factors = solution.factors
        self.row_loadings_ = factors.rows.copy()
        self.column_loadings_ = factors.columns.copy()
        self.subject_weights_ = solution.model.public_weights(factors)
        self._n_features_out = self.subject_weights_.shape[1]
        core = solution.model.public_core(factors)
        if core is not None:
            self.core_ = core
        self.subject_names_ = data.name_array(0)
        self.row_names_ = data.name_array(1)
        self.column_names_ = data.name_array(2)
        # Plain least squares knows its stress without a pass of scaling.
        known = solution.problem.plain and solution.model.trilinear and run.converged
        self.stress_ = run.loss if known else solution.scaled.stress
        self.stress_history_ = np.array(run.history)
        # The last iteration ends by refitting the weights.
        self.stress_history_[-1] = min(self.stress_, run.loss)
        self.loss_ = self.stress_
        self.n_iter_ = run.n_iter
        self.converged_ = run.converged
        self.level_ = solution.problem.measurement.level_names
        self.n_subjects_, self.n_rows_, self.n_columns_ = data.shape

    def fit_transform(self, X: Any, y: Any = None, *, cell_weight: Any = None) -> Any:
        """Fit, and return `subject_weights_`; the parameters are those of `fit`."""
        return self.fit(X, y, cell_weight=cell_weight)._fitted_output()

    def _fitted_output(self) -> Any:
        return labelled_output(self, self.subject_weights_.copy(), self._data.subjects)

    def transform(self, X: Any) -> Any:
        """Fit new subjects' weights, with the loadings held.

        Parameters
        ----------
        X : array-like, list, dict or cells
            The new subjects, laid out as for `fit`.

        Returns
        -------
        ndarray of shape (n_new_subjects, n_weights)
        """
        check_is_fitted(self)
        data = read_new_three_way(self, self._encoded(X)[0], self._data)
        fit = fit_component_subjects(self._solution, data.cells())
        weights = fit.model.public_weights(fit.factors)
        return labelled_output(self, weights, data.subjects)

    def inverse_transform(self, X: Any) -> Array:
        """Reconstruct the data of subjects with the weights `X`.

        Unconditional data come back in their own units. Otherwise each subject has
        a transformation that its weights do not tell, so the result is on the
        optimal scale; `predict` gives the data's units.

        Parameters
        ----------
        X : array-like of shape (n_subjects, n_weights)
            Weights, as `transform` returns them.

        Returns
        -------
        ndarray of shape (n_subjects, n_rows, n_columns)
            Or flat, if the training data were.
        """
        check_is_fitted(self)
        stack = read_stack(X, absent=0.0)
        weights = check_array(stack.values if stack.stacked else stack.values[0])
        names = pd.Index(self.get_feature_names_out())
        order = order_if_shared(stack.columns, names, "column")
        if order is not None:
            weights = weights[:, order]
        if weights.shape[1] != self._n_features_out:
            raise ValueError(
                f"Pass {self._n_features_out} weights each, not {weights.shape[1]}."
            )
        values = self._solution.reconstruct(weights)
        if self._solution.problem.measurement.conditionality == "unconditional":
            values = decode_words(values, self._vocabulary)
        return self._like_input(values)

    def predict(self, X: Any = None) -> Array:
        """Predict cells, missing ones included, in the data's own units.

        Parameters
        ----------
        X : cells, MultiIndex, array-like, list, dict or None, default=None
            Training subjects' cells or their index, new subjects as for `fit`, or
            None for every cell of the training data.

        Returns
        -------
        ndarray
            One value per cell asked for, or else the subjects' whole matrices, laid
            out as the training data were.
        """
        check_is_fitted(self)
        fit = self._solution
        vocabulary = self._vocabulary
        if isinstance(X, pd.MultiIndex) or is_cells(X):
            return decode_words(fit.predict(*locate_all(X, self._data)), vocabulary)
        if X is not None:
            X, vocabulary = self._encoded(X)
            X = adapt(X)
            if is_cells(X):
                return self.predict(X)
            data = read_new_three_way(self, X, self._data)
            fit = fit_component_subjects(fit, data.cells())
        return self._like_input(decode_words(fit.predict_all(), vocabulary))

    def score(self, X: Any, y: Any = None, *, cell_weight: Any = None) -> float:
        """Return minus the stress of held-out cells, or of new subjects.

        A new subject is fitted to four fifths of its cells and scored on the rest,
        five times.

        Parameters
        ----------
        X : cells, array-like, list or dict
            Further cells of the training subjects, or new subjects as for `fit`.
        y : ignored
        cell_weight : array-like, default=None
            How much each cell counts, laid out as the cells of `X`; 0 leaves one out.

        Returns
        -------
        float
            0 is perfect, and -1 is no better than each matrix's mean.
        """
        return -held_out_loss(trials_on_model_scale(self._read_trials(X, cell_weight)))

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
        curves = self._solution.curves
        if self._vocabulary is not None:
            curves = [own and replace(own, labels=self._vocabulary) for own in curves]
        return PartitionedScaler._from_curves(
            measurement.scalers,
            curves,
            measurement.conditionality,
            self._data.shape[2],
        )

    @property
    def axis_shares_(self) -> Array:
        """Each column component's share of the model's sum of squares."""
        check_is_fitted(self)
        return component_shares(self._solution)

    @property
    def n_cells_(self) -> int:
        """The number of observed cells."""
        check_is_fitted(self)
        return len(self._solution.problem.cells)

    def summary(self) -> Summary:
        """Return the report: it prints on one screen, and holds labelled tables.

        Those are the loadings, weights, history and shares of the loss. See
        :doc:`/reports`.
        """
        check_is_fitted(self)
        return component_summary(self, self._solution, self._data)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        tags.input_tags.three_d_array = True
        return tags

    # Reading the input, and laying the output out to match.

    def _read_training(self, X: Any, cell_weight: Any) -> Proximities:
        """Read the input of `fit`, and record its width and feature names."""
        data = self._proximities(X, cell_weight)
        self._record_columns(data)
        return data

    def _record_columns(self, data: Proximities) -> None:
        columns = None if data.stacked else data.given_columns
        record_columns(self, columns, data.shape[1] * data.shape[2])

    def _read_with_words(
        self, X: Any, cell_weight: Any
    ) -> tuple[Proximities, pd.Index | None]:
        """Read training data; for text, give codes and the words they stand for."""
        try:
            return read_three_way_data(X, cell_weight, self.matrix_shape), None
        except ValueError as error:
            vocabulary = find_vocabulary(X)
            if vocabulary is None or not is_wording(vocabulary):
                raise
            complaint = str(error).rstrip(".")
        codes = encode_words(X, vocabulary)
        data = read_three_way_data(codes, cell_weight, self.matrix_shape)
        if self._measurement(data).levels != {"nominal"}:
            raise ValueError(
                f"{complaint}. If the words are categories, set level='nominal'; or "
                "replace them by numbers in their order."
            )
        return data, vocabulary

    def _measurement(self, data: Proximities) -> Measurement:
        return Measurement.of(
            data,
            self.level,
            self.process,
            self.conditionality,
            similarity=False,
            default="interval",
        )

    def _encoded(self, X: Any) -> tuple[Any, pd.Index | None]:
        """Code the words of new data as those of the training data were, if any."""
        if self._vocabulary is None:
            return X, None
        vocabulary = find_vocabulary(X, self._vocabulary)
        if vocabulary is not None:
            return encode_words(X, vocabulary), vocabulary
        raise ValueError(
            "The training data were text, so new data must be too. Pass words, with "
            "None or NaN where a cell is missing."
        )

    def _read_trials(self, X: Any, cell_weight: Any) -> Iterable[Trial]:
        """Pair the cells to be scored with fits that have not seen them."""
        check_is_fitted(self)
        X = adapt(self._encoded(X)[0])
        if is_cells(X) and not holds_other_subjects(X, self._data, self._proximities):
            return [(self._solution, known_cells(X, self._data, cell_weight))]
        data = read_new_three_way(self, X, self._data, cell_weight)
        return new_subject_trials(self._solution, data.cells())

    def _like_input(self, values: Array) -> Array:
        """Flatten each subject's matrix if the training data were flat."""
        return values if self._data.stacked else values.reshape(len(values), -1)

    # The protocol `CellEstimator`, which describes these methods.

    def _proximities(self, X: Any, cell_weight: Any = None) -> Proximities:
        return self._read_with_words(X, cell_weight)[0]

    def _with_metric(self, metric: str) -> Self:
        return clone(self)

    def _align(self, target: Array, points: Array) -> Array:
        if self.model != "weighted":
            return points @ np.linalg.lstsq(points, target, rcond=None)[0]
        order, signs = match_columns(target, points)
        return points[:, order] * signs

    def _fitted_map(self) -> FittedMap:
        check_is_fitted(self)
        data = self._data
        points = self.column_loadings_
        return FittedMap(
            points, data.names(2), 0, self.stress_, data.rows, data.columns
        )

    def _predict_held_out(self, X: Any, cell_weight: Any = None) -> list[HeldOut]:
        return list(trials_in_data_units(self._read_trials(X, cell_weight)))
