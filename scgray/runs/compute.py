"""Where a run computes: threads, device, kernels, and Ray actors if any are asked for."""

import sys
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Annotated, Any, Literal

import numba
import pydantic
import scipy.linalg  # noqa: F401  (its BLAS must be loaded to be limited)
from threadpoolctl import threadpool_limits

from scgray.engine.engine import Engine
from scgray.engine.ild.hardware import NO_DRIVER, cuda_obstacle, has_cuda_driver, usable_cores
from scgray.engine.shard import Kernels, LocalShards, Shards
from scgray.methods.catalogue import Count, checked
from scgray.methods.method import Method
from scgray.methods.pool import Pool
from scgray.model.errors import InputError, warn
from scgray.model.problem import Problem
from scgray.model.wording import suggestion
from scgray.routes.compiled import is_forked
from scgray.routes.memory import require_memory
from scgray.runs.devices import Workload

if TYPE_CHECKING:
    from scgray.distributed.layout import Layout

_SECONDS_TO_WAIT = 60.0
_ASKED_FOR_CUDA = "--device cuda was asked for."


@dataclass(frozen=True)
class Compute:
    threads: Count | None = None
    device: Literal["auto", "cpu", "cuda"] = "auto"
    engine: Literal["auto", "numba", "torch", "reference"] = "auto"
    workers: Count | None = None
    shards: Count | None = None
    address: str | None = None
    wait: Annotated[float, pydantic.Field(ge=0, allow_inf_nan=False)] | None = None

    @staticmethod
    def of(**arguments: object) -> "Compute":
        """From a user's arguments, checked."""
        known = [field.name for field in fields(Compute)]
        if unknown := [name for name in arguments if name not in known]:
            raise TypeError(f"Unexpected keyword argument {unknown[0]!r}.{suggestion(unknown[0], known)}")
        return checked(Compute, arguments)

    def check(self) -> None:
        if self.device == "cuda" and self.engine == "numba":
            raise InputError("The numba engine runs on the CPU only. Use --engine torch with --device cuda.")
        if self.engine == "reference" and (self.shards or 1) > 1:
            raise InputError("The reference engine cannot be split into shards. Use --engine numba or torch.")

    def kernels(self, device: str, reason: str) -> Kernels:
        default = "torch" if device == "cuda" else "numba"
        return Kernels(default if self.engine == "auto" else self.engine, device, reason)

    def reason_for_cpus(self, workload: Workload) -> str | None:
        """One that holds whatever the hardware."""
        if self.device == "cpu":
            return "--device cpu was asked for."
        if self.engine == "numba":
            return "The numba engine runs on the CPU only."
        if self.device == "auto" and not workload.runs_ild:
            return "Only ILD can use a GPU, and this run spends little or no time in it."
        return None


@contextmanager
def open_engines(
    problem: Problem, compute: Compute, methods: Sequence[Method[Any]] = ()
) -> Iterator[tuple[Engine, Pool | None]]:
    """The driver's engine, and the pool if there are workers, laid out for these methods.

    Beside a pool, the driver's engine stays in this process, and all that is reserved goes to the workers.
    """
    compute.check()
    workload = Workload(problem, methods, helping=bool(compute.workers))
    route_sets = 2 if methods else 1  # a search may keep an auxiliary engine
    with ExitStack() as stack:
        pool = None
        shards: Shards
        if compute.workers:
            from scgray.distributed.pool import open_pool

            layout = stack.enter_context(on_ray(compute, compute.workers, workload))
            on_workers = layout.local_actors // layout.shards
            require_memory(problem, route_sets=route_sets + on_workers, actors=layout.local_actors)
            pool = stack.enter_context(open_pool(problem, layout, warm=False))
            shards = LocalShards(problem, compute.kernels("cpu", "Any GPUs go to the workers."))
        elif compute.shards or compute.address:
            from scgray.distributed.shards import open_shards

            layout = stack.enter_context(on_ray(compute, 1, workload))
            require_memory(
                problem, route_sets=route_sets if layout.local_actors else 0, actors=layout.local_actors
            )
            shards = stack.enter_context(open_shards(problem, layout))
        else:
            require_memory(problem, route_sets=route_sets)
            shards = LocalShards(problem, local_kernels(compute, workload))
        if compute.device == "cuda" and methods and not workload.runs_ild:
            warn(
                "The GPU will be mostly idle. It serves dolmd and silmd (without --workers), da and grid with "
                "--evaluator ild, and costs that have no potential."
            )
        stack.enter_context(limited_threads(compute.threads))
        yield Engine(problem, shards), pool
        if pool is not None and pool.batches == 0:
            warn(
                "The workers had nothing to do: this run uses one engine. To split that, use --shards alone."
            )


