"""Optimal scaling: the transformers that every model shares."""

from ._partitioned import PartitionedScaler
from ._scalers import (
    IntervalScaler,
    NominalScaler,
    OrdinalScaler,
    RatioScaler,
    SplineScaler,
)

__all__ = [
    "IntervalScaler",
    "NominalScaler",
    "OrdinalScaler",
    "PartitionedScaler",
    "RatioScaler",
    "SplineScaler",
]
