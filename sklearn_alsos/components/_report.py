"""The figures and tables of ``ALSCOMP3.summary()``."""

import numpy as np
import pandas as pd

from .._fitting.linalg import divide
from .._inputs.proximities import Proximities
from .._summary import Summary, history_table
from .._typing import Array
from ._fitted import ComponentFit


def component_summary(
    fit: ComponentFit, data: Proximities, stress: float, history: Array
) -> Summary:
    """Return the report of a fit, labelled as `data` are."""
    measurement = fit.problem.measurement
    figures = {
        "model": fit.model.name,
        "level": ", ".join(sorted(measurement.levels)),
        "conditionality": measurement.conditionality,
        "stress": stress,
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
    tables = {"history": history_table(history, "stress")}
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
    return Summary("ALSCOMP3", figures, tables)


def _cell_losses(fit: ComponentFit) -> Array:
    """Return what each observed cell adds to its partition's term of equation 17."""
    parts = fit.problem.parts
    return parts.weigh(fit.residuals() ** 2) * parts.spread(fit.scaled.precisions)


def _core_table(core: Array, owners: pd.Index) -> pd.DataFrame:
    """Stack the core matrices, each under its subject or subject component."""
    _, p, q = core.shape
    index = pd.MultiIndex.from_product([owners, range(1, p + 1)])
    return pd.DataFrame(core.reshape(-1, q), index, range(1, q + 1))
