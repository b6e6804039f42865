"""scikit-learn's function ``smacof``, on top of ALSCAL."""

from typing import Any

import numpy as np

from .._typing import Array
from .._warnings import warn
from ._alscal import ALSCAL


def smacof(
    dissimilarities: Any,
    *,
    metric: bool = True,
    n_components: int = 2,
    init: Any = None,
    n_init: int = 1,
    n_jobs: int | None = None,
    max_iter: int = 300,
    verbose: int = 0,
    eps: float = 1e-6,
    random_state: int | np.random.RandomState | None = None,
    return_n_iter: bool = False,
    normalized_stress: bool | str = "auto",
) -> tuple[Array, float] | tuple[Array, float, int]:
    """Minimise Kruskal's stress, as :func:`sklearn.manifold.smacof` does.

    The arguments, the loss and the results are that function's. The work is done by
    :class:`ALSCAL` with ``loss="stress"``, and not by majorization.

    Parameters
    ----------
    dissimilarities : array-like of shape (n_objects, n_objects)
        Or any other form of one matrix that ALSCAL takes. NaN is missing.
    metric : bool, default=True
        Fit the dissimilarities themselves; otherwise only their order.
    n_components : int, default=2
        The number of dimensions. The width of `init` overrides it.
    init : array-like of shape (n_objects, n_components), default=None
        The only start. Without it, the first start is classical scaling.
    n_init : int, default=1
        The number of starts. Those after the first are random.
    n_jobs : int, default=None
        The number of starts to run at once, through joblib.
    max_iter : int, default=300
        The most iterations of one descent.
    verbose : int, default=0
        Show a progress bar.
    eps : float, default=1e-6
        Stop once Stress-1 improves by less.
    random_state : int, RandomState or None, default=None
        Seeds the random starts. None is a fixed seed.
    return_n_iter : bool, default=False
        Whether to return the number of iterations too.
    normalized_stress : bool or "auto", default="auto"
        Whether to return Stress-1, not the raw stress. ``"auto"`` is ``not metric``.

    Returns
    -------
    X : ndarray of shape (n_objects, n_components)
        The points.
    stress : float
        As :attr:`ALSCAL.stress_`.
    n_iter : int
        The iterations from the best start; only with `return_n_iter`.

    See Also
    --------
    ALSCAL : The estimator, with more levels and models, a report and ``transform``.

    Examples
    --------
    >>> from scipy.spatial.distance import pdist, squareform
    >>> from sklearn_alsos import smacof
    >>> corners = [[0, 0], [3, 0], [3, 4], [0, 4], [6, 4]]
    >>> points, stress = smacof(squareform(pdist(corners)))
    >>> pdist(points)[:3].round(3), round(stress, 6)
    (array([3., 5., 4.]), 0.0)
    """
    if not isinstance(metric, bool | np.bool_):
        raise ValueError(
            f"`metric` is True or False, not {metric!r}. To derive dissimilarities "
            "from features, use ALSCAL(metric=..., loss='stress')."
        )
    if init is not None and n_init != 1:
        warn(
            f"`init` is the only start, so n_init={n_init} has no effect. Leave out "
            "one of them, or use ALSCAL to add random starts to a given one.",
            UserWarning,
        )
        n_init = 1
    model = ALSCAL(
        n_components,
        loss="stress",
        metric="precomputed",
        metric_mds=metric,
        n_init=n_init,
        max_iter=max_iter,
        eps=eps,
        normalized_stress=normalized_stress,
        n_jobs=n_jobs,
        random_state=random_state,
        verbose=verbose,
    ).fit(dissimilarities, init=init)
    if return_n_iter:
        return model.embedding_, model.stress_, model.n_iter_
    return model.embedding_, model.stress_
