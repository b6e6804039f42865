"""Distance models: points whose distances match proximities."""

from ._alscal import ALSCAL
from ._smacof import smacof
from ._sumscal import SUMSCAL
from ._unfolding import Unfolding

__all__ = ["ALSCAL", "SUMSCAL", "Unfolding", "smacof"]
