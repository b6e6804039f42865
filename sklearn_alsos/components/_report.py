"""The figures and tables of ``ALSCOMP3.summary()``."""

from typing import Any

import numpy as np
import pandas as pd

from .._fitting.linalg import divide
from .._inputs.proximities import Proximities
from .._summary import Screen, Summary, history_table
from .._summary.screen import (
    attribute_quantities,
    axis_table,
    convergence,
    counted,
    loss_rankings,
)
from .._typing import Array
from ._fitted import ComponentFit

_MODELS = {
    "weighted": "Weighted (PARAFAC)",
    "replicated": "Replicated",
    "generalized": "Generalized (Tucker 2)",
    "tucker": "Tucker 3",
}


def component_summary(estimator: Any, fit: ComponentFit, data: Proximities) -> Summary:
    """Return the report of the `estimator`'s fit, labelled as `data` are."""
    measurement = fit.problem.measurement
    figures = {
        "model": fit.model.name,
        "level": measurement.level_names,
        "conditionality": measurement.conditionality,
        "stress": estimator.stress_,
        "rsq": fit.rsq,
    }

    cells = fit.problem.cells
    weights = fit.model.public_weights(fit.factors)
    modes = [
        ("subject", "subject_weights", weights, cells.subject),
        ("row", "row_loadings", fit.factors.rows, cells.row),
        ("column", "column_loadings", fit.factors.columns, cells.column),
    ]
    losses = _cell_losses(fit)
    tables = {"history": history_table(estimator.stress_history_, "stress")}
    for axis, (mode, name, values, codes) in enumerate(modes):
        labels = data.names(axis)
        components = pd.RangeIndex(1, values.shape[1] + 1, name="component")
        tables[name] = pd.DataFrame(values, labels, components, copy=True)
        shares = divide(np.bincount(codes, losses, len(labels)), losses.sum())
        tables[f"loss_by_{mode}"] = pd.DataFrame({"share": shares}, labels)

    core = fit.model.public_core(fit.factors)
    if core is not None:
        by_subject = fit.model.name == "generalized"
        owners = data.names(0) if by_subject else pd.RangeIndex(1, len(core) + 1)
        tables["core"] = _core_table(core, owners)
    screen = _component_screen(estimator, fit, tables)
    return Summary("ALSCOMP3", figures, tables, _screen=screen)


def component_shares(fit: ComponentFit) -> Array:
    """Return each column component's sum of squares, as a share of their total."""
    factors = fit.factors
    scores = factors.rows @ factors.cores  # (K, I, Q)
    squares = (scores**2).sum(axis=(0, 1)) * (factors.columns**2).sum(axis=0)
    return divide(squares, squares.sum())


def _component_screen(
    estimator: Any, fit: ComponentFit, tables: dict[str, pd.DataFrame]
) -> Screen:
    measurement = fit.problem.measurement
    p, q = fit.factors.basis.shape[1:]
    components = counted(q, "component")
    if fit.model.name in ("generalized", "tucker"):
        components = f"{p} row and {q} column components"
    fitted = (
        f"{_MODELS[fit.model.name]} model with {components}, fitted to "
        f"{counted(estimator.n_subjects_, 'subject')} by "
        f"{counted(estimator.n_rows_, 'row')} by "
        f"{counted(estimator.n_columns_, 'column')} "
        f"({counted(estimator.n_cells_, 'cell')}). "
        f"Level: {measurement.describe(estimator.n_subjects_)}."
    )
    whole = "sum of squares" if measurement.ratio else "variance"
    meanings = {
        "stress_": "what was minimised: 0 is perfect, and 1 no better than the mean",
        "rsq_": f"share of the scaled data's {whole} explained",
    }
    advice = (
        "This is not Kruskal's stress, and every added component lowers it. Compare "
        "candidates on held-out cells, with MeasurementSearchCV."
    )
    if not measurement.metric:
        advice += " Free scaling lowers it too, and near 0 may mean a trivial fit."
    featured = {"column_loadings": "", "row_loadings": "", "subject_weights": ""}
    if estimator.n_rows_ == 1:
        del featured["row_loadings"]
    if fit.model.name == "replicated":
        del featured["subject_weights"]
    nouns = {f"loss_by_{mode}": f"{mode}s" for mode in ("column", "row", "subject")}
    return Screen(
        opening=[fitted, convergence(estimator)],
        figures=attribute_quantities(estimator, meanings),
        advice=advice,
        axes=axis_table(estimator, "axis_shares_", axis="component"),
        warnings=estimator.fit_warnings_,
        featured=featured,
        rankings=loss_rankings(tables, nouns, estimator.stress_),
    )


def _cell_losses(fit: ComponentFit) -> Array:
    """Return what each observed cell adds to its partition's term of equation 17."""
    parts = fit.problem.parts
    return parts.weigh(fit.residuals() ** 2) * parts.spread(fit.scaled.precisions)


def _core_table(core: Array, owners: pd.Index) -> pd.DataFrame:
    """Stack the core matrices, each under its subject or subject component."""
    _, p, q = core.shape
    index = pd.MultiIndex.from_product([owners, range(1, p + 1)])
    return pd.DataFrame(core.reshape(-1, q), index, range(1, q + 1))
