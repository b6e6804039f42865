"""Warnings. Reaching ``max_iter`` raises scikit-learn's ``ConvergenceWarning``."""

__all__ = ["DataWarning", "DegeneracyWarning"]


class DataWarning(UserWarning):
    """The data do not seem to suit the settings.

    The message says what was seen and what to change. The fit goes on, and keeps the
    message in ``fit_warnings_``.

    See Also
    --------
    DegeneracyWarning : The fault is in the solution.

    Examples
    --------
    Similarities that are passed as dissimilarities:

    >>> import warnings
    >>> import numpy as np
    >>> from sklearn_alsos import ALSCAL
    >>> from sklearn_alsos.datasets import make_proximities
    >>> from sklearn_alsos.exceptions import DataWarning
    >>> alike = np.exp(-make_proximities(10, random_state=0).data)
    >>> with warnings.catch_warnings(action="ignore", category=DataWarning):
    ...     model = ALSCAL(metric="precomputed").fit(alike)
    >>> model.fit_warnings_[0]
    'DataWarning: The data look like similarities...'
    """


class DegeneracyWarning(UserWarning):
    """The solution fits for a trivial reason, or the data do not determine it.

    A low loss then says nothing in the solution's favour. The message names a remedy,
    such as a stronger level or fewer dimensions, and is kept in ``fit_warnings_``.

    See Also
    --------
    DataWarning : The fault is in the data, or in how they were described.

    References
    ----------
    Borg, I. and Groenen, P. J. F. (2005). *Modern Multidimensional Scaling: Theory and
    Applications*, 2nd edition. Springer.

    Examples
    --------
    Two columns that are nearly the same leave each other no variance of their own:

    >>> import warnings
    >>> import numpy as np
    >>> from sklearn_alsos import FACTALS
    >>> from sklearn_alsos.exceptions import DegeneracyWarning
    >>> X = np.random.default_rng(0).normal(size=(100, 4))
    >>> X[:, 1] = X[:, 0] + 0.01 * X[:, 1]
    >>> with warnings.catch_warnings(action="ignore", category=DegeneracyWarning):
    ...     model = FACTALS(1).fit(X)
    >>> model.fit_warnings_[0]
    'DegeneracyWarning: Heywood case...'
    """
