"""Data with a known structure, and a range of fits that several files examine."""

from functools import cache
from types import SimpleNamespace

import numpy as np
from sklearn.base import clone

from sklearn_alsos import ALSCAL, Unfolding
from tests.distance.definitions import Definition, fitted_squares, squared_distances


def symmetric(values):
    """Copy the lower triangle over the upper one."""
    lower = np.tri(values.shape[-1], dtype=bool)
    return np.where(lower, values, np.swapaxes(values, -1, -2))


def plant(
    model="euclidean",
    n=12,
    m=1,
    r=2,
    *,
    columns=None,
    noise=0.0,
    missing=0.0,
    categories=None,
    directed=False,
    p=2,
    seed=0,
):
    """Return parameters, their distances, fallible data and unequal cell weights.

    `columns` asks for a rectangle, and `directed` for errors that are not symmetric.
    """
    rng = np.random.default_rng(seed)
    extent = np.linspace(7, 4, r)
    truth = {"embedding": rng.uniform(-1, 1, (n, r)) * extent}
    if columns:
        truth["column_embedding"] = rng.uniform(-1, 1, (columns, r)) * extent
    if model.endswith("weighted"):
        truth["subject_weights"] = rng.uniform(0.3, 2, (m, r))
    if model.startswith("asymmetric"):
        truth["object_weights"] = rng.uniform(0.5, 1.5, (n, r))
    if model == "generalized":
        factors = np.eye(r) + rng.uniform(-0.4, 0.4, (m, r, r))
        truth["subject_metrics"] = factors @ factors.transpose(0, 2, 1)
    if model == "oblique":
        truth["subject_weights"] = rng.uniform(0.1, 2, (m, r))
        truth["axis_cosines"] = 0.6 * np.eye(r) + 0.4
    distances = np.sqrt(squared_distances(m, **truth, p=p))

    def draw(low, high):
        values = rng.uniform(low, high, distances.shape)
        mirror = not (columns or directed or "object_weights" in truth)
        return symmetric(values) if mirror else values

    data = distances * np.exp(noise * draw(-1.7, 1.7))
    if categories:
        data = np.ceil(categories * (data / data.max()))
    data[(draw(0, 1) < missing) & (distances > 0)] = np.nan
    weights = draw(0.1, 1)
    if m == 1:
        data, weights, distances = data[0], weights[0], distances[0]
    return SimpleNamespace(truth=truth, distances=distances, data=data, weights=weights)


def alscal(n_components=2, **settings):
    """Return ALSCAL for proximities, from one start and with a tight tolerance."""
    usual = {"metric": "precomputed", "n_init": 1, "eps": 1e-12, "max_iter": 3000}
    return ALSCAL(n_components, **usual | settings)


def unfolding(n_components=2, **settings):
    usual = {"n_init": 1, "eps": 1e-12, "max_iter": 3000}
    return Unfolding(n_components, **usual | settings)


