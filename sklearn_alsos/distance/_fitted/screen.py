"""What the first screen of a map's report says about the fit and the data."""

from collections.abc import Mapping

import pandas as pd

from ..._fitting.linalg import divide
from ..._summary.screen import Ranking, counted, loss_rankings
from ..._typing import Array
from .solution import Solution

#: The tables that the screen shows, where a model has them and there is room.
_CAPTIONS = {
    "column_coordinates": "the items, from column_embedding_, standardised",
    "coordinates": "embedding_, centred and scaled to a mean square of 1",
    "subject_weights": "how much each axis counts for each subject",
    "external_coef": "what each known variable adds to each axis",
    "object_weights": "how much each axis counts for each row",
}


def map_axis_shares(solution: Solution) -> Array:
    """Divide the points' variance among the axes, under the average weights."""
    fitted = solution.configuration
    metrics = solution.model.geometry.metrics(fitted, solution.data.shape[0])
    spreads = fitted.points.var(axis=0) * metrics.mean(axis=0).diagonal()
    if fitted.object_weights is not None:
        spreads *= fitted.object_weights.mean(axis=0)
    return divide(spreads, spreads.sum())


def describe_map(solution: Solution, n_cells: int) -> str:
    """Say what model was fitted to what data, of which `n_cells` are tabulated."""
    geometry = solution.model.geometry
    measurement = solution.measurement
    settings = {**geometry.settings, **solution.model.constraint.settings}
    kind = geometry.name.replace("_", " ")
    if kind == "euclidean" and "minkowski_p" in settings:
        kind = "minkowski"
    model = f"{kind.capitalize()} model"
    if settings:
        model += f" ({', '.join(f'{name}={own}' for name, own in settings.items())})"

    n_subjects, n_rows, n_columns = solution.data.shape
    data = "similarities" if measurement.similarity else "dissimilarities"
    if solution.data.square:
        data += f" among {counted(n_rows, 'object')}"
    else:
        data += f" of {counted(n_rows, 'row')} to {counted(n_columns, 'item')}"
    if n_subjects > 1:
        data += f" from {counted(n_subjects, 'subject')}"
    if not solution.tabulates_sample:
        cells = counted(n_cells, "cell")
        n_pairs = n_subjects * n_rows * (n_rows - 1) // 2
        if solution.data.square and n_cells < n_pairs:
            cells += f" of {n_pairs:,} pairs"
        data += f" ({cells})"

    level = f"Level: {measurement.describe(n_subjects)}"
    dimensions = counted(geometry.n_components, "dimension")
    text = f"{model} in {dimensions}, fitted to the {data}. {level}."
    constraint = solution.model.constraint
    given = ["coordinates"] * constraint.holds_points + sorted(constraint.held)
    if given:
        text += f" Held as given, in whole or in part: {', '.join(given)}."
    if solution.tabulates_sample:
        text += (
            " stress1_, distance_rsq_ and the shares of the loss come from a sample "
            f"of {counted(n_cells, 'cell')}."
        )
    return text


def judge_map(solution: Solution) -> str:
    """Say how to judge the fit, given the loss and the level."""
    levels = solution.measurement.levels
    sentences = [
        "A misfit of 0 is perfect, but there is no pass mark: it falls with fewer "
        "points or more axes."
    ]
    if not solution.data.square:
        sentences.append(
            "A joint map can fit trivially, so check that rows and items intermix."
        )
    elif "nominal" in levels:
        sentences.append(
            "Categories may take any order, so even noise can seem to fit."
        )
    elif "ordinal" in levels:
        sentences.append(
            "Only order is fitted, so near 0 check that the map is not a few clumps."
        )
    elif solution.measurement.metric:
        sentences.append("If the Shepard plot bends, try level='ordinal'.")
    if solution.model.loss.base.name == "sstress":
        sentences.append("SSTRESS dwells on the large distances.")
    sentences.append("permutation_test compares the fit with chance.")
    return " ".join(sentences)


def map_captions(
    solution: Solution, tables: Mapping[str, pd.DataFrame]
) -> dict[str, str]:
    """Choose the tables for the screen."""
    captions = {name: own for name, own in _CAPTIONS.items() if name in tables}
    if not solution.data.square:
        captions["coordinates"] = "the rows' ideal points, from embedding_, likewise"
    if solution.data.shape[0] == 1:
        captions.pop("subject_weights", None)
    return captions


def map_rankings(
    solution: Solution, tables: Mapping[str, pd.DataFrame], loss: float
) -> list[Ranking]:
    """Name the objects and subjects that hold most of the `loss`."""
    nouns = {"loss_by_object": "objects"}
    if not solution.data.square:
        nouns = {"loss_by_column": "items", "loss_by_object": "rows"}
    return loss_rankings(tables, {**nouns, "loss_by_subject": "subjects"}, loss)
