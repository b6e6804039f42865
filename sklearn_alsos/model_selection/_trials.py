"""Cross-validating candidates over cells, through scikit-learn's grid search."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from numbers import Integral
from typing import Any, Self

import numpy as np
import pandas as pd
from joblib import effective_n_jobs
from scipy.stats import rankdata
from sklearn import config_context
from sklearn.base import BaseEstimator, clone
from sklearn.model_selection import GridSearchCV, PredefinedSplit, check_cv

from .._fitting.guards import require_count
from .._fitting.progress import progress
from .._inputs.cells import Cells, scrambled
from .._inputs.conversion import cell_series
from .._inputs.proximities import Proximities
from .._inputs.series import adapt, is_cells
from .._inputs.weights import weights_for_series
from .._protocol import read_external
from .._typing import Array
from .._warnings import silenced
from ..distance._iterative import IterativeEstimator
from ._candidates import Candidate, Candidates
from ._scorers import Scorer, apply_scorer
from ._simplest import first_scorer
from ._split import cell_folds

Results = dict[str, Any]

#: Five folds give a standard error that is often too small by chance, and so a choice
#: that is too complex. Ten are used for these numbers of cells, where each fold has
#: enough of them and the fits are cheap.
_TEN_FOLDS = range(200, 601)
#: ALSCAL's candidates are compared on a sample if there are more pairs than both.
_MOST_PAIRS = 50_000
_PAIRS_PER_OBJECT = 50
#: What unsuitable settings or data raise. Any other error ends the search.
FAILURES = (ValueError, ArithmeticError, MemoryError)


def search_cells(estimator: Any, data: Proximities, cv: Any) -> tuple[Cells, bool]:
    """Return the cells to compare candidates on, and whether they are a sample.

    They come in the same order from any form of input.
    """
    n = data.shape[1]
    limit: Any = getattr(estimator, "max_pairs", np.inf)
    if limit is None:
        limit = max(_MOST_PAIRS, _PAIRS_PER_OBJECT * n)
    draws_folds = cv is None or isinstance(cv, Integral) or hasattr(cv, "split")
    lists_cells = not draws_folds or isinstance(cv, PredefinedSplit)
    sampled = not lists_cells and min(data.n_cells, n * (n - 1) // 2) > limit
    cells = data.sample(limit, np.random.default_rng(0)) if sampled else data.cells()
    return scrambled(cells.take(np.argsort(cells.keys())), data.square), sampled


def fit_candidate(estimator: Any, X: Any, cell_weight: Any, external: Any) -> Any:
    """Fit; the known variables go only to a candidate that has a constraint."""
    if getattr(estimator, "constraint", None) is None:
        return estimator.fit(X, cell_weight=cell_weight)
    return estimator.fit(X, cell_weight=cell_weight, external=external)


@dataclass(frozen=True)
class Trials:
    """An estimator that takes cells, with the cells and their folds.

    `external` holds the objects' known variables, under the labels of the cells.
    """

    estimator: Any
    series: pd.Series
    weights: Array | None
    splits: list[tuple[Array, Array]]
    external: pd.DataFrame | None

    @classmethod
    def of(
        cls,
        estimator: Any,
        data: Proximities,
        cells: Cells,
        given: tuple[Any, Any],
        cv: Any,
        external: Any,
    ) -> Self:
        """Split `cells` of the `data` that were read from the `given` X and weights."""
        estimator = estimator._with_metric("precomputed").set_params(verbose=0)
        if isinstance(estimator, IterativeEstimator) and estimator._n_init == "auto":
            # The search over starts is left to the final fit: it seldom changes a
            # choice, and would multiply the cost of every trial.
            estimator.set_params(n_init=1)
        labelled = _with_unique_labels(data)
        series = cell_series(labelled, cells)
        known = read_external(estimator, external, data)
        if known is not None:
            known.index = labelled.names(1).to_flat_index()
        weights = cells.weights
        if cv is None or isinstance(cv, Integral):
            usual = 10 if len(cells) in _TEN_FOLDS else 5
            n_splits: Any = usual if cv is None else cv
            require_count(n_splits, "cv", 2)
            folds = cell_folds(cells, data.square, n_splits)
            splits = [(np.flatnonzero(~held), np.flatnonzero(held)) for held in folds]
            return cls(estimator, series, weights, splits, known)

        X, cell_weight = given
        X = None if X is None else adapt(X)
        if is_cells(X):
            # A splitter may go by the positions of the user's own cells.
            series = X
            if cell_weight is not None:
                weights = weights_for_series(cell_weight, series, data.square)
        splits = list(check_cv(cv).split(series))
        _check_positions(splits, len(series), data)
        return cls(estimator, series, weights, splits, known)

    def run(
        self,
        candidates: Candidates,
        scorers: Mapping[str, Scorer],
        n_jobs: int | None,
        verbose: int,
    ) -> Results:
        """Return the ``cv_results_`` of the stages that were worth trying."""
        total = sum(map(len, candidates.stages))
        # The bar moves after each batch, so batches are just large enough for all jobs.
        size = effective_n_jobs(n_jobs) if verbose else total
        batches = []
        with progress(total, "MeasurementSearchCV", verbose) as report:
            for stage in candidates.stages:
                for start in range(0, len(stage), size):
                    batch = stage[start : start + size]
                    batches.append(self._search(batch, scorers, n_jobs))
                    results = _joined(batches)
                    means = results[f"mean_test_{first_scorer(results)}"]
                    for _ in batch:
                        report(-np.fmax.reduce(means))
                if not _top_dimension_is_best(results["params"], means):
                    break
        return results

    def _search(
        self, batch: list[Candidate], scorers: Mapping[str, Scorer], n_jobs: int | None
    ) -> Results:
        search = GridSearchCV(
            _Quiet(self.estimator, self.external),
            [{name: [value] for name, value in own.items()} for own in batch],
            scoring={name: partial(_score, own) for name, own in scorers.items()},
            cv=self.splits,
            n_jobs=n_jobs,
            refit=False,
            error_score="raise",
        )
        # The weights travel as y, which every version splits for fit and score alike.
        with config_context(enable_metadata_routing=False), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "One or more of the test scores")
            warnings.filterwarnings("ignore", category=RuntimeWarning)
            return search.fit(self.series, self.weights).cv_results_ | {"params": batch}

    def scores(self, candidate: Candidate, scorer: Scorer) -> Array:
        """Return one candidate's score in each fold, or raise what made it fail."""
        found = []
        for train, test in self.splits:
            estimator = clone(self.estimator).set_params(**clone(candidate, safe=False))
            with silenced():
                fit_candidate(
                    estimator,
                    self.series.iloc[train],
                    self._weigh(train),
                    self.external,
                )
                held = self.series.iloc[test]
                found.append(apply_scorer(scorer, estimator, held, self._weigh(test)))
        return np.array(found)

    def _weigh(self, chosen: Array) -> Array | None:
        return None if self.weights is None else self.weights[chosen]

    def failure(self, candidate: Candidate, scorer: Scorer) -> Exception:
        """Return why a candidate has no score."""
        try:
            self.scores(candidate, scorer)
        except FAILURES as error:
            return error
        return ValueError("The scorer returned NaN.")


