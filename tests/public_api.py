"""Describe the public interface of the package as plain data.

At a release, ``python -m tests.public_api > tests/released_api.json`` records it.
"""

import importlib
import inspect
import json
import pkgutil
import warnings
from functools import cache
from numbers import Integral, Real

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, RegressorMixin, TransformerMixin, clone
from sklearn.model_selection import BaseCrossValidator

import sklearn_alsos as alsos
from sklearn_alsos import scaling
from sklearn_alsos.datasets import make_preferences, make_proximities, make_three_way
from sklearn_alsos.model_selection import MeasurementSearchCV

PACKAGE = "sklearn_alsos"
BASES = [
    BaseEstimator,
    RegressorMixin,
    TransformerMixin,
    BaseCrossValidator,
    UserWarning,
]


def modules():
    """Return the modules whose paths have no private part."""
    found = [m.name for m in pkgutil.walk_packages(alsos.__path__, f"{PACKAGE}.")]
    names = [PACKAGE, *(name for name in found if "._" not in name)]
    return {name: importlib.import_module(name) for name in names}


def exported():
    """Return the public functions and classes, whose names are all different."""
    return {
        name: getattr(module, name)
        for module in modules().values()
        for name in module.__all__
    }


def is_ours(thing):
    return str(getattr(thing, "__module__", "")).startswith(PACKAGE)


def signature(function, keep=lambda parameter: True):
    """Return the names, order, kinds and defaults of the parameters, as text."""
    parameters = inspect.signature(function).parameters.values()
    plain = [p.replace(annotation=p.empty) for p in parameters if keep(p)]
    return str(inspect.Signature(plain))


def own_members(cls):
    """Return the public names that the package's own classes give to `cls`."""
    bases = [base for base in cls.__mro__ if is_ours(base)]
    return {name for base in bases for name in vars(base) if not name.startswith("_")}


def describe_class(cls):
    """Methods that scikit-learn supplies get no signature, as that is theirs."""
    methods = {}
    for name in dir(cls):
        member = getattr(cls, name)
        if name == "__init__" and is_ours(member):
            methods[name] = signature(member)
        elif callable(member) and not name.startswith("_"):
            methods[name] = signature(member) if is_ours(member) else None
    return {
        "bases": [base.__name__ for base in BASES if issubclass(cls, base)],
        "methods": methods,
        "attributes": sorted(own_members(cls) - set(methods)),
    }


def describe_value(name, value):
    if isinstance(value, Integral):
        return "int"
    if isinstance(value, Real):
        return "float"
    if name.endswith("history_"):
        return f"{type(value).__name__} by iteration"
    if isinstance(value, dict):
        kinds = [f"{key}: {type(item).__name__}" for key, item in value.items()]
        return f"dict of {', '.join(kinds)}"
    return f"{type(value).__name__} {getattr(value, 'shape', '')}".strip()


def describe_attributes(model):
    """Return the kind and shape of all that can be read, besides the parameters."""
    names = [n for n in dir(model) if not n.startswith("_")]
    values = {n: getattr(model, n) for n in names if hasattr(model, n)}
    return {
        name: describe_value(name, value)
        for name, value in values.items()
        if name not in model.get_params() and not callable(value)
    }


def describe_summary(summary):
    tables = {
        name: f"index {list(table.index.names)}; "
        f"columns {list(table.columns.names)}: {table.columns.tolist()}"
        for name, table in summary.items()
    }
    return {"title": summary.title, "figures": list(summary.figures), "tables": tables}


def _labelled(matrix, rows, columns):
    index = [f"{rows}{i}" for i in range(matrix.shape[0])]
    names = [f"{columns}{i}" for i in range(matrix.shape[1])]
    return pd.DataFrame(matrix, index, names)


def _distance_cases():
    truth = make_proximities(9, n_subjects=4, model="weighted", random_state=0)
    stack = truth.data
    skewed = make_proximities(9, n_subjects=4, model="asymmetric", random_state=0).data
    square = _labelled(stack[0], "o", "o")
    ranks = [make_preferences(11, 7, random_state=k).ranks for k in range(4)]

    def alscal(n_components=2, **params):
        return alsos.ALSCAL(n_components, metric="precomputed", max_iter=3, **params)

    return {
        "ALSCAL features": (alsos.ALSCAL(), _labelled(stack[0][:, :5], "o", "f")),
        "ALSCAL frame": (alscal(level="ordinal"), square),
        "ALSCAL stress": (alscal(loss="stress", formula=2), stack[0]),
        "ALSCAL cells": (alscal(), alsos.as_cells(square)),
        "ALSCAL rows": (alscal(conditionality="row"), skewed[0]),
        "ALSCAL replicated": (alscal(), stack),
        "ALSCAL weighted": (alscal(3, model="weighted"), stack),
        "ALSCAL weighted line": (alscal(1, model="weighted"), stack),
        "ALSCAL subjects": (alscal(model="weighted", samples="subjects"), stack),
        "ALSCAL generalized": (alscal(model="generalized"), stack),
        "ALSCAL asymmetric": (alscal(model="asymmetric"), skewed[0]),
        "ALSCAL asymmetric_weighted": (alscal(model="asymmetric_weighted"), skewed),
        "SUMSCAL": (alsos.SUMSCAL(), stack),
        "SUMSCAL frame": (alsos.SUMSCAL(), square),
        "SUMSCAL ordinal": (alsos.SUMSCAL(level="ordinal", refine=True), stack),
        "Unfolding": (alsos.Unfolding(max_iter=3), _labelled(ranks[0], "r", "c")),
        "Unfolding weighted": (alsos.Unfolding(model="weighted", max_iter=3), ranks),
    }


