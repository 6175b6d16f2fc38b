"""Where a run computes: threads, device, kernels, and Ray actors if any are asked for."""

import ctypes.util
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Literal

import numba
import scipy.linalg  # noqa: F401  (its BLAS must be loaded to be limited)
from threadpoolctl import threadpool_limits

from scgray.engine.engine import Engine
from scgray.engine.shard import Kernels, LocalShards, Shards
from scgray.methods.catalogue import Count, checked
from scgray.methods.pool import Pool
from scgray.model.errors import InputError, warn
from scgray.model.problem import Problem

if TYPE_CHECKING:
    from scgray.distributed.layout import Layout


@dataclass(frozen=True)
class Compute:
    threads: Count | None = None
    device: Literal["auto", "cpu", "cuda"] = "auto"
    engine: Literal["auto", "numba", "torch", "reference"] = "auto"
    workers: Count | None = None
    shards: Count | None = None
    address: str | None = None

    @staticmethod
    def of(**arguments: object) -> "Compute":
        """From a user's arguments, checked."""
        return checked(Compute, arguments)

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
    """The driver's engine, and the pool if there are workers.

    Beside a pool, the driver's engine stays in this process, and all that is reserved goes to the workers.
    """
    with ExitStack() as stack:
        pool = None
        shards: Shards
        if compute.workers:
            from scgray.distributed.pool import open_pool

            pool = stack.enter_context(
                open_pool(problem, stack.enter_context(on_ray(compute, compute.workers)))
            )
            shards = LocalShards(problem, replace(compute, device="cpu").kernels(has_cuda=False))
        elif compute.shards or compute.address:
            from scgray.distributed.shards import open_shards

            shards = stack.enter_context(open_shards(problem, stack.enter_context(on_ray(compute, 1))))
        else:
            shards = LocalShards(problem, compute.kernels(compute.device != "cpu" and _has_cuda()))
        stack.enter_context(limited_threads(compute.threads))
        yield Engine(problem, shards), pool
        if pool is not None and pool.batches == 0:
            warn(
                "The workers had nothing to do: this run uses one engine. To split that, use --shards alone."
            )


@contextmanager
def on_ray(compute: Compute, engines: int | None) -> Iterator["Layout"]:
    """Connect to Ray, and lay out this many engines on it; with None, as many as fit."""
    compute.kernels(has_cuda=True)  # settings that contradict each other fail before Ray starts
    from scgray.distributed.layout import has_gpus, plan_layout
    from scgray.distributed.session import is_embedded, ray_session

    with ray_session(compute.address):
        # Ray also counts GPUs that this machine's build of torch cannot use.
        has_cuda = compute.device != "cpu" and has_gpus() and (not is_embedded() or _has_cuda())
        yield plan_layout(engines, compute.shards or 1, compute.threads, compute.kernels(has_cuda))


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
