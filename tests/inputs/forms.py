"""Ways to write the same data. Each takes an array with NaN where missing."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
from scipy import sparse
from scipy.spatial.distance import squareform


def names(count, prefix="c"):
    return [f"{prefix}{i:02}" for i in range(count)]


def frame(matrix):
    square = matrix.shape[0] == matrix.shape[1]
    rows = names(len(matrix), "c" if square else "r")
    return pd.DataFrame(matrix, rows, names(matrix.shape[1]))


def columns_of(table):
    """Return a pandas frame as lists, with None where missing."""
    return {
        name: [None if pd.isna(value) else value for value in column.tolist()]
        for name, column in table.items()
    }


def polars_frame(matrix):
    return pl.DataFrame(columns_of(frame(matrix)))


def arrow_table(matrix):
    return pa.table(columns_of(frame(matrix)))


def stored(matrix, kind=sparse.coo_array):
    """Store every observed entry, zeros included."""
    rows, columns = np.nonzero(~np.isnan(matrix))
    return kind(
        sparse.coo_array((matrix[rows, columns], (rows, columns)), matrix.shape)
    )


def wide_indices(matrix):
    result = stored(matrix, sparse.csr_array)
    result.indices = result.indices.astype(np.int64)
    result.indptr = result.indptr.astype(np.int64)
    return result


def wide_coordinates(matrix):
    result = stored(matrix)
    result.row = result.row.astype(np.int64)
    result.col = result.col.astype(np.int64)
    return result


def long_table(matrix):
    """List every cell in a pandas frame, missing ones included."""
    labelled = frame(matrix)
    index = pd.MultiIndex.from_product([labelled.index, labelled.columns])
    table = index.to_frame(index=False, name=["row", "col"])
    return table.assign(value=matrix.ravel())


def with_label_column(matrix):
    return columns_of(frame(matrix).reset_index(names="id"))


#: For any matrix of numbers.
DENSE = {
    "list": lambda m: m.tolist(),
    "fortran": np.asfortranarray,
    "objects": lambda m: np.where(np.isnan(m), None, m),
    "masked": lambda m: np.ma.array(np.nan_to_num(m, nan=-7e9), mask=np.isnan(m)),
    "np.matrix": lambda m: m.view(np.matrix),
    "pandas": frame,
    "pandas unlabelled": pd.DataFrame,
    "pandas nullable": lambda m: frame(m).astype("Float64"),
    "pandas arrow": lambda m: frame(m).astype(pd.ArrowDtype(pa.float64())),
    "polars": polars_frame,
    "polars unlabelled": lambda m: pl.DataFrame(m, orient="row"),
    "polars lazy": lambda m: polars_frame(m).lazy(),
    "arrow": arrow_table,
    "arrow batch": lambda m: arrow_table(m).to_batches()[0],
    "arrow from pandas": lambda m: pa.Table.from_pandas(frame(m)),
}
LABEL_COLUMN = {
    "polars with labels": lambda m: pl.DataFrame(with_label_column(m)),
    "arrow with labels": lambda m: pa.table(with_label_column(m)),
}
SPARSE = {
    "coo": stored,
    "csr matrix": lambda m: stored(m, sparse.csr_matrix),
    "csc": lambda m: stored(m, sparse.csc_array),
    "lil": lambda m: stored(m, sparse.lil_matrix),
    "dok": lambda m: stored(m, sparse.dok_array),
    "bsr": lambda m: stored(m).tobsr(blocksize=(1, 1)),
    "coo 64": wide_coordinates,
    "csr 64": wide_indices,
}
#: For proximities.
LISTED = {
    "cells": lambda m: long_table(m).set_index(["row", "col"])["value"],
    "long pandas": long_table,
    "long polars": lambda m: pl.DataFrame(columns_of(long_table(m))),
    "long arrow": lambda m: pa.table(columns_of(long_table(m))),
}
#: For symmetric proximities.
HALVES = {
    "lower": np.tril,
    "upper": np.triu,
    "condensed": lambda m: squareform(m, checks=False),
    "condensed polars": lambda m: pl.Series(squareform(m, checks=False)),
    "condensed arrow": lambda m: pa.array(squareform(m, checks=False)),
}
#: For one variable.
VECTORS = {
    "list": lambda v: v.tolist(),
    "masked": DENSE["masked"],
    "objects": DENSE["objects"],
    "pandas": lambda v: pd.Series(v, np.arange(len(v))[::-1], name="v"),
    "pandas nullable": lambda v: pd.array(v, dtype="Float64"),
    "pandas arrow": lambda v: pd.Series(v, dtype=pd.ArrowDtype(pa.float64())),
    "polars": lambda v: pl.Series("v", v, nan_to_null=True),
    "arrow": lambda v: pa.array(v, from_pandas=True),
    "arrow chunks": lambda v: pa.chunked_array([v[:3], v[3:]]),
}
