"""A fit is a loss, a geometry and a constraint."""

from dataclasses import dataclass, field

from ._constraints import Constraint
from ._geometry import Configuration, Geometry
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
        n_movable = len(self.constraint.movable(n_points))
        return n_movable * self.geometry.n_components + n_weights

    def orient(self, configuration: Configuration) -> Configuration:
        """Apply the geometry's conventions, as far as the constraint allows."""
        if self.constraint.fixes_frame:
            return configuration
        return self.geometry.orient(configuration, self.constraint.held)
