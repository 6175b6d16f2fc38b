"""What workers and shards gain over one single-thread actor, and the cost model of docs/scaling.md.

python -m benchmarks.scaling [--quick]
"""

import argparse
import math
import statistics
import sys
import time
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import ray

import scgray
from benchmarks.harness import median_seconds, publish, scenario, seconds
from scgray.distributed.layout import Request, plan_layout
from scgray.distributed.session import ray_session
from scgray.distributed.shards import ShardActor, open_shards
from scgray.engine.engine import Engine
from scgray.engine.shard import Kernels, Shard
from scgray.engine.warm_up import warm_up
from scgray.methods.paper.silmd import SilMD
from scgray.methods.references import References, find_references
from scgray.methods.search import Search
from scgray.model.costs import base_controls
from scgray.model.objective import Objective

WORKERS_TARGET, SHARDS_TARGET = 1.7, 1.5
ONE_SHARD, TWO_SHARDS = "1 shard", "2 shards"
# In an iteration: T + 1 loadings, a gap, T products back, and 5 sums for the step size.
CALLS, SUMS = 2, 2 * SilMD().horizon + 7
# Assumptions of the projection. Nothing here has been measured on a GPU.
GPU_SPEED_UP = 20  # of the work on routes in ILD, over one core
GPU_STEP_SECONDS = 2e-4  # to launch the kernels of one ILD step
CORES_PER_GPU = 8  # for shortest paths and bundling, which stay on the CPU
NCCL_HOP_SECONDS, NCCL_BYTES_PER_SECOND = 2e-5, 1e10


@dataclass(frozen=True)
class Iteration:
    """The parts of a SilMD iteration, in seconds."""

    total: float
    ild: float  # stiffness, forward and reverse
    routes: float  # search and renew
    call: float  # one round trip with a few link vectors
    all_reduce: float  # one link vector
    route_counts: list[int]


def compare_workers(
    problem: scgray.Problem, references: References, evaluations: int, rounds: int
) -> pd.DataFrame:
    """The two pools take turns, so that a change in the machine's speed meets both."""
    decisions = (
        np.random.default_rng(0).uniform(0, 0.5, (evaluations, len(references.scale))) * references.scale
    )
    with ExitStack() as stack:
        pools = [
            stack.enter_context(scgray.Pool(problem, workers=n, threads=1, device="cpu")) for n in (1, 2)
        ]
        for pool in pools:
            pool.objectives(decisions[:4])
        times = [[seconds(partial(pool.objectives, decisions)) for pool in pools] for _ in range(rounds)]
    rates = evaluations / np.median(times, axis=0)
    return pd.DataFrame(
        {
            "scenario": problem.name,
            "workers": [1, 2],
            "evaluations per s": rates,
            "speed-up": rates / rates[0],
        }
    )


def time_iterations(problem: scgray.Problem, references: References, iterations: int) -> dict[str, Iteration]:
    """SilMD from zero on each layout, an iteration at a time in turns."""
    method, single = SilMD(), plan_layout(Request(1, 1, 1), Kernels())
    layouts = {
        ONE_SHARD: single,
        TWO_SHARDS: replace(single, shards=2),
        "2 shards through gloo": replace(single, shards=2, shared_folder=None),
        "1 shard, 2 threads": replace(single, threads=2),
    }
    with ExitStack() as stack:
        searches, states, totals = {}, {}, dict.fromkeys(layouts, 0.0)
        for name, layout in layouts.items():
            engine = Engine(problem, stack.enter_context(open_shards(problem, layout)))
            warm_up(engine)
            searches[name] = search = Search(engine, references)
            states[name] = method.start(search, references.baseline.decision)
            on_shards(engine, start_clocks)
        for _ in range(iterations):
            for name, search in searches.items():
                began = time.perf_counter()
                states[name] = method.step(search, states[name])
                totals[name] += time.perf_counter() - began
                search.iterations += 1
        return {name: summarise(searches[name].engine, totals[name], iterations) for name in layouts}


def on_shards(engine: Engine, function: Callable[[ShardActor], Any]) -> list[Any]:
    return ray.get([actor.__ray_call__.remote(function) for actor in engine.shards.actors])


def start_clocks(actor: ShardActor) -> None:
    actor.seconds = {"ild": 0.0, "routes": 0.0}

    def timed(part: str, method: Callable[..., object], *arguments: object) -> object:
        began = time.perf_counter()
        answer = method(*arguments)
        actor.seconds[part] += time.perf_counter() - began
        return answer

    for part, names in {"ild": ("forward_stably", "reverse"), "routes": ("search", "renew", "table")}.items():
        for name in names:
            setattr(actor._shard, name, partial(timed, part, getattr(actor._shard, name)))


