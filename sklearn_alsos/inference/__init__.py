"""How far a fit can be trusted, and what the directions of a map mean."""

from ._intervals import Intervals
from ._permutation import permutation_test
from ._properties import property_fit
from ._regions import Regions
from ._resampling import bootstrap, jackknife
from ._restarts import restart_agreement

__all__ = [
    "Intervals",
    "Regions",
    "bootstrap",
    "jackknife",
    "permutation_test",
    "property_fit",
    "restart_agreement",
]
