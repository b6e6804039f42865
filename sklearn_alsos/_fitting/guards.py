"""Guards around a fit: all or nothing, warnings kept, and counts that make sense."""

from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, cast

import numpy as np

from .._sklearn import validate_params
from .._warnings import recording

Method = TypeVar("Method", bound=Callable[..., Any])


def atomic_fit(fit: Method) -> Method:
    """Decorate ``fit``: check the parameters, and leave no mixture of two fits.

    Fitted attributes are cleared first. If the fit fails, the estimator is put
    back as it was.
    """

    @wraps(fit)
    def guarded(self: Any, *args: Any, **kwargs: Any) -> Any:
        before = dict(vars(self))
        try:
            validate_params(self)
            for name in before:
                is_fitted = name.endswith("_") and not name.startswith("_")
                if is_fitted:
                    delattr(self, name)
            return fit(self, *args, **kwargs)
        except BaseException:  # an interrupt too
            vars(self).clear()
            vars(self).update(before)
            raise

    return cast(Method, guarded)


def reported_fit(fit: Method) -> Method:
    """Do as `atomic_fit`, and keep the fit's warnings as ``fit_warnings_``."""

    @wraps(fit)
    def remembering(self: Any, *args: Any, **kwargs: Any) -> Any:
        with recording() as record:
            fitted = fit(self, *args, **kwargs)
        self.fit_warnings_ = record
        return fitted

    return cast(Method, atomic_fit(remembering))


def require_count(count: int, name: str, least: int) -> None:
    """Refuse a function's argument `name` unless it is an integer from `least`."""
    if not isinstance(count, int | np.integer) or count < least:
        raise ValueError(f"{name} must be an integer from {least}, not {count!r}.")
