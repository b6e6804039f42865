"""The ALSCAL estimator."""

from collections.abc import Mapping
from inspect import signature
from numbers import Real
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.utils.validation import check_is_fitted

from .._fitting.guards import reported_fit
from .._inputs.proximities import Proximities
from .._inputs.reading import read_square
from .._inputs.table import match_rows
from .._sklearn import COUNT, Hidden, Interval, Options, StrOptions, labelled_output
from .._typing import Array
from .._warnings import warn
from ..scaling._levels import LEVEL_CONSTRAINT, LEVELS
from ._constraints import CONSTRAINTS, Constraint, Linear
from ._constraints.external import aligned_external
from ._fit import Training, fit_map
from ._geometry import MODELS, Geometry, make_geometry
from ._iterative import IterativeEstimator
from ._solvers import SOLVERS

#: What `MDS.get_params` holds for a default that scikit-learn is about to change.
_MDS_DEFAULT = Hidden(StrOptions({"warn", "deprecated"}))
_LEVEL_OR_AUTO = [StrOptions({"auto", *LEVELS}), *LEVEL_CONSTRAINT[1:]]


class ALSCAL(IterativeEstimator):
    """Multidimensional scaling with optimal scaling and individual differences.

    ALSCAL (Takane, Young and de Leeuw, 1977) finds points whose distances match one
    or several matrices of proximities, at any measurement level. Code written for
    :class:`sklearn.manifold.MDS` runs unchanged.

    Parameters
    ----------
    n_components : int, default=2
        The number of dimensions.
    model : str, default="euclidean"
        ``"euclidean"``; ``"weighted"`` (INDSCAL: each subject weights the axes);
        ``"asymmetric"`` (each row object does); ``"asymmetric_weighted"`` (both);
        ``"oblique"`` (subjects weight common axes that need not be at right angles);
        or ``"generalized"`` (each subject weights axes of its own).
    minkowski_p : float, default=2
        The power in ``d ** p = sum(w |u| ** p)``, from 1 (city block) to infinity
        (the largest difference). In a plane these two give the same fit, on axes 45°
        apart. The oblique and generalized models take only 2.
    constraint : {"linear", "diagonal"}, default=None
        Make the coordinates the known variables `external`, an argument of `fit`,
        times a free matrix, or a diagonal one: an axis for each variable.
    external_level : str, scaler, list or dict, default="auto"
        The level of all those variables, or of each. ``"auto"`` is interval for
        numbers, ordinal for ordered categories, and nominal for other labels.
    level : str, scaler, list or dict, default="auto"
        ``"nominal"``, ``"ordinal"``, ``"interval"``, ``"ratio"`` or a scaler from
        :mod:`sklearn_alsos.scaling`; or one of those per partition, as a list or a
        dict by label. ``"auto"``, which a dict gives to what it leaves out, is ratio
        if `metric_mds`, else ordinal.
    process : {"discrete", "continuous"}, default="discrete"
        Whether ties stay tied. ``"continuous"`` also applies to a scaler in `level`.
    conditionality : {"matrix", "row", "unconditional"}, default="matrix"
        Within what the observations can be compared; each such partition gets its
        own transformation.
    similarity : bool, default=False
        Whether large values mean alike. At ratio level they are subtracted from
        their partition's largest value, the diagonal included.
    loss : {"sstress", "stress"}, default="sstress"
        Fit squared distances, or plain distances as Kruskal does.
    formula : {1, 2}, default=1
        Divide each partition's loss by its sum of squares, or by that about its mean.
    solver : {"auto", "lbfgs", "als"}, default="auto"
        ``"als"`` is the published algorithm. ``"auto"`` is ``"lbfgs"``, which
        minimises the same loss faster.
    samples : {"objects", "subjects"}, default="objects"
        What `transform` and cross-validation treat as the samples.
    fixed : str, list or dict, default=None
        The keys of `init` that stay as given. ``{"embedding": labels}`` anchors only
        those objects.
    positive_weights : bool, default=True
        Keep weights non-negative, and subjects' metrics semi-definite.
    n_directions : int, default=None
        In the generalized model, how many axes each subject uses (GEMSCAL).
    max_pairs : int, default=None
        Fit a connected random sample of at most this many pairs of objects.
    metric : str or callable, default="euclidean"
        Any metric of :func:`sklearn.metrics.pairwise_distances`, or
        ``"precomputed"`` if `X` holds proximities. Cells need no setting. True and
        False are the older spelling of `metric_mds`.
    metric_params : dict, default=None
        Further arguments for `metric`.
    metric_mds : bool, default=True
        Chooses the level while ``level="auto"``.
    init : {"classical_mds", "random"}, array or dict, default="classical_mds"
        The first start. A dict may hold ``"embedding"``, ``"subject_weights"``,
        ``"object_weights"``, ``"subject_metrics"`` and ``"axis_cosines"``. Points that
        are NaN are taken from the rational start.
    n_init : int or "auto", default="auto"
        ``"auto"`` searches for the best minimum, with an effort that suits the problem;
        a large one, or a given `init`, gets a single start. An integer is the number
        of starts, of which those after the first are random. A model that starts from
        a plainer one's solution tries that as well.
    max_iter : int, default=300
        The most iterations of one descent.
    eps : float, default=1e-6
        Stop once the loss improves by less.
    normalized_stress : bool or "auto", default="auto"
        Whether `stress_` is Stress-1. ``"auto"`` says so unless the level is ratio.
    n_jobs : int, default=None
        The number of starts to run at once, through joblib.
    random_state : int, RandomState or None, default=None
        Seeds random starts and `max_pairs`. None is a fixed seed.
    verbose : int, default=0
        Show a progress bar.
    dissimilarity : {"euclidean", "precomputed"}, default=None
        The older spelling of `metric`.

    Attributes
    ----------
    embedding_ : ndarray of shape (n_objects, n_components)
        Centred, with the axes in order of importance. At ratio level it is in the
        data's units; otherwise the mean squared distance is 1.
    subject_weights_ : ndarray of shape (n_subjects, n_components)
        Each dimension's weights average 1. In the generalized model, each subject's
        weights for its own axes, largest first.
    object_weights_ : ndarray of shape (n_objects, n_components)
        The row objects' weights; all 1 unless the model is asymmetric.
    subject_metrics_ : ndarray of shape (n_subjects, n_components, n_components)
        The matrix R of each subject's squared distance, u' R u. Unless
        ``minkowski_p=2``, that holds only along the axes.
    subject_rotations_ : ndarray of shape (n_subjects, n_components, n_components)
        Each subject's own axes, as columns: R = U diag(w) U'.
    axis_cosines_ : ndarray of shape (n_components, n_components)
        The cosines C between the axes; the identity unless the model is oblique. There
        R = W C W, where the diagonal W holds the roots of the subject's weights.
    external_coef_ : ndarray of shape (n_variables, n_components)
        Under a constraint, `embedding_` is the centred `scaled_external_` times this.
    scaled_external_ : ndarray of shape (n_objects, n_variables)
        The known variables, optimally scaled, with missing values filled in. Each
        keeps its mean and standard deviation, so one at interval level is unchanged.
    external_quantifications_ : dict of Series
        Each variable's scaled values, by category.
    sstress_history_ : ndarray of shape (n_iterations + 1,)
        The loss that was minimised, from the start on.
    n_iter_ : int
        The number of iterations from the best start.
    n_starts_, n_starts_at_best_ : int
        The number of descents, and how many of them ended in this map.
    object_names_, subject_names_ : ndarray
        The labels, or positions where there were none.
    loss_ : float
        The loss that was minimised: the last of `sstress_history_`.
    sstress_ : float
        The SSTRESS of the solution, whichever loss was minimised.
    rsq_ : float
        As `distance_rsq_`, but always from all the cells.
    stress_ : float
        Kruskal's stress as scikit-learn defines it, raw or normalised; see
        `normalized_stress`. It scales the data anew and pools the partitions, and so
        can differ from `stress1_`.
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
    dissimilarity_matrix_ : ndarray
        The proximities that were fitted, as full matrices; NaN where missing.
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
        False if the iterations ran out while the loss was still falling.
    fit_warnings_ : list of str
        The warnings that this package gave during the fit, filtered or not, each as
        ``"Category: message"``.
    n_features_in_ : int
        The number of features, or of columns of proximities.
    feature_names_in_ : ndarray of shape (n_features,)
        Their names, if all were strings.

    See Also
    --------
    SUMSCAL : The weighted model in two direct steps.
    Unfolding : A joint map of respondents and items.
    sklearn.manifold.MDS : The same parameters, for one complete matrix.

    References
    ----------
    Takane, Y., Young, F. W. and de Leeuw, J. (1977). Nonmetric individual differences
    multidimensional scaling: an alternating least squares method with optimal scaling
    features. *Psychometrika* 42, 7-67.

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from sklearn_alsos import ALSCAL
    >>> model = ALSCAL(level="ordinal").fit(load_iris().data)
    >>> model.embedding_.shape, round(model.rsq_, 2)
    ((150, 2), 1.0)
    """

    _parameter_constraints = {
        **IterativeEstimator._parameter_constraints,
        "model": [StrOptions(set(MODELS))],
        "minkowski_p": [
            Interval(Real, 1, None, closed="left"),
            Options(Real, {np.inf}),
        ],
        "constraint": [StrOptions(set(CONSTRAINTS)), None],
        "external_level": _LEVEL_OR_AUTO,
        "level": _LEVEL_OR_AUTO,
        "solver": [StrOptions(set(SOLVERS))],
        "n_directions": [COUNT, None],
        "max_pairs": [COUNT, None],
        "metric": [str, callable, "boolean"],
        "metric_params": [dict, None],
        "metric_mds": ["boolean"],
        "normalized_stress": ["boolean", StrOptions({"auto"})],
        "dissimilarity": [
            StrOptions({"euclidean", "precomputed"}),
            None,
            _MDS_DEFAULT,
        ],
        "init": [*IterativeEstimator._parameter_constraints["init"], _MDS_DEFAULT],
        "n_init": [*IterativeEstimator._parameter_constraints["n_init"], _MDS_DEFAULT],
    }
    #: Under metadata routing, the known variables arrive without being asked for.
    __metadata_request__fit = {"external": True}
    __metadata_request__transform = {"external": True}

    def __init__(
        self,
        n_components: int = 2,
        *,
        model: str = "euclidean",
        minkowski_p: float = 2,
        constraint: str | None = None,
        external_level: Any = "auto",
        level: Any = "auto",
        process: str = "discrete",
        conditionality: str = "matrix",
        similarity: bool = False,
        loss: str = "sstress",
        formula: int = 1,
        solver: str = "auto",
        samples: str = "objects",
        fixed: Any = None,
        positive_weights: bool = True,
        n_directions: int | None = None,
        max_pairs: int | None = None,
        metric: Any = "euclidean",
        metric_params: dict[str, Any] | None = None,
        metric_mds: bool = True,
        init: Any = "classical_mds",
        n_init: int | str = "auto",
        max_iter: int = 300,
        eps: float = 1e-6,
        normalized_stress: bool | str = "auto",
        n_jobs: int | None = None,
        random_state: Any = None,
        verbose: int = 0,
        dissimilarity: str | None = None,
    ) -> None:
        self.n_components = n_components
        self.model = model
        self.minkowski_p = minkowski_p
        self.constraint = constraint
        self.external_level = external_level
        self.level = level
        self.process = process
        self.conditionality = conditionality
        self.similarity = similarity
        self.loss = loss
        self.formula = formula
        self.solver = solver
        self.samples = samples
        self.fixed = fixed
        self.positive_weights = positive_weights
        self.n_directions = n_directions
        self.max_pairs = max_pairs
        self.metric = metric
        self.metric_params = metric_params
        self.metric_mds = metric_mds
        self.init = init
        self.n_init = n_init
        self.max_iter = max_iter
        self.eps = eps
        self.normalized_stress = normalized_stress
        self.n_jobs = n_jobs
        self.random_state = random_state
        self.verbose = verbose
        self.dissimilarity = dissimilarity

    def _setting(self, name: str) -> Any:
        """Return a parameter, with scikit-learn's placeholders read as our default."""
        value = getattr(self, name)
        if isinstance(value, str) and value in ("warn", "deprecated"):
            return signature(ALSCAL).parameters[name].default
        return value

    @property
    def _n_init(self) -> Any:
        return self._setting("n_init")

    @property
    def _metric(self) -> Any:
        if self._setting("dissimilarity") is not None:
            return self.dissimilarity
        return "euclidean" if isinstance(self.metric, bool | np.bool_) else self.metric

    @property
    def _nonmetric(self) -> bool:
        old_spelling = isinstance(self.metric, bool | np.bool_) and not self.metric
        return old_spelling or not self.metric_mds

    @property
    def _default_level(self) -> str:
        return "ordinal" if self._nonmetric else "ratio"

    @property
    def _level(self) -> Any:
        if isinstance(self.level, str) and self.level == "auto":
            return self._default_level
        return self.level

    def _check_combinations(self) -> None:
        unset = isinstance(self.metric, bool | np.bool_) or self.metric == "euclidean"
        if self._setting("dissimilarity") not in (None, self.metric) and not unset:
            raise ValueError(
                "You provided both `dissimilarity` and `metric`. Use only `metric`."
            )
        if self._nonmetric and self.level in ("ratio", "interval"):
            raise ValueError(
                f"metric_mds=False contradicts level={self.level!r}. Set only `level`."
            )
        self._geometry(self.n_components)  # it refuses what contradicts its formula
        if self.n_directions is None:
            return
        if self.model != "generalized" or not self.positive_weights:
            raise ValueError(
                "n_directions needs model='generalized' and positive_weights=True."
            )
        if self.n_directions > self.n_components:
            raise ValueError("n_directions cannot exceed n_components. Lower it.")

    def _proximities(self, X: Any, cell_weight: Any = None) -> Proximities:
        return read_square(X, cell_weight, self._metric, self.metric_params)

    def _with_metric(self, metric: str) -> Self:
        return clone(self).set_params(
            metric=metric,
            metric_params=None,
            metric_mds=not self._nonmetric,
            dissimilarity=None,
        )

    def _geometry(self, n_components: int) -> Geometry:
        return make_geometry(
            self.model,
            n_components,
            self.positive_weights,
            self.n_directions,
            self.minkowski_p,
        )

    def _check_external(self, external: Any) -> None:
        if self.constraint is not None and external is None:
            raise ValueError(
                f"constraint={self.constraint!r} needs the objects' known variables. "
                "Pass them as external=Z, or set constraint=None."
            )
        has_level = (
            not isinstance(self.external_level, str) or self.external_level != "auto"
        )
        if self.constraint is None and (external is not None or has_level):
            warn(
                "`external` and external_level have no effect while constraint=None. "
                "Set constraint='linear' or 'diagonal', or leave them out.",
                UserWarning,
            )

    def _known_variables(self, external: Any, data: Proximities) -> pd.DataFrame:
        return aligned_external(external, data)

    def _constrained(
        self, fixed: Constraint, external: Any, data: Proximities, n_components: int
    ) -> Constraint:
        if self.constraint is None:
            return fixed
        if fixed.holds_points:
            raise ValueError(
                f"Under constraint={self.constraint!r} the known variables place every "
                "point, so none can be fixed. Take 'embedding' out of `fixed`, or set "
                "constraint=None."
            )
        table = self._known_variables(external, data)
        kind = CONSTRAINTS[self.constraint]
        return kind.of(table, self.external_level, n_components, fixed.held)

    def _align(self, target: Array, points: Array) -> Array:
        kind = CONSTRAINTS.get(self.constraint or "", Constraint)
        return self._geometry(points.shape[1]).align(target, points, kind.fixes_axes)

    @reported_fit
    def fit(
        self,
        X: Any,
        y: Any = None,
        init: Any = None,
        *,
        cell_weight: Any = None,
        external: Any = None,
    ) -> Self:
        """Find the map.

        Parameters
        ----------
        X : array-like, sparse matrix, list, dict or cells
            Features of shape (n_objects, n_features) or, with
            ``metric="precomputed"``, proximities of shape (n_objects, n_objects) or
            a condensed vector; a stack, list or dict of those, one per subject; or
            the Series that :func:`as_cells` makes. NaN is missing and the diagonal
            is ignored. :doc:`/inputs` lists every form.
        y : ignored
        init : array-like of shape (n_objects, n_components) or dict, default=None
            Overrides the parameter `init`. As in scikit-learn, an array's width
            overrides `n_components`.
        cell_weight : array-like, default=None
            A non-negative weight per cell; 0 makes a cell missing.
        external : DataFrame or array of shape (n_objects, n_variables), default=None
            The known variables of `constraint`. Labelled rows are aligned with the
            objects. Where one is NaN, the fit chooses its value.
        """
        self._check_combinations()
        self._check_external(external)
        training = Training(self._read_training(X, cell_weight))
        n_components = self.n_components
        if not (init is None or isinstance(init, str | Mapping)):
            shape = match_rows(init, None, "`init`").shape
            n_components = shape[1] if len(shape) == 2 else n_components
        init = self._setting("init") if init is None else init
        plan = self._plan(
            training.data, init, n_components, self.solver, self.max_pairs, external
        )
        if self._nonmetric and plan.measurement.metric:
            warn(
                "metric_mds=False has no effect, because `level` gives every partition "
                "a ratio or interval scale. Set only `level`.",
                UserWarning,
            )
        solution, kept = fit_map(training, plan)
        fitted = solution.configuration
        geometry = plan.model.geometry
        n_subjects = solution.data.shape[0]
        self.subject_metrics_ = geometry.metrics(fitted, n_subjects).copy()
        self.subject_rotations_ = geometry.subject_axes(fitted, n_subjects)[1]
        cosines = fitted.axis_cosines
        self.axis_cosines_ = np.eye(n_components) if cosines is None else cosines.copy()
        self._explanation = None
        if isinstance(constraint := plan.model.constraint, Linear):
            found = self._explanation = constraint.explain(fitted, solution.unit)
            self.external_coef_ = found.coef.copy()
            self.scaled_external_ = found.scaled.copy()
            self.external_quantifications_ = found.quantifications()
        self._store_descent(solution, kept)
        return self

    def fit_transform(
        self, X: Any, y: Any = None, init: Any = None, **fit_params: Any
    ) -> Any:
        """Fit, and return `embedding_`, or with ``samples="subjects"`` the weights.

        The arguments are those of `fit`.
        """
        return self.fit(X, y, init, **fit_params)._fitted_output()

    def transform(self, X: Any, *, external: Any = None) -> Any:
        """Place new objects, or with ``samples="subjects"`` weigh new subjects.

        This is the fit with the training solution held. Each newcomer is fitted on
        its own, so its result does not depend on the others.

        Parameters
        ----------
        X : array-like, sparse matrix or None
            New objects: their features, or their proximities to the training
            objects, shape (n_new, n_objects), with NaN where missing. After a fit to
            several subjects, one such matrix for each. New subjects: as for `fit`.
        external : DataFrame or array of shape (n_new, n_variables), default=None
            After a constrained fit, these place the new objects, and `X` may be None.
            It then serves only those with a missing value or an unknown category.

        Returns
        -------
        ndarray of shape (n_new, n_components)
        """
        check_is_fitted(self)
        if external is None and X is None:
            raise ValueError("There is nothing to place. Pass X, or `external`.")
        if external is None:
            return labelled_output(self, *self._transformed(X))
        if self._explanation is None or self.samples == "subjects":
            raise ValueError(
                "`external` places new objects on a constrained map. Fit with "
                "`constraint` and samples='objects', or leave it out."
            )
        table = self._explanation.read(external)
        otherwise = None if X is None else self._transformed(X)
        return labelled_output(self, *self._explanation.place(table, otherwise))

    @property
    def stress_(self) -> float:
        """Kruskal's stress, as in scikit-learn; see `normalized_stress`.

        The raw figure sums the squared differences between the distances and the
        data, or their best transformation. Stress-1 is the root of its ratio to the
        sum of squared distances.
        """
        solution = self._fitted
        residual, total = solution.kruskal
        normalized = self.normalized_stress
        if normalized == "auto":
            normalized = not solution.measurement.ratio
        if normalized:
            return float(np.sqrt(residual / total))
        return residual * solution.unit * solution.unit

    @property
    def dissimilarity_matrix_(self) -> Array:
        """The proximities that were fitted, as full matrices; NaN where missing."""
        return self._fitted.matrices()
