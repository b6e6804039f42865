"""Every shortcut gives the plain sweep's numbers, and every gradient is the slope."""

from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.spatial.distance import cdist

from sklearn_alsos import ALSCAL
from sklearn_alsos.datasets import make_proximities
from sklearn_alsos.distance._constraints import Anchored
from sklearn_alsos.distance._geometry import (
    MODELS,
    ON_RIGHT_ANGLES,
    Configuration,
    make_geometry,
)
from sklearn_alsos.distance._geometry.squares import SquaredFeatures, SquaredMatrix
from sklearn_alsos.distance._losses import LOSSES, RankPenalty, SStress
from sklearn_alsos.distance._model import DistanceModel
from sklearn_alsos.distance._problem import Problem
from sklearn_alsos.distance._sweeps import (
    CELL_SWEEPS,
    MATRIX_SWEEPS,
    CellList,
    HeldTileSweep,
    TileSweep,
    cell_sweep,
    matrix_sweep,
)
from sklearn_alsos.distance._tiles.problem import TiledProblem
from sklearn_alsos.distance._tiles.source import Source
from sklearn_alsos.distance._tiles.tiled import Tiler
from sklearn_alsos.scaling import (
    IntervalScaler,
    OrdinalScaler,
    RatioScaler,
    SplineScaler,
)
from sklearn_alsos.scaling._measurement import Measurement

LEVELS = [
    "ratio",
    "interval",
    "ordinal",
    "nominal",
    IntervalScaler(2),
    RatioScaler(2),
    SplineScaler(),
    OrdinalScaler(process="continuous"),
]
# More objects than a tile has rows, and more pairs than a chunk has cells.
RNG = np.random.default_rng(0)
FEATURES = RNG.normal(size=(270, 4)) * [30, 20, 10, 5] + 100
MATRIX = cdist(FEATURES, FEATURES, "cityblock")
WEIGHTS = RNG.uniform(0.2, 1, MATRIX.shape) * (RNG.uniform(size=MATRIX.shape) > 0.1)
AT = Configuration(RNG.normal(size=(270, 3)) + 2)

CASES = {
    "features": {"X": FEATURES, "metric": "euclidean"},
    "matrix": {},
    "formula 2": {"formula": 2},
    "interval": {"level": "interval"},
    "ordinal": {"level": "ordinal"},
    "rows": {"conditionality": "row"},
    "similarities": {"similarity": True},
    "weights and holes": {"weights": WEIGHTS},
    "two subjects": {"X": [MATRIX, MATRIX**2]},
    "penalty": {"level": "interval", "penalty": 0.5},
}


def prepared(
    X=MATRIX,
    weights=None,
    metric="precomputed",
    level="ratio",
    conditionality="matrix",
    similarity=False,
    geometry="euclidean",
    loss="sstress",
    formula=1,
    penalty=0,
    n_axes=3,
    p=2,
):
    data = ALSCAL(metric=metric)._proximities(X, weights)
    measurement = Measurement.of(data, level, "discrete", conditionality, similarity)
    criterion = LOSSES[loss](formula)
    if penalty:
        criterion = RankPenalty(criterion, penalty)
    model = DistanceModel(criterion, make_geometry(geometry, n_axes, minkowski_p=p))
    return data, Problem.of(data, data.cells(), measurement, model)


def shortcuts(data, problem):
    """Yield every sweep but the plain one that says it supports the problem."""
    for kind in MATRIX_SWEEPS:
        if kind.supports(data, problem.measurement, problem.model):
            squares = SquaredMatrix(MATRIX)
            if data.euclidean:
                squares = SquaredFeatures(FEATURES)
            yield kind(data, squares, problem.model), squares.unit
    for kind in CELL_SWEEPS:
        if kind is not CellList and kind.supports(problem):
            yield kind(problem), None


def assert_gradient(sweep, at, rng):
    moves = {k: rng.normal(size=v.shape) for k, v in at.parts().items()}
    if "subject_metrics" in moves:
        moves["subject_metrics"] += moves["subject_metrics"].transpose(0, 2, 1).copy()
    sides = [
        sweep(Configuration(**{k: v + h * moves[k] for k, v in at.parts().items()}))[0]
        for h in (1e-6, -1e-6)
    ]
    gradient = sweep(at)[1].parts()
    assert gradient.keys() == moves.keys()
    slope = sum(np.vdot(v, moves[k]) for k, v in gradient.items())
    assert slope == pytest.approx((sides[0] - sides[1]) / 2e-6, rel=1e-3, abs=1e-6)


