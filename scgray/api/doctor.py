"""`doctor`: whether this machine, or a cluster, computes correctly, and whether its GPUs pay."""

from contextlib import ExitStack
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING

from scgray.api.examples import demo_city
from scgray.api.load import ScenarioLike, load
from scgray.engine.ild.hardware import has_cuda_driver
from scgray.runs.compute import Compute, limited_threads
from scgray.runs.doctor import Machine, Probe, examine_machine

if TYPE_CHECKING:
    from scgray.distributed.nodes import Node

_SECONDS_FOR_A_NODE = 600  # it may have to compile its kernels


@dataclass(frozen=True)
class Diagnosis:
    machines: list[Machine]  # this one, then each node that can run an actor and has answered
    nodes: list[dict[str, object]]  # each one's address, and the CPUs and GPUs that Ray counts there
    errors: list[str]

    @property
    def ok(self) -> bool:
        return not self.errors


def doctor(
    scenario: ScenarioLike | None = None, *, address: str | None = None, threads: int | None = None
) -> Diagnosis:
    """List versions, cores and devices, and check and time each engine's gradient against `reference`.

    The gradient is that of `scenario`. By default it is the demo city's, and beside a GPU also a larger city's.
    With `address`, every node of that Ray cluster is checked too. Faults are returned in `errors`, not raised.
    """
    compute = Compute.of(address=address, threads=threads)
    problems = [load("demo-city" if scenario is None else scenario)]
    with ExitStack() as stack:
        nodes: list[Node] = []
        if compute.address:
            from scgray.distributed.nodes import live_nodes  # Ray takes a second to import
            from scgray.distributed.session import ray_session

            stack.enter_context(ray_session(compute.address))
            nodes = live_nodes()
        if scenario is None and (has_cuda_driver() or any(node.gpus for node in nodes)):
            problems.append(replace(demo_city(links=20_000, od_pairs=300_000), name="a large demo city"))
        with limited_threads(compute.threads):
            probes = [Probe.of(problem) for problem in problems]
        machines = [examine_machine(probes, compute.threads, "this machine")]
        others, errors = _examine_nodes(nodes, probes, compute.threads) if nodes else ([], [])
    errors += [
        f"On {machine.name}, {check.engine} on {check.device} fails for {check.scenario}. {check.failure}"
        for machine in machines + others
        for check in machine.checks
        if check.failure
    ]
    listed = [{"address": node.address, "cpus": node.cpus, "gpus": node.gpus} for node in nodes]
    return Diagnosis(machines + others, listed, errors)


def _examine_nodes(
    nodes: list["Node"], probes: list[Probe], threads: int | None
) -> tuple[list[Machine], list[str]]:
    from scgray.distributed.nodes import ask

    working = [node for node in nodes if node.cpus]
    # An actor on a cluster has one thread, unless it is given more.
    answers = ask(partial(examine_machine, probes, threads or 1), working, _SECONDS_FOR_A_NODE)
    machines, errors = [], [] if working else ["No node has a CPU for actors. Have the workers joined?"]
    for node in working:
        name = f"the node at {node.address}"
        if (machine := answers.get(node)) is None:
            errors.append(f"No answer came from {name}. Run `scgray doctor` there.")
            continue
        machines.append(replace(machine, name=name))
        if node.gpus and machine.cuda_obstacle:
            errors.append(f"Ray counts a GPU on {name}, but {machine.cuda_obstacle}.")
    return machines, errors
