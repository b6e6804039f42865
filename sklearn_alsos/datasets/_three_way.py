"""Three-way data from planted components."""

from collections.abc import Callable
from numbers import Real
from typing import Any

import numpy as np
from scipy.stats import rankdata
from sklearn.utils import Bunch, check_random_state, check_scalar

from .._typing import Array

_DISTORTIONS: dict[str | None, Callable[[Array], Array]] = {
    None: lambda z: z,
    "cubed": lambda z: z**3,
    "seventh": lambda z: z**7,
    "categories": lambda z: np.array([1.0, 3, 2, 4, 5])[
        (5 * (rankdata(z) - 1) // len(z)).astype(int)
    ],
    "binary": lambda z: 1.0 * (z > np.median(z)),
}


def make_three_way(
    n_subjects: int = 20,
    n_rows: int = 10,
    n_columns: int = 15,
    n_components: int = 2,
    *,
    noise: float = 0.0,
    distortion: str | None = None,
    missing: float = 0.0,
    random_state: Any = None,
) -> Bunch:
    """Generate data as in the Monte Carlo study of Sands and Young (1980).

    Parameters
    ----------
    n_subjects, n_rows, n_columns, n_components : int
        Loadings are uniform between -2 and 2, and weights between 0 and 1.
    noise : float, default=0.0
        The standard deviation of normal errors, over that of the subject's matrix.
    distortion : str, default=None
        Applied to each matrix after the noise: ``"cubed"``, ``"seventh"`` (power),
        ``"categories"`` (five, with two neighbours swapped) or ``"binary"``.
    missing : float, default=0.0
        The probability that a cell is NaN.
    random_state : int, RandomState or None, default=None

    Returns
    -------
    Bunch
        ``data``, ``row_loadings``, ``column_loadings`` and ``subject_weights``.

    Examples
    --------
    >>> from sklearn_alsos.datasets import make_three_way
    >>> make_three_way(random_state=0).data.shape
    (20, 10, 15)
    """
    if distortion not in _DISTORTIONS:
        raise ValueError(
            f"`distortion` is one of {list(_DISTORTIONS)}, not {distortion!r}."
        )
    check_scalar(noise, "noise", Real, min_val=0)
    check_scalar(missing, "missing", Real, min_val=0, max_val=1)
    generator = check_random_state(random_state)
    f, x = (generator.uniform(-2, 2, (n, n_components)) for n in (n_rows, n_columns))
    w = generator.uniform(size=(n_subjects, n_components))
    flat = (f * w[:, None] @ x.T).reshape(n_subjects, -1)
    flat += noise * flat.std(axis=1, keepdims=True) * generator.normal(size=flat.shape)
    data = np.array([_DISTORTIONS[distortion](z) for z in flat])
    data[generator.uniform(size=data.shape) < missing] = np.nan
    data = data.reshape(n_subjects, n_rows, n_columns)
    return Bunch(data=data, row_loadings=f, column_loadings=x, subject_weights=w)
