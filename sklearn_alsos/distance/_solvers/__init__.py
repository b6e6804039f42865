"""Ways to lower the loss, and the closed forms that some fits have."""

from .als import PublishedSolver
from .base import Solver
from .lbfgs import QuasiNewton

__all__ = ["SOLVERS", "QuasiNewton", "Solver"]

SOLVERS: dict[str, Solver] = {
    "auto": QuasiNewton(),
    "lbfgs": QuasiNewton(),
    "als": PublishedSolver(),
}
