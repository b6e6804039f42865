"""Matrices of categories given as text, as codes in the containers they came in.

A vocabulary is an index of words; the code of each is its position.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from .._typing import Array
from .arrays import unmasked
from .frames import row_labels, to_pandas
from .series import LONG_COLUMNS
from .stack import split_subjects

#: Takes observations of any shape and type to floats of that shape.
_Recoder = Callable[[Array], Array]
#: Among fewer rows, categories of a column's own can all differ by chance.
_MIN_NAMED_ROWS = 4
#: What NumPy makes of a NaN that is put in an array of strings.
_NAN_AS_TEXT = "nan"


def find_vocabulary(X: Any, known: pd.Index | None = None) -> pd.Index | None:
    """Return the `known` words and then the others of `X`, sorted.

    The result is None unless every observation is text: a word among numbers is more
    often a fault than a category.
    """
    found: set[Any] = set()

    def collect(values: Array) -> Array:
        found.update(pd.unique(values[~pd.isna(values)]))
        return np.zeros(values.shape)

    try:
        _recoded(X, collect)
    except (TypeError, ValueError):  # The readers say what is wrong with such input.
        return None
    found.discard(_NAN_AS_TEXT)
    if not all(isinstance(word, str) for word in found) or (
        known is None and not found
    ):
        return None
    old = [] if known is None else list(known)
    return pd.Index(old + sorted(found.difference(old)), dtype=object)


def is_wording(vocabulary: pd.Index) -> bool:
    """Whether any word is not a number; numbers given as text are read as numbers."""
    return bool(pd.to_numeric(vocabulary, errors="coerce").hasnans)


def encode_words(X: Any, vocabulary: pd.Index) -> Any:
    """Replace each word by its code, and whatever is missing by NaN."""

    def encode(values: Array) -> Array:
        codes = vocabulary.get_indexer(pd.Index(values.ravel(), dtype=object))
        return np.where(codes < 0, np.nan, codes).reshape(values.shape)

    return _recoded(X, encode)


def decode_words(codes: Array, vocabulary: pd.Index | None) -> Array:
    """Undo `encode_words` for an array; without a vocabulary, return it as it is."""
    if vocabulary is None:
        return codes
    return vocabulary.to_numpy()[codes.round().astype(int)]


def _recoded(X: Any, recode: _Recoder) -> Any:
    """Recode the observations in any container, and leave its labels alone."""
    X = to_pandas(X)
    if isinstance(X, pd.DataFrame):
        return _recoded_frame(X, recode)
    if isinstance(X, pd.Series):
        return pd.Series(recode(X.to_numpy(dtype=object)), X.index, name=X.name)
    if sparse.issparse(X):
        raise TypeError("A sparse matrix holds no text.")
    if isinstance(X, dict):
        return {subject: _recoded(own, recode) for subject, own in X.items()}
    listed = isinstance(X, list | tuple) and len(X) > 0
    if listed and (isinstance(X[0], pd.Series) or split_subjects(X)):
        return [_recoded(own, recode) for own in X]
    return recode(unmasked(X).astype(object))


def _recoded_frame(frame: pd.DataFrame, recode: _Recoder) -> pd.DataFrame:
    values = frame.to_numpy(dtype=object)
    if set(LONG_COLUMNS[1:]).issubset(frame.columns):
        return frame.assign(value=recode(frame["value"].to_numpy(dtype=object)))
    if _lists_cells(values):
        long = frame.copy()
        long.isetitem(frame.shape[1] - 1, recode(values[:, -1]))
        return long
    if not _starts_with_names(values):
        recoded = pd.DataFrame(recode(values), frame.index, frame.columns)
        recoded.attrs = dict(frame.attrs)
        return recoded
    if row_labels(frame) is not None:
        raise ValueError("The first column holds labels, which belong in the index.")
    names = pd.Index(values[:, 0].tolist())
    return pd.DataFrame(recode(values[:, 1:]), names, frame.columns[1:])


def _lists_cells(values: Array) -> bool:
    """Whether 3 or 4 columns are distinct cells, and words that are no labels."""
    if values.shape[1] not in (3, 4) or pd.DataFrame(values[:, :-1]).duplicated().any():
        return False
    return set(values[:, -1]).isdisjoint(values[:, :-1].ravel())


def _starts_with_names(values: Array) -> bool:
    """Whether no word of the first column occurs twice in the whole table."""
    names = set(values[:, 0])
    distinct = len(names) == len(values) >= _MIN_NAMED_ROWS
    return distinct and values.shape[1] > 1 and names.isdisjoint(values[:, 1:].ravel())
