"""How many actors a run needs, what each gets, and whether they fit."""

import math
import time
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import ray
from ray.util.placement_group import PlacementGroup, placement_group, remove_placement_group

from scgray.distributed.nodes import Node, check_versions, cuda_obstacles, live_nodes
from scgray.distributed.session import embedded_folder, is_embedded
from scgray.engine.ild.hardware import usable_cores
from scgray.engine.shard import Kernels
from scgray.model.errors import InputError, SolverError, warn
from scgray.model.wording import counted

SECONDS_TO_RESERVE = 10.0  # Ray may take this long to place a group for which there is room
# Unless the user asks for more. Each process keeps its own CUDA context, and they take turns on the GPU.
MOST_ACTORS_PER_GPU = 8
_SECONDS_BETWEEN_LOOKS = 0.5


@dataclass(frozen=True)
class Layout:
    """`engines` side by side, each on `shards` actors that have `threads` CPUs and `gpus` GPUs apiece."""

    engines: int
    shards: int
    threads: int
    gpus: float
    kernels: Kernels
    shared_folder: Path | None = None  # if all actors are sure to be on one machine
    wait: float = 0.0  # seconds, for resources that other work holds
    avoided: tuple[str, ...] = ()  # the ids of nodes whose GPUs torch cannot use

    @property
    def actors(self) -> int:
        return self.engines * self.shards

    @property
    def local_actors(self) -> int:
        """Those that are sure to take this machine's memory."""
        return self.actors if self.shared_folder else 0

    @property
    def room(self) -> dict[str, Any]:
        """What one engine reserves, as the arguments of a placement group."""
        each = {"CPU": self.threads, **({"GPU": self.gpus} if self.gpus else {})}
        room = {"bundles": [dict(each) for _ in range(self.shards)], "strategy": "PACK"}
        if self.avoided:
            elsewhere = {"ray.io/node-id": f"!in({','.join(self.avoided)})"}
            return room | {"bundle_label_selector": [elsewhere] * self.shards}
        return room

    def fits(self, nodes: Collection[Node]) -> bool:
        return _capacity(nodes, self.threads, self.gpus) >= self.actors

    def because(self, reason: str) -> "Layout":
        return replace(self, kernels=replace(self.kernels, reason=reason))

    def __str__(self) -> str:
        each = counted(self.threads, "CPU") + (f" and {counted(self.gpus, 'GPU')}" if self.gpus else "")
        return f"{counted(self.engines, 'worker')} × {counted(self.shards, 'shard')} with {each} each"


