"""The distance models' losses and figures, written out without the library.

Arrays of cells have the shape (subjects, rows, columns), with NaN where missing.
"""

import numpy as np
from scipy.optimize import isotonic_regression, minimize_scalar, nnls
from scipy.stats import rankdata


def stacked(values):
    """Give a single matrix the axis of subjects."""
    values = np.asarray(values, dtype=float)
    return values.reshape(-1, *values.shape[-2:])


def parameters(fit):
    """Return copies of the attributes that make up the model's distances."""
    names = ["embedding", "column_embedding"]
    model = getattr(fit, "model", "weighted")
    if model.endswith("weighted"):
        names.append("subject_weights")
    if model == "oblique":
        names += ["subject_weights", "axis_cosines"]
    if model.startswith("asymmetric"):
        names.append("object_weights")
    if model == "generalized":
        names.append("subject_metrics")
    return {
        name: getattr(fit, f"{name}_").copy()
        for name in names
        if hasattr(fit, f"{name}_")
    }


def squared_distances(
    n_subjects,
    embedding,
    column_embedding=None,
    subject_weights=None,
    object_weights=None,
    subject_metrics=None,
    axis_cosines=None,
    p=2,
):
    """Return sum(v w |u|^p)^(2/p), or u' R u, for the difference u of every pair."""
    columns = embedding if column_embedding is None else column_embedding
    u = embedding[:, None] - columns
    if axis_cosines is not None:
        roots = [np.diag(np.sqrt(own)) for own in subject_weights]
        subject_metrics = np.array([W @ axis_cosines @ W for W in roots])
    if subject_metrics is not None:
        return np.einsum("ija,kab,ijb->kij", u, subject_metrics, u)
    if subject_weights is None:
        subject_weights = np.ones((n_subjects, u.shape[2]))
    if object_weights is None:
        object_weights = np.ones(embedding.shape)
    sums = np.einsum("ka,ia,ija->kij", subject_weights, object_weights, np.abs(u) ** p)
    return sums if p == 2 else sums ** (2 / p)


def power_of(fit):
    return getattr(fit, "minkowski_p", 2)


def fitted_squares(fit):
    return squared_distances(
        len(fit.subject_weights_), **parameters(fit), p=power_of(fit)
    )


def centred(x, w):
    return x - np.average(x, weights=w)


def correlation(x, y, w):
    covariance = np.cov(x, y, aweights=w)
    return covariance[0, 1] / np.sqrt(covariance[0, 0] * covariance[1, 1])


def multiple(x, target, w):
    """Return the multiple of `x` that is nearest to `target`."""
    return x * (w * x @ target) / (w * x @ x)


def best_line(o, target, w, power):
    """Fit (a + b o) ** power, for a line that rises and is nowhere negative."""
    u = (o - o.min()) / np.ptp(o)
    if power == 1:
        design = np.column_stack([np.ones(len(u)), u])
        return design @ nnls(design * np.sqrt(w)[:, None], target * np.sqrt(w))[0]

    def curve(slope):
        return multiple((1 - slope + slope * u) ** 2, target, w)

    def error(slope):
        return w @ (curve(slope) - target) ** 2

    inside = minimize_scalar(error, bounds=(0, 1), options={"xatol": 1e-10}).x
    return curve(min([0, inside, 1], key=error))


def best_transformation(o, target, w, level, process="discrete", power=2):
    """Return the weighted least-squares fit to `target` that the level allows."""
    if level == "ratio":
        return multiple(o**power, target, w)
    if level == "interval":
        return best_line(o, target, w, power)
    codes = np.unique(o, return_inverse=True)[1]
    totals = np.bincount(codes, w)
    means = np.bincount(codes, w * target) / totals
    if process == "continuous":
        order = np.lexsort((target, codes))
        result = np.empty(len(o))
        result[order] = isotonic_regression(target[order], weights=w[order]).x
        return result
    if level == "ordinal":
        means = isotonic_regression(means, weights=totals).x
    return means[codes]


def relative_loss(target, transformed, w, formula):
    reference = target if formula == 1 else centred(target, w)
    return w @ (target - transformed) ** 2 / (w @ reference**2)