def summarise(engine: Engine, total: float, iterations: int) -> Iteration:
    spent = pd.DataFrame(on_shards(engine, lambda actor: actor.seconds)).max() / iterations
    controls = base_controls(engine.problem)

    def sum_seconds(actor: ShardActor) -> float:
        actor._sum_shards(values := np.zeros_like(controls.toll))
        return statistics.mean(seconds(lambda: actor._sum_shards(values)) for _ in range(500))

    return Iteration(
        total=total / iterations,
        ild=spent["ild"],
        routes=spent["routes"],
        call=median_seconds(partial(engine.shards.call, "stiffness", controls), 50),
        all_reduce=on_shards(engine, sum_seconds)[0],
        route_counts=engine.shards.call(Shard.route_count),
    )


def shards_table(name: str, timed: dict[str, Iteration]) -> pd.DataFrame:
    one = timed[ONE_SHARD]
    return pd.DataFrame(
        {
            "scenario": name,
            "layout": layout,
            "ms per iteration": 1e3 * each.total,
            "speed-up": one.total / each.total,
            "ILD ms": 1e3 * each.ild,
            "routes ms": 1e3 * each.routes,
            "ms per call": 1e3 * each.call,
            "routes": " + ".join(f"{count:,}" for count in each.route_counts),
        }
        | (
            {
                "ms per sum": 1e3 * each.all_reduce,
                "model ms": 1e3 * modelled(one, 2, each.call, each.all_reduce),
            }
            if len(each.route_counts) == 2
            else {}
        )
        for layout, each in timed.items()
    )


def modelled(
    one: Iteration, shards: int, call: float, per_sum: float, ild: float = 1, routes: float = 1
) -> float:
    """Seconds per iteration. `ild` and `routes` are how much faster than one core a shard does each."""
    leader = one.total - one.ild - one.routes - CALLS * one.call
    return leader + (one.ild / ild + one.routes / routes) / shards + CALLS * call + SUMS * per_sum


def projection(problem: scgray.Problem, one: Iteration, two: Iteration) -> pd.DataFrame:
    size = 8 * len(problem.classes) * problem.network.link_count

    def on_gpus(count: int) -> float:
        nccl = 2 * math.log2(count) * NCCL_HOP_SECONDS + 2 * (1 - 1 / count) * size / NCCL_BYTES_PER_SECOND
        # The driver sends to each shard in turn.
        call = one.call + max(two.call - one.call, 0.0) * (count - 1)
        return modelled(one, count, call, GPU_STEP_SECONDS + nccl, GPU_SPEED_UP, CORES_PER_GPU)

    return pd.DataFrame(
        {
            "GPUs (projection)": count,
            "as shards: ms per iteration": 1e3 * on_gpus(count),
            "as shards: speed-up": on_gpus(1) / on_gpus(count),
            "as workers: iterations per s": count / on_gpus(1),
        }
        for count in (1, 2, 4, 8, 16, 32, 64)
    )


def references_of(problem: scgray.Problem) -> References:
    return find_references(Engine(problem), Objective(problem))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="a small city, only to see that it runs")
    quick = parser.parse_args().quick
    if quick:
        for_workers = for_shards = scgray.demo_city(links=200, od_pairs=400)
    else:
        for_workers, for_shards = scenario("barcelona-toll"), scenario("austin-toll")
    with ray_session("local"):
        workers = compare_workers(for_workers, references_of(for_workers), *((8, 1) if quick else (200, 7)))
        timed = time_iterations(for_shards, references_of(for_shards), 2 if quick else 100)
    one, two = timed[ONE_SHARD], timed[TWO_SHARDS]
    suffix = "-quick" if quick else ""
    publish(f"scaling-workers{suffix}", workers)
    publish(f"scaling-shards{suffix}", shards_table(for_shards.name, timed))
    publish(f"scaling-projection{suffix}", projection(for_shards, one, two))
    gains = workers["speed-up"][1], one.total / two.total
    print(f"Two workers: {gains[0]:.2f} times one (target {WORKERS_TARGET}).")
    print(f"Two shards: {gains[1]:.2f} times one (target {SHARDS_TARGET}).")
    if not quick and (gains[0] < WORKERS_TARGET or gains[1] < SHARDS_TARGET):
        sys.exit("A target was missed.")


if __name__ == "__main__":
    main()