def _component_cases():
    stack = make_three_way(8, 5, 6, noise=0.1, random_state=0).data
    cases = {
        f"ALSCOMP3 {model}": (alsos.ALSCOMP3(model=model, n_init=1), stack)
        for model in ("weighted", "replicated", "tucker", "generalized")
    }
    folded = alsos.ALSCOMP3(level="ordinal", matrix_shape=(5, 6), n_init=1, max_iter=3)
    search = MeasurementSearchCV(alsos.ALSCOMP3(n_init=1), {"n_components": [2]}, cv=2)
    cases["MeasurementSearchCV"] = (search, stack)
    cases["ALSCOMP3 frame"] = (folded, _labelled(stack.reshape(8, 30), "s", "f"))
    return cases


def _table_cases():
    generator = np.random.default_rng(0)
    common = generator.normal(size=(60, 1))
    table = pd.DataFrame(common + generator.normal(size=(60, 5)), columns=list("abcde"))
    table = table.round().clip(-1, 1)
    y = table.sum(axis=1) + generator.normal(size=60)
    targets = pd.DataFrame({"u": y, "v": y + generator.normal(size=60)})
    return {
        "PRINCALS": (alsos.PRINCALS(level="ordinal", n_init=1), table),
        "PRINCALS multiple": (alsos.PRINCALS(level="nominal", multiple=True), table),
        "HOMALS": (alsos.HOMALS(), table),
        "FACTALS": (alsos.FACTALS(), table),
        "MORALS": (alsos.MORALS(level="ordinal"), table, y),
        "ADDALS": (alsos.ADDALS(), table, y),
        "WADDALS": (alsos.WADDALS(subject="e", max_iter=5), table, y),
        "WADDALS default": (alsos.WADDALS(max_iter=5), table, y),
        "CANALS": (alsos.CANALS(), table, targets),
    }


def _scaler_cases():
    x = np.tile(np.arange(1.0, 7), 4)
    y = x + np.random.default_rng(0).uniform(size=24)
    cases = {}
    for level in ("Nominal", "Ordinal", "Interval", "Ratio", "Spline"):
        for process in ("discrete", "continuous"):
            scaler = getattr(scaling, f"{level}Scaler")(process=process)
            cases[f"{level}Scaler {process}"] = (scaler, x, y)
    cases["OrdinalScaler frame"] = (scaling.OrdinalScaler(), pd.DataFrame({"x": x}), y)
    for conditionality in ("matrix", "row", "unconditional"):
        scaler = scaling.PartitionedScaler(scaling.OrdinalScaler(), conditionality)
        data = (x.reshape(2, 3, 4), y.reshape(2, 3, 4))
        cases[f"PartitionedScaler {conditionality}"] = (scaler, *data)
    return cases


@cache
def cases():
    """Return an estimator and its data for each fit with an interface of its own."""
    return _distance_cases() | _component_cases() | _table_cases() | _scaler_cases()


@cache
def describe_fit(case):
    estimator, *data = cases()[case]
    # Only the layout of the results matters here, not whether the fits converged.
    with warnings.catch_warnings(action="ignore"):
        model = clone(estimator).fit(*data)
        described = {"attributes": describe_attributes(model)}
        if hasattr(model, "summary"):
            described["summary"] = describe_summary(model.summary())
    return described


def describe():
    things = dict(sorted(exported().items()))
    classes = {name: cls for name, cls in things.items() if inspect.isclass(cls)}
    return {
        "modules": {name: sorted(m.__all__) for name, m in modules().items()},
        "functions": {n: signature(f) for n, f in things.items() if n not in classes},
        "classes": {name: describe_class(cls) for name, cls in classes.items()},
        "fits": {case: describe_fit(case) for case in cases()},
    }


if __name__ == "__main__":
    print(json.dumps(describe(), indent=1, ensure_ascii=False))