def local_kernels(compute: Compute, workload: Workload) -> Kernels:
    """For an engine in this process. The cheap questions come first: torch takes seconds to import."""
    if reason := compute.reason_for_cpus(workload):
        return compute.kernels("cpu", reason)
    if compute.device == "cuda":
        if obstacle := cuda_obstacle():
            raise InputError(
                f"--device cuda was asked for, but there is no CUDA device: {obstacle}. Use --device cpu."
            )
        return compute.kernels("cuda", _ASKED_FOR_CUDA)
    if not has_cuda_driver():
        return compute.kernels("cpu", f"No GPU can be used: {NO_DRIVER}.")
    with limited_threads(compute.threads):
        verdict = workload.verdict(numba.get_num_threads())
    if verdict.pays and (obstacle := cuda_obstacle()):
        return compute.kernels("cpu", f"No GPU can be used: {obstacle}.")
    return compute.kernels("cuda" if verdict.pays else "cpu", verdict.reason)


@contextmanager
def on_ray(compute: Compute, engines: int | None, workload: Workload | None = None) -> Iterator["Layout"]:
    """Connect to Ray, and lay out this many engines on it; with None, as many as fit."""
    compute.check()  # before Ray starts
    from scgray.distributed.session import ray_session

    with ray_session(compute.address):
        yield _lay_out(compute, engines, workload)


def _lay_out(compute: Compute, engines: int | None, workload: Workload | None) -> "Layout":
    """Under `auto`, the run first gets its CPUs. It moves to GPUs only if they are there and would be faster."""
    from scgray.distributed.layout import Request, moved_to_gpus, plan_layout
    from scgray.distributed.nodes import live_nodes

    wait = _SECONDS_TO_WAIT if compute.wait is None else compute.wait
    request = Request(engines, compute.shards or 1, compute.threads, wait)
    if compute.device == "cuda":
        return plan_layout(request, compute.kernels("cuda", _ASKED_FOR_CUDA))
    layout = plan_layout(request, compute.kernels("cpu", ""))
    if workload is None:
        return layout
    if reason := compute.reason_for_cpus(workload):
        return layout.because(reason)
    if not any(node.gpus for node in live_nodes()):
        return layout.because("Ray has no GPU.")
    with limited_threads(None):
        verdict = workload.verdict(layout.threads * layout.shards)
    if not verdict.pays:
        return layout.because(verdict.reason)
    return moved_to_gpus(layout, request, compute.kernels("cuda", verdict.reason))


@contextmanager
def limited_threads(threads: int | None) -> Iterator[None]:
    """With None, the libraries keep their own counts, as far as a container's quota allows.

    BLAS gets one thread: it sees only short vectors, and its idle threads would spin against the kernels'.
    """
    torch, threads = sys.modules.get("torch"), 1 if is_forked() else threads
    torch_threads = torch.get_num_threads() if torch else 1
    kernel_threads, cores = numba.get_num_threads(), usable_cores()
    numba.set_num_threads(min(threads or min(kernel_threads, cores), numba.config.NUMBA_NUM_THREADS))
    if torch:
        torch.set_num_threads(threads or min(torch_threads, cores))
    try:
        with threadpool_limits(1, "blas"):
            yield
    finally:
        numba.set_num_threads(kernel_threads)
        if torch:
            torch.set_num_threads(torch_threads)
