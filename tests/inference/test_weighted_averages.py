"""Species scores and supplementary categories."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from sklearn_alsos import ALSCAL, HOMALS
from sklearn_alsos.exceptions import DataWarning
from sklearn_alsos.inference import weighted_averages
from tests import shared
from tests.inference.test_property_fit import ANSWERS, MODEL, NAMES

COUNTS = pd.DataFrame(
    np.random.default_rng(0).poisson(1.5, (9, 3)), NAMES, ["rush", "heath", "moss"]
)


def test_a_species_lies_at_the_mean_of_its_individuals():
    counts = COUNTS.assign(rare=np.eye(9)[4] * 1e-300, seen=COUNTS["rush"] > 1)
    found = weighted_averages(MODEL, counts.sample(frac=1, random_state=0))
    assert found.index.tolist() == counts.columns.tolist()
    assert found.columns.tolist() == [1, 2, 3]
    for name in [*COUNTS, "seen"]:
        individuals = MODEL.embedding_.repeat(counts[name].astype(int), axis=0)
        assert_allclose(found.loc[name], individuals.mean(axis=0))
    assert_allclose(found.loc["rare"], MODEL.embedding_[4])


def test_a_missing_count_is_left_out():
    holed = COUNTS.astype("Int64").mask(COUNTS == 2)
    assert_allclose(
        weighted_averages(MODEL, holed), weighted_averages(MODEL, holed.fillna(0))
    )


def test_categories_lie_at_their_centroids_in_their_own_order():
    soil = pd.Categorical(
        ["wet", "dry", "wet", None, "damp", "dry", "dry", "wet", "damp"],
        ["dry", "damp", "wet", "flooded"],
    )
    found = weighted_averages(MODEL, COUNTS.assign(soil=soil, use=list("bbaabbaab")))
    assert found.index.tolist()[2:] == [
        ("moss", ""),
        *(("soil", own) for own in ("dry", "damp", "wet")),
        *(("use", own) for own in "ab"),
    ]
    assert_allclose(
        found.loc[("soil", "wet")], MODEL.embedding_[[0, 2, 7]].mean(axis=0)
    )
    assert_allclose(
        found.loc[("use", "a")], MODEL.embedding_[[2, 3, 6, 7]].mean(axis=0)
    )


@pytest.mark.filterwarnings("ignore:This fit has more freedom")
def test_an_active_variable_of_homals_comes_back_as_its_quantification():
    model = HOMALS().fit(ANSWERS)
    found = weighted_averages(model, ANSWERS[["w"]].astype("category"), X=ANSWERS[::-1])
    assert_allclose(found.loc["w"], model.quantifications_["w"], atol=1e-9)


def test_the_dune_species_are_those_of_a_matrix_product():
    dune = shared.table("dune")
    model = ALSCAL(metric="braycurtis", level="ordinal", loss="stress").fit(dune)
    expected = (dune / dune.sum()).T @ model.embedding_
    assert_allclose(weighted_averages(model, dune), expected)


@pytest.mark.parametrize(
    "nothing", [0, np.nan, None, pd.Categorical([None] * 9, ["a"])]
)
def test_a_species_that_occurs_nowhere_is_named(nothing):
    with pytest.warns(DataWarning, match=r"\['dodo'\] occur at no point"):
        found = weighted_averages(MODEL, COUNTS.assign(dodo=nothing))
    assert found.isna().any(axis=1).tolist() == [False, False, False, True]


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (
            COUNTS.assign(z=np.arange(9) * (np.arange(9) - 1.5)),
            "'z' is negative in row 'b'",
        ),
        (COUNTS.assign(z=np.inf), "'z' contains infinity"),
        (COUNTS.assign(z=pd.Timestamp("2020")), "'z' holds times"),
        (COUNTS.T, "labels disagree"),
        (COUNTS[[]], "no columns"),
        (3, "a row for each point"),
    ],
)
def test_what_is_no_abundance_is_refused(table, message):
    with pytest.raises(ValueError, match=message):
        weighted_averages(MODEL, table)
