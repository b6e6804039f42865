"""What ALSCAL and Unfolding share: the parameters of a descent, and its results."""

from numbers import Integral
from typing import Any

import numpy as np

from .._fitting.descent import Stopping, warn_unless_converged
from .._inputs.proximities import Proximities
from .._sklearn import COUNT, Options, StrOptions
from .._typing import Array
from ..scaling._measurement import Measurement
from . import _checks
from ._base import DistanceEstimator
from ._fit import Descent, Plan
from ._given import read_given
from ._model import Model
from ._problem import Criterion
from ._solution import Solution


class IterativeEstimator(DistanceEstimator):
    """An estimator that minimises SSTRESS or stress from one or more starts."""

    _parameter_constraints = {
        **DistanceEstimator._parameter_constraints,
        "loss": [StrOptions({"sstress", "stress"})],
        "formula": [Options(Integral, {1, 2})],
        "fixed": [str, list, tuple, set, dict, None],
        "init": [StrOptions({"classical_mds", "random"}), "array-like", dict],
        "n_init": [COUNT],
        "n_jobs": [Integral, None],
        "random_state": ["random_state"],
    }

    def _plan(
        self,
        data: Proximities,
        level: Any,
        model: Model,
        init: Any,
        *,
        penalty: float = 0.0,
        solver: str = "lbfgs",
        max_pairs: int | None = None,
    ) -> Plan:
        measurement = Measurement.of(
            data,
            level,
            self.process,
            self.conditionality,
            self.similarity,
            self._default_level,
        )
        _checks.warn_if_reversed(data, measurement)
        given, model = read_given(init, self.fixed, data, model)
        return Plan(
            measurement=measurement,
            model=model,
            criterion=Criterion(
                2 if self.loss == "sstress" else 1, self.formula, penalty
            ),
            given=given,
            stopping=Stopping(
                self.max_iter, self.eps, self.verbose, type(self).__name__
            ),
            solver=solver,
            random_first=isinstance(init, str) and init == "random",
            n_init=self.n_init,
            max_pairs=max_pairs,
            random_state=self.random_state,
            n_jobs=self.n_jobs,
        )

    def _store_descent(self, solution: Solution, run: Descent) -> None:
        self._store(solution)
        self.sstress_history_: Array = np.array(run.history)
        self.n_iter_ = run.n_iter
        model = solution.model
        if model.weighted and model.anchors is None and not model.fixed:
            _checks.warn_if_axes_are_free(self.subject_weights_)
        warn_unless_converged(
            run, Stopping(self.max_iter, self.eps, 0, type(self).__name__)
        )

    @property
    def sstress_(self) -> float:
        """The SSTRESS of the solution, whichever loss was minimised."""
        criterion = self._fitted.criterion
        minimised = criterion.power == 2 and not criterion.penalty
        return float(self.sstress_history_[-1]) if minimised else self._fitted.sstress

    @property
    def rsq_(self) -> float:
        """The squared correlation of disparities and distances, over partitions."""
        return self._fitted.rsq
