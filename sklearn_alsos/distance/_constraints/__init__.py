"""What a fit may not change."""

from .anchored import Anchored
from .free import Constraint

__all__ = ["Anchored", "Constraint"]
