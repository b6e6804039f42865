"""Buffers the size of a tile, which each thread keeps.

A fresh array of this size comes from the operating system, page by page, which takes
longer than the arithmetic on it.
"""

import math
import threading
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from ..._typing import Array
from .grid import HEIGHT, WIDTH

_local = threading.local()


def buffer(name: str, shape: tuple[int, ...], dtype: DTypeLike) -> Array:
    """Return the memory that goes by `name`, with whatever it last held."""
    views: dict[Any, Array] = vars(_local)
    key = (name, shape, dtype)
    if key in views:
        return views[key]
    size = math.prod(shape)
    if size > HEIGHT * WIDTH:
        return np.empty(shape, dtype)
    if name not in views:
        views[name] = np.empty(HEIGHT * WIDTH)
    view = views[name].view(dtype)[:size].reshape(shape)
    if size % HEIGHT**2 == 0:  # the few shapes that all matrices share
        views[key] = view
    return view


def converted(name: str, values: Array, dtype: DTypeLike) -> Array:
    """Return a copy of `values` in the buffer `name`."""
    result = buffer(name, values.shape, dtype)
    np.copyto(result, values, casting="unsafe")
    return result
