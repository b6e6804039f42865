"""The parameters of a fit, in the form in which its parts take them."""

from dataclasses import dataclass

from joblib import effective_n_jobs

from .._fitting.descent import Stopping
from ..scaling._measurement import Measurement
from ._model import DistanceModel
from ._solvers import Solver
from ._starts.choice import Starts


@dataclass(frozen=True)
class Plan:
    """Everything that the parameters of ALSCAL or Unfolding say about a fit.

    With `searches`, the fit looks for better minima than those of its `starts`.
    """

    measurement: Measurement
    model: DistanceModel
    starts: Starts
    solver: Solver
    stopping: Stopping
    max_pairs: int | None
    n_jobs: int | None
    searches: bool

    @property
    def n_copies(self) -> int:
        """How often the data are held at once: here, and by each parallel start."""
        n_workers = 1 if self.n_jobs is None else effective_n_jobs(self.n_jobs)
        n_workers = min(n_workers, self.starts.count)
        return 1 if n_workers == 1 else 1 + n_workers
