"""How kernels are compiled, and the helpers that they share."""

import os
from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, cast

import numba
import numpy as np

from scgray.model.arrays import Array

Function = TypeVar("Function", bound=Callable[..., Any])
_IMPORTED_BY = os.getpid()


def is_forked() -> bool:
    """OpenMP's threads do not survive a fork: numba then skips a threaded kernel, and torch hangs."""
    return os.getpid() != _IMPORTED_BY


def kernel(function: Function, **options: Any) -> Function:
    """Never with fastmath: a kernel would round differently when just compiled than when read from the cache."""
    try:
        return cast(Function, numba.njit(cache=True, error_model="numpy", **options)(function))
    except RuntimeError:  # neither the package's folder nor the user's cache can be written
        return cast(Function, numba.njit(error_model="numpy", **options)(function))


def inlined(function: Function) -> Function:
    """A piece of other kernels. Inlining spares the reference counting of its array arguments."""
    return cast(Function, numba.njit(inline="always", error_model="numpy")(function))


def threaded_kernel(function: Function) -> Function:
    """A kernel whose `numba.prange` loop runs on threads. Keep its body to that loop, and call it from Python."""
    only_prange = dict.fromkeys(
        ("comprehension", "numpy", "reduction", "setitem", "stencil", "fusion"), False
    )
    threaded = kernel(function, parallel=only_prange)
    in_turn = numba.njit(error_model="numpy")(function)  # not cached: the cache cannot tell the two apart
    return cast(Function, wraps(function)(lambda *values: (in_turn if is_forked() else threaded)(*values)))


@inlined
def span(starts: Array, item: Any) -> Any:
    """The range of an item in a compressed-row array; unsigned, so indexing skips the sign check."""
    return range(np.uint64(starts[item]), np.uint64(starts[np.int64(item) + 1]))


@kernel
def grown(array: Array, size: int) -> Array:
    """A copy with room for at least `size` entries."""
    larger = np.empty(max(size, 2 * len(array)), array.dtype)
    for index in range(len(array)):
        larger[index] = array[index]
    return larger


def starts_of(counts: Array) -> Array:
    """The compressed-row offsets of items of these sizes."""
    starts = np.zeros(len(counts) + 1, np.int64)
    np.cumsum(counts, out=starts[1:])
    return starts


def ragged_index(offsets: Array, counts: Array) -> Array:
    """The ranges offset, …, offset + count − 1, end to end."""
    starts = starts_of(counts)
    return np.repeat(offsets - starts[:-1], counts) + np.arange(starts[-1])
