"""Whether a fit has more freedom than its rows can bear.

Freedom is counted in parameters. Each rule estimates how much of the fit is due to
chance, and so would be lost on new rows.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ..._typing import Array
from ..._warnings import advice, warn
from ...exceptions import DataWarning
from .._data.columns import is_identifier
from .._data.variable import Variable
from .._data.variables import Variables
from .collapse import can_be_interval

#: A regression is overfitted if its R² is expected to fall by this much on new rows,
#: and by this share. On noise that happens below ten rows for each parameter.
_LARGEST_DROP = 0.2
_LARGEST_SHARE_LOST = 0.5
#: Where nothing is scaled, users can count the parameters. They are warned only when
#: there are this many for each row.
_MOST_UNSCALED = 0.5
#: With a parameter for each row, that cannot be estimated. The fit is then overfitted
#: if it could explain this share of noise. A monotone function of error-free data has a
#: step for each row, and yet nothing in its fit is chance.
_LEAST_CHANCE = 0.1
#: A first component is overfitted if chance accounts for this share of its variance.
_LARGEST_CHANCE_SHARE = 0.3
#: Such a fit can pass up to half of the noise off as explained.
_NOISE_PER_UNEXPLAINED = 2
#: A step of a monotone regression costs more than a parameter, since its place is
#: chosen too (Meyer and Woodroofe, 2000).
_PER_STEP = 1.5
#: Quantifications that agree to this many decimals are one step.
_DECIMALS = 8
#: A message names at most this many columns.
_SHOWN = 5


def parameters_used(variables: Variables, values: Array) -> Array:
    """Return the number of parameters in each variable's fitted quantification."""
    counts = parameters_by_chance(variables)
    for j in variables.free:
        variable = variables[j]
        if variable.level == "ordinal":
            own = variables.values_of(j, values).round(_DECIMALS)
            n_steps = len(np.unique(own)) - 1
            counts[j] = min(_PER_STEP * n_steps, len(variable.shares) - 1)
    return counts


def parameters_by_chance(variables: Variables) -> Array:
    """Return the number of parameters with which each variable can follow noise."""
    return np.array([_parameters_by_chance(variable) for variable in variables], float)


def _parameters_by_chance(variable: Variable) -> float:
    if variable.linear:
        return not variable.constant
    n_gaps = len(variable.observations) - 1
    count: float = n_gaps
    if variable.level == "ordinal":
        # A monotone regression of noise has 1 + 1/2 + ... + 1/k values on average.
        count = np.sum(1 / np.arange(1, n_gaps + 2))
    elif variable.level != "nominal":
        count = variable.scaler.degree + getattr(variable.scaler, "n_knots", 0)
    return min(count, n_gaps) + variable.has_missing_category


class SetFreedom(NamedTuple):
    """The parameters of a set of variables, counted in the two ways."""

    used: float
    chance: float


def regression_overfits(
    rsq: float, first: SetFreedom, second: SetFreedom, scaled: bool, n_rows: float
) -> bool:
    """Judge by generalised cross-validation: ``(1 - R²) / (1 - used / n_rows)²``.

    On noise, two sets of a and b parameters correlate as well as a regression with
    ``(sqrt(a) + sqrt(b) - 1)²`` parameters. `scaled` says whether any variable has more
    than one.
    """
    pairings = 2 * (np.sqrt(first.chance) - 1) * (np.sqrt(second.chance) - 1) - 1
    n_spare = n_rows - 1
    used = (first.used + second.used + pairings) / n_spare
    if used >= 1:
        return bool(
            (first.chance + second.chance + pairings) / n_spare >= _LEAST_CHANCE
        )
    if not scaled and used < _MOST_UNSCALED:
        return False
    drop = (1 - rsq) * (1 / (1 - used) ** 2 - 1)
    return bool(drop > max(_LARGEST_DROP, _LARGEST_SHARE_LOST * rsq))


def components_overfit(
    eigenvalue: float, unexplained: float, parameters: Array, n_rows: Array
) -> bool:
    """Judge by the first `eigenvalue`, if the scaling has added any parameters.

    `parameters` and `n_rows` have an entry for each variable.

    With g parameters a row, a component of variance v shows as ``v + g v / (v - 1)``,
    and noise as up to ``(1 + sqrt(g))²`` (Baik, Ben Arous and Péché, 2005). Where
    little is `unexplained` there is little noise to follow, and g is reduced.
    """
    if parameters.max() <= 1:
        return False
    per_row = min(_NOISE_PER_UNEXPLAINED * unexplained, 1) * np.sum(parameters / n_rows)
    variance = 1.0
    if eigenvalue > (1 + np.sqrt(per_row)) ** 2:
        half_sum = (eigenvalue + 1 - per_row) / 2
        variance = half_sum + np.sqrt(half_sum**2 - eigenvalue)
    return bool(variance < (1 - _LARGEST_CHANCE_SHARE) * eigenvalue)


def warn_of_overfitting(
    variables: Variables,
    parameters: Array,
    scaled_by: Mapping[str, Sequence[Variable]],
    total: float | None = None,
    further_remedies: Sequence[str] = (),
) -> None:
    """Name the variables that have the most `parameters`, and the remedies.

    `total` is the fit's number of parameters, where that is not their sum.
    """
    sample = variables.sample
    if any(is_identifier(variable, sample) for variable in variables):
        return  # which has had a warning of its own
    first_target = len(variables) - len(scaled_by.get("target_level", ()))
    freest = np.argsort(-parameters, kind="stable")[:_SHOWN].tolist()

    def describe(j: int) -> str:
        side = " of y" if j >= first_target else ""
        return f"{variables[j].name!r}{side} ({parameters[j]:.0f})"

    columns = ", ".join(describe(j) for j in freest if parameters[j])
    remedies = [
        *_remedies(variables, scaled_by),
        *further_remedies,
        "use fewer columns",
    ]
    warn(
        f"This fit has more freedom than its {variables.n_independent_rows:.0f} rows "
        "can bear, and will be much poorer on new ones. It has about "
        f"{total or parameters.sum():.0f} parameters; the columns with the most are "
        f"{columns}. {advice(remedies)} Check the result by cross-validation.",
        DataWarning,
    )


def _remedies(
    variables: Variables, scaled_by: Mapping[str, Sequence[Variable]]
) -> Iterator[str]:
    settings = [
        parameter
        for parameter, own in scaled_by.items()
        if any(map(can_be_interval, own))
    ]
    if settings:
        yield (
            f"set {' and '.join(settings)} to 'interval' or SplineScaler(n_knots=0) "
            "for numeric columns"
        )
    if any(
        variable.level in ("nominal", "ordinal") and len(variable.shares) > 2
        for variable in variables
    ):
        yield "merge categories"
