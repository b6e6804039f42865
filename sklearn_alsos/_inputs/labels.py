"""The one rule by which the rows, columns or subjects of two inputs are matched.

1. Where both sides have labels, the labels decide, and they must be the same ones.
2. Where either side has none, position decides. Arrays have none, nor do the rows
   of a polars or Arrow frame. The default numbering of a frame, 0 to n - 1 in order
   or polars' ``column_0`` onwards, counts as none.
3. The default numbering beside the same numbers in another order can be read both
   ways. The data decide if they can. Otherwise a warning says which reading was
   taken: an argument with the default numbering by position, a reordered one by label.

An *order* is an array of positions that puts an axis right, or None if it is right.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from .._typing import Array
from .._warnings import warn
from ..exceptions import DataWarning

Labels: TypeAlias = pd.Index | None
Order = Array | None
#: Given the order that the labels ask for, says whether the data bear it out (True),
#: are right as they stand (False), or cannot tell (None).
Evidence = Callable[[Array], bool | None]

#: How many labels an error message lists.
SHOWN = 5
#: The `inferred_type` of labels that may be dates.
_DATE_KINDS = frozenset(["datetime64", "datetime", "date", "string"])


def is_default(labels: Labels) -> bool:
    """Whether an axis has no labels, or only those that a frame gets by default."""
    if labels is None or len(labels) == 0:
        return True
    first = labels[0]
    if isinstance(first, str):
        # The header of a file holds the default numbering as text.
        prefix = first.removesuffix("0")
        return prefix in ("", "column_") and all(
            label == f"{prefix}{i}" for i, label in enumerate(labels)
        )
    if labels.inferred_type != "integer" or labels.hasnans:
        return False
    return np.array_equal(labels, np.arange(len(labels)))


def labels_or_positions(labels: Labels, count: int) -> pd.Index:
    """Return the labels, or 0 to `count` - 1 if there are none."""
    return pd.RangeIndex(count) if labels is None else labels


def category_index(variables: pd.Index, categories: Sequence[Labels]) -> pd.Index:
    """Index the `variables`; if any has `categories`, by (variable, category).

    A variable without any then has the category "".
    """
    if all(own is None for own in categories):
        return variables
    listed = [[""] if own is None else own.tolist() for own in categories]
    inner = pd.Index(
        [name for own in listed for name in own], object, tupleize_cols=False
    )
    outer = variables.to_flat_index().repeat([len(own) for own in listed])
    return pd.MultiIndex.from_arrays([outer, inner], names=["variable", "category"])


def require_unique(labels: Labels, kind: str) -> None:
    """Refuse labels that repeat."""
    if labels is not None and not labels.is_unique:
        repeated = labels[labels.duplicated()].unique().tolist()
        raise ValueError(
            f"The {kind} labels {repeated[:SHOWN]} repeat. Make them unique."
        )


def _comparable(first: pd.Index, second: pd.Index) -> tuple[pd.Index, pd.Index]:
    """Return both in one type: as dates or floats if both spell those, else as text.

    pandas reads a header as text, and the same labels in a column as numbers or dates.
    """
    first = _plain(first)
    second = _plain(second)
    kinds = {first.inferred_type, second.inferred_type}
    if len(kinds) == 1 or kinds == {"integer", "floating"}:
        return first, second
    with suppress(ValueError):
        if kinds == {"floating", "string"}:
            return first.astype(float), second.astype(float)
        if kinds <= _DATE_KINDS:
            return _as_dates(first), _as_dates(second)
    return first.map(str), second.map(str)


def _as_dates(labels: pd.Index) -> pd.Index:
    return pd.to_datetime(labels.astype(str), format="ISO8601")


def _plain(labels: pd.Index) -> pd.Index:
    if isinstance(labels, pd.CategoricalIndex):
        return pd.Index(labels.tolist(), tupleize_cols=False)
    return labels.to_flat_index()


def find_labels(labels: pd.Index, among: pd.Index) -> Array:
    """Return where each label stands among others, or -1."""
    labels, among = _comparable(labels, among)
    require_unique(among, "training data's")
    return among.get_indexer(labels)


def share_labels(first: pd.Index, second: pd.Index) -> bool:
    """Whether any label occurs on both sides."""
    first, second = _comparable(first, second)
    return bool(first.isin(second).any())


def same_labels(first: pd.Index, second: pd.Index) -> bool:
    """Whether each side holds the other's labels, once each and in any order."""
    if len(first) != len(second) or not first.is_unique:
        return False
    first, second = _comparable(first, second)
    return bool(first.isin(second).all())


def in_same_order(labels: Labels, wanted: pd.Index) -> bool:
    """Whether position and labels agree, or there is only position to go by."""
    if labels is None:
        return True
    if is_default(labels) or is_default(wanted):
        return not same_labels(labels, wanted) or is_default(labels) == is_default(
            wanted
        )
    first, second = _comparable(labels, wanted)
    return first.equals(second)


