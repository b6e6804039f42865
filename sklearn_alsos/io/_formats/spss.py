"""SPSS data files, through pyreadstat; and the matrix files among them.

A matrix file has a case for each row. Its variables are those of a split, ROWTYPE_,
those that identify the case, VARNAME_, and then one for each column.
"""

from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import pandas as pd

from ..._extras import import_extra
from .._files import File, read_by_library
from .._grid import ABSENT, Frames, Grid, Row, as_field, make_rows
from .._labels import long_roles, role
from .._limits import MAX_FIELDS, check_size
from .._options import Options
from .._shapes import is_self_evident
from .base import Shape, Token, by_subject

#: The rows of a matrix; its others hold means and counts.
_ROW_TYPES = ("PROX", "CORR", "COV", "MAT")
#: Labels that so many variables share are those of a rating scale.
_SCALE = 3

_ValueLabels = dict[str, dict[Any, str]]


def read_spss(file: File, options: Options) -> Grid | Frames:
    """Return the matrices of a matrix file, or else the cases as a grid."""
    options.reject(["delimiter", "sheet"], "an SPSS file")
    frame, labels = _load(file, options)
    frame.index += 1
    upper = {name: name.upper() for name in frame if name.endswith("_")}
    frame = frame.rename(columns=upper)
    if "ROWTYPE_" in frame:
        types = frame["ROWTYPE_"].astype(str).str.strip().str.upper()
        frame = frame.assign(ROWTYPE_=types)[types.isin(_ROW_TYPES)]
        if frame.empty:
            raise ValueError(
                f"{file.name} is an SPSS matrix file without rows of the types "
                f"{list(_ROW_TYPES)}. Save it with PROXIMITIES /MATRIX=OUT."
            )
        as_declared = options.layout in ("auto", "matrix") and not options.arranged
        if "VARNAME_" in frame and as_declared and not options.columns:
            options.reject(["aggregate"], "an SPSS matrix file")
            frame = frame.drop(index=options.skip_lines, errors="ignore")
            return _matrices(Grid([], options, file.name, "case"), frame, labels)
        frame = frame.drop(columns=["ROWTYPE_", "CASENO_"], errors="ignore")
    labels = _with_shared_objects(frame, labels)
    for name in _keys(frame, labels):
        frame[name] = _labelled(file.name, frame[name], labels[name], options)
    records = [(0, list(frame.columns))] + [
        (case, [as_field(value, options) for value in values])
        for case, *values in frame.itertuples(name=None)
    ]
    return Grid(make_rows(records, options), options, file.name, "case")


def _load(file: File, options: Options) -> tuple[pd.DataFrame, _ValueLabels]:
    pyreadstat = import_extra("pyreadstat", "io")
    failure = (file.name, "SPSS file", "Save it again, or set encoding.")
    with TemporaryDirectory() as folder:
        path = Path(folder, "data.sav")
        path.write_bytes(file.whole())
        settings = {"filename_path": str(path), "encoding": options.encoding}
        with read_by_library(*failure):
            _, meta = pyreadstat.read_sav(**settings, metadataonly=True)
        n_variables = max(meta.number_columns, 1)
        n_cells = (meta.number_rows or 0) * n_variables
        check_size(n_cells, MAX_FIELDS, "cells", file.name)
        with read_by_library(*failure):  # the number of cases need not be stored
            limit = MAX_FIELDS // n_variables + 1
            frame, meta = pyreadstat.read_sav(**settings, row_limit=limit)
    check_size(frame.size, MAX_FIELDS, "cells", file.name)
    return frame, meta.variable_value_labels


def _with_shared_objects(frame: pd.DataFrame, labels: _ValueLabels) -> _ValueLabels:
    """Where only one object of a pair has value labels, the other takes them too."""
    roles = long_roles(list(frame.columns))
    if roles is None:
        return labels
    pair = [frame.columns[roles.index(key)] for key in ("row", "col")]
    for own, other in (pair, pair[::-1]):
        if own in labels and other not in labels:
            down, across = (set(frame[name].dropna()) for name in pair)
            is_triangle = len(down ^ across) == 2 and len(down) == len(across)
            if is_triangle and down | across <= set(labels[own]):
                return {**labels, other: labels[own]}
    return labels


