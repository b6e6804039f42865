"""From the estimates of one fit to named and labelled tables."""

from collections.abc import Hashable, Iterator
from itertools import combinations, product
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..._typing import Array
from .estimates import Estimates
from .study import RowStudy


class _Block(NamedTuple):
    """Some rows of a table.

    Attributes
    ----------
    labels : for each level of the index, the labels whose product the rows are.
    column : the position of the column of the data that they describe, if any.
    """

    table: str
    values: Array
    labels: dict[str, list[Hashable] | pd.Index]
    column: int | None = None


def table_values(study: RowStudy, estimates: Estimates) -> dict[str, Array]:
    """Return each table's numbers, in the order of `table_layout`."""
    pieces: dict[str, list[Array]] = {}
    for block in _blocks(study, estimates):
        pieces.setdefault(block.table, []).append(block.values.ravel())
    return {name: np.concatenate(own) for name, own in pieces.items()}


def table_layout(study: RowStudy) -> dict[str, pd.DataFrame]:
    """Label each table's rows, and say what stands behind each.

    A frame has the columns ``support``, the worth of the units that an estimate rests
    on, and ``column``, the position of the column that it describes, or -1.
    """
    supports = [column.support(study.units) for column in study.columns]
    rows: dict[str, list[tuple[tuple[Hashable, ...], float, int]]] = {}
    levels = {}
    for block in _blocks(study, study.estimates):
        levels[block.table] = list(block.labels)
        keys = list(product(*block.labels.values()))
        support = np.full(len(keys), study.units.worth)
        if block.column is not None and "category" in block.labels:
            own = supports[block.column]
            support = np.repeat(own, len(keys) // len(own))
        position = -1 if block.column is None else block.column
        rows.setdefault(block.table, []).extend(
            (key, worth, position) for key, worth in zip(keys, support, strict=True)
        )
    return {
        name: pd.DataFrame(
            [row[1:] for row in own],
            _index([row[0] for row in own], levels[name]),
            ["support", "column"],
        )
        for name, own in rows.items()
    }


def _index(keys: list[tuple[Hashable, ...]], names: list[str]) -> pd.Index:
    """Keep the labels in their order of appearance, and each as it is."""
    levels = [
        pd.Index(list(labels), dtype=object, name=name, tupleize_cols=False)
        for name, labels in zip(names, zip(*keys, strict=True), strict=True)
    ]
    if len(levels) == 1:
        return levels[0].infer_objects()
    codes, distinct = zip(*(level.factorize() for level in levels), strict=True)
    return pd.MultiIndex([own.infer_objects() for own in distinct], codes, names=names)


def _blocks(study: RowStudy, estimates: Estimates) -> Iterator[_Block]:
    if estimates.coefficients is not None:
        yield from _regression_blocks(study, estimates.coefficients, estimates)
    else:
        yield from _dimension_blocks(study, estimates)
    for j, column in enumerate(study.columns):
        scale = estimates.scales[j]
        labels = {"variable": [column.name], "category": column.categories}
        if scale.ndim == 2:
            labels["dimension"] = _numbered(scale.shape[1])
            yield _Block("centroids", scale, labels, j)
        elif j < study.n_predictors:
            yield _Block("quantifications", scale, labels, j)
        elif estimates.coefficients is None:
            yield _Block("target", scale, labels, j)
        else:
            yield _Block("target", scale, {"category": column.categories}, j)


def _regression_blocks(
    study: RowStudy, coefficients: Array, estimates: Estimates
) -> Iterator[_Block]:
    for j, column in enumerate(study.columns[:-1]):
        yield _Block("coefficients", coefficients[j], {"variable": [column.name]}, j)
        if study.has_part_worths:
            labels = {"variable": [column.name], "category": column.categories}
            worths = coefficients[j] * estimates.scales[j]
            yield _Block("part_worths", worths, labels, j)


def _dimension_blocks(study: RowStudy, estimates: Estimates) -> Iterator[_Block]:
    assert estimates.loadings is not None and estimates.strengths is not None
    dimensions = _numbered(len(estimates.strengths))
    name = "eigenvalues" if estimates.weights is None else "correlations"
    yield _Block(name, estimates.strengths, {"dimension": dimensions})
    for j, column in enumerate(study.columns):
        labels = {"variable": [column.name], "dimension": dimensions}
        if estimates.weights is None:
            yield _Block("loadings", estimates.loadings[j], labels, j)
        else:
            side = "x" if j < study.n_predictors else "y"
            yield _Block(f"{side}_loadings", estimates.loadings[j], labels, j)
            yield _Block(f"{side}_weights", estimates.weights[j], labels, j)
    if estimates.correlations is not None:
        for a, b in combinations(range(len(dimensions)), 2):
            pair = {"dimension": dimensions[a : a + 1], "other": dimensions[b : b + 1]}
            yield _Block("factor_correlations", estimates.correlations[a, b], pair)


def _numbered(count: int) -> list[Hashable]:
    return list(range(1, count + 1))
