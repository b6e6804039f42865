"""The Unfolding estimator."""

from numbers import Real
from typing import Any, Self

from sklearn.utils import Tags

from .._fitting.guards import reported_fit
from .._inputs.proximities import Proximities
from .._inputs.reading import read_rectangle
from .._sklearn import Interval, StrOptions
from .._warnings import warn
from ..scaling._measurement import Measurement
from ._fit import Training, fit_map
from ._geometry import ON_RIGHT_ANGLES, Geometry, make_geometry
from ._geometry.respondents import WeightedRespondents
from ._iterative import IterativeEstimator
from ._losses import Criterion, RankPenalty
from ._losses.rank_penalty import UNPENALISED


class Unfolding(IterativeEstimator):
    """A joint map of respondents and items, from ranks or ratings.

    Each row is an ideal point, and the items that it prefers lie nearest. Plain
    unfolding can fit any ranks by making all distances equal. A penalty prevents
    that, by asking each row's distances to vary as its ranks do. Only observed
    cells enter the loss.

    Parameters
    ----------
    n_components : int, default=2
        The number of dimensions.
    model : str, default="euclidean"
        ``"euclidean"``; ``"weighted"`` (each of several matrices weights the axes);
        ``"asymmetric"`` (each respondent does); or ``"asymmetric_weighted"`` (both).
    level : str, scaler, list or dict, default="ordinal"
        As for :class:`ALSCAL`.
    process : {"discrete", "continuous"}, default="discrete"
        Whether ties stay tied. ``"continuous"`` also applies to a scaler in `level`.
    conditionality : {"row", "matrix", "unconditional"}, default="row"
        Within what the observations can be compared: by default, each respondent's.
    similarity : bool, default=False
        Whether large values mean preferred, as in ratings of liking.
    loss : {"stress", "sstress"}, default="stress"
        Fit plain distances, or squared ones.
    formula : {1, 2}, default=1
        Divide each partition's loss by its sum of squares, or by that about its mean.
    penalty : float, default=1.0
        The weight of a second loss: that of fitting each partition's ranks at ratio
        level. 0 gives plain unfolding. Ratio data cannot collapse and nominal data
        have no ranks, so neither is penalised. Where it applies, it also keeps a
        respondent's positive weights within a factor of about 10.
    samples : {"objects", "subjects"}, default="objects"
        Whether the samples are the rows or the matrices.
    fixed : str, list or dict, default=None
        The keys of `init` that stay as given. ``"column_embedding"`` gives external
        unfolding.
    positive_weights : bool, default=True
        Keep the weights non-negative.
    init : {"classical_mds", "random"} or dict, default="classical_mds"
        A dict may hold ``"embedding"``, ``"column_embedding"``,
        ``"subject_weights"`` and ``"object_weights"``.
    n_init : int or "auto", default="auto"
        ``"auto"`` searches for the best minimum, with an effort that suits the problem;
        a large one, or a given `init`, gets a single start. An integer is the number
        of starts, of which those after the first are random.
    max_iter : int, default=1000
        The most iterations of one descent.
    eps : float, default=1e-6
        Stop once the loss improves by less.
    n_jobs : int, default=None
        The number of starts to run at once, through joblib.
    random_state : int, RandomState or None, default=None
        Seeds the random starts. None is a fixed seed.
    verbose : int, default=0
        Show a progress bar.

    Attributes
    ----------
    embedding_ : ndarray of shape (n_rows, n_components)
        The respondents' ideal points.
    column_embedding_ : ndarray of shape (n_columns, n_components)
        The items.
    subject_weights_ : ndarray of shape (n_matrices, n_components)
        Each dimension's weights average 1; in the Euclidean model all are 1.
    object_weights_ : ndarray of shape (n_rows, n_components)
        The respondents' weights; all 1 unless the model is asymmetric.
    sstress_history_ : ndarray of shape (n_iterations + 1,)
        The penalised loss, from the start on.
    n_iter_ : int
        The number of iterations from the best start.
    n_starts_, n_starts_at_best_ : int
        The number of descents, and how many of them ended in this map.
    object_names_, column_names_, subject_names_ : ndarray
        The labels, or positions where there were none.
    loss_ : float
        The loss that was minimised: the last of `sstress_history_`.
    sstress_ : float
        The SSTRESS of the solution, whichever loss was minimised.
    rsq_ : float
        As `distance_rsq_`, but always from all the cells.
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
    n_objects_, n_columns_, n_subjects_ : int
        The numbers of rows, of items and of matrices.
    converged_ : bool
        False if the iterations ran out while the loss was still falling.
    fit_warnings_ : list of str
        The warnings that this package gave during the fit, filtered or not, each as
        ``"Category: message"``.
    n_features_in_ : int
        The number of items.
    feature_names_in_ : ndarray of shape (n_features,)
        Their names, if all were strings.

    See Also
    --------
    ALSCAL : A map of one set of objects.
    ALSCOMP3 : Components, in place of distances, for rectangular matrices.

    References
    ----------
    Takane, Y., Young, F. W. and de Leeuw, J. (1977). Nonmetric individual differences
    multidimensional scaling: an alternating least squares method with optimal scaling
    features. *Psychometrika* 42, 7-67.

    Examples
    --------
    >>> from sklearn_alsos import Unfolding
    >>> from sklearn_alsos.datasets import make_preferences
    >>> ranks = make_preferences(40, 12, noise=0.1, random_state=0).ranks
    >>> model = Unfolding().fit(ranks)
    >>> model.embedding_.shape, model.column_embedding_.shape
    ((40, 2), (12, 2))
    """

    _parameter_constraints = {
        **IterativeEstimator._parameter_constraints,
        "model": [StrOptions(set(ON_RIGHT_ANGLES))],
        "penalty": [Interval(Real, 0, None, closed="left")],
    }
    _metric = "precomputed"
    _default_level = "ordinal"

    def __init__(
        self,
        n_components: int = 2,
        *,
        model: str = "euclidean",
        level: Any = "ordinal",
        process: str = "discrete",
        conditionality: str = "row",
        similarity: bool = False,
        loss: str = "stress",
        formula: int = 1,
        penalty: float = 1.0,
        samples: str = "objects",
        fixed: Any = None,
        positive_weights: bool = True,
        init: Any = "classical_mds",
        n_init: int | str = "auto",
        max_iter: int = 1000,
        eps: float = 1e-6,
        n_jobs: int | None = None,
        random_state: Any = None,
        verbose: int = 0,
    ) -> None:
        self.n_components = n_components
        self.model = model
        self.level = level
        self.process = process
        self.conditionality = conditionality
        self.similarity = similarity
        self.loss = loss
        self.formula = formula
        self.penalty = penalty
        self.samples = samples
        self.fixed = fixed
        self.positive_weights = positive_weights
        self.init = init
        self.n_init = n_init
        self.max_iter = max_iter
        self.eps = eps
        self.n_jobs = n_jobs
        self.random_state = random_state
        self.verbose = verbose

    def _proximities(self, X: Any, cell_weight: Any = None) -> Proximities:
        return read_rectangle(X, cell_weight)

    def _geometry(self, n_components: int) -> Geometry:
        return make_geometry(self.model, n_components, self.positive_weights)

    def _geometry_for(
        self, data: Proximities, measurement: Measurement, n_components: int
    ) -> Geometry:
        geometry = self._geometry(n_components)
        if not geometry.directed:
            return geometry
        return WeightedRespondents(
            n_components,
            self.positive_weights,
            by_subject=geometry.subject_part is not None,
            n_rows=data.shape[1],
            floored=self.penalty > 0 and not measurement.levels <= UNPENALISED,
        )

    def _criterion(self) -> Criterion:
        loss = super()._criterion().base
        return RankPenalty(loss, self.penalty) if self.penalty else loss

    @reported_fit
    def fit(self, X: Any, y: Any = None, *, cell_weight: Any = None) -> Self:
        """Find the joint map.

        Parameters
        ----------
        X : array-like of shape (n_rows, n_columns), several of those, or cells
            How far each item is from each respondent's ideal. NaN is missing.
        y : ignored
        cell_weight : array-like, default=None
            A non-negative weight per cell; 0 makes a cell missing.
        """
        data = self._read_training(X, cell_weight)
        plan = self._plan(data, self.init, self.n_components)
        if self.penalty not in (0, 1) and plan.measurement.levels <= UNPENALISED:
            warn(
                f"penalty={self.penalty} has no effect at ratio or nominal level. "
                "Leave it out, or choose another level.",
                UserWarning,
            )
        solution, kept = fit_map(Training(data), plan)
        self.column_embedding_ = solution.coordinates(slice(data.offset, None))
        self.column_names_ = data.name_array(2)
        self.n_columns_ = data.shape[2]
        self._store_descent(solution, kept)
        return self

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.pairwise = tags.input_tags.sparse = False
        return tags
