"""What workers and shards gain over one single-thread actor, and the cost model of docs/scaling.md.

python -m benchmarks.scaling [--quick]
"""

import argparse
import math
import statistics
import sys
import time
from contextlib import ExitStack
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
import ray

import scgray
from benchmarks.harness import median_seconds, publish, scenario, seconds
from scgray._compute import Compute, open_engines
from scgray.distributed.actors import writable
from scgray.distributed.session import ray_session
from scgray.engine.engine import Engine
from scgray.engine.warm_up import warm_up
from scgray.methods.references import References, find_references
from scgray.methods.search import Search
from scgray.methods.silmd import SilMD
from scgray.model.objective import Objective

WORKERS_TARGET, SHARDS_TARGET = 1.7, 1.5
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
    calls: float  # how many the driver makes
    sums: float  # how many all-reduces
    call: float  # one round trip with a link vector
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


def time_iterations(problem: scgray.Problem, references: References, iterations: int) -> list[Iteration]:
    """SilMD from zero on one shard and on two, in turns."""
    method = SilMD()
    with ExitStack() as stack:
        engines = [
            stack.enter_context(open_engines(problem, Compute(threads=1, device="cpu", shards=n)))[0]
            for n in (1, 2)
        ]
        searches, states, logs = [Search(engine, references) for engine in engines], [], []
        for search in searches:
            warm_up(search.engine)
            states.append(method.step(search, method.start(search, references.baseline.decision)))
            logs.append(log_calls(search.engine))
        totals = np.zeros(2)
        for _ in range(iterations):
            for index, search in enumerate(searches):
                began = time.perf_counter()
                states[index] = method.step(search, states[index])
                totals[index] += time.perf_counter() - began
        return [
            summarise(engine, pd.DataFrame(log, columns=["method", "seconds"]), total, iterations)
            for engine, log, total in zip(engines, logs, totals, strict=True)
        ]


def log_calls(engine: Engine) -> list[tuple[str, float]]:
    log, call = [], engine.shards.call

    def timed(method: str, *arguments: object) -> list[object]:
        began = time.perf_counter()
        answers = call(method, *arguments)
        log.append((method, time.perf_counter() - began))
        return answers

    engine.shards.call = timed
    return log


def summarise(engine: Engine, log: pd.DataFrame, total: float, iterations: int) -> Iteration:
    vector = np.zeros((len(engine.problem.classes), engine.problem.network.link_count))
    spent = log.groupby("method")["seconds"].sum() / iterations

    def on_shards(function: object, *arguments: object) -> list[object]:
        return ray.get([actor.__ray_call__.remote(function, *arguments) for actor in engine.shards.actors])

    def all_reduce_seconds(actor: object) -> float:
        actor._sum_shards(values := writable(vector))
        return statistics.mean(seconds(lambda: actor._sum_shards(values)) for _ in range(500))

    return Iteration(
        total=total / iterations,
        ild=spent.filter(["stiffness", "forward", "reverse"]).sum(),
        routes=spent.filter(["search", "renew", "table"]).sum(),
        calls=len(log) / iterations,
        sums=2 * SilMD().horizon + 7,  # T + 1 loadings, a gap, T products back, and 5 for the step size
        call=median_seconds(lambda: on_shards(lambda actor, values: values, vector), 50),
        all_reduce=on_shards(all_reduce_seconds)[0],
        route_counts=engine.shards.call("route_count"),
    )


def shards_table(name: str, one: Iteration, two: Iteration) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "scenario": name,
            "shards": len(each.route_counts),
            "ms per iteration": 1e3 * each.total,
            "speed-up": one.total / each.total,
            "ILD ms": 1e3 * each.ild,
            "routes ms": 1e3 * each.routes,
            "ms per call": 1e3 * each.call,
            "ms per all-reduce": 1e3 * each.all_reduce if each is two else None,
            "model ms": 1e3 * modelled(one, len(each.route_counts), each.call, each.all_reduce),
            "routes": " + ".join(f"{count:,}" for count in each.route_counts),
        }
        for each in (one, two)
    )


def modelled(
    one: Iteration, shards: int, call: float, per_sum: float, ild: float = 1, routes: float = 1
) -> float:
    """Seconds per iteration. `ild` and `routes` are how much faster than one core a shard does each."""
    leader = one.total - one.ild - one.routes
    computing = 1 - one.calls * one.call / (one.ild + one.routes)
    work = computing * (one.ild / ild + one.routes / routes)
    return leader + work / shards + one.calls * call + one.sums * per_sum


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
        workers = compare_workers(for_workers, references_of(for_workers), *((8, 1) if quick else (100, 3)))
        one, two = time_iterations(for_shards, references_of(for_shards), 2 if quick else 60)
    suffix = "-quick" if quick else ""
    publish(f"scaling-workers{suffix}", workers)
    publish(f"scaling-shards{suffix}", shards_table(for_shards.name, one, two))
    publish(f"scaling-projection{suffix}", projection(for_shards, one, two))
    gains = workers["speed-up"][1], one.total / two.total
    print(f"Two workers: {gains[0]:.2f} times one (target {WORKERS_TARGET}).")
    print(f"Two shards: {gains[1]:.2f} times one (target {SHARDS_TARGET}).")
    if not quick and (gains[0] < WORKERS_TARGET or gains[1] < SHARDS_TARGET):
        sys.exit("A target was missed.")


if __name__ == "__main__":
    main()
