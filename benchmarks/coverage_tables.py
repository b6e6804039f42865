"""How often the intervals of the estimators for tables cover the population's values.

Run ``python -m benchmarks.coverage_tables``, or add words to run only the designs
whose names have one of them. The population's values are those of the same estimator
on a very large sample. They are brought into each study's signs and axes here, by
other code than aligns the refits.
"""

import sys
import warnings
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import combinations, permutations

import numpy as np
import pandas as pd
from scipy.linalg import orthogonal_procrustes
from sklearn.base import BaseEstimator, clone

from sklearn_alsos import ADDALS, CANALS, FACTALS, HOMALS, MORALS, PRINCALS, WADDALS
from sklearn_alsos.inference import bootstrap

FIRST_SEED = 10_000
#: The fewest whose extremes stand at 2.5% and 97.5%.
N_RESAMPLES = 39
POPULATION_ROWS = 300_000
#: Five-point items with 12, 23, 27, 25 and 14% of the rows.
CUTS = [-1.2, -0.4, 0.3, 1.1]
UNEQUAL = ([0.8, 0.8, 0.75, 0.7, 0.6], [0.7, 0.6, 0.6])
EQUAL = ([0.8, 0.7, 0.7, 0.6], [0.8, 0.7, 0.7, 0.6])
PART_WORTHS = ([0, 0.9, 0.3, -0.5], [0.5, -0.4, 0], [0.25, -0.25])
PROFILES_PER_SUBJECT = 16


def items(rng, n, scales=UNEQUAL, correlation=0.3, cuts=None, missing=0.0):
    """Return two scales of items, each of which measures its own factor."""
    factors = rng.multivariate_normal([0, 0], [[1, correlation], [correlation, 1]], n)
    loadings = np.concatenate(scales)
    X = np.repeat(factors, [len(own) for own in scales], axis=1) * loadings
    X += rng.normal(size=X.shape) * np.sqrt(1 - loadings**2)
    if cuts is not None:
        X = np.digitize(X, cuts).astype(float)
    X[rng.random(X.shape) < missing] = np.nan
    return {"X": X}


def regression(rng, n, cuts=None, effects=(0.5, 0.35, -0.3, 0.0)):
    """Return correlated predictors, and a target whose errors grow with the first."""
    X = 0.55 * rng.normal(size=(n, 1)) + 0.835 * rng.normal(size=(n, len(effects)))
    y = X @ effects + rng.normal(size=n) * np.sqrt(0.4 + 0.15 * X[:, 0] ** 2)
    if cuts is None:
        return {"X": X, "y": y}
    return {"X": np.digitize(X, cuts), "y": np.digitize(y, cuts)}


def survey(rng, n):
    """Return two strata with different slopes, one of which is undersampled."""
    data = regression(rng, n)
    is_rare = rng.random(n) < 0.25
    data["y"] += 0.5 * is_rare * data["X"][:, 1]
    weights = np.where(is_rare, 3, 1) * rng.lognormal(sigma=0.3, size=n)
    return {**data, "sample_weight": weights}


def conjoint(rng, n, by_subject=False, worths=PART_WORTHS):
    """Return ratings of random profiles, perhaps by subjects who weight the factors."""
    X = pd.DataFrame(
        {f"f{j}": rng.integers(len(own), size=n) for j, own in enumerate(worths)}
    )
    effects = np.column_stack(
        [np.take(own, X[f"f{j}"]) for j, own in enumerate(worths)]
    )
    errors = 0.7 * rng.normal(size=n)
    if not by_subject:
        return {"X": X, "y": effects.sum(axis=1) + errors}
    subjects = np.arange(n) // PROFILES_PER_SUBJECT
    weights = rng.gamma(5, 0.3, size=(subjects[-1] + 1, len(worths)))[subjects]
    intercepts = 0.5 * rng.normal(size=subjects[-1] + 1)[subjects]
    y = intercepts + (weights * effects).sum(axis=1) + errors
    return {"X": X.assign(subject=subjects), "y": y}


