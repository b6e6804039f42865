"""A fitted component model: new subjects, predictions, scores and the report."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from .._fitting.held_out import HeldOut, held_out_parts
from .._fitting.linalg import divide
from .._inputs.cells import Cells
from .._inputs.proximities import Proximities
from .._typing import Array
from ..scaling._curves import Curve
from ..scaling._lookup import groups_of, observations_for, quantify
from ._model import Factors, Model
from ._normalization import size_subjects
from ._problem import Problem, Scaled
from ._solver import fit_conditional_subjects, regress_subjects


@dataclass(frozen=True)
class Solution:
    """Factors for some subjects; `trained` is the fit that new subjects rest on."""

    model: Model
    factors: Factors
    problem: Problem
    trained: "Solution | None" = None

    @cached_property
    def values(self) -> Array:
        return self.factors.values()

    @cached_property
    def scaled(self) -> Scaled:
        return self.problem.scale(self.values)

    @cached_property
    def curves(self) -> list[Curve | None]:
        return self.trained.curves if self.trained else self.problem.curves(self.values)

    @cached_property
    def rsq(self) -> float:
        """At ratio level the share of the sum of squares, else of the variance."""
        parts, values = self.problem.parts, self.scaled.values
        residuals = values - self.problem.observed(self.values)
        uncentred = divide(parts.dot(residuals, residuals), parts.dot(values, values))
        ratio = self.problem.ratio & (self.scaled.shares > 0)
        return float(1 - np.where(ratio, uncentred, self.scaled.losses).mean())

    def for_subjects(self, cells: Cells) -> "Solution":
        """Fit new subjects with the loadings held."""
        m, n_rows, _ = cells.shape
        measurement = self.problem.measurement.resized(m, n_rows)
        problem, model = Problem.of(cells, measurement), self.model
        pooled = measurement.conditionality == "unconditional"
        if model.name == "replicated":
            factors = replace(self.factors, weights=np.ones((m, 1)))
            problem = problem.second_phase(factors.values()) or problem
        elif pooled:
            values = quantify(
                self.curves, problem.cells.subject * 0, problem.cells.values
            )
            factors = regress_subjects(problem, self.factors, model, values, False)
        else:
            factors, problem = fit_conditional_subjects(problem, self.factors, model)
            factors = size_subjects(factors, model, measurement)
            if model.name != "weighted":
                size = np.sqrt(np.mean(self.values**2, axis=(1, 2)).max())
                factors = replace(factors, weights=factors.weights * size)
        return Solution(model, factors, problem, self if pooled else None)

    def predict(self, subject: Array, row: Array, column: Array) -> Array:
        """Return cells in the data's own units; the indices broadcast."""
        values = self.values[subject, row, column]
        slots = np.broadcast_to(
            self.problem.measurement.slots(subject, row), values.shape
        )
        return observations_for(self.curves, slots.ravel(), values.ravel()).reshape(
            values.shape
        )

    def held_out(self, cells: Cells, as_observed: bool) -> list[HeldOut]:
        """Judge other cells of these subjects, on the model's scale or the data's."""
        where, own = (cells.subject, cells.row, cells.column), self.problem.cells
        if as_observed:
            actual, predicted, reference = (
                cells.values,
                self.predict(*where),
                own.values,
            )
        else:
            slots = self.problem.measurement.slots(*where[:2])
            actual, predicted = (
                quantify(self.curves, slots, cells.values),
                self.values[where],
            )
            reference = self.problem.observed(self.values)
        trained = dict(groups_of(own.subject))
        return [
            HeldOut(actual[k], predicted[k], reference[trained[subject]])
            for subject, k in groups_of(cells.subject)
        ]

    def held_out_subjects(self, cells: Cells, as_observed: bool) -> list[HeldOut]:
        """Fit new subjects to all parts of their cells but one, for each part."""
        groups = []
        for rest, scored in held_out_parts(cells, square=False):
            groups += self.for_subjects(rest).held_out(scored, as_observed)
        return groups

    def tables(self, data: Proximities, weights: Array) -> dict[str, pd.DataFrame]:
        problem, scaled = self.problem, self.scaled
        residuals = scaled.values - problem.observed(self.values)
        losses = problem.parts.weigh(residuals**2) * problem.parts.spread(scaled.shares)
        cells, factors, tables = problem.cells, self.factors, {}
        modes = [
            ("subject", "subject_weights", weights, cells.subject),
            ("row", "row_loadings", factors.rows, cells.row),
            ("column", "column_loadings", factors.columns, cells.column),
        ]
        for axis, (mode, name, values, codes) in enumerate(modes):
            labels, components = data.names(axis), pd.RangeIndex(1, values.shape[1] + 1)
            tables[name] = pd.DataFrame(values, labels, components.rename("component"))
            shares = divide(np.bincount(codes, losses, len(labels)), losses.sum())
            tables[f"loss_by_{mode}"] = pd.DataFrame({"share": shares}, labels)
        if self.model.name in ("generalized", "tucker"):
            core = factors.basis if self.model.name == "tucker" else factors.cores
            first = (
                range(1, len(core) + 1)
                if self.model.name == "tucker"
                else data.names(0)
            )
            index = pd.MultiIndex.from_product([first, range(1, core.shape[1] + 1)])
            tables["core"] = pd.DataFrame(
                core.reshape(len(index), -1), index, range(1, core.shape[2] + 1)
            )
        return tables
