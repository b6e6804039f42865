"""A fit is a loss, a geometry and a constraint."""

from dataclasses import dataclass, field, replace

from ._constraints import Constraint
from ._geometry import Configuration, Geometry
from ._geometry.base import LossAt
from ._losses import Criterion


@dataclass(frozen=True)
class DistanceModel:
    """What is minimised, how distances follow from parameters, and what is held."""

    loss: Criterion
    geometry: Geometry
    constraint: Constraint = field(default_factory=Constraint)

    @property
    def fits_subjects(self) -> bool:
        """Whether each subject has weights that the fit is free to choose."""
        part = self.geometry.subject_part
        return part is not None and part not in self.constraint.held

    def count_parameters(self, n_points: int, n_subjects: int) -> int:
        """Return the number of free parameters, the transformations aside."""
        weights = self.geometry.count_weights(n_points, n_subjects)
        held = self.constraint.held
        n_weights = sum(count for name, count in weights.items() if name not in held)
        r = self.geometry.n_components
        return self.constraint.count_free(n_points, r) + n_weights

    @property
    def plainer(self) -> "DistanceModel | None":
        """A model to fit first, because its solution is the best guide to this."""
        geometry = self.geometry
        plainer = geometry if self.constraint.ties_points else geometry.plainer
        return None if plainer is None else DistanceModel(self.loss, plainer)

    def starts_from(
        self, plain: Configuration, n_subjects: int, loss_at: LossAt
    ) -> list[Configuration]:
        """Return the starts that a solution of the `plainer` model suggests."""
        if not self.constraint.ties_points:
            return self.geometry.starts_from(plain, n_subjects, loss_at)
        points = self.geometry.with_unit_weights(plain, frozenset()).points
        return [self.geometry.neutral(points, n_subjects)]

    def orient(self, configuration: Configuration) -> Configuration:
        """Apply the geometry's conventions, as far as the constraint allows."""
        oriented = self.constraint.orient(self.geometry, configuration)
        return replace(oriented, basis=configuration.basis)
