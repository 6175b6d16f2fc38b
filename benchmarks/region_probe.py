"""Times one scenario's equilibrium for region.py, in names that every release has, and prints JSON."""

import json
import resource
import sys
import time
import warnings
from collections.abc import Callable

import numpy as np
from threadpoolctl import threadpool_limits

import scgray
from scgray.engine.engine import Engine
from scgray.engine.follower import solve_equilibrium
from scgray.model.costs import base_controls

GAP = 1e-6
_SECONDS_OF_REPEATS = 1.0
_MOST_PAIRS_FOR_WARM_SOLVES = 10**6


def least_seconds(work: Callable[[], object]) -> float:
    times: list[float] = []
    while sum(times) < _SECONDS_OF_REPEATS:
        began = time.perf_counter()
        work()
        times.append(time.perf_counter() - began)
    return min(times)


def measure(path: str) -> dict[str, float]:
    scgray.assign("braess-capacity")  # loads the kernels
    began = time.perf_counter()
    problem = scgray.load(path)
    figures = {"reading s": time.perf_counter() - began}
    controls, solved = base_controls(problem), []

    def cold() -> None:
        solved[:] = [engine := Engine(problem)]
        solved.append(solve_equilibrium(engine, controls, GAP).flow)

    figures["cold s"] = least_seconds(cold)
    engine, flow = solved
    figures["Beckmann"] = engine.costs.beckmann(engine.traffic(flow), controls)
    figures["peak MB"] = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (
        1e6 if sys.platform == "darwin" else 1e6 / 1024
    )
    if problem.pair_count <= _MOST_PAIRS_FOR_WARM_SOLVES:
        external = engine.costs.external_time(flow, controls)
        tolls = 0.02 * external * np.random.default_rng(0).random((3, *external.shape))

        def warm() -> None:
            for toll in tolls:
                solve_equilibrium(engine, controls._replace(toll=toll), GAP)

        figures["warm s"] = least_seconds(warm) / len(tolls)
    return figures


if __name__ == "__main__":
    with warnings.catch_warnings(action="ignore"), threadpool_limits(1, "blas"):
        print(json.dumps(measure(sys.argv[1])))
