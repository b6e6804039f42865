"""The SUMSCAL estimator."""

from typing import Any, Self

import numpy as np
from sklearn.base import clone
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from .._fitting.guards import reported_fit
from .._inputs.cells import Cells
from .._inputs.feature_names import record_columns
from .._inputs.newcomers import NewRows
from .._inputs.proximities import Proximities
from .._inputs.reading import read_square
from .._inputs.row_slices import RowSlice, find_row_slice
from .._summary import Quantity
from .._summary.screen import attribute_quantities
from .._typing import Array
from .._warnings import has_warned
from ._base import DistanceEstimator
from ._fit import fit_products
from ._fitted.extension import Extension
from ._fitted.products import ProductSolution
from ._fitted.report import Contents
from ._geometry import Geometry, Weighted
from ._losses import SStress
from ._model import DistanceModel


class SUMSCAL(DistanceEstimator):
    """The weighted distance model in two direct steps.

    SUMSCAL (de Leeuw and Pruzansky, 1978) factors the subjects' mean scalar
    products, and rotates the result until each subject's matrix is as nearly
    diagonal as can be. It comes very close to INDSCAL in a fraction of the time.

    The paper covers complete ratio and interval data. For other levels, row
    conditionality, missing cells and cell weights, this estimator extends it: it
    rescales and factors in turn, and keeps only steps that lower SSTRESS.

    Parameters
    ----------
    n_components : int, default=2
        The number of dimensions.
    level : str, scaler, list or dict, default="ratio"
        As for :class:`ALSCAL`. At interval level the additive constant is the one
        that leaves the least outside the common space.
    process : {"discrete", "continuous"}, default="discrete"
        Whether ties stay tied. ``"continuous"`` also applies to a scaler in `level`.
    conditionality : {"matrix", "row", "unconditional"}, default="matrix"
        Unless unconditional, each subject's scalar products are scaled to a unit
        sum of squares.
    similarity : bool, default=False
        Whether large values mean alike.
    refine : bool, default=False
        Go on to the least-squares INDSCAL solution of Carroll and Chang (1970).
    samples : {"objects", "subjects"}, default="objects"
        What `transform` and cross-validation treat as the samples.
    positive_weights : bool, default=True
        Set negative weights to 0; under `refine`, keep them non-negative.
    metric : str or callable, default="precomputed"
        Any other value treats each matrix as features.
    metric_params : dict, default=None
        Further arguments for `metric`.
    max_iter : int, default=300
        The most steps of the alternation, and of the refinement.
    eps : float, default=1e-6
        The alternation stops once SSTRESS improves by less.
    verbose : int, default=0
        Show a progress bar while iterating.

    Attributes
    ----------
    embedding_ : ndarray of shape (n_objects, n_components)
        The common space: centred, with the axes in order of importance.
    subject_weights_ : ndarray of shape (n_subjects, n_components)
        With X the embedding, ``X @ np.diag(w) @ X.T`` fits a subject's scalar
        products. Each dimension's weights average 1.
    factoring_loss_ : float
        The share of the mean scalar products that step 1 leaves unexplained.
    rotation_loss_ : float
        The share of the subjects' matrices that step 2 leaves off the diagonal.
    n_iter_ : int
        The steps of the alternation (1 if there was none), and of the refinement.
    object_names_, subject_names_ : ndarray
        The labels, or positions where there were none.
    rsq_ : float
        The share of the scalar products that the model explains (INDSCAL's R²).
    subject_rsq_ : ndarray of shape (n_subjects,)
        The same share for each subject.
    sstress_ : float
        The SSTRESS of the solution, for comparison with ALSCAL.
    sstress_history_ : ndarray
        The SSTRESS of the first solution, and of each alternation that followed.
    stress1_ : float
        The ``stress`` of the report: the root of the mean, over partitions, of the
        squared differences between `disparities_` and distances over the squared
        disparities. For a map of millions of pairs it is found from a sample.
    distance_rsq_ : float
        The ``rsq`` of the report: the mean, over partitions, of the squared correlation
        of disparities and distances, from the same cells.
    axis_shares_ : ndarray of shape (n_components,)
        Each axis's share of the variance of the points, under the average weights. The
        shares sum to 1, and say nothing of the fit.
    disparities_ : ndarray
        The optimally scaled data, laid out as the input's matrices; NaN where missing.
    scaler_ : PartitionedScaler
        The fitted transformer from observations to disparities.
    level_ : str
        The measurement levels that were used, as in ``"interval, ordinal"``.
    n_cells_ : int
        The number of cells that were fitted, or that the report's sample has.
    n_objects_, n_subjects_ : int
        The numbers of objects and of matrices.
    converged_ : bool
        False if the alternation or the refinement ran out of steps.
    fit_warnings_ : list of str
        The warnings that this package gave during the fit, filtered or not, each as
        ``"Category: message"``.
    n_features_in_ : int
        The number of features, or of columns of proximities.
    feature_names_in_ : ndarray of shape (n_features,)
        Their names, if all were strings.

    See Also
    --------
    ALSCAL : With ``model="weighted"``, the same model fitted to squared distances.

    References
    ----------
    de Leeuw, J. and Pruzansky, S. (1978). A new computational method to fit the
    weighted Euclidean distance model. *Psychometrika* 43, 479-490.

    Examples
    --------
    >>> from sklearn_alsos import SUMSCAL
    >>> from sklearn_alsos.datasets import make_proximities
    >>> from sklearn_alsos.metrics import congruence
    >>> truth = make_proximities(12, n_subjects=6, model="weighted", random_state=0)
    >>> model = SUMSCAL().fit(truth.data)
    >>> congruence(truth.embedding, model.embedding_).round(6)
    array([1., 1.])
    """

    _parameter_constraints = {
        **DistanceEstimator._parameter_constraints,
        "refine": ["boolean"],
        "metric": [str, callable],
        "metric_params": [dict, None],
    }
    _default_level = "ratio"
    _solution: ProductSolution

    def __init__(
        self,
        n_components: int = 2,
        *,
        level: Any = "ratio",
        process: str = "discrete",
        conditionality: str = "matrix",
        similarity: bool = False,
        refine: bool = False,
        samples: str = "objects",
        positive_weights: bool = True,
        metric: Any = "precomputed",
        metric_params: dict[str, Any] | None = None,
        max_iter: int = 300,
        eps: float = 1e-6,
        verbose: int = 0,
    ) -> None:
        self.n_components = n_components
        self.level = level
        self.process = process
        self.conditionality = conditionality
        self.similarity = similarity
        self.refine = refine
        self.samples = samples
        self.positive_weights = positive_weights
        self.metric = metric
        self.metric_params = metric_params
        self.max_iter = max_iter
        self.eps = eps
        self.verbose = verbose

    @property
    def _metric(self) -> Any:
        return self.metric

    def _proximities(self, X: Any, cell_weight: Any = None) -> Proximities:
        return read_square(X, cell_weight, self.metric, self.metric_params)

    def _with_metric(self, metric: str) -> Self:
        return clone(self).set_params(metric=metric, metric_params=None)

    def _geometry(self, n_components: int) -> Geometry:
        return Weighted(n_components, self.positive_weights)

    def _read_training(self, X: Any, cell_weight: Any) -> Proximities:
        rows = find_row_slice(X) if self.metric == "precomputed" else None
        self._row_slice: RowSlice | None = rows
        if rows is None:
            return super()._read_training(X, cell_weight)
        data = super()._read_training(rows.take(X), rows.take(cell_weight))
        record_columns(self, rows.labels, rows.width)
        return data

    @reported_fit
    def fit(self, X: Any, y: Any = None, *, cell_weight: Any = None) -> Self:
        """Find the common space and the weights.

        Parameters
        ----------
        X : array-like of shape (n_subjects, n_objects, n_objects), list, dict or cells
            The proximities, in any form that :class:`ALSCAL` takes. Some rows of one
            square matrix, as a splitter gives them, are a map of those rows' objects.
        y : ignored
        cell_weight : array-like, default=None
            A non-negative weight per cell; 0 makes a cell missing.
        """
        data = self._read_training(X, cell_weight)
        model = DistanceModel(SStress(), self._geometry(self.n_components))
        solution, self.n_iter_ = fit_products(
            data, self._measurement(data), model, self._stopping, self.refine
        )
        self._store(solution)
        self.converged_ = not has_warned(ConvergenceWarning)
        self.factoring_loss_ = solution.factoring.space.factoring_loss
        self.rotation_loss_ = solution.factoring.space.diagonal_loss
        return self

    def _new_rows(self, X: Any, cell_weight: Any = None) -> NewRows:
        if self._row_slice is not None:
            X = self._row_slice.take(X)
            cell_weight = self._row_slice.take(cell_weight)
        return super()._new_rows(X, cell_weight)

    def _place(self, observations: Array, weights: Array | None = None) -> Extension:
        return self._solution.place(observations, weights)

    def _weigh(self, data: Proximities, cells: Cells) -> Extension:
        return self._solution.weigh(data, cells)

    @property
    def sstress_(self) -> float:
        """The SSTRESS of the solution, for comparison with ALSCAL."""
        return self._fitted.sstress

    @property
    def sstress_history_(self) -> Array:
        """The SSTRESS of the first solution, and of each alternation that followed."""
        check_is_fitted(self)
        return np.array(self._solution.history or [self.sstress_])

    @property
    def rsq_(self) -> float:
        """The share of the scalar products that the model explains (INDSCAL's R²)."""
        check_is_fitted(self)
        residuals, totals = self._solution.residual_sums
        return float(1 - residuals.sum() / totals.sum())

    @property
    def subject_rsq_(self) -> Array:
        """The same share for each subject."""
        check_is_fitted(self)
        residuals, totals = self._solution.residual_sums
        return 1 - residuals / totals

    def _contents(self) -> Contents:
        shared, tables = super()._contents()
        figures = {
            **shared,
            "scalar products' R²": self.rsq_,
            "factoring loss": self.factoring_loss_,
            "rotation loss": self.rotation_loss_,
        }
        fit = tables["fit"].assign(scalar_products_rsq=self.subject_rsq_)
        return figures, {**tables, "fit": fit}

    def _course(self) -> str:
        if self._solution.history is None and not self._solution.refined:
            return "Solved directly, in two steps."
        return super()._course()

    def _quantities(self, figures: dict[str, Any]) -> list[Quantity]:
        meanings = {
            "rsq_": "share of the scalar products explained: the measure to go by",
            "factoring_loss_": "share of their mean that the common space misses",
            "rotation_loss_": "share that weights on common axes cannot express",
        }
        return [*attribute_quantities(self, meanings), *super()._quantities(figures)]

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        # Under this tag scikit-learn would split nothing but one square array.
        tags.input_tags.pairwise = False
        return tags
