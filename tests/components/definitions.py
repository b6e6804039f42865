"""ALSCOMP3's model and loss (Sands and Young, 1980), written out in plain NumPy."""

from functools import cache

import numpy as np
from scipy.optimize import isotonic_regression

from sklearn_alsos import ALSCOMP3

MODELS = ["weighted", "replicated", "generalized", "tucker"]
LEVELS = ["ratio", "interval", "ordinal", "nominal"]
CONDITIONALITIES = ["matrix", "row", "unconditional"]
PLAIN = {"level": "ratio", "conditionality": "unconditional"}
SIZES = {"weighted": 2, "replicated": 2, "generalized": (3, 2), "tucker": (3, 2, 2)}


def planted(shape=(6, 5, 12), rank=2, noise=0.0, seed=0):
    """Return data of the weighted model, and its weights, rows and columns."""
    rng = np.random.default_rng(seed)
    weights = rng.uniform(0.3, 2, (shape[0], rank))
    rows = rng.choice([-1, 1], (shape[1], rank)) * rng.uniform(0.5, 2, (shape[1], rank))
    columns = rng.normal(0.4, 1, (shape[2], rank))
    data = np.einsum("kr,ir,jr->kij", weights, rows, columns)
    data += noise * data.std() * rng.normal(size=shape)
    return data, weights, rows, columns


COMPLETE = 7 * planted(noise=0.2)[0]
RATINGS = np.clip(np.round(COMPLETE / 7), -3, 3)
CELL_WEIGHT = np.random.default_rng(1).uniform(0.5, 4, COMPLETE.shape)
MISSING = np.arange(COMPLETE.size).reshape(COMPLETE.shape) % 11 == 3


def complete_data(level):
    return COMPLETE if level in ("ratio", "interval") else RATINGS


def training_data(level):
    return np.where(MISSING, np.nan, complete_data(level))


@cache
def fitted(name, level, conditionality):
    """Return a fit to weighted, incomplete data, converged if they are metric."""
    model = ALSCOMP3(
        SIZES[name],
        model=name,
        level=level,
        conditionality=conditionality,
        n_init=1,
        eps=1e-10 if level in ("ratio", "interval") else "auto",
    )
    return model.fit(training_data(level), cell_weight=CELL_WEIGHT)


def parameters(model):
    """Return the public arrays that determine the model's values."""
    found = {"rows": model.row_loadings_, "columns": model.column_loadings_}
    if model.model != "replicated":
        found["weights"] = model.subject_weights_
    if model.model == "tucker":
        found["core"] = model.core_
    return found


def model_values(model, **changed):
    """Return F C[k] X' for each subject k."""
    given = {"weights": model.subject_weights_, **parameters(model), **changed}
    rows, columns, weights = given["rows"], given["columns"], given["weights"]
    if model.model == "tucker":
        cores = np.einsum("ku,upq->kpq", weights, given["core"])
    elif model.model == "generalized":
        cores = weights.reshape(len(weights), rows.shape[1], columns.shape[1])
    else:
        cores = np.array([np.diag(own) for own in weights])
    return rows @ cores @ columns.T


def partitions(data, conditionality):
    """Return a mask of the observed cells of each partition."""
    subject, row, _ = np.indices(data.shape)
    number = {
        "unconditional": 0 * subject,
        "matrix": subject,
        "row": subject * data.shape[1] + row,
    }[conditionality]
    return [(number == p) & ~np.isnan(data) for p in np.unique(number)]


def project(observed, target, weight, level):
    """Return the admissible values that are closest to `target`."""
    if level == "ratio":
        return observed * max(weight @ (observed * target) / (weight @ observed**2), 0)
    if level == "interval":
        centred = observed - weight @ observed / weight.sum()
        line = project(centred, target, weight, "ratio")
        return line + weight @ target / weight.sum()
    codes = np.unique(observed, return_inverse=True)[1]
    totals = np.bincount(codes, weight)
    means = np.bincount(codes, weight * target) / totals
    if level == "ordinal":
        means = isotonic_regression(means, weights=totals).x
    return means[codes]


def scale(values, data, weights, level, conditionality):
    """Return the optimally scaled data, and each cell's term in equation 17."""
    scaled = np.full(data.shape, np.nan)
    terms = np.zeros(data.shape)
    masks = partitions(data, conditionality)
    levels = [level] * len(masks) if isinstance(level, str) else level
    for mask, own in zip(masks, levels, strict=True):
        target, weight = values[mask], weights[mask]
        z = project(data[mask], target, weight, own)
        origin = 0 if own == "ratio" else weight @ target / weight.sum()
        # Equation 18.
        stretch = weight @ (target - origin) ** 2 / (weight @ (z - origin) ** 2)
        z = origin + stretch * (z - origin)
        variation = weight @ (z - weight @ z / weight.sum()) ** 2
        scaled[mask] = z
        terms[mask] = weight * (z - target) ** 2 / variation / len(masks)
    return scaled, terms


def stress(values, data, weights, level, conditionality):
    return np.sqrt(scale(values, data, weights, level, conditionality)[1].sum())


def steepest_slope(model, data, weights, free=None, span=None):
    """Return the largest derivative of stress along some changes to the parameters.

    `span` maps a parameter to the matrix in whose column space it has to stay.
    """
    rng = np.random.default_rng(0)
    slopes = []
    for name, now in parameters(model).items():
        if free is not None and name not in free:
            continue
        change = now * rng.normal(size=now.shape)
        if span and name in span:
            change = span[name] @ np.linalg.lstsq(span[name], change, rcond=None)[0]
        ahead, behind = (
            stress(
                model_values(model, **{name: now + step * change}),
                data,
                weights,
                model.level,
                model.conditionality,
            )
            for step in (1e-6, -1e-6)
        )
        slopes.append(abs(ahead - behind) / 2e-6)
    return max(slopes)
