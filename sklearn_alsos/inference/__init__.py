"""How far a map can be trusted, and what its directions mean."""

from ._agreement import property_fit, restart_agreement
from ._permutation import permutation_test
from ._resampling import Regions, bootstrap, jackknife

__all__ = [
    "Regions",
    "bootstrap",
    "jackknife",
    "permutation_test",
    "property_fit",
    "restart_agreement",
]
