"""Every public class describes all that it takes and holds, and shows its use."""

import dataclasses
import inspect
import re

import pytest
from sklearn.base import BaseEstimator

from tests import public_api

CLASSES = {
    name: thing
    for name, thing in public_api.exported().items()
    if inspect.isclass(thing)
}


def sections(cls):
    """Split the class's own docstring into the text under each heading."""
    text = inspect.cleandoc(vars(cls).get("__doc__") or "")
    _, *parts = re.split(r"^(\w[\w ]*)\n-{3,}\n", text, flags=re.MULTILINE)
    return dict(zip(parts[::2], parts[1::2], strict=True))


def described(section):
    """Return the names that head an entry with an indented description under it."""
    heads = re.findall(r"^(\S[^:\n]*?)(?: :.*)?\n +\S", section, flags=re.MULTILINE)
    return [name.strip("\\* ") for head in heads for name in head.split(",")]


def parameters(cls):
    if not public_api.is_ours(cls.__init__):
        return []
    return [name for name in inspect.signature(cls).parameters if name[0] != "_"]


def attributes(name):
    """Return the names of fields, properties, and what a fit or a method assigns."""
    cls = CLASSES[name]
    found = set(public_api.describe_class(cls)["attributes"])
    if dataclasses.is_dataclass(cls):
        found.update(parameters(cls))
    for case in public_api.cases():
        if case.split()[0] == name:
            found.update(public_api.describe_fit(case)["attributes"])
    # Displays are not fitted, and some attributes are set only in rare fits.
    for base in [cls] if issubclass(cls, BaseEstimator) else cls.__mro__:
        if public_api.is_ours(base):
            source = inspect.getsource(base)
            found.update(re.findall(r"self\.([a-z]\w*_)(?::[^=\n]+)? = ", source))
    return found


def test_entries_are_read_with_their_descriptions():
    section = "a, b_ : int\n    Two.\nbare : int\n**rest\n    More.\n"
    assert described(section) == ["a", "b_", "rest"]


@pytest.mark.parametrize("name", CLASSES)
def test_the_parameters_are_those_of_the_signature(name):
    cls = CLASSES[name]
    found = described(sections(cls).get("Parameters", ""))
    if dataclasses.is_dataclass(cls) and not found:
        # A result's fields are described once, as its attributes.
        assert set(parameters(cls)) <= set(described(sections(cls)["Attributes"]))
    else:
        assert sorted(found) == sorted(parameters(cls))


@pytest.mark.parametrize("name", CLASSES)
def test_every_attribute_is_described(name):
    found = described(sections(CLASSES[name]).get("Attributes", ""))
    assert attributes(name) - set(found) == set()
    assert len(found) == len(set(found))


@pytest.mark.parametrize(
    "name", [name for name, cls in CLASSES.items() if issubclass(cls, BaseEstimator)]
)
def test_no_estimator_describes_an_attribute_that_it_lacks(name):
    found = described(sections(CLASSES[name])["Attributes"])
    # scikit-learn's helpers set this one, and only for labelled columns.
    assert set(found) - attributes(name) - {"feature_names_in_"} == set()


@pytest.mark.parametrize("name", CLASSES)
def test_there_are_an_example_and_pointers_to_more(name):
    found = sections(CLASSES[name])
    assert ">>> " in found.get("Examples", "")
    assert found.get("See Also", "").strip()
    if not issubclass(CLASSES[name], Warning):
        assert re.search(r"\((19|20)\d\d\)", found.get("References", ""))
    assert ".. [" not in found.get("References", "")
