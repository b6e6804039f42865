"""From points and weights to distances, and back to a gradient."""

from .base import Configuration, Geometry
from .euclidean import Euclidean
from .generalized import Generalized
from .minkowski import Minkowski
from .oblique import Oblique
from .weighted import Weighted

__all__ = [
    "MODELS",
    "ON_RIGHT_ANGLES",
    "Configuration",
    "Euclidean",
    "Generalized",
    "Geometry",
    "Weighted",
    "make_geometry",
]

#: The models in which all share one set of axes at right angles, as in equation 41.
ON_RIGHT_ANGLES = ("euclidean", "weighted", "asymmetric", "asymmetric_weighted")
MODELS = (*ON_RIGHT_ANGLES, "generalized", "oblique")


def make_geometry(
    model: str,
    n_components: int,
    positive: bool = True,
    n_directions: int | None = None,
    minkowski_p: float = 2,
) -> Geometry:
    """Return the geometry that one of `MODELS` names."""
    by_subject = model.endswith("weighted")
    by_object = model.startswith("asymmetric")
    if minkowski_p != 2:
        if model not in ON_RIGHT_ANGLES:
            raise ValueError(
                f"minkowski_p={minkowski_p} adds up differences along common axes at "
                f"right angles, which model={model!r} does not have. Use "
                "model='weighted', or minkowski_p=2."
            )
        return Minkowski(
            n_components, positive, by_subject, by_object, float(minkowski_p)
        )
    if model == "euclidean":
        return Euclidean(n_components)
    if model == "generalized":
        return Generalized(n_components, positive, n_directions)
    if model == "oblique":
        return Oblique(n_components, positive)
    return Weighted(n_components, positive, by_subject, by_object)
