"""The MeasurementSearchCV estimator."""

import time
from collections.abc import Callable, Mapping
from contextlib import nullcontext
from copy import deepcopy
from numbers import Integral
from typing import Any, Self

import numpy as np
from sklearn import get_config
from sklearn.base import BaseEstimator, MetaEstimatorMixin, TransformerMixin, clone
from sklearn.exceptions import FitFailedWarning
from sklearn.utils import Tags, get_tags
from sklearn.utils.metaestimators import available_if
from sklearn.utils.validation import check_is_fitted

from .._fitting.guards import reported_fit
from .._protocol import CellEstimator
from .._sklearn import output_container
from .._summary import Summary
from .._typing import Array
from .._warnings import remember, silenced, warn
from ..exceptions import DataWarning
from ..metrics import rank_sstress_scorer
from ._design import Design, design_search
from ._outcome import Outcome, against_a_constant, describe
from ._scorers import apply_scorer, is_our_loss, named_scorers
from ._simplest import close_to_best, simplest, split_scores
from ._trials import Trials, fit_candidate, search_cells

#: Losses that differ by less are equal up to the tolerance of the fits. On exact data
#: the standard error is smaller still.
_PRECISION = 1e-3


class MeasurementSearchCV(MetaEstimatorMixin, TransformerMixin, BaseEstimator):
    """Choose the dimensions, level, process, model and conditionality from the data.

    Each candidate is fitted to some of the cells and judged on the others, by
    scikit-learn's grid search. The chosen one is then fitted to `X` as it was given.
    Print the fitted search to see what was chosen, and what came close.

    Parameters
    ----------
    estimator : ALSCAL, SUMSCAL, Unfolding or ALSCOMP3
        It says how `X` is read, through `metric` and `similarity` for instance.
    param_grid : dict or list of dicts, default=None
        As for :class:`~sklearn.model_selection.GridSearchCV`. None makes a grid from
        the data, as :doc:`/model_selection` describes. That grid holds any `level`,
        `process`, `model` or `conditionality` that you changed in `estimator`.
    scoring : callable, str, list or dict, default=None
        ``scorer(estimator, cells, values)``, the name of one of scikit-learn's
        regression scorers, or several of those. None is the estimator's ``score``; for
        Unfolding and for coarse ratings, it is
        :func:`~sklearn_alsos.metrics.rank_sstress_scorer`.
    cv : int, splitter or iterable, default=None
        The number of folds, drawn as by :class:`CellKFold`; None is 5, or 10 for 200
        to 600 cells. A splitter, or a list of splits, is given the cells: `X` itself,
        or else ``as_cells(X)``.
    refit : "simplest", bool, str or callable, default="simplest"
        Choose the simplest candidate within one standard error of the best, by the
        first scorer. True or ``"best"`` chooses the highest score, and a scorer's name
        the highest by that scorer. False does as True, but fits nothing more. A
        callable takes `cv_results_` and returns an index.
    n_jobs : int, default=None
        The number of fits to run at once, through joblib.
    verbose : int, default=0
        Show a progress bar.

    Attributes
    ----------
    best_estimator_ : estimator
        The chosen candidate, fitted to all of `X`.
    best_params_ : dict
        Its settings. They always include ``"n_components"`` and ``"level"``.
    best_score_ : float
        Its mean score over the folds.
    best_index_ : int
        Its place in `cv_results_`.
    cv_results_ : dict
        Every candidate's settings, scores and times, as in scikit-learn.
    beats_constant_ : bool
        Whether the best candidate predicts held-out cells better than their mean does,
        by more than its standard error. If not, `fit` warns.
    scorer_ : callable or dict
        The scorer, or the scorers by name.
    n_splits_ : int
        The number of folds.
    refit_time_ : float
        The seconds that the final fit took.
    fit_warnings_ : list of str
        The warnings of the search and of its final fit, filtered or not. Those of the
        other candidates are left out.
    n_features_in_ : int
        That of `best_estimator_`.
    feature_names_in_ : ndarray of shape (n_features,)
        Those of `best_estimator_`, if it has any.

    See Also
    --------
    simplest_within_one_se : The rule that chooses, for any other search.
    sklearn_alsos.plot.SearchDisplay : Draws the scores.

    References
    ----------
    Wold, S. (1978). Cross-validatory estimation of the number of components in factor
    and principal components models. *Technometrics* 20, 397-405.

    Breiman, L., Friedman, J. H., Olshen, R. A. and Stone, C. J. (1984). *Classification
    and Regression Trees*. Wadsworth.

    Examples
    --------
    >>> from sklearn_alsos import ALSCAL
    >>> from sklearn_alsos.datasets import make_proximities
    >>> from sklearn_alsos.model_selection import MeasurementSearchCV
    >>> D = make_proximities(20, noise=0.1, distortion="cubed", random_state=0).data
    >>> search = MeasurementSearchCV(ALSCAL(metric="precomputed")).fit(D)
    >>> search.best_params_
    {'n_components': 2, 'level': 'ordinal'}
    >>> search.transform(D[:3]).shape
    (3, 2)
    """

    _parameter_constraints: dict[str, Any] = {
        "estimator": "no_validation",
        "param_grid": [dict, list, None],
        "scoring": [callable, str, list, tuple, dict, None],
        "cv": ["cv_object"],
        "refit": ["boolean", str, callable],
        "n_jobs": [Integral, None],
        "verbose": ["verbose"],
    }
    #: Weights that a search routes to `fit` reach `score` on request.
    __metadata_request__score = {"cell_weight": False}
    __metadata_request__fit = {"external": True}
    __metadata_request__transform = {"external": True}

    def __init__(
        self,
        estimator: Any,
        param_grid: dict[str, Any] | list[dict[str, Any]] | None = None,
        *,
        scoring: Any = None,
        cv: Any = None,
        refit: str | bool | Callable[[dict[str, Any]], int] = "simplest",
        n_jobs: int | None = None,
        verbose: int = 0,
    ) -> None:
        self.estimator = estimator
        self.param_grid = param_grid
        self.scoring = scoring
        self.cv = cv
        self.refit = refit
        self.n_jobs = n_jobs
        self.verbose = verbose

    @reported_fit
    def fit(
        self, X: Any, y: Any = None, *, cell_weight: Any = None, external: Any = None
    ) -> Self:
        """Compare the candidates, and fit the chosen one.

        Parameters
        ----------
        X : features, matrices or cells
            In any form that the estimator's ``fit`` takes.
        y : ignored
        cell_weight : array-like, default=None
            As for the estimator's ``fit``. The weights count in the scores too.
        external : DataFrame or array of shape (n_objects, n_variables), default=None
            The known variables, for the candidates of ALSCAL that have a `constraint`.
        """
        estimator = self._checked_estimator()
        # A final fit reads X again, and voices the same doubts.
        with nullcontext() if self.refit is False else silenced(UserWarning):
            data = clone(estimator)._read_training(X, cell_weight)
        cells, sampled = search_cells(estimator, data, self.cv)
        given = (None if sampled or data.features else X, cell_weight)
        trials = Trials.of(estimator, data, cells, given, self.cv, external)
        design = design_search(estimator, self.param_grid, data, cells, trials)
        if external is not None:
            _warn_unless_constrained(estimator, design)

        scorers = named_scorers(self.scoring, design.scorer, trials.weights is not None)
        deciding = self._deciding_scorer(scorers)
        self._scorer = scorers[deciding]
        self.scorer_ = self._scorer if list(scorers) == ["score"] else scorers
        self.n_splits_ = len(trials.splits)
        self.cv_results_ = trials.run(
            design.candidates, scorers, self.n_jobs, self.verbose
        )

        scores = split_scores(self.cv_results_, deciding)
        self._report_failures(trials, scores)
        self._choose(trials, design, scores, sampled)
        if self.refit is not False:
            self._refit(X, cell_weight, external)
        return self

    def _checked_estimator(self) -> Any:
        if not isinstance(self.estimator, CellEstimator):
            raise TypeError(
                "MeasurementSearchCV serves ALSCAL, SUMSCAL, Unfolding and ALSCOMP3, "
                f"not {type(self.estimator).__name__}. In a pipeline, put the search "
                "in that estimator's place. For other estimators use GridSearchCV."
            )
        estimator = clone(self.estimator)
        estimator._validate_params()
        return estimator

    def _deciding_scorer(self, scorers: Mapping[str, Any]) -> str:
        if not isinstance(self.refit, str) or self.refit in ("simplest", "best"):
            return next(iter(scorers))
        if self.refit not in scorers:
            raise ValueError(
                f"refit={self.refit!r} is not 'simplest', 'best' or one of the scorers "
                f"{list(scorers)}."
            )
        return self.refit

    def _report_failures(self, trials: Trials, scores: Array) -> None:
        failed = np.flatnonzero(np.isnan(scores).any(axis=1))
        if len(failed) == 0:
            return
        first = self.cv_results_["params"][failed[0]]
        error = trials.failure(first, self._scorer)
        reason = f"With {describe(first)}: {error}"
        if len(failed) == len(scores):
            raise ValueError(f"Every candidate failed. {reason}") from error
        warn(
            f"{len(failed)} of {len(scores)} candidates failed, and their scores are "
            f"NaN. {reason}",
            FitFailedWarning,
        )

    def _choose(
        self, trials: Trials, design: Design, scores: Array, sampled: bool
    ) -> None:
        """Set the `best_` attributes, and keep what the printed result needs."""
        params = self.cv_results_["params"]
        close = close_to_best(scores, _PRECISION if is_our_loss(self._scorer) else 0.0)
        if callable(self.refit):
            self.best_index_ = range(len(params))[self.refit(self.cv_results_)]
            rule = "by `refit`"
        elif self.refit == "simplest":
            self.best_index_ = simplest(params, close)
            rule = "as the simplest within one standard error of the best"
        else:
            self.best_index_ = int(close[0])
            rule = "for the best score"
        self.best_params_ = params[self.best_index_]
        self.best_score_ = float(scores[self.best_index_].mean())

        # Only our own scores have a known value for a constant.
        best = scores[close[0]]
        if not is_our_loss(self._scorer):
            best = trials.scores(params[close[0]], design.scorer)
        self.beats_constant_, verdict = against_a_constant(best)
        if not self.beats_constant_:
            remedy = "Check the input and `similarity`, or observe more cells."
            warn(f"{verdict} {remedy}", DataWarning)

        notes = [verdict, *design.notes]
        most = params[-1]["n_components"]
        if design.candidates.open_ended and self.best_params_["n_components"] == most:
            notes.append(
                f"No more than {most} dimensions were tried; param_grid can add more."
            )
        scale = " on the rank scale" if self._scorer is rank_sstress_scorer else ""
        cells = f"{len(trials.series):,} {'sampled cells' if sampled else 'cells'}"
        title = (
            f"{type(self.estimator).__name__}: {len(params)} candidates, scored{scale} "
            f"in {self.n_splits_} folds of {cells}."
        )
        self._outcome = Outcome(
            title, params, scores, self.best_index_, close, rule, notes
        )

    def _refit(self, X: Any, cell_weight: Any, external: Any) -> None:
        best = clone(self.estimator).set_params(**clone(self.best_params_, safe=False))
        if output_container(self) != get_config()["transform_output"]:
            best.set_output(transform=output_container(self))
        if external is not None and best.constraint is None:
            best.set_params(external_level="auto")  # it was for the other candidates
        start = time.perf_counter()
        self.best_estimator_ = fit_candidate(best, X, cell_weight, external)
        self.refit_time_ = time.perf_counter() - start
        remember(best.fit_warnings_)
        self.n_features_in_ = best.n_features_in_
        if hasattr(best, "feature_names_in_"):
            self.feature_names_in_ = best.feature_names_in_

    @property
    def _best(self) -> Any:
        check_is_fitted(self)
        if not hasattr(self, "best_estimator_"):
            raise AttributeError(
                "With refit=False the search fits no final estimator. Leave `refit` at "
                "its default, or fit an estimator with `best_params_`."
            )
        return self.best_estimator_

    def set_output(self, *, transform: str | None = None) -> Self:
        """Choose the container that `transform` returns, as in scikit-learn."""
        if hasattr(self, "best_estimator_"):
            self.best_estimator_.set_output(transform=transform)
        return super().set_output(transform=transform)

    def fit_transform(
        self, X: Any, y: Any = None, *, cell_weight: Any = None, external: Any = None
    ) -> Any:
        """Search, and return what the chosen estimator's ``fit_transform`` would.

        The arguments are those of `fit`.
        """
        self.fit(X, cell_weight=cell_weight, external=external)
        return self._best._fitted_output()

    def transform(self, X: Any, *, external: Any = None) -> Any:
        """Place new objects or weigh new subjects, through `best_estimator_`."""
        if external is None:
            return self._best.transform(X)
        return self._best.transform(X, external=external)

    @available_if(lambda self: hasattr(self.estimator, "inverse_transform"))
    def inverse_transform(self, X: Any) -> Any:
        """Reconstruct data from weights, through `best_estimator_`."""
        return self._best.inverse_transform(X)

    def predict(self, X: Any = None) -> Any:
        """Predict cells, through `best_estimator_`; None asks for every cell."""
        return self._best.predict(X)

    def score(self, X: Any, y: Any = None, *, cell_weight: Any = None) -> float:
        """Score `best_estimator_` on other data, with the scorer that chose it."""
        best = self._best
        return apply_scorer(self._scorer, best, X, cell_weight)

    def summary(self) -> Summary:
        """Return the report of `best_estimator_`, with the search's warnings too."""
        return self._best.summary()._with_warnings(self.fit_warnings_)

    def get_feature_names_out(self, input_features: Any = None) -> Array:
        """Return the names of the dimensions that `transform` gives."""
        return self._best.get_feature_names_out(input_features)

    def __str__(self) -> str:
        return str(self._outcome) if hasattr(self, "cv_results_") else repr(self)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags = deepcopy(get_tags(self.estimator).input_tags)
        return tags


def _warn_unless_constrained(estimator: Any, design: Design) -> None:
    listed = [own for stage in design.candidates.stages for own in stage]
    if not any(own.get("constraint", estimator.constraint) for own in listed):
        warn(
            "`external` has no effect, because no candidate has a constraint. Set one "
            "in the estimator, or put 'constraint': [None, 'linear'] in param_grid.",
            UserWarning,
        )
