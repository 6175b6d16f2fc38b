"""How many actors a run needs, what each gets, and whether they fit."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import ray
from ray.util.placement_group import PlacementGroup, placement_group, remove_placement_group

from scgray.distributed.session import embedded_folder, is_embedded, local_cores
from scgray.engine.shard import Kernels
from scgray.model.errors import InputError, SolverError, warn
from scgray.model.wording import counted

SECONDS_TO_RESERVE = 10.0


@dataclass(frozen=True)
class Layout:
    """`engines` side by side, each on `shards` actors that have `threads` CPUs and `gpus` GPUs apiece."""

    engines: int
    shards: int
    threads: int
    gpus: float
    kernels: Kernels
    shared_folder: Path | None = None  # if all actors are sure to be on one machine

    @property
    def bundles(self) -> list[dict[str, float]]:
        """What one engine reserves."""
        return [
            {"CPU": self.threads, **({"GPU": self.gpus} if self.gpus else {})} for _ in range(self.shards)
        ]

    def __str__(self) -> str:
        each = counted(self.threads, "CPU") + (f" and {counted(self.gpus, 'GPU')}" if self.gpus else "")
        return f"{counted(self.engines, 'worker')} × {counted(self.shards, 'shard')} with {each} each"


def has_gpus() -> bool:
    return ray.cluster_resources().get("GPU", 0) > 0


def plan_layout(engines: int | None, shards: int, threads: int | None, kernels: Kernels) -> Layout:
    """A layout that fits the connected Ray, or an InputError. With `engines` None, as many as fit."""
    nodes = [node["Resources"] for node in ray.nodes() if node["Alive"]]
    cores = local_cores() if is_embedded() else int(_total(nodes, "CPU"))
    on_gpus, gpu_count = kernels.device == "cuda", int(_total(nodes, "GPU"))
    if engines is None:
        room = _room(nodes, threads or 1, 1.0 if on_gpus else 0.0)
        engines = max(min(room, cores // (threads or 1)) // shards, 1)
    actors = engines * shards
    if threads is None:  # a cluster may be shared, so take no more of it than was asked for
        threads = max(cores // actors, 1) if is_embedded() else 1
    gpus = 0.0
    if on_gpus:  # NCCL allows one shard on a GPU; whole engines can share one
        sharing = 1 if shards > 1 else math.ceil(actors / max(gpu_count, 1))
        gpus = math.floor(1e4 / sharing) / 1e4  # Ray counts in ten-thousandths
    layout = Layout(engines, shards, threads, gpus, kernels, embedded_folder())
    if _room(nodes, threads, gpus) < actors:
        place = "this machine has" if is_embedded() else f"the cluster has {counted(len(nodes), 'node')} with"
        largest = max(node.get("CPU", 0) for node in nodes)
        raise InputError(
            f"Asked for {layout}, but {place} {counted(cores, 'CPU')} and {counted(gpu_count, 'GPU')}"
            + ("" if is_embedded() else f", and at most {counted(largest, 'CPU')} on a node")
            + f". Lower --workers, --shards or --threads{', or use --device cpu' if on_gpus else ''}."
        )
    if actors * threads > cores:
        warn(f"Asked for {layout}, but this machine has {counted(cores, 'CPU')}. They will take turns.")
    return layout


@contextmanager
def reserved(layout: Layout) -> Iterator[list[PlacementGroup]]:
    """Room for each engine. It outlives the actors in it, and Ray moves it off a node that is lost."""
    groups = [placement_group(layout.bundles, strategy="PACK") for _ in range(layout.engines)]
    try:
        deadline = time.monotonic() + SECONDS_TO_RESERVE
        while not all(map(is_placed, groups)):
            if time.monotonic() > deadline:
                break
            time.sleep(0.02)
        else:
            yield groups
            return
    finally:
        if ray.is_initialized():
            for group in groups:
                remove_placement_group(group)
    total = ray.cluster_resources()
    raise SolverError(
        f"Asked for {layout}. Ray has {counted(total.get('CPU', 0), 'CPU')} and "
        f"{counted(total.get('GPU', 0), 'GPU')}, but other work holds too many of them. "
        "Wait for it, or ask for less."
    )


def is_placed(group: PlacementGroup) -> bool:
    return ray.util.placement_group_table(group)["state"] == "CREATED"


def _room(nodes: list[dict[str, Any]], threads: int, gpus: float) -> int:
    """How many actors of this size the nodes hold."""
    return sum(
        int(min(node.get("CPU", 0) // threads, node.get("GPU", 0) * (1 / gpus // 1) if gpus else math.inf))
        for node in nodes
    )


def _total(nodes: list[dict[str, Any]], resource: str) -> float:
    return sum(node.get(resource, 0) for node in nodes)
