"""From points and weights to distances, and back to a gradient."""

from .base import Configuration, Geometry
from .euclidean import Euclidean
from .generalized import Generalized
from .weighted import Weighted

__all__ = [
    "MODELS",
    "Configuration",
    "Euclidean",
    "Generalized",
    "Geometry",
    "Weighted",
    "make_geometry",
]

MODELS = ("euclidean", "weighted", "asymmetric", "asymmetric_weighted", "generalized")


def make_geometry(
    model: str,
    n_components: int,
    positive: bool = True,
    n_directions: int | None = None,
) -> Geometry:
    """Return the geometry that one of `MODELS` names."""
    if model == "euclidean":
        return Euclidean(n_components)
    if model == "generalized":
        return Generalized(n_components, positive, n_directions)
    return Weighted(
        n_components,
        positive,
        by_subject=model.endswith("weighted"),
        by_object=model.startswith("asymmetric"),
    )