#: Each name lists the settings that differ from the estimator's defaults. "plain"
#: data are complete and unweighted; all others have missing cells and unequal weights.
CASES = {
    "plain": {},
    "plain-stress": {},
    "plain-large": {"n": 270},
    "plain-large-stress": {"n": 270},
    "plain-formula2": {},
    "ratio": {},
    "ratio-stress-similarity": {},
    "ratio-replicated": {"m": 3},
    "ratio-row": {"directed": True},
    "interval": {"r": 3, "n": 14},
    "interval-stress-formula2-similarity": {"m": 2},
    "ordinal-many_cells": {"n": 110, "categories": 30},
    "ordinal-continuous-stress": {"categories": 9, "n": 16, "noise": 0.3},
    "ordinal-formula2-unconditional": {"m": 2, "categories": 9, "directed": True},
    "ordinal-row": {"m": 2},
    "nominal": {"categories": 6, "n": 16},
    "nominal-continuous": {"categories": 7, "n": 18, "noise": 0.3},
    "weighted-ratio": {"m": 4, "r": 3},
    "weighted-ratio-stress-unconditional": {"m": 3},
    "weighted-ratio-row-similarity": {"m": 3},
    "weighted-interval-unconditional": {"m": 3},
    "weighted-ordinal-stress": {"m": 4, "r": 3, "categories": 9},
    "weighted-ordinal-continuous-formula2-similarity": {"m": 3, "categories": 7},
    "weighted-ratio-line": {"m": 3, "r": 1},
    "generalized-ratio-stress": {"m": 3, "r": 3},
    "generalized-ordinal": {"m": 3, "categories": 9},
    "asymmetric-ratio": {},
    "asymmetric-ratio-row": {"m": 2},
    "asymmetric_weighted-ordinal-stress": {"m": 3, "categories": 9},
    "minkowski-ratio-stress": {"p": 1.5},
    "minkowski-interval-row": {"p": 4, "m": 2},
    "minkowski-weighted-ordinal": {"p": 3, "m": 3, "categories": 9},
    "minkowski-weighted-ratio-unconditional": {"p": 1.5, "m": 3},
    "minkowski-asymmetric-ratio": {"p": 3},
    "oblique-ratio": {"m": 6, "noise": 0.05},
    "oblique-interval-stress-unconditional": {"m": 6, "r": 3, "noise": 0.05},
    "unfolding-asymmetric-ratio-matrix": {"noise": 0.03},
    "unfolding-ordinal": {},
    "unfolding-ordinal-continuous-similarity": {"categories": 7},
    "unfolding-interval-sstress-formula2-matrix": {},
    "unfolding-weighted-ratio-matrix": {"m": 3},
    "unfolding-weighted-ordinal-sstress-unconditional": {"m": 2, "categories": 9},
}
_WORDS = {
    "model": [
        "weighted",
        "generalized",
        "asymmetric",
        "asymmetric_weighted",
        "oblique",
    ],
    "level": ["ratio", "interval", "ordinal", "nominal"],
    "process": ["continuous"],
    "conditionality": ["row", "matrix", "unconditional"],
    "loss": ["stress", "sstress"],
}


def cases(*wanted, without=()):
    """Return the names that have all the wanted words, and none of the others."""
    return [
        name
        for name in CASES
        if set(wanted) <= set(name.split("-")) and not set(without) & {*name.split("-")}
    ]


@cache
def fitted(name):
    """Return a case's data, its fit, and the definition to hold the fit to."""
    words = name.split("-")
    settings = {key: word for key in _WORDS for word in words if word in _WORDS[key]}
    settings["formula"] = 2 if "formula2" in words else 1
    settings["similarity"] = "similarity" in words
    design = {"noise": 0.12, "missing": 0 if "plain" in words else 0.08} | CASES[name]
    if "minkowski" in words:
        settings["minkowski_p"] = design["p"]
    if "unfolding" in words:
        design |= {"n": 14, "columns": 9}
        estimator = unfolding(penalty=1 if "ratio" in words else 0.6, **settings)
    else:
        estimator = alscal(design.get("r", 2), **settings)
    case = plant(settings.get("model", "euclidean"), **design)
    if case.data.ndim == 3 and settings.get("conditionality") != "unconditional":
        case.data *= np.resize([1, 3, 0.4, 2], len(case.data))[:, None, None]
    if "similarity" in words:
        case.data = 90 - case.data
    if "plain" in words:
        case.weights = None
    case.definition = Definition(estimator, case.data, case.weights)
    if name == "nominal-continuous":
        # One start, so that the fit's first phase is this discrete fit.
        estimator.set_params(init=case.truth)
        discrete = clone(estimator).set_params(process="discrete")
        discrete.fit(case.data, cell_weight=case.weights)
        case.definition.order_categories(fitted_squares(discrete))
    case.fit = estimator.fit(case.data, cell_weight=case.weights)
    case.squared = fitted_squares(case.fit)
    case.disparities = case.definition.disparities(case.squared)
    return case
