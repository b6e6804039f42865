"""Tables to fit, and optimal scaling written out from its definition."""

import itertools

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize
from sklearn.exceptions import ConvergenceWarning
from sklearn.isotonic import IsotonicRegression

GRADES = ["low", "mid", "high", "top"]
LEVELS = {
    "colour": "nominal",
    "grade": "ordinal",
    "rating": "ordinal",
    "size": "interval",
    "weight": "ratio",
}


def survey(n=150, seed=0, missing=False):
    """Return five mixed columns with unequal counts, and a target on two traits."""
    rng = np.random.default_rng(seed)
    traits = rng.normal(size=(n, 2))
    loadings = np.array([[1, 0.9, -0.8, 0.3, 0.2], [0.1, -0.3, -0.4, 1, 0.9]])
    z = traits @ loadings + 0.7 * rng.normal(size=(n, 5))
    colours = np.array(["red", "blue", "white", "green"], dtype=object)
    grades = np.digitize(z[:, 1], [-1.2, 0.3, 1])
    table = pd.DataFrame(
        {
            "colour": colours[np.digitize(z[:, 0], [-1, 0.4, 1.2])],
            "grade": pd.Categorical.from_codes(grades, GRADES, ordered=True),
            "rating": np.digitize(z[:, 2], [-1.3, -0.9, 0.2, 0.5, 1.4]) ** 2.0,
            "size": 300 * z[:, 3].round(1) - 50,
            "weight": 0.01 * z[:, 4].round(1) + 0.08,
        }
    )
    y = 20 + traits @ [5, 3] + 2 * rng.normal(size=n)
    if missing:
        table = table.mask(rng.random(table.shape) < [0.1, 0.05, 0.15, 0.1, 0.02])
    return table, y


def three_point_items(n_items, n=80, seed=0):
    """Return correlated items coded 0, 1, 2, and cut at unequal places."""
    rng = np.random.default_rng(seed)
    z = rng.normal(size=(n, 1)) + rng.normal(size=(n, n_items))
    cuts = np.sort(rng.uniform(0.2, 1.2, (2, n_items)) * [[-1], [1]], axis=0)
    return 1 * (z > cuts[0]) + (z > cuts[1])


def traits(n, loadings, seed=0):
    """Return standard normal variables with these loadings on independent factors."""
    rng = np.random.default_rng(seed)
    unique = np.sqrt(1 - (loadings**2).sum(axis=1))
    factors = rng.normal(size=(n, loadings.shape[1]))
    return factors @ loadings.T + rng.normal(size=(n, len(loadings))) * unique


def likert(n=300, n_factors=2, per_factor=6, loading=0.7, seed=0):
    """Return five-point items, in one block for each factor."""
    loadings = np.kron(np.eye(n_factors), np.full((per_factor, 1), loading))
    return 1.0 * np.digitize(traits(n, loadings, seed), [-1.3, -0.5, 0.5, 1.3])


def with_holes(values, share, seed=0):
    missing = np.random.default_rng([seed, 1]).random(np.shape(values)) < share
    return np.where(missing, np.nan, values)


def noise(n, n_items, seed=0):
    return np.random.default_rng(seed).choice(4, (n, n_items), p=[0.2, 0.4, 0.3, 0.1])


def standardize(values):
    """Give missing values the mean, and each column mean 0 and variance 1."""
    centred = np.nan_to_num(values - np.nanmean(values, axis=0))
    return centred / centred.std(axis=0)


def ranks(column):
    """Number the categories in their order; NaN where missing."""
    codes = pd.Categorical(column).codes
    return np.where(codes < 0, np.nan, codes)


def dummies(column):
    """Return centred indicators of all categories but one; 0 where missing."""
    codes = ranks(column)[:, None]
    indicators = codes == np.arange(1, np.nanmax(codes) + 1)
    return standardize(np.where(np.isnan(codes), np.nan, indicators))


def first_guess(table, levels=LEVELS):
    """Return the standardised numbers, or ranks at the two weak levels."""
    columns = [
        ranks(column) if levels[name] in ("nominal", "ordinal") else column
        for name, column in table.items()
    ]
    return standardize(np.column_stack(columns))


def nearest(column, level, aim):
    """Return the allowed standardised quantification that is nearest to `aim`."""
    if level in ("interval", "ratio"):
        return standardize(np.asarray(column, dtype=float))
    codes = ranks(column)
    seen = ~np.isnan(codes)
    values = np.full(len(codes), np.nan)
    if level == "nominal":
        values[seen] = pd.Series(aim[seen]).groupby(codes[seen]).transform("mean")
    else:
        values[seen] = IsotonicRegression().fit_transform(codes[seen], aim[seen])
    return standardize(values)


def looked_up(column, quantifications):
    """Spread a value per category over the rows; 0 where there is none."""
    return quantifications.reindex(np.asarray(column)).fillna(0).to_numpy()


def least_squares_fit(predictors, targets):
    """Return the coefficients and the fitted values, without an intercept."""
    coefficients = np.linalg.lstsq(predictors, targets, rcond=None)[0]
    return coefficients, predictors @ coefficients


def weighted_r2(observed, predicted, weights):
    mean = weights @ observed / weights.sum()
    errors = weights @ (observed - predicted) ** 2
    return 1 - errors / (weights @ (observed - mean) ** 2)


def one_backfitting_pass(table, values, targets, levels=LEVELS):
    """Rescale each column to its partial residuals; `targets` has a column each."""
    values = values.copy()
    coefficients, _ = least_squares_fit(values, targets)
    for j, (name, column) in enumerate(table.items()):
        if levels[name] in ("nominal", "ordinal"):
            partial = targets - np.delete(values, j, 1) @ np.delete(coefficients, j, 0)
            values[:, j] = nearest(column, levels[name], partial @ coefficients[j])
            coefficients[j] = values[:, j] @ partial / len(values)
    return values


def least_ordinal_loss(items, loss):
    """Search all increasing quantifications of three-point items.

    With the ends at 0 and 1, such an item has one free number: its middle value.
    """

    def loss_at(middles):
        return loss(standardize(np.where(items == 1, middles, items / 2)))

    grid = itertools.product([0.1, 0.5, 0.9], repeat=items.shape[1])
    bounds = [(0, 1)] * items.shape[1]
    return minimize(loss_at, min(grid, key=loss_at), bounds=bounds, tol=1e-13).fun


def score_from_contributions(training, new):
    """Return the mean R² of each variable's part of the scores, from the others'.

    Both arguments have one array (n_samples, n_components) per variable.
    """
    shares = []
    for own, fresh in zip(training, new, strict=True):
        coefficients, _ = least_squares_fit(sum(training) - own, own)
        errors = fresh - (sum(new) - fresh) @ coefficients
        shares.append(1 - (errors**2).sum() / (fresh**2).sum())
    return np.mean(shares)


def after_one_step(model, *data):
    with pytest.warns(ConvergenceWarning, match="max_iter=1 "):
        return model.set_params(max_iter=1).fit(*data)


def assert_table(table, values, index, columns):
    assert list(table.index) == list(index)
    assert list(table.columns) == list(columns)
    assert_allclose(table, np.reshape(values, table.shape), atol=1e-12)


def assert_stacked(table, by_name, title):
    """Check a summary's table that lists one Series per variable."""
    index = [(name, key) for name, values in by_name.items() for key in values.index]
    assert table.index.names == ["variable", "category"]
    assert_table(table, np.concatenate(list(by_name.values())), index, [title])
