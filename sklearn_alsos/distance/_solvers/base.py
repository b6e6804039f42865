"""What a fit may ask of a solver."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from functools import partial

from ..._fitting.descent import Run, Stopping, descend
from ..._fitting.threads import own_threads
from .._geometry import Configuration, Geometry
from .._model import DistanceModel
from .._sweeps import Sweep

#: The start and each iterate, with its loss.
Steps = Iterator[tuple[Configuration, float]]


class Solver(ABC):
    """A way to go downhill from a start."""

    #: Whether it works on the cells themselves, so that they must be listed.
    needs_cells = False
    #: Whether it retraces the original program, and so needs that program's start.
    as_published = False

    @abstractmethod
    def steps(self, sweep: Sweep, start: Configuration) -> Steps:
        """Yield the start and each iterate, with its loss."""

    def refusal(self, model: DistanceModel) -> str | None:
        """Return why this solver cannot fit `model`, if it cannot."""
        return None

    def settled(self, eps: float, history: list[float]) -> bool:
        """Whether to stop, once the last step has gained less than `eps`."""
        return True

    def bytes_per_cell(self, geometry: Geometry) -> int:
        """Return the memory that it needs beyond the sweep's."""
        return 0

    def run(
        self, sweep: Sweep, stopping: Stopping, start: Configuration
    ) -> Run[Configuration]:
        """Descend from one start."""
        settled = partial(self.settled, stopping.eps)
        with own_threads(sweep.n_pairs):
            return descend(self.steps(sweep, start), stopping, settled)
