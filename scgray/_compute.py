"""Where a run computes: threads, device, kernels, and Ray actors if any are asked for."""

import ctypes.util
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Annotated, Literal

import numba
import pydantic
import scipy.linalg  # noqa: F401  (its BLAS must be loaded to be limited)
from threadpoolctl import threadpool_limits

from scgray.engine.engine import Engine
from scgray.engine.shard import Kernels, LocalShards
from scgray.methods.pool import Pool
from scgray.model.errors import InputError
from scgray.model.problem import Problem

Count = Annotated[int, pydantic.Field(ge=1)]


@dataclass(frozen=True)
class Compute:
    threads: Count | None = None
    device: Literal["auto", "cpu", "cuda"] = "auto"
    engine: Literal["auto", "numba", "torch", "reference"] = "auto"
    workers: Count | None = None
    shards: Count | None = None
    address: str | None = None

    def kernels(self, has_cuda: bool) -> Kernels:
        if self.device == "cuda" and self.engine == "numba":
            raise InputError("The numba engine runs on the CPU only. Use --engine torch with --device cuda.")
        if self.device == "cuda" and not has_cuda:
            raise InputError("--device cuda was asked for, but there is no CUDA device. Use --device cpu.")
        if self.engine == "reference" and (self.shards or 1) > 1:
            raise InputError("The reference engine cannot be split into shards. Use --engine numba or torch.")
        on_cuda = has_cuda and self.device != "cpu" and self.engine != "numba"
        default = "torch" if on_cuda else "numba"
        return Kernels(default if self.engine == "auto" else self.engine, "cuda" if on_cuda else "cpu")


@contextmanager
def open_engines(problem: Problem, compute: Compute) -> Iterator[tuple[Engine, Pool | None]]:
    """The driver's engine, and the pool if there are workers."""
    kernels = compute.kernels(compute.device != "cpu" and _has_cuda())
    engine = Engine(problem, LocalShards(problem, kernels))
    with limited_threads(compute.threads):
        yield engine, None


def _has_cuda() -> bool:
    """Importing torch takes seconds, so look for the driver first."""
    if ctypes.util.find_library("nvcuda" if sys.platform == "win32" else "cuda") is None:
        return False
    import torch

    return torch.cuda.is_available()


@contextmanager
def limited_threads(threads: int | None) -> Iterator[None]:
    """BLAS gets one thread: it sees only short vectors, and its idle threads would spin against the kernels'."""
    torch = sys.modules.get("torch")
    torch_threads = torch and torch.get_num_threads()
    kernel_threads = numba.get_num_threads()
    if threads is not None:
        numba.set_num_threads(min(threads, numba.config.NUMBA_NUM_THREADS))
        if torch:
            torch.set_num_threads(threads)
    try:
        with threadpool_limits(1, "blas"):
            yield
    finally:
        numba.set_num_threads(kernel_threads)
        if torch:
            torch.set_num_threads(torch_threads)
