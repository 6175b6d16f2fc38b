"""What all of scgray's actors share: how they are placed, and how data and errors cross their border."""

import copy
import sys
import sysconfig
from collections.abc import Callable, Collection, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from types import ModuleType
from typing import Any, TypeVar

import numba
import ray
import scipy.linalg  # noqa: F401  (its BLAS must be loaded to be limited)
from ray.cloudpickle import cloudpickle
from ray.exceptions import (
    ActorUnschedulableError,
    NodeDiedError,
    ObjectLostError,
    OutOfMemoryError,
    RayActorError,
    RayTaskError,
)
from ray.util.placement_group import PlacementGroup
from ray.util.scheduling_strategies import PlacementGroupSchedulingStrategy
from threadpoolctl import threadpool_limits

from scgray.model.errors import InputError, SolverError
from scgray.model.problem import Problem

Value = TypeVar("Value")


class PeerLost(RuntimeError):
    """An all-reduce failed, because another shard has gone."""


# The process failed, not the work that it was given.
LOST = (RayActorError, ActorUnschedulableError, NodeDiedError, ObjectLostError, OutOfMemoryError, PeerLost)
MOST_LOSSES = 4  # in a row, on the same work: after that the work is taken to be the cause
SECONDS_TO_WAIT_FOR_PEERS = 600  # only a backstop: when a shard dies, the driver ends the others at once


def share_problem(problem: Problem) -> Any:
    """A reference to the problem in the object store, less the input tables, which engines never read."""
    return share(replace(problem, tables={}), f"A function of {problem.name}")


def share(value: Any, what: str) -> Any:
    try:
        return ray.put(value)
    except TypeError as error:
        raise InputError(f"{what} cannot be sent to Ray's actors: {error.__cause__ or error}") from None


def own_modules(value: Any) -> set[ModuleType]:
    """Those of its class and its bases that are neither scgray's nor installed."""
    names = {kind.__module__ for kind in type(value).__mro__ if not kind.__module__.startswith("scgray.")}
    installed = [sysconfig.get_path(place) for place in ("stdlib", "purelib", "platlib")]
    files = {
        sys.modules[name]: getattr(sys.modules[name], "__file__", None) for name in names & sys.modules.keys()
    }
    return {module for module, file in files.items() if file and not file.startswith(tuple(installed))}


@contextmanager
def by_value(modules: Collection[ModuleType]) -> Iterator[None]:
    """Meanwhile the classes and functions of these modules travel whole, and not by name."""
    known = cloudpickle.list_registry_pickle_by_value()
    with ExitStack() as stack:
        for module in (module for module in modules if module.__name__ not in known):
            cloudpickle.register_pickle_by_value(module)
            stack.callback(cloudpickle.unregister_pickle_by_value, module)
        yield


def require_connection() -> None:
    """Any call would otherwise start a new Ray with its defaults, which reach beyond this machine."""
    if not ray.is_initialized():
        raise SolverError("Ray was shut down while scgray was using it.")


def writable(value: Value) -> Value:
    """Ray's arrays are read-only views, for which numba would compile every kernel a second time."""
    return copy.deepcopy(value)


def fetch(reference: Any, read: Callable[[Any], Any] = writable) -> Any:
    """An actor's answer, or its error as the type that it raised."""
    try:
        return read(ray.get(reference))
    except RayTaskError as error:
        cause = error.cause
        cause.add_note(f"Raised in a Ray actor:\n{error}")
    raise cause


def placed_in(group: PlacementGroup, bundle: int, cpus: float, gpus: float) -> dict[str, Any]:
    """An actor's options."""
    strategy = PlacementGroupSchedulingStrategy(group, placement_group_bundle_index=bundle)
    return {"num_cpus": cpus, "num_gpus": gpus, "scheduling_strategy": strategy}


def use_threads(threads: int) -> None:
    """Hold this actor to its CPUs. numba would take every core of the node, and raise torch's count too."""
    numba.set_num_threads(min(threads, numba.config.NUMBA_NUM_THREADS))
    if torch := sys.modules.get("torch"):
        torch.set_num_threads(threads)
    threadpool_limits(1, "blas")