@pytest.mark.parametrize("loss", LOSSES)
@pytest.mark.parametrize("case", CASES)
def test_every_shortcut_gives_the_plain_loss_and_gradient(case, loss):
    data, problem = prepared(**CASES[case], loss=loss)
    plain = CellList(problem)
    value, gradient = plain(AT)
    assert value == pytest.approx(problem.loss_at(AT) ** 2, rel=1e-12)
    assert_gradient(plain, AT, np.random.default_rng(0))
    for sweep, unit in shortcuts(data, problem):
        assert sweep(AT)[0] == pytest.approx(value, rel=1e-10)
        assert_allclose(sweep(AT)[1].points, gradient.points, rtol=1e-7, atol=1e-13)
        if unit is not None:
            assert sweep.loss_at(AT) ** 2 == pytest.approx(value, rel=1e-10)
            assert sweep.exact_loss(AT.points) ** 2 == pytest.approx(value, rel=1e-10)
            power = {"sstress": 2, "stress": 1}[loss]
            t = problem.squared(AT) ** (power / 2)
            slope = t @ problem.cells.values**power / (t @ t)
            assert (unit * sweep.best_scale(AT.points)) ** power == pytest.approx(slope)


def tile_sweep(data, problem, dtype=np.float32):
    assert TileSweep.supports(data, problem.measurement, problem.model)
    tiler = Tiler.of(Source(data), problem.measurement, dtype)
    return TileSweep(TiledProblem.of(tiler, list(tiler.partitions())), problem.model)


def assert_same_sweep(sweep, problem, at, tolerance):
    value, gradient = CellList(problem)(at)
    found, slopes = sweep(at)
    assert found == pytest.approx(value, rel=tolerance)
    assert slopes.parts().keys() == gradient.parts().keys()
    for name, expected in gradient.parts().items():
        size = np.abs(expected).max()
        assert_allclose(slopes.parts()[name], expected, atol=10 * tolerance * size)


# Rounded data have a bin for each value, so that only the precision differs.
ROUNDED = MATRIX.round()
OTHER = cdist(FEATURES[:, 1:], FEATURES[:, 1:]).round()
TILED = {
    **{name: case for name, case in CASES.items() if name not in ("rows", "penalty")},
    "ordinal": {"X": ROUNDED, "level": "ordinal"},
    "ordinal, formula 2": {"X": ROUNDED, "level": "ordinal", "formula": 2},
    "ordinal similarities": {"X": -ROUNDED, "level": "ordinal", "similarity": True},
    "ordinal, holes": {"X": ROUNDED, "level": "ordinal", "weights": WEIGHTS},
    "interval, holes": {"level": "interval", "weights": WEIGHTS, "formula": 2},
    "interval similarities": {"X": 9 - MATRIX, "level": "interval", "similarity": True},
    "nominal": {"X": (ROUNDED * 7) % 101, "level": "nominal"},
    "polynomial": {"X": ROUNDED, "level": IntervalScaler(3)},
    "spline": {"X": ROUNDED, "level": SplineScaler(n_knots=3)},
    "asymmetric data": {"X": np.tril(ROUNDED) + np.triu(OTHER), "level": "ordinal"},
    "unconditional": {"X": [ROUNDED, OTHER], "conditionality": "unconditional"},
    "mixed levels": {"X": [ROUNDED, OTHER], "level": ["ordinal", "interval"]},
    "weighted": {"X": [ROUNDED, OTHER], "level": "ordinal", "geometry": "weighted"},
    "generalized": {"X": [MATRIX, OTHER], "geometry": "generalized"},
    "oblique": {"X": [MATRIX, OTHER], "geometry": "oblique"},
}
SUBJECTS = {
    "weighted": {"subject_weights": np.array([[1, 0.5, 2], [0.2, 3, 0.4]])},
    "generalized": {"subject_metrics": np.array([np.eye(3) + 0.5, np.eye(3) - 0.2])},
}
SUBJECTS["oblique"] = {**SUBJECTS["weighted"], "axis_cosines": 0.7 * np.eye(3) + 0.3}


@pytest.mark.parametrize("loss", LOSSES)
@pytest.mark.parametrize("case", TILED)
def test_tiles_give_the_plain_loss_and_gradient(case, loss, each_kernel):
    data, problem = prepared(**TILED[case], loss=loss)
    at = Configuration(AT.points, **SUBJECTS.get(case, {}))
    assert_same_sweep(tile_sweep(data, problem), problem, at, 1e-5)


