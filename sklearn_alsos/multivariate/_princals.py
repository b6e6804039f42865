"""PRINCALS: principal components of scaled variables."""

from collections.abc import Callable, Hashable, Sequence
from functools import partial
from numbers import Integral
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.utils import check_array
from sklearn.utils.validation import check_is_fitted

from .._fitting.descent import Run, descend
from .._fitting.guards import reported_fit
from .._fitting.linalg import divide, top_eigenpairs
from .._fitting.restarts import best_run, draw_seeds, run_all
from .._sklearn import COUNT, StrOptions
from .._typing import Array
from ..scaling._levels import per_partition
from ._checks.collapse import singles_out_rows
from ._checks.missingness import check_passive_cells, check_response_dimensions
from ._data.columns import read_columns
from ._data.moments import moments_of
from ._data.sample import Sample
from ._data.variables import Variables
from ._decomposition import TableDecomposition
from ._fitted.axes import Axes
from ._fitted.contributions import ContributionsMixin
from ._parameters import (
    DECOMPOSITION_CONSTRAINTS,
    ITERATIVE_CONSTRAINTS,
    ROTATION_CONSTRAINT,
    ColumnLevels,
    ColumnProcesses,
    TableLike,
)
from ._solvers.completion import Completion, Population
from ._solvers.components import component_steps, random_start
from ._solvers.eigenpairs import repeatable_eigenpairs
from ._solvers.extrapolation import Iterates, Solver, descend_from
from ._solvers.factor_model import principal_factors
from ._solvers.homogeneity import Homogeneity
from ._solvers.phases import WINNING_MARGIN, Untied, leave_saddle, untie

#: Up to this many cells local optima are common, and further starts are cheap.
_SMALL_TABLE = 5000
_STARTS_FOR_SMALL_TABLES = 10


