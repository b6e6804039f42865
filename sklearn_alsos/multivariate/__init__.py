"""Regression, additivity, components and factors for qualitative tables.

Each estimator has a file of its own. Within the solvers the variables are the rows
of an array, ``quantified``, of shape (n_variables, n_samples), and each has mean 0
and variance 1. Thus ``quantified @ quantified.T / n_samples`` holds correlations.
"""

from ._addals import ADDALS
from ._canals import CANALS
from ._factals import FACTALS
from ._homals import HOMALS
from ._morals import MORALS
from ._princals import PRINCALS
from ._waddals import WADDALS

__all__ = ["ADDALS", "CANALS", "FACTALS", "HOMALS", "MORALS", "PRINCALS", "WADDALS"]