def _keys(frame: pd.DataFrame, labels: _ValueLabels) -> list[str]:
    """Name the variables whose codes stand for subjects or objects, not for ratings."""
    labels = {name: own for name, own in labels.items() if name in frame}
    names = list(frame.columns)
    if roles := long_roles(names):
        keys = {own for own, kind in zip(names, roles, strict=True) if kind != "value"}
        return [name for name in labels if name in keys]

    first = frame[: len(names)].select_dtypes("number")
    if first.shape == (len(names),) * 2 and is_self_evident(first.to_numpy(float)):
        return []

    def is_key(name: str) -> bool:
        own = labels[name]
        codes = frame[name].dropna()
        sharing = [other for other in labels if labels[other] == own]
        mostly = 2 * codes.drop_duplicates().isin(list(own)).sum() > codes.nunique()
        if len(sharing) >= _SCALE and len(names) > 4:
            return False
        if name == names[-1]:  # only subjects come in runs
            in_runs = (
                (codes != codes.shift()).sum() == codes.nunique() <= len(codes) / 2
            )
            return len(sharing) == 1 and len(names) > 4 and in_runs
        leads = name in names[: -1 if len(names) <= 4 else 1]
        named = role(name) not in (None, "value")
        return names[-1] not in sharing and (named or (leads and mostly))

    return [name for name in labels if is_key(name)]


def _labelled(
    file: str, codes: pd.Series, labels: dict[Any, str], options: Options
) -> pd.Series:
    """Replace each code by its label, if it has one."""
    names = {
        code: labels.get(code) or as_field(code, options) for code in codes.dropna()
    }
    if len(set(names.values())) < len(names):
        twice = pd.Series(names)[lambda own: own.duplicated()].iloc[0]
        raise ValueError(
            f"{file}: two values of {codes.name!r} are both called {twice!r}. Give "
            "each its own value label."
        )
    return codes.map(names).fillna(ABSENT)


def _matrices(grid: Grid, frame: pd.DataFrame, labels: _ValueLabels) -> Frames:
    """Read a matrix for each split group; an ID variable, if any, labels it."""
    names = list(frame.columns)
    before = names[: names.index("VARNAME_")]
    variables = frame["VARNAME_"].str.strip().str.casefold()
    others = {
        name: _labelled(grid.file, frame[name], labels.get(name, {}), grid.options)
        for name in before
        if name != "CASENO_" and (name != "ROWTYPE_" or frame[name].nunique() > 1)
    }
    if "ROWTYPE_" in others:
        others["ROWTYPE_"] = frame["ROWTYPE_"]
    # Each matrix begins with the same variable. What is constant in each, groups them.
    block = (variables == variables.iloc[0]).cumsum()
    groups = [n for n, own in others.items() if own.groupby(block).nunique().max() == 1]
    identifiers = [name for name in others if name not in groups]

    columns = {name.casefold(): name for name in names[len(before) + 1 :]}
    matrices = []
    for _, own in frame.groupby(block):
        cases = own.index
        rows = variables[cases]
        amiss = rows.duplicated() | ~rows.isin(list(columns))
        unused = own[[name for key, name in columns.items() if key not in set(rows)]]
        if amiss.any() or unused.notna().any(axis=None):
            raise grid.error(
                int(cases[amiss.to_numpy().argmax()]),
                "the rows of this SPSS matrix, by VARNAME_, are not its variables once "
                "each. Save it again, or pass layout='rectangle'.",
            )
        objects = own["VARNAME_"].str.strip()
        if identifiers:
            objects = _identified(others[identifiers[0]][cases], objects)
        chosen = own[[columns[key] for key in rows]]
        subject = ", ".join(others[name][cases[0]] for name in groups)
        matrices.append((Token(cases[0], subject), _matrix(grid, chosen, objects)))
    return by_subject(grid, matrices)


def _identified(ids: pd.Series, variables: pd.Series) -> pd.Series:
    """Return the IDs; where one is blank or repeats, with the variable's name."""
    ids = ids.str.strip().replace(ABSENT, "")
    unclear = ids.duplicated(keep=False) | (ids == "")
    return ids.mask(unclear, (ids + " " + variables).str.strip())


def _matrix(grid: Grid, values: pd.DataFrame, objects: pd.Series) -> pd.DataFrame:
    rows = [
        Row(case, [as_field(value, grid.options) for value in own], len(own), False)
        for case, *own in values.itertuples(name=None)
    ]
    names = objects.tolist()
    return pd.DataFrame(Shape("full").matrix(grid, rows), names, names)