def two_sets(rng, n, cuts=None):
    """Return sets of three variables that share a strong and a weaker factor."""
    loadings = np.array([[0.85, 0.0], [0.7, 0.3], [0.1, 0.7]])
    shared = rng.normal(size=(n, 2)) @ loadings.T
    spread = np.sqrt(1 - np.sum(loadings**2, axis=1))
    sets = [shared + spread * rng.normal(size=(n, 3)) for _ in range(2)]
    if cuts is not None:
        sets = [np.digitize(own, cuts) for own in sets]
    return {"X": sets[0], "y": sets[1]}


@dataclass(frozen=True)
class Design:
    """An estimator, and a generator of its arguments."""

    estimator: BaseEstimator
    generate: Callable
    n_rows: int = 300
    n_studies: int = 60
    n_resamples: int = N_RESAMPLES


likert = partial(items, cuts=CUTS)
ratings = partial(regression, cuts=CUTS, effects=(0.5, 0.4, -0.35))
subjects = partial(conjoint, by_subject=True)
ORDINAL = {"level": "ordinal", "target_level": "ordinal"}
DESIGNS = {
    "PRINCALS, linear": Design(PRINCALS(), items, n_studies=100),
    "PRINCALS, equal eigenvalues": Design(
        PRINCALS(), partial(items, scales=EQUAL, correlation=0)
    ),
    "PRINCALS, ordinal, varimax": Design(
        PRINCALS(level="ordinal", rotation="varimax"), likert
    ),
    "PRINCALS, ordinal, 20% missing": Design(
        PRINCALS(level="ordinal"), partial(likert, missing=0.2), n_studies=30
    ),
    "FACTALS, linear, oblimin": Design(FACTALS(rotation="oblimin"), items),
    "FACTALS, linear, varimax, 20% missing": Design(
        FACTALS(rotation="varimax"), partial(items, missing=0.2), n_studies=40
    ),
    "FACTALS, ordinal, promax": Design(
        FACTALS(level="ordinal", rotation="promax"), likert
    ),
    "HOMALS": Design(HOMALS(), partial(items, cuts=[-0.5, 0.5]), n_studies=100),
    "MORALS, linear": Design(MORALS(), regression, 200, 150),
    "MORALS, survey weights": Design(MORALS(), survey, n_studies=150),
    "MORALS, ordinal": Design(MORALS(**ORDINAL), ratings, n_studies=100),
    "ADDALS": Design(ADDALS(), conjoint, 200, 100),
    "ADDALS, 200 resamples": Design(ADDALS(), conjoint, 200, 40, n_resamples=200),
    "WADDALS, 30 subjects": Design(WADDALS(), subjects, 30 * PROFILES_PER_SUBJECT),
    "CANALS, linear": Design(CANALS(), two_sets, n_studies=100),
    "CANALS, ordinal": Design(CANALS(**ORDINAL), partial(two_sets, cuts=CUTS)),
    "MORALS, ordinal, unbinned target": Design(
        MORALS(target_level="ordinal"), regression, 200, 40
    ),
    "ADDALS, a factor of noise": Design(
        ADDALS(), partial(conjoint, worths=(PART_WORTHS[0], [0] * 5)), 200
    ),
}


