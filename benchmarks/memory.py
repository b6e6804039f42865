"""The estimates by which a fit is refused, against what it really takes."""

import tracemalloc
from unittest.mock import patch

from sklearn_alsos import ALSCAL, ALSCOMP3, SUMSCAL, Unfolding
from sklearn_alsos.datasets import make_preferences, make_proximities, make_three_way
from sklearn_alsos.scaling import IntervalScaler, SplineScaler

from .common import Row, gaussian, peak_memory

LEVELS = [
    "ratio",
    "interval",
    "ordinal",
    "nominal",
    IntervalScaler(3),
    IntervalScaler(6),
    IntervalScaler(2, process="continuous"),
    SplineScaler(n_knots=8),
]
MODELS = ["euclidean", "weighted", "asymmetric_weighted", "generalized"]


def fits():
    one = make_proximities(500, noise=0.2, random_state=0).data.round(1)
    many = make_proximities(120, n_subjects=16, noise=0.2, random_state=0).data.round(1)
    three_way = make_three_way(50, 50, 50, noise=0.2, random_state=0).data.round(1)

    def alscal(*args, **params):
        return ALSCAL(*args, metric="precomputed", **params)

    for level in LEVELS:
        yield alscal(level=level), one
        yield alscal(level=level, model="weighted", loss="stress"), many
        yield SUMSCAL(level=level), many
        yield ALSCOMP3(level=level, n_init=1), three_way
    for model in MODELS:
        for data in (many, [one, one**2]):
            yield alscal(5, model=model, level="ordinal"), data
        yield alscal(3, model=model, level="ordinal", solver="als"), many
    yield alscal(level="ordinal", process="continuous"), one
    yield alscal(level="ordinal", conditionality="row"), one
    yield Unfolding(), make_preferences(2000, 50, random_state=0).data
    yield ALSCAL(), gaussian(100_000)
    for level in ("interval", "ordinal", SplineScaler()):
        yield ALSCAL(level=level), gaussian(5000)
    for pairs in (20_000, 200_000):
        yield ALSCAL(level="ordinal", max_pairs=pairs), gaussian(10_000)


def estimate_over_peak(estimator, data):
    """Count the peak from what was already held when the estimate was checked."""
    checks = []

    def record(n_bytes):
        checks.append((n_bytes, tracemalloc.get_traced_memory()[0]))
        return True

    with patch("sklearn_alsos._fitting.memory._negligible", record):
        peak = peak_memory(lambda: estimator.set_params(max_iter=15).fit(data))
    estimate, held = max(checks)
    return estimate / (peak - held)


def rows():
    ratios = [estimate_over_peak(*fit) for fit in fits()]
    yield Row(
        f"estimated over real peak, {len(ratios)} kinds of fit",
        f"{min(ratios):.2f} to {max(ratios):.2f}",
    )
