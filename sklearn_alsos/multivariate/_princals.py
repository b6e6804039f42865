"""PRINCALS: principal components of scaled variables."""

from collections.abc import Hashable, Sequence
from functools import partial
from itertools import compress
from numbers import Integral
from typing import Self

import numpy as np
import pandas as pd

from .._degeneracy import Degeneracy
from .._fitting.guards import atomic_fit
from .._fitting.restarts import best_result, draw_seeds, run_all
from .._sklearn import COUNT, StrOptions
from .._typing import Array
from ..scaling._levels import per_partition
from ._backfitting import regress
from ._columns import variables_of
from ._components import Indicators, component_steps, principal_axes
from ._faults import singles_out_rows, warn_of_table_fault
from ._homogeneity import HomogeneityAnalysis
from ._parameters import (
    ITERATIVE_CONSTRAINTS,
    ColumnLevels,
    ColumnProcesses,
    TableLike,
)
from ._phases import optimize_quantifications
from ._variable import Variable, first_quantifications, rescale_each

#: Up to this many cells local optima are common, and further starts are cheap.
_SMALL_TABLE = 5000
_STARTS_FOR_SMALL_TABLES = 10
#: Runs that stop near one optimum differ by a few `eps`. A later start must win by
#: more than this many, so that the seed does not decide among equals.
_WINNING_MARGIN = 10


class PRINCALS(HomogeneityAnalysis):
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
        are ordinal, text and other categoricals nominal, and numbers interval.
    process : {"discrete", "continuous"}, list or dict, default="discrete"
        Whether equal observations keep equal values, or may spread over an
        interval. A list or dict is read as for `level`. ``"continuous"`` also applies
        to a scaler given as a level.
    multiple : bool or list, default=False
        The columns, by name, whose categories get a free point in all dimensions, as
        in :class:`HOMALS`; True for all. They must be nominal and discrete, and
        `quantify` gives their first dimension. The other columns are *single*.
    n_init : int or "auto", default="auto"
        The number of starts; those after the first are random. ``"auto"`` is 10 for
        discrete tables of up to 5,000 cells, where local optima are common; else 1.
    max_iter : int, default=1000
        The most iterations from a start; continuous nominal variables get as many
        again.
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
        The variances of the scores: the eigenvalues of the scaled correlations.
    components_ : ndarray of shape (n_components, n_features)
        The weights of the single variables in the scores; 0 for multiple variables.
    loadings_ : ndarray of shape (n_features, n_components)
        The correlations with the scores; correlation ratios for multiple variables.
    quantifications_ : dict of Series or DataFrame
        For a single column, the standardised value of each category. For a multiple
        one, each category's centroid of the standardised scores.
    scaler_ : PartitionedScaler
        The quantifications as a transformer, with one fitted scaler per column.
    loss_history_ : ndarray of shape (`n_iter_` + 1,)
        ``1 - eigenvalues_.mean() / n_features``, at the best start and after each
        iteration from it.
    n_iter_ : int
        The number of iterations.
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
        "n_components": [COUNT],
        "multiple": ["boolean", list, tuple],
        "n_init": [COUNT, StrOptions({"auto"})],
        "n_jobs": [Integral, None],
        "random_state": ["random_state"],
    }

    def __init__(
        self,
        n_components: int = 2,
        *,
        level: ColumnLevels = "auto",
        process: ColumnProcesses = "discrete",
        multiple: bool | Sequence[Hashable] = False,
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
        self.n_init = n_init
        self.max_iter = max_iter
        self.eps = eps
        self.n_jobs = n_jobs
        self.random_state = random_state
        self.verbose = verbose

    @atomic_fit
    def fit(self, X: TableLike, y: object = None) -> Self:
        """Scale the columns of `X`, and find the components.

        Parameters
        ----------
        X : array-like or DataFrame of shape (n_samples, n_features)
            Numbers, text or categoricals. A missing value gets the mean.
        y : ignored
            Accepted for use in a pipeline.

        Returns
        -------
        self
            The fitted estimator.
        """
        table = self._table(X, reset=True)
        is_single = ~self._is_multiple(list(table.columns))
        variables = self._variables(table, is_single)
        singles = list(compress(variables, is_single))
        multiples = list(compress(variables, ~is_single))
        most = len(singles) + sum(len(variable.counts) - 1 for variable in multiples)
        self._check_n_components(most, len(variables))

        dummies = Indicators(multiples, len(table))
        solver = partial(component_steps, dummies, self.n_components)
        task = partial(
            optimize_quantifications, solver, singles, stopping=self._stopping
        )
        results = run_all(task, self._starts(singles, table), self.n_jobs)
        # A start that has collapsed is set aside, however low its loss.
        sound = [
            (run, scaled)
            for run, scaled in results
            if not singles_out_rows(
                principal_axes(run.state, dummies, 1).scores[:, 0], variables
            )
        ]
        run, singles = best_result(sound or results, _WINNING_MARGIN * self.eps)
        if not sound:
            warn_of_table_fault(Degeneracy.FEW_ROWS, {"level": singles})

        for j, variable in zip(np.flatnonzero(is_single), singles, strict=True):
            variables[j] = variable
        axes = principal_axes(run.state, dummies, self.n_components)
        self._store_axes(table, variables, is_single, run.state, dummies, axes)
        self.eigenvalues_ = axes.eigenvalues
        self.components_ = self._weights.T.copy()
        self._record(run)
        return self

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

    def _variables(self, table: pd.DataFrame, is_single: Array) -> list[Variable]:
        """Prepare the columns; for a multiple one, "auto" means nominal."""
        names = list(table.columns)
        levels = per_partition(self.level, names, "level", "auto")
        multiple = np.flatnonzero(~is_single)
        for j in multiple:
            if levels[j] == "auto":
                levels[j] = "nominal"
        variables = variables_of(table, levels, self.process)
        for j in multiple:
            scaler = variables[j].scaler
            if scaler._level != "nominal" or scaler._continuous:
                raise ValueError(
                    f"The multiple column {names[j]!r} must be nominal and discrete."
                )
        return variables

    def _count_starts(self, singles: list[Variable], n_cells: int) -> int:
        if self.n_init != "auto":
            return int(self.n_init)
        linear = all(variable.linear for variable in singles)
        continuous = any(variable.scaler._continuous for variable in singles)
        if linear or continuous or n_cells > _SMALL_TABLE:
            return 1
        return _STARTS_FOR_SMALL_TABLES

    def _starts(self, singles: list[Variable], table: pd.DataFrame) -> list[Array]:
        """Return the starts, each of shape (n_single, n_samples).

        A random one scales every variable to its regression on random scores.
        """
        n_samples = len(table)
        first = first_quantifications(singles).reshape(len(singles), n_samples)
        starts = [first]
        n_random = self._count_starts(singles, table.size) - 1
        for seed in draw_seeds(self.random_state, n_random):
            generator = np.random.default_rng(seed)
            scores = generator.normal(size=(self.n_components, n_samples))
            aims = regress(scores, first) @ scores
            starts.append(rescale_each(singles, aims, first))
        return starts


def _has_flags(items: Sequence[Hashable]) -> bool:
    return any(isinstance(item, bool | np.bool_) for item in items)
