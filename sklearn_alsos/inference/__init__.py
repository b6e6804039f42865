"""How far a fit can be trusted, and what a map means."""

from ._averages import weighted_averages
from ._comparison import MapComparison, compare_maps
from ._intervals import Intervals
from ._permutation import permutation_test
from ._properties import property_fit
from ._regions import Regions
from ._resampling import bootstrap, jackknife
from ._restarts import restart_agreement

__all__ = [
    "Intervals",
    "MapComparison",
    "Regions",
    "bootstrap",
    "compare_maps",
    "jackknife",
    "permutation_test",
    "property_fit",
    "restart_agreement",
    "weighted_averages",
]