def _check_positions(
    splits: list[tuple[Array, Array]], n_cells: int, data: Proximities
) -> None:
    """Refuse splits that were made for other cells, or for the rows or subjects."""
    if not splits:
        raise ValueError("`cv` gave no splits. An iterator serves only one fit.")
    positions = np.concatenate([part for split in splits for part in split])
    if positions.dtype == bool:
        return
    count = positions.max() + 1
    if count > n_cells or (count < n_cells and count in data.shape[:2]):
        raise ValueError(
            f"`cv` splits {count} items, but the search splits the {n_cells} observed "
            "cells of non-zero weight. Pass a number of folds, or pass as_cells(X) as "
            "X and split that."
        )


def _with_unique_labels(data: Proximities) -> Proximities:
    """Cells are named by their labels, so labels that repeat give way to positions."""
    for axis, name in enumerate(("subjects", "rows", "columns")):
        if not data.names(axis).is_unique:
            data = replace(data, **{name: None})  # type: ignore[arg-type]
    return data


def _top_dimension_is_best(params: list[Candidate], means: Array) -> bool:
    if np.isnan(means).all():
        return False
    best = params[np.nanargmax(means)]
    return np.array_equal(best["n_components"], params[-1]["n_components"])


class _Quiet(BaseEstimator):
    """A candidate that keeps its warnings, and its failure, to itself.

    Most candidates are wrong for the data, and only the chosen one's warnings matter.
    """

    def __init__(self, estimator: Any, external: pd.DataFrame | None) -> None:
        self.estimator = estimator
        self.external = external

    def set_params(self, **params: Any) -> Self:
        self.estimator.set_params(**params)
        return self

    def fit(self, cells: pd.Series, weights: Array | None = None) -> Self:
        try:
            with silenced():
                self.fitted_ = fit_candidate(
                    self.estimator, cells, weights, self.external
                )
        except FAILURES:
            self.fitted_ = None
        return self


def _score(
    scorer: Scorer, candidate: _Quiet, cells: pd.Series, weights: Array | None = None
) -> float:
    if candidate.fitted_ is None:
        return np.nan
    try:
        with silenced():
            return apply_scorer(scorer, candidate.fitted_, cells, weights)
    except FAILURES:
        return np.nan


def _joined(batches: list[Results]) -> Results:
    """Put the results of several searches together, and rank them anew."""
    params = [own for batch in batches for own in batch["params"]]
    results: Results = {}
    for key in batches[0]:
        if key.startswith("rank_test_"):
            means = results[key.replace("rank", "mean", 1)]
            losses = np.where(np.isnan(means), np.inf, -means)
            results[key] = rankdata(losses, method="min").astype(np.int32)
        elif key == "params":
            results[key] = params
        elif not key.startswith("param_"):
            results[key] = np.concatenate([batch[key] for batch in batches])
    for name in dict.fromkeys(name for own in params for name in own):
        results[f"param_{name}"] = _column(params, name)
    return results


def _column(params: list[Candidate], name: str) -> np.ma.MaskedArray:
    values = pd.Series([own.get(name) for own in params], dtype=object).infer_objects()
    return np.ma.array(values.to_numpy(), mask=[name not in own for own in params])