class Definition:
    """What the manual says of an estimator's settings and one set of data.

    Attributes
    ----------
    used : which cells enter the loss. A symmetric pair counts once, unless the
        model or the conditionality tells its two directions apart.
    partitions : one mask for each set of cells that share a transformation.
    """

    def __init__(self, estimator, data, weights=None):
        settings = estimator.get_params()
        self.level = settings["level"].replace("auto", "ratio")
        self.process = settings["process"]
        self.conditionality = settings["conditionality"]
        self.power = 1 if settings.get("loss") == "stress" else 2
        self.formula = settings.get("formula", 1)
        self.penalty = settings.get("penalty", 0)
        if self.level in ("ratio", "nominal"):
            self.penalty = 0
        self.square = "penalty" not in settings
        self.data = stacked(data)
        self.weights = np.ones(self.data.shape) if weights is None else stacked(weights)

        self.observed = ~np.isnan(self.data) & (self.weights > 0)
        self.used = self.observed
        if self.square:
            self.observed &= ~np.eye(self.data.shape[1], dtype=bool)
            mirror = self.data.transpose(0, 2, 1)
            directed = settings.get("model", "").startswith("asymmetric")
            directed |= self.conditionality == "row"
            if np.array_equal(self.data, mirror, equal_nan=True) and not directed:
                self.used = np.tril(self.observed)

        subject, row, _ = np.indices(self.data.shape)
        keys = {
            "unconditional": 0 * subject,
            "matrix": subject,
            "row": subject * self.data.shape[1] + row,
        }[self.conditionality]
        self.partitions = [self.used & (keys == k) for k in np.unique(keys[self.used])]
        self.oriented = self.data.copy()
        if settings["similarity"]:
            for key in np.unique(keys):
                own = keys == key
                self.oriented[own] = np.nanmax(self.data[own]) - self.data[own]
        self.order = self.oriented.copy()

    def order_categories(self, squared):
        """Order nominal categories by a discrete fit, ready for a continuous one."""
        for part in self.partitions:
            o, w = self.oriented[part], self.weights[part]
            target = squared[part] ** (self.power / 2)
            self.order[part] = best_transformation(o, target, w, "nominal")

    def transformed(self, part, target, power):
        o, w = self.order[part], self.weights[part]
        return best_transformation(o, target, w, self.level, self.process, power)

    def loss(self, squared, power=None, penalised=True):
        """Return the root of the mean over partitions of the normalised loss."""
        power = power or self.power
        losses = []
        for part in self.partitions:
            w = self.weights[part]
            target = squared[part] ** (power / 2)
            best = self.transformed(part, target, power)
            loss = relative_loss(target, best, w, self.formula)
            if penalised and self.penalty:
                ranks = (rankdata(self.oriented[part]) - 0.5) ** power
                on_ranks = multiple(ranks, target, w)
                loss += self.penalty * relative_loss(target, on_ranks, w, self.formula)
            losses.append(loss)
        return np.sqrt(np.mean(losses))

    def disparities(self, squared):
        """Stretch the best transformation (overview paper, equations 30 and 38)."""
        result = np.full(squared.shape, np.nan)
        for part in self.partitions:
            w = self.weights[part]
            target = squared[part] ** (self.power / 2)
            best = self.transformed(part, target, self.power)
            loss = relative_loss(target, best, w, self.formula)
            origin = 0 if self.formula == 1 else np.average(target, weights=w)
            stretched = origin + (target - origin) / (1 - loss)
            best = self.transformed(part, stretched, self.power)
            result[part] = np.maximum(best, 0) ** (1 / self.power)
        return self.mirrored(result)

    def mirrored(self, values):
        """Fill in the observed cells that their mirror images stood for."""
        if not self.square:
            return values
        return np.where(self.observed & ~self.used, values.transpose(0, 2, 1), values)

    def each(self, figure, *arrays, partitions=None):
        """Return ``figure(*values, weights)`` for each partition."""
        return np.array(
            [
                figure(*(array[part] for array in arrays), self.weights[part])
                for part in partitions or self.partitions
            ]
        )

    def per_subject(self, figure, *arrays):
        """Average a figure over each subject's own cells, or over its rows."""
        means = []
        for k in range(len(self.data)):
            own = (np.arange(len(self.data)) == k)[:, None, None]
            parts = [part & own for part in self.partitions if part[k].any()]
            means.append(self.each(figure, *arrays, partitions=parts).mean())
        return np.array(means)


def mean_squared_distances(fit):
    """Return each subject's mean over all pairs of points, object weights aside."""
    found = parameters(fit)
    found.pop("object_weights", None)
    points = found.pop("embedding")
    points = np.vstack([points, found.pop("column_embedding", points[:0])])
    squared = squared_distances(
        len(fit.subject_weights_), points, **found, p=power_of(fit)
    )
    return squared.sum(axis=(1, 2)) / (len(points) * (len(points) - 1))


def scalar_products(squared):
    """Double-centre squared distances, as Torgerson does."""
    centring = np.eye(squared.shape[-1]) - 1 / squared.shape[-1]
    return -centring @ squared @ centring / 2


def principal_points(products, n_components):
    values, vectors = np.linalg.eigh(products)
    return (vectors * np.sqrt(np.abs(values)))[:, ::-1][:, :n_components]


def held_out_score(groups):
    """Return minus formula 2, from each matrix's (actual, predicted, training)."""
    error = spread = 0
    for actual, predicted, training in groups:
        error += np.sum((actual - predicted) ** 2) / training.var()
        own = actual.var() / training.var() if len(actual) >= 3 else 1
        spread += len(actual) * own
    return -np.sqrt(error / spread)
