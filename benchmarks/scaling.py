"""The cost model of docs/scaling.md: measured parts for up to 64 shards, and a projection from them.

python -m benchmarks.scaling SCENARIO [--shards N ...]

The shards take turns on one thread of this process, so each one's CPU time is measured whatever their number.
Only the network and the GPUs are assumed.
"""

import argparse
import math
import pickle
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.harness import publish, scenario
from scgray.engine.engine import Engine
from scgray.engine.ild.dynamic import Unrolling
from scgray.engine.shard import KEEPING_BUNDLES, Kernels, Shard
from scgray.engine.warm_up import warm_up
from scgray.methods.evaluation import evaluate, true_gradient
from scgray.model.objective import Objective
from scgray.model.problem import Problem
from scgray.model.traffic import Traffic
from scgray.runs.compute import limited_threads

GAP, STEPS = 1e-6, 40
# Assumptions. None of them has been measured between machines or on a GPU.
CALL_SECONDS, CALL_SECONDS_PER_SHARD = 3e-3, 1e-3  # the driver sends to each in turn
BYTES_PER_SECOND, HOP_SECONDS = 1e9, 1e-4
NCCL_BYTES_PER_SECOND, NCCL_HOP_SECONDS = 1e10, 2e-5
GPU_SPEED_UP, GPU_STEP_SECONDS = 20, 2e-4  # over one core, and to launch a step's operations


@dataclass
class Parts:
    driver: float = 0.0  # CPU seconds
    shards: float = 0.0  # those of the slowest in each call
    calls: int = 0
    bytes: int = 0  # to and from the driver

    def projected(self, count: int) -> float:
        if count == 1:  # in the calling process
            return self.driver + self.shards
        call = CALL_SECONDS + CALL_SECONDS_PER_SHARD * count
        return self.driver + self.shards + self.calls * call + self.bytes / BYTES_PER_SECOND


class ShardsInTurn:
    """They do not sum their flows, so ILD on them takes the right time but gives no answer."""

    kernels, gathered = Kernels(), None

    def __init__(self, problem: Problem, count: int) -> None:
        self._shards = [Shard(problem, self.kernels, index, count) for index in range(count)]
        self._parts = Parts()

    def __len__(self) -> int:
        return len(self._shards)

    def call(self, method: Callable[..., Any], *arguments: Any) -> list[Any]:
        self._parts.calls += 1
        return self.defer(method, *arguments)()

    def defer(self, method: Callable[..., Any], *arguments: Any) -> Callable[[], list[Any]]:
        if method not in KEEPING_BUNDLES:
            self.gathered = None
        clock, answers = [time.process_time()], []
        for shard in self._shards:
            answers.append(method(shard, *arguments))
            clock.append(time.process_time())
        self._parts.shards += np.diff(clock).max()
        copies = 1 if method in (Shard.set_shares, Shard.set_listed_shares) else len(self)
        answered = answers[:1] if method in (Shard.forward, Shard.reverse) else answers
        self._parts.bytes += copies * len(pickle.dumps(arguments)) + len(pickle.dumps(answered))
        self._parts.driver -= time.process_time() - clock[0]
        return answers.copy

    def parts_of(self, work: Callable[[], object]) -> Parts:
        self._parts = parts = Parts(driver=-time.process_time())
        work()
        parts.driver += time.process_time()
        self._parts = Parts()
        return parts


def measure(problem: Problem, count: int) -> dict[str, Parts]:
    shards, objective = ShardsInTurn(problem, count), Objective(problem)
    engine, zero = Engine(problem, shards), np.zeros(objective.leader.size)
    controls = objective.controls(zero)
    # A search's step: a fiftieth of the mean candidate link's free-flow time.
    nearby = zero + controls.free_flow_time[objective.leader.link].mean() / 50
    return {
        "assign": shards.parts_of(lambda: evaluate(engine, objective, zero, GAP)),
        "evaluation": shards.parts_of(
            lambda: true_gradient(engine, objective, evaluate(engine, objective, nearby, GAP))
        ),
        "ILD": shards.parts_of(
            lambda: engine.reverse(Traffic(engine.forward(controls, Unrolling(0.0, STEPS, STEPS)).flow))
        ),
    }


def projection(problem: Problem, count: int, measured: dict[str, Parts]) -> dict[str, float]:
    size, sums, ild = 8 * len(problem.classes) * problem.network.link_count, 2 * STEPS + 2, measured["ILD"]

    def all_reduce(hop: float, rate: float) -> float:
        return 2 * math.log2(count) * hop + 2 * (1 - 1 / count) * size / rate

    on_a_gpu = ild.projected(count) - ild.shards * (1 - 1 / GPU_SPEED_UP)
    return {
        "Shards (projection)": count,
        "assign (s)": measured["assign"].projected(count),
        "Evaluation (s)": measured["evaluation"].projected(count),
        "ILD on cores (s)": ild.projected(count) + sums * all_reduce(HOP_SECONDS, BYTES_PER_SECOND),
        "ILD on GPUs (s)": on_a_gpu
        + sums * (GPU_STEP_SECONDS + all_reduce(NCCL_HOP_SECONDS, NCCL_BYTES_PER_SECOND)),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenario", help="one with tolls")
    parser.add_argument("--shards", type=int, nargs="+", default=[1, 4, 16, 64])
    arguments = parser.parse_args()
    problem, small = scenario(arguments.scenario), scenario("demo-city")
    with limited_threads(1):
        warm_up(Engine(small))
        measure(small, 2)  # for compilation
        measured = {}
        for count in arguments.shards:  # many shards of a region take minutes
            measured[count] = measure(problem, count)
            print(count, measured[count], file=sys.stderr, flush=True)
    parts = [
        {
            "Work": work,
            "Shards": count,
            "Driver (s)": each.driver,
            "Slowest shard (s)": each.shards,
            "Calls": each.calls,
            "MB": each.bytes / 1e6,
        }
        for count, by_work in measured.items()
        for work, each in by_work.items()
    ]
    publish(f"scaling-parts-{problem.name}", pd.DataFrame(parts).sort_values("Work", kind="stable"))
    projected = [projection(problem, count, by_work) for count, by_work in measured.items()]
    publish(f"scaling-projection-{problem.name}", pd.DataFrame(projected))


if __name__ == "__main__":
    main()