class Population:
    """The fit to a very large sample."""

    def __init__(self, design):
        data = design.generate(np.random.default_rng(0), POPULATION_ROWS)
        with warnings.catch_warnings(action="ignore"):
            self.model = clone(design.estimator).fit(**data)
        self.table = pd.DataFrame(data["X"])

    def values(self, intervals):
        """Return the true value of each row of the tables of `intervals`."""
        found = intervals.estimates
        if "centroids" in found:
            return self._homogeneity(intervals)
        model = self.model
        truth = {}
        truth["quantifications"], signs = _scales(
            model.quantifications_, found["quantifications"]
        )
        if "coefficients" in found:
            target = pd.concat({"y": found["target"]})
            truth["target"], _ = _scales({"y": model.target_quantification_}, target)
            truth["coefficients"] = model.coef_ * signs
            if "part_worths" in found:
                truth["part_worths"] = np.concatenate(list(model.part_worths_.values()))
        elif "correlations" in found:
            truth["target"], _ = _scales(model.target_quantifications_, found["target"])
            loadings = np.vstack([model.x_loadings_, model.y_loadings_])
            theirs = np.concatenate([found["x_loadings"], found["y_loadings"]])
            turn = _turn(loadings, theirs, intervals)
            for name in ("x_loadings", "y_loadings", "x_weights", "y_weights"):
                truth[name] = getattr(model, f"{name}_") @ turn
            truth["correlations"] = model.correlations_
        else:
            truth |= self._components(model.loadings_ * signs[:, None], intervals)
        return {name: np.ravel(truth[name]) for name in found}

    def _components(self, loadings, intervals):
        model = self.model
        rotated = model.rotation is not None
        turn = _turn(loadings, intervals.estimates["loadings"], intervals, rotated)
        among = turn.T @ model.factor_correlations_ @ turn
        eigenvalues = model.eigenvalues_
        return {
            "loadings": loadings @ turn,
            "eigenvalues": eigenvalues @ np.abs(turn) if rotated else eigenvalues,
            "factor_correlations": [
                among[p] for p in combinations(range(len(turn)), 2)
            ],
        }

    def _homogeneity(self, intervals):
        tables = self.model.quantifications_
        centroids = np.vstack(list(tables.values()))
        turn = _turn(centroids, intervals.estimates["centroids"], intervals)
        ratios = [
            self.table[name].value_counts(normalize=True) @ (own @ turn) ** 2
            for name, own in tables.items()
        ]
        return {
            "eigenvalues": self.model.eigenvalues_,
            "loadings": np.sqrt(np.ravel(ratios)),
            "centroids": np.ravel(centroids @ turn),
        }


def _scales(tables, found):
    """Return the true quantifications at the `found` categories, and their signs."""
    values = []
    signs = []
    for name, table in tables.items():
        own = found.loc[name]
        true = np.interp(own.index.astype(float), table.index, table)
        signs.append(np.sign(np.corrcoef(true, own)[0, 1]))
        values.append(signs[-1] * true)
    return np.concatenate(values), np.array(signs)


def _turn(true, found, intervals, rotated=False):
    """Return what takes the population's axes to those of a study."""
    found = np.reshape(np.asarray(found), true.shape)
    count = true.shape[1]
    orders = permutations(range(count)) if rotated else [range(count)]
    turns = [np.eye(count)[:, list(order)] for order in orders]
    turn = max(turns, key=lambda own: np.abs(np.sum(true @ own * found, axis=0)).sum())
    turn = turn * np.sign(np.sum(true @ turn * found, axis=0))
    for dimensions in intervals.mixed_dimensions:
        axes = np.array(dimensions) - 1
        turn[np.ix_(axes, axes)] = orthogonal_procrustes(true[:, axes], found[:, axes])[
            0
        ]
    return turn


def studies(design, seeds):
    """Yield each study's intervals, the true values, and its warnings."""
    population = Population(design)
    for seed in seeds:
        data = design.generate(np.random.default_rng(seed), design.n_rows)
        with warnings.catch_warnings(record=True, action="always") as caught:
            intervals = bootstrap(
                design.estimator,
                **data,
                n_resamples=design.n_resamples,
                random_state=seed,
            )
        yield intervals, population.values(intervals), [str(w.message) for w in caught]


def report(name, results):
    """Print the coverage of each kind of estimate, with its standard error."""
    shares = defaultdict(list)
    warned = []
    for intervals, truth, messages in results:
        warned.append(bool(messages))
        inside = defaultdict(list)
        for kind, true in truth.items():
            table = intervals.table(kind)
            pooled = kind.removeprefix("x_").removeprefix("y_")
            inside[pooled].extend((table["lower"] <= true) & (true <= table["upper"]))
        for kind, own in inside.items():
            shares[kind].append(np.mean(own))
    figures = [
        f"{kind} {100 * np.mean(own):.1f} ± "
        f"{100 * np.std(own, ddof=1) / np.sqrt(len(own)):.1f}"
        for kind, own in shares.items()
    ]
    print(name, *figures, f"{np.mean(warned):.0%} warn", sep=" | ", flush=True)


def main(words):
    for name, design in DESIGNS.items():
        if not words or any(word in name for word in words):
            seeds = range(FIRST_SEED, FIRST_SEED + design.n_studies)
            report(name, studies(design, seeds))


if __name__ == "__main__":
    main(sys.argv[1:])
