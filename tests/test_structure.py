"""The layout that doc/architecture.rst describes."""

import ast
from collections import Counter
from importlib.util import resolve_name
from pathlib import Path

import pytest

import sklearn_alsos

ROOT = Path(sklearn_alsos.__file__).parent
TREES = {
    path.relative_to(ROOT).with_suffix("").parts: ast.parse(path.read_text("utf-8"))
    for path in ROOT.rglob("*.py")
}

# From the bottom up. A part may import only from itself and from lower layers.
LAYERS = {
    (): [
        "_typing exceptions _extras _pickling _warnings",
        "_sklearn _summary",
        "_inputs",
        "_fitting",
        "_protocol",
        "metrics scaling",
        "_degeneracy",
        "distance components multivariate io",
        "datasets model_selection",
        "inference",
        "plot",
        "__init__",
    ],
    ("distance",): [
        "_geometry _losses",
        "_constraints",
        "_model",
        "_problem",
        "_tiles",
        "_sweeps",
        "_starts",
        "_solvers",
        "_plan",
        "_checks _memory",
        "_restarts _fitted",
        "_fit_tiles",
        "_fit",
        "_base",
        "_iterative",
        "_alscal _sumscal _unfolding",
        "_smacof",
        "__init__",
    ],
    ("multivariate",): [
        "_parameters",
        "_data",
        "_solvers",
        "_checks _fitted",
        "_base",
        "_decomposition _morals _canals",
        "_addals _princals _homals _factals",
        "_waddals",
        "__init__",
    ],
}


def imports(module):
    """Yield what a module imports from this package, as tuples of names."""
    package = ".".join(("sklearn_alsos", *module[:-1]))
    for node in ast.walk(TREES[module]):
        if isinstance(node, ast.ImportFrom):
            source = resolve_name("." * node.level + (node.module or ""), package)
            names = [f"{source}.{alias.name}" for alias in node.names]
        elif isinstance(node, ast.Import):
            names = [alias.name for alias in node.names]
        else:
            continue
        for top, *rest in (name.split(".") for name in names):
            if top == "sklearn_alsos":
                yield tuple(rest)


@pytest.mark.parametrize("folder", LAYERS, ids=lambda folder: ".".join(folder) or "top")
def test_folders_import_downward_only(folder):
    height = {
        part: k for k, layer in enumerate(LAYERS[folder]) for part in layer.split()
    }
    depth = len(folder)
    inside = [module for module in TREES if module[:depth] == folder]
    assert {module[depth] for module in inside} == set(height)
    upward = [
        (module, target)
        for module in inside
        for target in imports(module)
        if target[:depth] == folder
        and target[depth] != module[depth]
        and height[target[depth]] >= height[module[depth]]
    ]
    assert upward == []


def test_plots_inference_and_metrics_know_no_estimator():
    estimators = {"distance", "components", "multivariate"}
    clients = [
        module for module in TREES if module[0] in ("plot", "inference", "metrics")
    ]
    assert {t[0] for module in clients for t in imports(module)} & estimators == set()


def test_no_two_shared_things_have_one_name():
    counts = Counter(
        node.name
        for tree in TREES.values()
        for node in tree.body
        if isinstance(node, ast.ClassDef | ast.FunctionDef) and node.name[0] != "_"
    )
    assert [name for name, count in counts.items() if count > 1] == []
