"""Choosing dimensions, level, process, model and conditionality on held-out cells."""

from ._search import MeasurementSearchCV
from ._simplest import simplest_within_one_se
from ._split import CellKFold

__all__ = ["CellKFold", "MeasurementSearchCV", "simplest_within_one_se"]
