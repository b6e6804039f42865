"""What a fit may not change."""

from .anchored import Anchored
from .free import Constraint
from .linear import DiagonalLinear, Linear

__all__ = ["CONSTRAINTS", "Anchored", "Constraint", "Linear"]

#: By the value of the parameter `constraint`.
CONSTRAINTS: dict[str, type[Linear]] = {"linear": Linear, "diagonal": DiagonalLinear}
