"""`score` with `cell_weight`, against its definition and against missing cells."""

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import cdist

from sklearn_alsos import ALSCAL, ALSCOMP3, SUMSCAL, Unfolding, as_cells
from sklearn_alsos.datasets import make_proximities, make_three_way
from sklearn_alsos.metrics import rank_sstress_scorer

STACK = make_proximities(
    16, n_subjects=6, model="weighted", noise=0.2, random_state=0
).data
PROFILES = make_three_way(7, 6, 6, noise=0.2, random_state=0).data
D = STACK[0]


def own_score(model, X, cell_weight=None):
    return model.score(X, cell_weight=cell_weight)


both_scales = pytest.mark.parametrize("score", [own_score, rank_sstress_scorer])


def test_the_weighted_score_is_formula_2_with_weighted_sums():
    cells = as_cells(D)
    model = ALSCAL().fit(cells[40:])
    test = cells[:40]
    weights = np.random.default_rng(1).uniform(size=40)
    squares = test.to_numpy() ** 2
    error = weights @ (squares - model.predict(test) ** 2) ** 2
    spread = weights @ (squares - np.average(squares, weights=weights)) ** 2
    found = model.score(test, cell_weight=weights)
    assert found == pytest.approx(-np.sqrt(error / spread))
    labelled = pd.Series(7 * weights, test.index)[::-1]
    assert model.score(test, cell_weight=labelled) == pytest.approx(found)


@both_scales
@pytest.mark.parametrize(
    ("model", "data"),
    [
        (ALSCAL(level="ordinal", conditionality="row"), STACK),
        (SUMSCAL(), STACK),
        (Unfolding(1, n_init=1, eps=1e-3), D[:7, 7:]),
        (ALSCOMP3(n_init=1), PROFILES),
    ],
    ids=lambda value: type(value).__name__,
)
def test_a_whole_weight_repeats_a_cell(model, data, score):
    cells = as_cells(data)
    count = len(cells) // 4
    model.fit(cells[count:])
    weights = np.random.default_rng(1).integers(1, 4, count)
    weights[:2] = 0
    repeated = cells[:count].repeat(weights)
    assert score(model, cells[:count], cell_weight=weights) == pytest.approx(
        score(model, repeated)
    )


NEWCOMERS = {
    "objects": (ALSCAL(metric="precomputed"), D[:12, :12], D[12:, :12]),
    "stress": (ALSCAL(metric="precomputed", loss="stress"), D[:12, :12], D[12:, :12]),
    "SUMSCAL objects": (SUMSCAL(), STACK[:, :12, :12], STACK[:, 12:, :12]),
    "respondents": (
        Unfolding(level="ratio", n_init=1, eps=1e-3),
        D[:5, 8:],
        D[5:8, 8:],
    ),
    "subjects": (ALSCAL(metric="precomputed", model="weighted"), STACK[:4], STACK[4:]),
    "unconditional": (
        ALSCAL(metric="precomputed", model="weighted", conditionality="unconditional"),
        STACK[:4],
        STACK[4:],
    ),
    "ALSCOMP3": (ALSCOMP3(n_init=1), PROFILES[:5], PROFILES[5:]),
}


@both_scales
@pytest.mark.filterwarnings("ignore:There are too few")
@pytest.mark.parametrize("name", NEWCOMERS)
def test_newcomers_are_placed_and_scored_with_their_weights(name, score):
    model, train, new = NEWCOMERS[name]
    model.fit(train)
    spoiled = np.zeros(new.shape, dtype=bool)
    spoiled[..., 1, 2] = spoiled[..., 2, 1] = True
    junk = np.where(spoiled, 3 * new.max(), new)

    assert score(model, new, cell_weight=np.full(new.shape, 3)) == pytest.approx(
        score(model, new)
    )
    assert score(model, junk, cell_weight=1.0 - spoiled) == pytest.approx(
        score(model, np.where(spoiled, np.nan, new))
    )
    slight = np.where(spoiled, 1e-12, 1.0)
    expected = score(model, new, cell_weight=slight)
    assert score(model, junk) < expected - 0.01
    if score is own_score:  # whereas a subject's own ranks count every cell
        assert score(model, junk, cell_weight=slight) == pytest.approx(
            expected, abs=0.02
        )


def test_the_weights_of_new_features_follow_their_rows_through_blocks(monkeypatch):
    X = np.random.default_rng(1).normal(size=(30, 3))
    weights = np.random.default_rng(1).uniform(size=(10, 20))
    model = ALSCAL(metric="precomputed").fit(cdist(X[:20], X[:20]))
    expected = model.score(cdist(X[20:], X[:20]), cell_weight=weights)
    monkeypatch.setattr("sklearn_alsos._inputs.newcomers._BLOCK_CELLS", 60)
    assert ALSCAL().fit(X[:20]).score(X[20:], cell_weight=weights) == pytest.approx(
        expected
    )
    with pytest.raises(ValueError, match="cell_weight has shape"):
        model.score(cdist(X[20:], X[:20]), cell_weight=weights[:, :5])


def test_a_new_object_with_two_cells_is_scored_and_one_with_one_is_not():
    model = ALSCAL(metric="precomputed").fit(D[:12, :12])
    new = D[12:, :12].copy()
    new[0, 2:] = np.nan
    others = model.score(new[1:])
    assert model.score(new) != pytest.approx(others)
    new[0, 1] = np.nan
    assert model.score(new) == pytest.approx(others)
