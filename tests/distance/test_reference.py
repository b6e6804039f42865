"""Against the original program, R's smacof and the papers."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize_scalar
from scipy.spatial.distance import cdist
from scipy.stats import spearmanr

from sklearn_alsos import ALSCAL, SUMSCAL, Unfolding
from sklearn_alsos.metrics import congruence, match_columns
from tests import shared
from tests.helpers import monotone, proximities, squared_distances


def case(index):
    found = shared.reference("alscal84")["cases"][index]
    return proximities(found["data"]), found["params"], found


def best_loss(o, e, level, process):
    def along(f):
        return 1 - (f @ e) ** 2 / (f @ f) / (e @ e)

    if level == "ordinal":
        return along(monotone(o, e, process))
    if level == "ratio":
        return along(o**2)
    u = (o - o.min()) / np.ptp(o)
    return minimize_scalar(
        lambda t: along((t * u + 1 - t) ** 2), bounds=(0, 1), options={"xatol": 1e-10}
    ).fun


@pytest.mark.parametrize("index", range(23))
def test_reaches_the_original_and_reports_truly(index):
    data, params, expected = case(index)
    model = ALSCAL(metric="precomputed", **params).fit(data)
    assert model.sstress_ <= expected["sstress_converged"] + 0.001
    assert (np.diff(model.sstress_history_) <= 0).all()

    o = np.array(list(data.values()) if isinstance(data, dict) else [data], dtype=float)
    o = o.max() - o if params.get("similarity") else o
    off = ~np.eye(o.shape[1], dtype=bool)
    count = {"unconditional": 1, "matrix": len(o), "row": len(off)}[
        params.get("conditionality", "matrix")
    ]
    if count == 1 and params.get("process"):
        off = np.tril(off)
    o, e = (x[:, off].reshape(count, -1) for x in (o, squared_distances(model)))
    losses = [
        best_loss(*pair, params["level"], params.get("process"))
        for pair in zip(o, e, strict=True)
    ]
    assert model.sstress_ == pytest.approx(np.sqrt(max(np.mean(losses), 0)), abs=1e-6)


@pytest.mark.parametrize("index", range(11))
def test_published_algorithm_retraces_the_original(index):
    data, params, expected = case(index)
    model = ALSCAL(metric="precomputed", solver="als", eps=1e-3, max_iter=30, **params)
    history = expected["default_run"]["history"]
    assert_allclose(
        model.fit(data).sstress_history_[: len(history)], history, atol=2e-4
    )


@pytest.mark.parametrize("index", range(20))
def test_summary_prints_what_the_original_printed(index):
    data, params, expected = case(index)
    run = expected["default_run"]
    init = {"embedding": run["coordinates"]}
    init |= {key: run[key] for key in ["subject_weights"] if key in run}
    model = ALSCAL(metric="precomputed", init=init, fixed=list(init), **params)
    summary = model.fit(data).summary()
    for name in ("stress", "rsq"):
        assert summary.figures[name] == pytest.approx(run[name], abs=2e-4)
    for name in set(run) & set(summary) - {"history"}:
        assert_allclose(summary[name].squeeze(), np.squeeze(run[name]), atol=2e-3)


# Table 1 of Takane, Young and de Leeuw (1977), before standardisation.
POINTS = np.array([[6, 7], [5, 7], [5, 1], [2, 5], [1, 3], [3, 3], [4, 3]], dtype=float)
POINTS = (POINTS - POINTS.mean(axis=0)) / POINTS.std(axis=0)
WEIGHTS = np.column_stack([0.04546 * np.arange(9, 0, -1), 0.01805 * np.arange(1, 10)])


@pytest.mark.parametrize(
    ("level", "power"), [("ratio", 1), ("ordinal", 1), ("ordinal", 2), ("ordinal", 4)]
)
def test_table_1_comes_back_unrotated(level, power):
    data = np.array([cdist(POINTS, POINTS, w=w) ** power for w in WEIGHTS])
    model = ALSCAL(metric="precomputed", model="weighted", level=level).fit(data)
    assert model.sstress_ < 1e-4
    assert congruence(POINTS, model.embedding_).min() > (
        0.9999999 if power == 1 else 0.998
    )
    w = model.subject_weights_[:, match_columns(POINTS, model.embedding_)[0]]
    assert (np.diff(w[:, 0] / w[:, 1]) < 0).all()


def assert_circle(points):
    angles = np.unwrap(np.arctan2(*points.T))
    steps = np.diff(angles) * np.sign(angles[-1] - angles[0])
    assert steps.min() > -0.1  # near-identical reds may swap
    assert 1.5 * np.pi < steps.sum() < 2 * np.pi
    radii = np.linalg.norm(points / points.std(axis=0), axis=1)
    assert radii.std() < 0.15 * radii.mean()


@pytest.mark.parametrize("level", ["ordinal", "nominal"])
def test_ekman_gives_the_colour_circle(level):
    data = shared.table("ekman").to_numpy()
    if level == "nominal":
        data = np.digitize(
            data, np.quantile(data[np.tril_indices(14, -1)], np.arange(1, 9) / 9)
        )
    model = ALSCAL(metric="precomputed", level=level, similarity=level == "ordinal")
    assert_circle(model.fit_transform(data))


def test_helm_sets_the_colour_deficient_apart():
    model = ALSCAL(metric="precomputed", model="weighted").fit(shared.matrices("helm"))
    assert_circle(model.embedding_)
    ratios = model.subject_weights_[:, 1] / model.subject_weights_[:, 0]
    deficient = np.char.startswith(model.subject_names_.astype(str), "CD")
    assert ratios[deficient].max() < ratios[~deficient].min()


@pytest.mark.parametrize("name", ["ekman", "eurodist", "morse"])
@pytest.mark.parametrize(
    "key", ["ratio", "interval", "ordinal_primary", "ordinal_secondary"]
)
def test_kruskal_stress_matches_smacof(name, key):
    data, process = shared.table(name), "continuous" if "primary" in key else "discrete"
    model = ALSCAL(
        metric="precomputed",
        loss="stress",
        level=key.split("_")[0],
        process=process,
        normalized_stress=True,
    )
    model.fit(1 - data if name == "ekman" else data)
    expected = shared.reference("smacof_mds")["results"][name][key]["stress1"]
    # smacof lets an interval line turn negative, and this library does not.
    assert model.sstress_history_[-1] < expected + (0.02 if key == "interval" else 2e-3)


@pytest.mark.parametrize("refine", [False, True])
def test_sumscal_agrees_with_indscal_on_helm(refine):
    expected = shared.reference("multiway_indscal_helm")
    model = SUMSCAL(refine=refine).fit(shared.matrices("helm"))
    order, _ = match_columns(expected["stimulus_space"], model.embedding_)
    for key, found, least in [
        ("stimulus_space", model.embedding_, 0.9995),
        ("weights", model.subject_weights_, 0.997),
    ]:
        assert (
            np.abs(
                np.diag(np.corrcoef(np.transpose(expected[key]), found.T[order]), 2)
            ).min()
            >= least
        )
    assert model.rsq_ == pytest.approx(0.908121, abs=1e-6 if refine else 1e-3)


def test_breakfast_unfolds_without_collapse():
    ranks = shared.table("breakfast")
    model = Unfolding().fit(ranks)
    distances = cdist(model.embedding_, model.column_embedding_)
    pairs = zip(ranks.to_numpy(), distances, strict=True)
    assert np.mean([spearmanr(*pair)[0] for pair in pairs]) >= 0.735
    assert np.median(distances.std(axis=1) / distances.mean(axis=1)) >= 0.25
