"""How far a map can be trusted, and what its directions mean."""

from ._permutation import permutation_test
from ._properties import property_fit
from ._regions import Regions
from ._resampling import bootstrap, jackknife
from ._restarts import restart_agreement

__all__ = [
    "Regions",
    "bootstrap",
    "jackknife",
    "permutation_test",
    "property_fit",
    "restart_agreement",
]
