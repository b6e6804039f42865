"""Programs written against the release keep working, and nothing leaks out beside it.

`released_api.json` records the release. An entry may be added to it on purpose; one
that is changed or removed breaks a promise.
"""

import ast
import inspect
import json
from pathlib import Path

import pytest

from tests import public_api

RELEASED = json.loads(Path(__file__).with_name("released_api.json").read_text("utf-8"))
EXPORTED = public_api.exported()
METHODS = [
    (cls, method)
    for cls, described in RELEASED["classes"].items()
    for method, signature in described["methods"].items()
    if signature is not None
]
SUMMARIES = [case for case, fit in RELEASED["fits"].items() if "summary" in fit]


def without_additions(function, released):
    """Return the signature, less any new keyword-only parameter with a default."""
    arguments = ast.parse(f"def f{released}: pass").body[0].args
    known = {node.arg for node in ast.walk(arguments) if isinstance(node, ast.arg)}

    def keep(parameter):
        keyword_only = parameter.kind is parameter.KEYWORD_ONLY
        optional = parameter.default is not parameter.empty
        return parameter.name in known or not (keyword_only and optional)

    return public_api.signature(function, keep)


@pytest.mark.parametrize(
    ("function", "compatible"),
    [
        (lambda a, b=1, *, c=2: None, True),
        (lambda a, b=1, *, new=0, c=2: None, True),
        (lambda a, b=1, *, c=2, new: None, False),
        (lambda a, b=1, new=0, *, c=2: None, False),
        (lambda a, *, b=1, c=2: None, False),
        (lambda a, b=1, *, c=3: None, False),
        (lambda a, b=1, *, renamed=2: None, False),
        (lambda b, a=1, *, c=2: None, False),
    ],
)
def test_only_optional_keywords_count_as_additions(function, compatible):
    released = "(a, b=1, *, c=2)"
    assert (without_additions(function, released) == released) is compatible


def test_the_public_modules_export_the_released_names():
    found = {name: sorted(m.__all__) for name, m in public_api.modules().items()}
    assert found == RELEASED["modules"]


@pytest.mark.parametrize("name", RELEASED["modules"])
def test_a_name_means_the_same_wherever_it_is_exported(name):
    module = public_api.modules()[name]
    for exported in RELEASED["modules"][name]:
        assert getattr(module, exported) is EXPORTED[exported]


@pytest.mark.parametrize("name", RELEASED["modules"])
def test_nothing_else_looks_public(name):
    module = public_api.modules()[name]
    others = {
        key: value
        for key, value in vars(module).items()
        if not key.startswith("_") and key not in module.__all__
    }
    if hasattr(module, "__path__"):
        # A package holds its exports and its public modules.
        leaked = [key for key in others if f"{name}.{key}" not in RELEASED["modules"]]
    else:
        # A module also holds what it imports.
        nodes = list(ast.walk(ast.parse(inspect.getsource(module))))
        imported = {n.asname or n.name for n in nodes if isinstance(n, ast.alias)}
        leaked = [key for key in others if key not in imported]
    assert leaked == []


@pytest.mark.parametrize("name", RELEASED["functions"])
def test_functions_keep_their_signatures(name):
    released = RELEASED["functions"][name]
    assert without_additions(EXPORTED[name], released) == released


@pytest.mark.parametrize(("cls", "method"), METHODS)
def test_methods_keep_their_signatures(cls, method):
    released = RELEASED["classes"][cls]["methods"][method]
    assert without_additions(getattr(EXPORTED[cls], method), released) == released


@pytest.mark.parametrize("name", RELEASED["classes"])
def test_classes_keep_their_bases_and_methods_and_gain_no_member(name):
    released = RELEASED["classes"][name]
    found = public_api.describe_class(EXPORTED[name])
    assert set(found["bases"]) >= set(released["bases"])
    assert set(found["methods"]) >= set(released["methods"])

    # A fitted attribute is free to be stored or to be a property.
    known = {*released["methods"], *released["attributes"]}
    for case, fit in RELEASED["fits"].items():
        if case.split()[0] == name:
            known.update(fit["attributes"])
    assert public_api.own_members(EXPORTED[name]) - known == set()


def test_every_estimator_and_scaler_is_fitted_here():
    estimators = {name for name, thing in EXPORTED.items() if hasattr(thing, "fit")}
    assert {case.split()[0] for case in RELEASED["fits"]} == estimators
    assert list(public_api.cases()) == list(RELEASED["fits"])


@pytest.mark.parametrize("case", RELEASED["fits"])
def test_fitted_attributes_keep_their_names_kinds_and_shapes(case):
    found = public_api.describe_fit(case)["attributes"]
    assert found == RELEASED["fits"][case]["attributes"]


@pytest.mark.parametrize("case", SUMMARIES)
def test_summaries_keep_their_figures_tables_columns_and_index_names(case):
    released = RELEASED["fits"][case]["summary"]
    found = public_api.describe_fit(case)["summary"]
    assert found == released
    assert list(found["tables"]) == list(released["tables"])
