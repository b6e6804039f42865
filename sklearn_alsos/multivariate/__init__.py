"""Regression, additivity, components and factors for qualitative tables.

Each estimator has a file of its own. It reads a table into ``_data.Variables``, runs
one of the ``_solvers`` on them, has the result looked over by the ``_checks``, and
keeps in ``_fitted`` objects what new rows need.
"""

from ._addals import ADDALS
from ._canals import CANALS
from ._factals import FACTALS
from ._homals import HOMALS
from ._morals import MORALS
from ._princals import PRINCALS
from ._waddals import WADDALS

__all__ = ["ADDALS", "CANALS", "FACTALS", "HOMALS", "MORALS", "PRINCALS", "WADDALS"]
