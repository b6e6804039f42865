"""What ALSCAL and Unfolding share: the parameters of a descent, and its results."""

from numbers import Integral
from typing import Any

import numpy as np

from .._fitting.descent import warn_unless_converged
from .._inputs.proximities import Proximities
from .._sklearn import COUNT, Options, StrOptions
from .._summary import Quantity
from .._summary.screen import counted
from .._typing import Array
from ..scaling._measurement import Measurement
from ._base import DistanceEstimator
from ._constraints import Constraint
from ._fitted.report import Contents
from ._fitted.solution import Solution
from ._geometry import Geometry
from ._losses import LOSSES, Criterion, SStress
from ._model import DistanceModel
from ._plan import Plan
from ._restarts.selection import Kept
from ._solvers import SOLVERS
from ._starts.choice import Starts
from ._starts.given import read_init


class IterativeEstimator(DistanceEstimator):
    """An estimator that minimises SSTRESS or stress from one or more starts."""

    _parameter_constraints = {
        **DistanceEstimator._parameter_constraints,
        "loss": [StrOptions(set(LOSSES))],
        "formula": [Options(Integral, {1, 2})],
        "fixed": [str, list, tuple, set, dict, None],
        "init": [StrOptions({"classical_mds", "random"}), "array-like", dict],
        "n_init": [COUNT, StrOptions({"auto"})],
        "n_jobs": [Integral, None],
        "random_state": ["random_state"],
    }

    @property
    def _n_init(self) -> Any:
        return self.n_init

    def _criterion(self) -> Criterion:
        return LOSSES[self.loss](self.formula)

    def _geometry_for(
        self, data: Proximities, measurement: Measurement, n_components: int
    ) -> Geometry:
        """Return the geometry, with whatever it needs to know of the data."""
        return self._geometry(n_components)

    def _constrained(
        self, fixed: Constraint, external: Any, data: Proximities, n_components: int
    ) -> Constraint:
        """Add what the known variables ask to the constraint of `fixed`."""
        return fixed

    def _plan(
        self,
        data: Proximities,
        init: Any,
        n_components: int,
        solver: str = "auto",
        max_pairs: int | None = None,
        external: Any = None,
    ) -> Plan:
        measurement = self._measurement(data)
        geometry = self._geometry_for(data, measurement, n_components)
        given, constraint = read_init(init, self.fixed, data, geometry)
        constraint = self._constrained(constraint, external, data, n_components)
        model = DistanceModel(self._criterion(), geometry, constraint)
        if reason := SOLVERS[solver].refusal(model):
            raise ValueError(
                f"solver={solver!r} cannot fit this model: {reason}. Use solver='auto'."
            )
        rational = not (isinstance(init, str) and init == "random")
        auto = isinstance(self._n_init, str)
        # A given start, or the original program's, asks for its own minimum.
        searches = auto and not (given or SOLVERS[solver].as_published)
        return Plan(
            measurement=measurement,
            model=model,
            starts=Starts(
                given, rational, 1 if auto else self._n_init, self.random_state
            ),
            solver=SOLVERS[solver],
            stopping=self._stopping,
            max_pairs=max_pairs,
            n_jobs=self.n_jobs,
            searches=searches,
        )

    def _store_descent(self, solution: Solution, kept: Kept) -> None:
        self._store(solution)
        fitted = solution.configuration
        v = fitted.object_weights
        self.object_weights_ = np.ones(self.embedding_.shape) if v is None else v.copy()
        run = kept.run
        self.n_starts_ = kept.n_starts
        self.n_starts_at_best_ = kept.n_agreeing
        self.sstress_history_: Array = np.array(run.history)
        self.loss_ = run.loss
        self.n_iter_ = run.n_iter
        self.converged_ = run.converged
        warn_unless_converged(run, self._stopping)

    def _contents(self) -> Contents:
        figures, tables = super()._contents()
        starts = {"starts": self.n_starts_, "starts at best": self.n_starts_at_best_}
        return {**figures, **starts}, tables

    def _course(self) -> str:
        starts = "There was one start."
        if self.n_starts_ > 1:
            tried = counted(self.n_starts_, "start")
            starts = f"{self.n_starts_at_best_:,} of {tried} ended in this map."
        return f"{super()._course()} {starts}"

    def _quantities(self, figures: dict[str, Any]) -> list[Quantity]:
        sstress, *others = super()._quantities(figures)
        loss = self._fitted.model.loss
        formula = f"formula {loss.base.formula}"
        if isinstance(loss, SStress):
            meaning = f"{sstress.meaning} ({formula}), which was minimised"
            return [sstress._replace(meaning=meaning), *others]
        meaning = f"what was minimised: {loss.base.name}, {formula}"
        if loss is not loss.base:
            meaning += ", penalty included"
        return [Quantity.of("loss_", self.loss_, meaning), sstress, *others]

    @property
    def sstress_(self) -> float:
        """The SSTRESS of the solution, whichever loss was minimised."""
        if isinstance(self._fitted.model.loss, SStress):
            return float(self.sstress_history_[-1])
        return self._fitted.sstress

    @property
    def rsq_(self) -> float:
        """The squared correlation of disparities and distances, over partitions."""
        return self._fitted.rsq
