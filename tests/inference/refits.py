"""Data for the tests of inference, a record of its refits, and their alignment."""

from itertools import permutations

import numpy as np
import pandas as pd
from scipy.spatial.distance import squareform
from sklearn.linear_model import LinearRegression

from sklearn_alsos.datasets import make_preferences, make_proximities, make_three_way


def proximities(model="weighted", n_components=2, n_objects=9, missing=0.08):
    """Return five subjects' matrices, far from unit size."""
    options = {"model": model, "noise": 0.15, "missing": missing, "random_state": 1}
    return 40 * make_proximities(n_objects, n_components, n_subjects=5, **options).data


def noise(n_objects, n_subjects, seed=0):
    shape = (n_subjects, n_objects * (n_objects - 1) // 2)
    values = np.random.default_rng(seed).uniform(size=shape)
    return np.array([squareform(row) for row in values])


def _preferences():
    exact = make_preferences(7, 6, random_state=0).data
    stack = exact * np.random.default_rng(0).uniform(0.9, 1.1, (4, 7, 6))
    stack[[0, 2], [1, 5], [3, 0]] = np.nan
    return stack


def labelled(stack, rows, columns):
    return {f"s{k}": pd.DataFrame(m, rows, columns) for k, m in enumerate(stack)}


COMPLETE = proximities(missing=0)
PREFERENCES = _preferences()
PROFILES = make_three_way(6, 5, 7, noise=0.1, missing=0.05, random_state=0).data


def recording(estimator):
    """Return a like estimator, and a list that gets (data, model) for every fit."""
    fits = []

    class Recording(type(estimator)):
        def fit(self, X):
            fits.append((np.array(X), self))
            return super().fit(X)

    return Recording(**estimator.get_params(deep=False)), fits


def points_of(model):
    if hasattr(model, "column_loadings_"):
        return model.column_loadings_
    if hasattr(model, "column_embedding_"):
        return np.vstack([model.embedding_, model.column_embedding_])
    return model.embedding_


def rotated(target, points):
    """Shift, rotate and scale by least squares."""
    centred = points - points.mean(axis=0)
    u, singular, vt = np.linalg.svd(centred.T @ (target - target.mean(axis=0)))
    factor = singular.sum() / np.sum(centred**2)
    return factor * centred @ u @ vt + target.mean(axis=0)


def reordered(target, points):
    """Try every order of the columns for the largest sum of absolute cosines."""

    def cosines(candidate):
        lengths = np.linalg.norm(candidate, axis=0) * np.linalg.norm(target, axis=0)
        return np.sum(candidate * target, axis=0) / lengths

    candidates = [points[:, order] for order in permutations(range(points.shape[1]))]
    best = max(candidates, key=lambda candidate: np.abs(cosines(candidate)).sum())
    return best * np.sign(cosines(best))


def stretched(target, points):
    """Reorder the axes, and fit a straight line along each."""
    paired = reordered(target - target.mean(axis=0), points - points.mean(axis=0))
    lines = zip(paired.T, target.T, strict=True)
    return np.column_stack([np.polyval(np.polyfit(x, y, 1), x) for x, y in lines])


def affine(target, points):
    return LinearRegression().fit(points, target).predict(points)


def linear(target, points):
    return LinearRegression(fit_intercept=False).fit(points, target).predict(points)
