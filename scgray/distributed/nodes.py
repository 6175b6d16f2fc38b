"""The nodes of the connected Ray: what each says it has, and what it answers when asked."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from importlib.metadata import version
from typing import NamedTuple, TypeVar

import ray
from ray.exceptions import RayError
from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

from scgray.engine.ild.hardware import cuda_obstacle
from scgray.model.errors import SolverError

Answer = TypeVar("Answer")

_SECONDS_TO_ANSWER = 60


class Node(NamedTuple):
    id: str
    address: str
    cpus: int
    gpus: int


def live_nodes() -> list[Node]:
    return [
        Node(
            node["NodeID"],
            node["NodeManagerAddress"],
            *(int(node["Resources"].get(kind, 0)) for kind in ("CPU", "GPU")),
        )
        for node in ray.nodes()
        if node["Alive"]
    ]


def ask(
    question: Callable[[], Answer], nodes: Iterable[Node], seconds: float = _SECONDS_TO_ANSWER
) -> dict[Node, Answer]:
    """The answers that come in time. The process that gives one ends, and so keeps no hold on a GPU."""
    task = ray.remote(num_cpus=0, max_retries=0, max_calls=1)(lambda: question())  # Ray takes no partial
    asked = {
        task.options(scheduling_strategy=NodeAffinitySchedulingStrategy(node.id, soft=False)).remote(): node
        for node in nodes
    }
    answers = {}
    for ready in ray.wait(list(asked), num_returns=len(asked), timeout=seconds)[0] if asked else ():
        with suppress(RayError):  # the node has just gone
            answers[asked[ready]] = ray.get(ready)
    return answers


def cuda_obstacles(nodes: Iterable[Node]) -> dict[Node, str]:
    """Why nodes cannot use the GPUs that they advertise. Ray counts them whatever the driver or torch's build."""
    with_gpus = [node for node in nodes if node.gpus]
    answers = ask(cuda_obstacle, with_gpus)
    return {node: why for node in with_gpus if (why := answers.get(node, "torch gave no answer"))}


def check_versions() -> None:
    """Actors import scgray from their own node, so every node that can run one needs this release."""

    def installed() -> str:  # nested, so that it travels by value to nodes that lack scgray
        from importlib import metadata

        try:
            return f"scgray {metadata.version('scgray')}"
        except metadata.PackageNotFoundError:
            return "no scgray"

    own = f"scgray {version('scgray')}"
    for node, theirs in ask(installed, [node for node in live_nodes() if node.cpus]).items():
        if theirs != own:
            raise SolverError(
                f"Version mismatch: this is {own}, but the node at {node.address} has {theirs}. "
                "Install the same release on every node."
            )
