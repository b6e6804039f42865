"""The choice between NumPy's kernels and the compiled ones."""

from functools import cache
from importlib import import_module

from .numpy_kernels import IN_NUMPY, Kernels

#: With fewer cells, NumPy ends a fit sooner than numba can be imported.
_LEAST_COMPILED = 300_000


def kernels_for(n_cells: int) -> Kernels:
    """Return the kernels that are to sweep so many cells."""
    return (n_cells >= _LEAST_COMPILED and _compiled()) or IN_NUMPY


@cache
def _compiled() -> Kernels | None:
    """Return None if numba is absent, does not suit this NumPy, or is switched off."""
    try:
        numba = import_module("numba")
    except ImportError:
        return None
    if numba.config.DISABLE_JIT:
        return None
    return import_module(".numba_kernels", __package__).COMPILED