@dataclass(frozen=True)
class Request:
    """What a user asked for. None is as many as fit."""

    engines: int | None
    shards: int
    threads: int | None
    wait: float = 0.0  # seconds, for nodes to join

    def on(self, nodes: Collection[Node], kernels: Kernels) -> Layout:
        """The best layout for these nodes. It may not fit them."""
        on_gpus, engines, threads = kernels.device == "cuda", self.engines, self.threads
        shareable = self.shards == 1  # NCCL allows one shard on a GPU; whole engines can share one
        if engines is None:
            least = _part(MOST_ACTORS_PER_GPU if shareable else 1) if on_gpus else 0.0
            actors = min(_capacity(nodes, threads or 1, least), _cores(nodes) // (threads or 1))
            engines = max(actors // self.shards, 1)
        if threads is None:  # a cluster may be shared, so take no more of it than was asked for
            threads = max(_cores(nodes) // (engines * self.shards), 1) if is_embedded() else 1
        layout = Layout(engines, self.shards, threads, float(on_gpus), kernels, embedded_folder(), self.wait)
        sharing = range(1, engines + 1) if on_gpus and shareable else ()
        shared = (replace(layout, gpus=_part(among)) for among in sharing)
        return next((option for option in shared if option.fits(nodes)), layout)


def plan_layout(request: Request, kernels: Kernels) -> Layout:
    """A layout that fits the connected Ray once its nodes have joined, or an InputError."""
    on_gpus = kernels.device == "cuda"
    _wait_for_nodes(request, kernels)
    nodes = live_nodes()
    obstacles = cuda_obstacles(nodes) if on_gpus else {}
    usable = [node for node in nodes if node not in obstacles]
    layout = replace(request.on(usable, kernels), avoided=tuple(node.id for node in obstacles))
    if not layout.fits(usable):
        raise InputError(
            f"Asked for {layout}, but {_supply(nodes)}.{_in_words(obstacles)} Lower --workers, --shards or "
            f"--threads{', or use --device cpu' if on_gpus else ''}."
            + ("" if is_embedded() else f" If nodes are still to join, raise --wait from {request.wait:g} s.")
        )
    if obstacles:
        warn(f"Some GPUs are left out.{_in_words(obstacles)}")
    if layout.actors * layout.threads > (cores := _cores(nodes)):
        warn(f"Asked for {layout}, but this machine has {counted(cores, 'CPU')}. They will take turns.")
    return layout


def moved_to_gpus(on_cpus: Layout, request: Request, kernels: Kernels) -> Layout:
    """The request laid out on GPUs, unless it is better left on the CPUs."""
    nodes = live_nodes()
    obstacles = cuda_obstacles(nodes)
    usable = [node for node in nodes if node not in obstacles]
    gpus, layout = sum(node.gpus for node in usable), request.on(usable, kernels)
    if not gpus:
        return on_cpus.because(f"No GPU can be used.{_in_words(obstacles)}")
    if not layout.fits(usable):
        return on_cpus.because(f"There is no room for {layout} on {counted(gpus, 'usable GPU')}.")
    if on_cpus.actors > MOST_ACTORS_PER_GPU * layout.actors * layout.gpus * 1.001:  # parts are rounded down
        return on_cpus.because(f"{on_cpus.actors} actors would queue for {counted(gpus, 'GPU')}.")
    return replace(layout, avoided=tuple(node.id for node in obstacles))


@contextmanager
def reserved(layout: Layout) -> Iterator[list[PlacementGroup]]:
    """Room for each engine. It outlives the actors in it, and Ray moves it off a node that is lost."""
    with _asked_for(layout) as groups:

        def placed() -> bool:
            return all(map(is_placed, groups))

        if not _comes_true(placed, SECONDS_TO_RESERVE, 0.02):
            busy = f"Asked for {layout}. Ray has them, but other work holds too many."
            if (left := layout.wait - SECONDS_TO_RESERVE) > 0:
                warn(f"{busy} Waiting up to {layout.wait:g} s (--wait).")
            if not _comes_true(placed, left):
                raise SolverError(f"{busy} Raise --wait from {layout.wait:g} s, or ask for less.")
        yield groups


def is_placed(group: PlacementGroup) -> bool:
    return ray.util.placement_group_table(group)["state"] == "CREATED"


def _wait_for_nodes(request: Request, kernels: Kernels) -> None:
    """`ray up` returns before its workers have joined, and an autoscaler adds them only on demand."""

    def enough() -> bool:
        nodes = live_nodes()
        return request.on(nodes, kernels).fits(nodes)

    if is_embedded() or not request.wait or enough():
        return
    wanted = request.on(live_nodes(), kernels)
    warn(
        f"Asked for {wanted}, but {_supply(live_nodes())}. "
        f"Waiting up to {request.wait:g} s for more nodes (--wait)."
    )
    with _asked_for(wanted):
        _comes_true(enough, request.wait)
    check_versions()


@contextmanager
def _asked_for(layout: Layout) -> Iterator[list[PlacementGroup]]:
    """An autoscaler takes waiting groups as demand. Unlike `request_resources`, they end with the run."""
    groups = [placement_group(**layout.room) for _ in range(layout.engines)]
    try:
        yield groups
    finally:
        for group in groups if ray.is_initialized() else ():
            remove_placement_group(group)


def _comes_true(condition: Callable[[], bool], seconds: float, pause: float = _SECONDS_BETWEEN_LOOKS) -> bool:
    deadline = time.monotonic() + seconds
    while not condition():
        if time.monotonic() >= deadline:
            return False
        time.sleep(pause)
    return True


def _part(among: int) -> float:
    return math.floor(1e4 / among) / 1e4  # Ray counts in ten-thousandths


def _capacity(nodes: Collection[Node], threads: int, gpus: float) -> int:
    """How many actors of this size the nodes hold."""
    return sum(
        min(node.cpus // threads, node.gpus * int(1 / gpus + 1e-9)) if gpus else node.cpus // threads
        for node in nodes
    )


def _cores(nodes: Collection[Node]) -> int:
    """The embedded Ray advertises more than there are."""
    return usable_cores() if is_embedded() else sum(node.cpus for node in nodes)


def _supply(nodes: Collection[Node]) -> str:
    totals = f"{counted(_cores(nodes), 'CPU')} and {counted(sum(node.gpus for node in nodes), 'GPU')}"
    if is_embedded():
        return f"this machine has {totals}"
    largest = counted(max(node.cpus for node in nodes), "CPU")
    return f"the cluster has {counted(len(nodes), 'node')} with {totals}, and at most {largest} on a node"


def _in_words(obstacles: dict[Node, str]) -> str:
    """A sentence for each cause, each after a space."""
    places: dict[str, list[str]] = {}
    for node, why in obstacles.items():
        places.setdefault(why, []).append(node.address)
    return "".join(f" At {', '.join(sorted(set(where)))}, {why}." for why, where in places.items())
