"""An estimate of the memory that a problem's routes will take, made before any is found."""

import math
from contextlib import suppress
from pathlib import Path

import psutil

from scgray.model.errors import TooLarge, warn
from scgray.model.problem import Problem

_CGROUPS, _OWN_CGROUPS = Path("/sys/fs/cgroup"), Path("/proc/self/cgroup")
# Fitted to the peaks of cold solves on road networks, which come in their first rounds.
_PROCESS_BYTES = 300e6  # Python with the libraries and kernels
_PAIR_BYTES = 200
_PAIR_BYTES_PER_ROOT_OF_NODES = 2  # routes, and so bundles, grow as long as the network is wide
_NODE_BYTES = 3000  # the hierarchy, and a few threads' trees
_DEMAND_BYTES = 50  # per pair, in each process that is sent the problem


def route_bytes(problem: Problem) -> float:
    """The most that one engine's routes and searches take, over all its shards."""
    nodes = problem.network.node_count
    width = math.sqrt(nodes / len(problem.every_period))
    return problem.pair_count * (_PAIR_BYTES + _PAIR_BYTES_PER_ROOT_OF_NODES * width) + nodes * _NODE_BYTES


def require_memory(problem: Problem, *, route_sets: int = 1, actors: int = 0) -> None:
    """Refuse a run that this machine cannot hold, and warn of one that needs more than is free now.

    `route_sets` counts the engines whose routes stay on this machine, auxiliaries included, and `actors` the
    processes that it will start.
    """
    wanted = route_sets * route_bytes(problem) + actors * (
        _PROCESS_BYTES + _DEMAND_BYTES * problem.pair_count
    )
    if wanted < _PROCESS_BYTES:
        return
    machine, held = psutil.virtual_memory(), psutil.Process().memory_info().rss
    limit = min(machine.total + psutil.swap_memory().total, _group_limit())
    free = min(machine.available, limit - held)
    if wanted <= free:
        return
    need = (
        f"{problem.name} has {problem.pair_count:,} OD pairs, and will need about {_gigabytes(held + wanted)}"
    )
    advice = (
        "Use fewer --workers or --shards here, spread" if actors else "Spread"
    ) + " the routes over a cluster with --address and --shards, or merge zones, classes or periods."
    if held + wanted > limit:
        raise TooLarge(f"{need} of memory, but at most {_gigabytes(limit)} can be had here. {advice}")
    warn(f"{need} of memory, but only {_gigabytes(held + free)} is free. Close other programs. {advice}")


def _gigabytes(size: float) -> str:
    return f"{size / 1e9:.1f} GB"


def _group_limit() -> float:
    """The bytes that Linux's control groups allow this process: the least of its own limit and those above."""
    limits = [math.inf]
    with suppress(OSError):
        for line in _OWN_CGROUPS.read_text().splitlines():
            _, controllers, name = line.split(":", 2)
            if controllers in ("", "memory"):  # version 2 names none
                group, file = Path(name.lstrip("/")), "memory.limit_in_bytes" if controllers else "memory.max"
                for part in (group, *group.parents):
                    with suppress(OSError, ValueError):  # no limit reads as "max"
                        limits.append(int((_CGROUPS / controllers / part / file).read_text()))
    return min(limits)