@pytest.mark.parametrize("loss", LOSSES)
@pytest.mark.parametrize("case", ["interval, holes", "ordinal", "generalized"])
def test_tiles_in_double_precision_give_more_digits(case, loss, in_numpy):
    data, problem = prepared(**TILED[case], loss=loss)
    at = Configuration(AT.points, **SUBJECTS.get(case, {}))
    assert_same_sweep(tile_sweep(data, problem, np.float64), problem, at, 1e-10)


@pytest.mark.parametrize(("n_objects", "n_axes"), [(257, 1), (513, 2), (800, 2)])
def test_every_pair_is_in_one_tile(n_objects, n_axes, each_kernel):
    X = np.random.default_rng(1).normal(size=(n_objects, 3))
    data, problem = prepared(X, metric="euclidean", loss="stress", n_axes=n_axes)
    at = Configuration(X[:, :n_axes])
    assert_same_sweep(tile_sweep(data, problem, np.float64), problem, at, 1e-9)


@pytest.mark.usefixtures("in_numpy")
@pytest.mark.parametrize("smoothing", [0, 0.1])
def test_held_disparities_give_the_loss_at_their_start_and_a_true_slope(smoothing):
    data, problem = prepared(weights=WEIGHTS, loss="stress")
    held = HeldTileSweep(tile_sweep(data, problem, np.float64), AT, smoothing)
    if not smoothing:
        assert held(AT)[0] == pytest.approx(CellList(problem)(AT)[0], rel=1e-9)
    assert_gradient(held, Configuration(AT.points * 1.1), np.random.default_rng(0))


def test_the_cases_reach_every_shortcut():
    reached = {
        type(sweep)
        for loss in LOSSES
        for sweep, _ in shortcuts(*prepared(**CASES["matrix"], loss=loss))
    }
    assert reached == {*MATRIX_SWEEPS, *CELL_SWEEPS} - {CellList}


def test_the_first_sweep_that_supports_a_fit_is_chosen():
    data, problem = prepared()
    measurement = problem.measurement
    assert matrix_sweep(data, measurement, problem.model) is MATRIX_SWEEPS[0]
    assert type(cell_sweep(problem)) is CELL_SWEEPS[0]
    anchored = Anchored(anchors=np.arange(270) < 3)
    for model in (
        DistanceModel(SStress(), make_geometry("weighted", 3)),
        DistanceModel(SStress(), make_geometry("euclidean", 3), anchored),
    ):
        assert matrix_sweep(data, measurement, model) is None
    assert type(cell_sweep(prepared(geometry="asymmetric")[1])) is CellList
    assert type(cell_sweep(prepared(MATRIX[:20, :20])[1])) is CellList


@settings(max_examples=100)
@given(
    st.integers(0, 10**6),
    st.sampled_from(
        [
            *product(MODELS, [2]),
            *product(ON_RIGHT_ANGLES, [1, 1.5, 7]),
            ("euclidean", np.inf),
        ]
    ),
    st.sampled_from(LEVELS),
    st.sampled_from(["matrix", "row", "unconditional"]),
    st.sampled_from(list(LOSSES)),
    st.sampled_from([1, 2]),
    st.sampled_from([0, 0.5]),
)
def test_the_plain_gradient_is_the_slope(
    seed, kind, level, conditionality, loss, formula, penalty
):
    geometry, p = kind
    rng = np.random.default_rng(seed)
    truth = make_proximities(
        12,
        3,
        n_subjects=5,
        model=geometry,
        distortion="ratings",
        missing=0.1,
        random_state=1,
    )
    _, problem = prepared(
        truth.data,
        rng.uniform(0.5, 1, truth.data.shape),
        level=level,
        conditionality=conditionality,
        geometry=geometry,
        loss=loss,
        formula=formula,
        penalty=penalty,
        p=p,
    )
    points = truth.embedding + 0.3 * rng.normal(size=(12, 3))
    names = ("subject_weights", "object_weights", "subject_metrics", "axis_cosines")
    at = Configuration(points, *map(truth.get, names))
    sweep = CellList(problem)
    assert sweep(at)[0] == pytest.approx(problem.loss_at(at) ** 2)
    assert_gradient(sweep, at, rng)


def test_degrees_count_each_points_cells_where_they_differ():
    assert CellList(prepared()[1]).degrees() is None
    holes = np.where(np.minimum(WEIGHTS, WEIGHTS.T) > 0, MATRIX, np.nan)
    np.fill_diagonal(holes, np.nan)
    assert_allclose(CellList(prepared(holes)[1]).degrees(), np.isfinite(holes).sum(1))