class PRINCALS(ContributionsMixin, TableDecomposition):
    """Principal components with optimal scaling (PRINCIPALS, PRINCALS, CATPCA).

    The columns are transformed, each as far as its measurement level allows, so that
    the first components explain as much variance as possible. At interval level this
    is principal component analysis of the correlations.

    Parameters
    ----------
    n_components : int, default=2
        The number of components. The scaling depends on it, so the solutions for
        different numbers are not nested.
    level : str, scaler, list or dict, default="auto"
        The measurement level of the columns: ``"nominal"``, ``"ordinal"``,
        ``"interval"``, ``"ratio"``, or a scaler such as ``SplineScaler()``. Give one
        for all, a list with one for each, or a dict by column name, which leaves
        the rest to the default. ``"auto"`` reads the dtype: ordered categoricals
        are ordinal, text and other categoricals nominal, numbers and times interval.
    process : {"discrete", "continuous"}, list or dict, default="discrete"
        Whether equal observations keep equal values, or may spread over an
        interval. A list or dict is read as for `level`. ``"continuous"`` also applies
        to scalers, unless `level` mixes them with names. It goes on from the discrete
        fit, and reports on the categories' means, since new rows can be given no more.
    multiple : bool or list, default=False
        The columns, by name, whose categories get a free point in all dimensions, as
        in :class:`HOMALS`; True for all. They must be nominal and discrete, and
        `quantify` gives their first dimension. The other columns are *single*.
    missing : {"passive", "category", "mean"}, default="passive"
        A missing value takes no part in the fit or in its row's scores; or those of a
        column form a category that is quantified freely; or it gets the column's mean,
        which shrinks loadings and scores.
    rotation : {"varimax", "promax", "oblimin"} or None, default=None
        Turns the dimensions to a simple structure, with Kaiser's normalisation. The
        last two let them correlate: promax with power 4, and oblimin with delta 0.
    n_init : int or "auto", default="auto"
        The number of starts; those after the first are random. ``"auto"`` is 10 for
        tables of up to 5,000 cells in distinct rows, where local optima are common;
        else 1.
    max_iter : int, default=1000
        The most iterations in one descent; a continuous process gets as many again.
    eps : float, default=1e-8
        Stop once an iteration lowers the loss by less.
    n_jobs : int, default=None
        The number of starts that joblib runs at once. The result does not depend on it.
    random_state : int, RandomState or None, default=None
        Seeds the random starts. None is a fixed seed.
    verbose : int, default=0
        Above 0, show the progress of the iterations.

    Attributes
    ----------
    eigenvalues_ : ndarray of shape (n_components,)
        The variances of the scores, which are the variance that each explains. Without
        a rotation these are the eigenvalues of the scaled correlations. Rows with
        passive missing values have scores that vary a little less.
    explained_variance_ratio_ : ndarray of shape (n_components,)
        The same, as shares of the variance of all variables and free dummies.
    factor_correlations_ : ndarray of shape (n_components, n_components)
        The correlations of the scores: the identity, unless the rotation is oblique.
    components_ : ndarray of shape (n_components, n_features)
        The weights of the single variables in the scores; 0 for multiple variables.
    loadings_ : ndarray of shape (n_features, n_components)
        The correlations with the scores; correlation ratios for multiple variables.
        After an oblique rotation a single variable has its pattern: its regression on
        the standardised scores.
    contributions_ : DataFrame of shape (n_features, n_components)
        Each variable's share of each dimension. A multiple one has a row for each
        category; the index is then (variable, category), with "" for a single one.
    squared_cosines_ : DataFrame, like `contributions_`
        The squared correlations with the scores. Unless the rotation is oblique, a
        row's sum is the share of it that the dimensions show.
    quantifications_ : dict of Series or DataFrame
        For a single column, the standardised value of each category. For a multiple
        one, each category's centroid of the standardised scores.
    scaler_ : PartitionedScaler
        The quantifications as a transformer, with one fitted scaler per column.
    loss_history_ : ndarray of shape (`n_iter_` + 1,)
        ``1 - eigenvalues_.mean() / n_features``, at the best start and after each
        iteration from it. Under a continuous process it is that of the untied values.
    n_iter_ : int
        The number of iterations.
    cumulative_variance_ratio_ : ndarray of shape (n_components,)
        The running sum of `explained_variance_ratio_`.
    total_variance_ratio_ : float
        Its last value: the share that all the dimensions explain.
    eigenvalue_sum_ : float
        The sum of `eigenvalues_`.
    communalities_ : ndarray of shape (n_features,)
        The share of each scaled variable's variance that the components explain. A
        multiple variable can have up to 1 in each dimension.
    loss_ : float
        The last of `loss_history_`.
    level_ : str
        The measurement levels that were used, as in ``"interval, ordinal"``.
    n_samples_ : int
        The number of rows that took part in the fit.
    converged_ : bool
        False if the iterations ran out while the loss was still falling.
    fit_warnings_ : list of str
        The warnings that this package gave during the fit, filtered or not, each as
        ``"Category: message"``.
    n_features_in_ : int
        The number of columns of `X`.
    feature_names_in_ : ndarray of shape (`n_features_in_`,)
        Their names, if all are strings.

    See Also
    --------
    HOMALS : Every column multiple.
    FACTALS : Common factors, which leave each variable a variance of its own.

    References
    ----------
    Young, Takane and de Leeuw (1978). The principal components of mixed measurement
    level data: An alternating least squares method with optimal scaling features.
    *Psychometrika* 43, 279-282.

    de Leeuw and van Rijckevorsel (1980). HOMALS and PRINCALS: Some generalizations
    of principal components analysis. *Proceedings of the Second International
    Symposium on Data Analysis and Informatics*. North-Holland.

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from sklearn_alsos import PRINCALS
    >>> PRINCALS().fit(load_iris().data).eigenvalues_.round(3)
    array([2.918, 0.914])
    """

    _parameter_constraints = {
        **ITERATIVE_CONSTRAINTS,
        **DECOMPOSITION_CONSTRAINTS,
        "rotation": ROTATION_CONSTRAINT,
        "multiple": ["boolean", list, tuple],
        "n_init": [COUNT, StrOptions({"auto"})],
        "n_jobs": [Integral, None],
        "random_state": ["random_state"],
    }
    _axis_noun = "principal component"
    _advice = (
        "A component with an eigenvalue below 1 explains less than one variable holds."
    )

    def __init__(
        self,
        n_components: int = 2,
        *,
        level: ColumnLevels = "auto",
        process: ColumnProcesses = "discrete",
        multiple: bool | Sequence[Hashable] = False,
        missing: str = "passive",
        rotation: str | None = None,
        n_init: int | str = "auto",
        max_iter: int = 1000,
        eps: float = 1e-8,
        n_jobs: int | None = None,
        random_state: int | np.random.RandomState | None = None,
        verbose: int = 0,
    ) -> None:
        self.n_components = n_components
        self.level = level
        self.process = process
        self.multiple = multiple
        self.missing = missing
        self.rotation = rotation
        self.n_init = n_init
        self.max_iter = max_iter
        self.eps = eps
        self.n_jobs = n_jobs
        self.random_state = random_state
        self.verbose = verbose

    @reported_fit
    def fit(
        self, X: TableLike, y: object = None, *, sample_weight: ArrayLike | None = None
    ) -> Self:
        """Scale the columns of `X`, and find the components.

        Parameters
        ----------
        X : array-like or DataFrame of shape (n_samples, n_features)
            Numbers, times, text or categoricals, with NaN or None where missing.
        y : ignored
            Accepted for use in a pipeline.
        sample_weight : array-like of shape (n_samples,), default=None
            The weight of each row. Whole numbers stand for repeated rows, and 0
            leaves a row out.

        Returns
        -------
        self
            The fitted estimator.
        """
        table, sample = self._rows(X, sample_weight)
        is_multiple = self._is_multiple(list(table.columns))
        variables = self._variables(table, sample, is_multiple)
        n_dummies = np.array([len(variable.shares) - 1 for variable in variables])
        most = np.where(is_multiple, n_dummies, 1).sum()
        self._check_n_components(most, len(variables))
        check_passive_cells(variables)
        if is_multiple.any():
            self._fit_mixed(variables, is_multiple)
        else:
            self._fit_singles(variables)
        return self

    def _fit_singles(self, variables: Variables) -> None:
        """Decompose the correlations that complete data are expected to have.

        The starts are compared with missing cells at the mean, which is far quicker.
        """
        count = self.n_components
        steps = partial(component_steps, count)

        def solver(variables: Variables, values: Array) -> Iterates:
            return steps(moments_of(variables, values))

        def first_scores(values: Array) -> Array:
            _, weights = top_eigenpairs(moments_of(variables, values).correlations(), 1)
            return variables.combination(values, weights[:, 0])

        run = self._search(solver, variables, variables.free, first_scores)
        completion = Completion(count)
        if completion.is_needed(variables):
            run = descend(completion.steps(steps, variables, run.state), self._stopping)
        collapsed = singles_out_rows(first_scores(run.state), variables)
        run, untied = untie(
            partial(completion.steps, steps), variables, run, self._stopping
        )

        correlations = completion.moments(variables, run.state).correlations()
        completion.warn_unless_settled()
        eigenvalues, vectors = repeatable_eigenpairs(correlations, count)
        deviations = np.sqrt(eigenvalues)
        axes = Axes.of_singles(
            vectors * deviations, divide(vectors, deviations), variables
        )
        population = completion.population or Population.of_complete_data(
            principal_factors(eigenvalues, vectors, axes.total)
        )
        self._finish(variables, run, untied, axes, collapsed, population)

    def _fit_mixed(self, variables: Variables, is_multiple: Array) -> None:
        """Solve the eigenproblem of HOMALS, with the single variables in it."""
        count = self.n_components
        problem = Homogeneity(variables, is_multiple)

        def solver(phase: Variables, values: Array) -> Iterates:
            own = problem if phase is variables else Homogeneity(phase, is_multiple)
            return own.steps(count, values)

        def first_scores(values: Array) -> Array:
            return problem.scores(problem.axes(values, 1))[:, 0]

        singles = [j for j in variables.free if not is_multiple[j]]
        run = self._search(solver, variables, singles, first_scores)
        run, untied = untie(solver, variables, run, self._stopping)

        found = problem.axes(run.state, count)
        axes = Axes.of_homogeneity(problem, found)
        scores = problem.scores(found)
        collapsed = singles_out_rows(scores[:, 0], variables)
        self._finish(variables, run, untied, axes, collapsed)
        if problem.passive and not collapsed:
            check_response_dimensions(variables, scores)

    def _search(
        self,
        solver: Solver,
        variables: Variables,
        scaled: list[int],
        first_scores: Callable[[Array], Array],
    ) -> Run[Array]:
        """Return the best run over the `scaled` variables, of those that are sound.

        A run that has collapsed is set aside, however low its loss.
        """
        stopping = self._stopping

        def run_from(start: Array) -> Run[Array]:
            return descend_from(solver, variables, start, stopping)

        n_random = self._count_starts(variables, scaled) - 1
        seeds = draw_seeds(self.random_state, n_random)
        starts = [variables.first_values()]
        starts += [random_start(variables, seed) for seed in seeds]
        runs = run_all(run_from, starts, self.n_jobs)
        if not scaled:
            return runs[0]
        runs.append(leave_saddle(solver, variables, runs[0], stopping))
        sound = [
            run
            for run in runs
            if not singles_out_rows(first_scores(run.state), variables)
        ]
        return best_run(sound or runs, WINNING_MARGIN * self.eps)

    def _finish(
        self,
        variables: Variables,
        run: Run[Array],
        untied: Untied | None,
        axes: Axes,
        collapsed: bool,
        population: Population | None = None,
    ) -> None:
        """Rotate, set the attributes, and warn of what should not be trusted."""
        self._rotation = self.rotation
        rotated = axes.rotated(self.rotation, variables)
        self._store(variables, run.state, rotated, untied, population)
        if axes.points and rotated is not axes:
            # Correlation ratios add up only over uncorrelated dimensions.
            self.communalities_ = (axes.reported_loadings(variables) ** 2).sum(axis=1)
        self._squares = rotated.squares(variables)
        self.components_ = (rotated.weights * self._deviations).T
        self.factor_correlations_ = rotated.correlations
        singles = [own for j, own in enumerate(variables) if j not in axes.points]
        self._check_fit(
            variables, run.state, collapsed, axes.eigenvalues[0], {"level": singles}
        )
        self._record(run)

    @property
    def _deviations(self) -> Array:
        return np.sqrt(np.abs(self.eigenvalues_))

    def inverse_transform(self, X: ArrayLike) -> Array:
        """Return the rows that scores stand for, in the units of the training data.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_components)
            Scores, as `transform` returns them.

        Returns
        -------
        ndarray of shape (n_samples, n_features)
            Numbers; or objects, if there are labels. A single column is reconstructed
            and passed back through its scaler. A multiple one gets the category whose
            dummy has the highest reconstruction. No value is missing.
        """
        check_is_fitted(self)
        scores = check_array(X, dtype=np.float64)
        if scores.shape[1] != len(self.eigenvalues_):
            raise ValueError(
                f"X has {scores.shape[1]} columns, but there are "
                f"{len(self.eigenvalues_)} components. Pass the result of transform."
            )
        return self._projection.inverse(divide(scores, self._deviations))

    def _is_multiple(self, names: list[Hashable]) -> Array:
        """Return, for each column, whether `multiple` chooses it."""
        if not isinstance(self.multiple, list | tuple):
            return np.full(len(names), self.multiple)
        # True equals 1, so flags would pass for the names of an array's columns.
        if _has_flags(self.multiple) and not _has_flags(names):
            raise ValueError(
                "`multiple` lists columns by name, not by True and False. Name those "
                f"of {names[:20]} that are multiple."
            )
        chosen = dict.fromkeys(self.multiple, True)
        return np.array(per_partition(chosen, names, "multiple", False))

    def _variables(
        self, table: pd.DataFrame, sample: Sample, is_multiple: Array
    ) -> Variables:
        """Prepare the columns; for a multiple one, "auto" means nominal."""
        names = list(table.columns)
        levels = per_partition(self.level, names, "level", "auto")
        multiple = np.flatnonzero(is_multiple)
        for j in multiple:
            if levels[j] == "auto":
                levels[j] = "nominal"
        variables = read_columns(table, sample, levels, self.process, self.missing)
        for j in multiple:
            scaler = variables[j].scaler
            if scaler._level != "nominal" or scaler._continuous:
                raise ValueError(
                    f"The multiple column {names[j]!r} must be nominal and discrete."
                )
        return Variables(variables, sample)

    def _count_starts(self, variables: Variables, scaled: list[int]) -> int:
        if not scaled:
            return 1
        if self.n_init != "auto":
            return int(self.n_init)
        is_small = variables.has_few_distinct_rows(_SMALL_TABLE // len(variables))
        return _STARTS_FOR_SMALL_TABLES if is_small else 1


def _has_flags(items: Sequence[Hashable]) -> bool:
    return any(isinstance(item, bool | np.bool_) for item in items)