def match_labels(labels: pd.Index, wanted: pd.Index, kind: str) -> Order:
    """Return the order that turns `labels` into `wanted`; both are real labels."""
    if labels.equals(wanted):
        return None
    labels, wanted = _comparable(labels, wanted)
    if labels.equals(wanted):
        return None
    require_unique(labels, kind)
    require_unique(wanted, kind)
    absent = wanted.difference(labels, sort=False).tolist()
    unexpected = labels.difference(wanted, sort=False).tolist()
    if absent or unexpected:
        raise ValueError(
            f"The {kind} labels disagree: {absent[:SHOWN]} are missing and "
            f"{unexpected[:SHOWN]} are unexpected. Use the same labels throughout, "
            "with NaN for cells that were not observed, or pass plain arrays."
        )
    return labels.get_indexer(wanted)


def order_like(
    labels: Labels, wanted: Labels, kind: str, evidence: Evidence | None = None
) -> Order:
    """Apply the rule: return the order that matches an argument's axis to `wanted`."""
    if labels is None or wanted is None or labels.equals(wanted):
        return None
    # Beside names, what slicing leaves of the default numbering is no label either.
    sliced = isinstance(labels, pd.RangeIndex) and wanted.inferred_type != "integer"
    if sliced and not share_labels(labels, wanted):
        return None
    numbered = is_default(labels)
    if not (numbered or is_default(wanted)):
        return match_labels(labels, wanted, kind)
    order = match_labels(labels, wanted, kind) if same_labels(labels, wanted) else None
    if order is None:
        return None
    by_label = None if evidence is None else evidence(order)
    if by_label is None:
        by_label = not numbered
        _warn_of_two_readings(kind, wanted if numbered else labels, by_label)
    return order if by_label else None


def order_if_shared(labels: Labels, wanted: Labels, kind: str) -> Order:
    """Do as `order_like` for targets, which may have names of their own throughout."""
    if labels is None or wanted is None or not share_labels(labels, wanted):
        return None
    return order_like(labels, wanted, kind)


def warn_if_reordered(labels: Labels, wanted: Labels, name: str) -> None:
    """Warn that an argument whose rows go by position has those of X in another order.

    That is `y` or `sample_weight`, which scikit-learn's tools also pair by position.
    """
    if labels is None or wanted is None or labels.equals(wanted):
        return
    if same_labels(labels, wanted) and not in_same_order(labels, wanted):
        warn(
            f"{name} has the row labels of X in another order: "
            f"{labels[:SHOWN].tolist()} against {wanted[:SHOWN].tolist()}. Rows are "
            f"paired by position, as in scikit-learn. To pair them by label pass "
            f"{name}.loc[X.index]; if position is right, pass {name}.to_numpy().",
            DataWarning,
        )


def _warn_of_two_readings(kind: str, reordered: pd.Index, by_label: bool) -> None:
    warn(
        f"The {kind} labels can be read in two ways: one side has the default "
        f"numbering, and the other has the same numbers in another order, "
        f"{reordered[:SHOWN].tolist()}. They were matched by "
        f"{'label' if by_label else 'position'}. To match by position, pass "
        ".to_numpy(). To match by label, put both in one order with sort_index().",
        DataWarning,
    )


def square_order(
    rows: Labels, columns: Labels, evidence: Evidence
) -> tuple[Labels, Order]:
    """Apply the rule to a square matrix; return its objects and its columns' order."""
    order = order_like(columns, rows, "column", evidence)
    if order is None and is_default(rows) and not is_default(columns):
        return columns, None
    return rows, order


@dataclass(frozen=True)
class Header:
    """How the columns of the training data were labelled, for new data to follow.

    Attributes
    ----------
    labels : as they were given.
    order : what put them in the order of the objects.
    """

    labels: pd.Index
    order: Order = None


def new_column_order(columns: Labels, objects: Labels, header: Header | None) -> Order:
    """Return the order that matches the columns of new data to the training objects."""
    if columns is None:
        return None
    if header is not None and columns.equals(header.labels):
        return header.order
    if objects is not None and columns.equals(objects):
        return None
    if header is None or is_default(columns) or not same_labels(columns, header.labels):
        return order_like(columns, objects, "column")
    order = match_labels(columns, header.labels, "column")
    if order is None or header.order is None:
        return header.order if order is None else order
    return order[header.order]


def complete_rows(value: Any, labels: Labels) -> Any:
    """Give a frame that holds only some of `labels` a row of NaN for the others."""
    if not isinstance(value, pd.DataFrame) or labels is None:
        return value
    if len(value) >= len(labels) or not value.index.is_unique:
        return value
    own, wanted = _comparable(value.index, labels)
    if not own.isin(wanted).all():
        return value
    return value.set_axis(own).reindex(wanted).set_axis(labels)
