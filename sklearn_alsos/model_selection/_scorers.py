"""The scorers of a search, all called alike."""

from collections.abc import Callable, Mapping
from inspect import signature
from typing import Any

from sklearn.metrics import get_scorer

from .._inputs.series import is_cells
from .._warnings import warn
from ..metrics import rank_sstress_scorer

#: As in scikit-learn: called with a fitted estimator, X and y.
Scorer = Callable[..., float]

#: What our own scorers give to predicting every cell by the mean.
CONSTANT_SCORE = -1.0


def own_score(estimator: Any, X: Any, y: Any = None, *, cell_weight: Any = None) -> Any:
    """Return the estimator's ``score``."""
    return estimator.score(X, cell_weight=cell_weight)


def is_our_loss(scorer: Scorer) -> bool:
    """Whether a scorer gives minus a loss by formula 2."""
    return scorer in (own_score, rank_sstress_scorer)


def named_scorers(scoring: Any, default: Scorer, weighted: bool) -> dict[str, Scorer]:
    """Read the parameter `scoring`; a single scorer is called "score"."""
    if isinstance(scoring, list | tuple):
        scoring = dict(zip(scoring, scoring, strict=True))
    elif not isinstance(scoring, Mapping):
        scoring = {"score": scoring}
    if not scoring or not all(isinstance(name, str) for name in scoring):
        raise ValueError("Give several scorers as a list of names, or a dict by name.")
    scorers = {k: default if v is None else get_scorer(v) for k, v in scoring.items()}
    for scorer in scorers.values():
        if weighted and _weight_keyword(scorer) is None:
            warn(
                f"The scorer {scorer!r} takes no weights, so cell_weight counts only "
                "in the fits. Give it a keyword `cell_weight`.",
                UserWarning,
            )
    return scorers


def _weight_keyword(scorer: Scorer) -> str | None:
    known = signature(scorer).parameters
    return next((k for k in ("cell_weight", "sample_weight") if k in known), None)


def _needs_values(scorer: Scorer) -> bool:
    """Whether this is one of scikit-learn's scorers, which need the true values."""
    return "y_true" in signature(scorer).parameters


def apply_scorer(scorer: Scorer, estimator: Any, X: Any, weights: Any) -> float:
    """Call a scorer; its `y` is the values of the cells."""
    y = X.to_numpy() if is_cells(X) else None
    if y is None and _needs_values(scorer):
        raise ValueError(
            f"The scorer {scorer!r} compares predictions with the values of cells. "
            "Pass as_cells(X), or call `best_estimator_.score`."
        )
    keyword = None if weights is None else _weight_keyword(scorer)
    return float(scorer(estimator, X, y, **({keyword: weights} if keyword else {})))
