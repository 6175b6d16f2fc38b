"""Equilibria up to regional size against an earlier release, searches there, and what a second shard gains.

FOLDER holds chicago-regional.toml and chicago-regional-toll.toml. Every figure comes from a new process.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.harness import publish, scenario
from benchmarks.memory import in_new_process, peak_megabytes

REGION, TOLLED = "chicago-regional", "chicago-regional-toll"
OTHERS = ("sioux-falls", "winnipeg", "chicago-sketch", "berlin-center", "austin")
GAP = 1e-6
EVALUATIONS = 10
KILL_ROUND = 3
LINKS, LIMITS = 20, {"solve": 300, "best": 600, "ranked": 600}


def on_release(checkout: Path, path: str) -> dict[str, float]:
    """What region_probe.py measures, with the package in this folder."""
    command = [sys.executable, str(Path(__file__).with_name("region_probe.py").resolve()), path]
    environment = os.environ | {"PYTHONPATH": str(checkout)}
    return json.loads(subprocess.check_output(command, cwd=checkout, env=environment))


def against_release(name: str, path: str, before: Path | None) -> dict[str, object]:
    now = on_release(Path(__file__).resolve().parents[1], path)
    row: dict[str, object] = {"scenario": name, **now}
    if before:
        then = on_release(before.resolve(), path)
        row |= {f"{key} before": then[key] for key in ("cold s", "peak MB")}
        row["speed-up"] = then["cold s"] / now["cold s"]
        row["with reading"] = (then["reading s"] + then["cold s"]) / (now["reading s"] + now["cold s"])
        if "warm s" in now:
            row["warm speed-up"] = then["warm s"] / now["warm s"]
    return row


def searched(path: str, part: str) -> dict[str, object]:
    """A whole call under a time limit: on the scenario's tolls, the best links of all, or the ranked ones."""
    import scgray

    problem: Any = path
    if part == "best":
        problem = scgray.load(path, leader={"candidates": "all", "max_links": LINKS})
    elif part == "ranked":
        ranked = scgray.candidates(path, kind="toll", top=LINKS)
        problem = scgray.load(path, leader={"candidates": ranked[["link"]]})
    with tempfile.TemporaryDirectory() as folder:
        began = time.perf_counter()
        result = scgray.solve(problem, time_limit=LIMITS[part], out=folder)
        return {
            "search": part,
            "limit s": LIMITS[part],
            "gain": result.baseline_objective - result.objective,
            "call s": time.perf_counter() - began,
            "peak MB": peak_megabytes(),
        }


def on_shards(path: str, count: int, evaluations: int, kill_round: int = 0) -> list[dict[str, object]]:
    """A cold equilibrium, then evaluations with gradients as tolls rise, on single-thread shards."""
    import ray

    import scgray
    from scgray.distributed.layout import Request, plan_layout
    from scgray.distributed.session import ray_session
    from scgray.distributed.shards import open_shards
    from scgray.engine.engine import Engine
    from scgray.engine.shard import Kernels
    from scgray.engine.warm_up import load_kernels
    from scgray.methods.evaluation import evaluate, true_gradient
    from scgray.model.objective import Objective
    from scgray.runs.compute import limited_threads

    problem = scgray.load(path)
    objective, rows = Objective(problem), []
    with ray_session(None), limited_threads(1):
        layout = replace(plan_layout(Request(1, count, 1), Kernels()), shared_folder=None)
        with open_shards(problem, layout) as shards:

            def each(function: Callable[[], float]) -> Any:
                return np.array(
                    ray.get([one.__ray_call__.remote(lambda _: function()) for one in shards.actors])
                )

            def measured(name: str, work: Callable[[], Any]) -> Any:
                began, driver, busy = time.perf_counter(), time.process_time(), each(time.process_time)
                answer, searches[:] = work(), [searches[-1], len(gaps)]
                rows.append(
                    {
                        "work": name,
                        "shards": count,
                        "s": time.perf_counter() - began,
                        "rounds": searches[1] - searches[0],
                        "driver CPU s": time.process_time() - driver,
                        "slowest shard CPU s": (each(time.process_time) - busy).max(),
                        "driver MB": peak_megabytes(),
                        "shard MB": each(peak_megabytes).max(),
                        "shard MB above start": (each(peak_megabytes) - idle).max(),
                    }
                )
                return answer

            idle, engine, gaps, searches = each(peak_megabytes), Engine(problem, shards), [], [0]
            nothing = np.zeros(objective.leader.size)
            load_kernels(engine, objective.controls(nothing))

            def on_round(gap: float) -> None:
                gaps.append(gap)
                if len(gaps) == kill_round:
                    ray.kill(shards.actors[-1])

            engine.on_round = on_round
            flow = measured("assign", lambda: evaluate(engine, objective, nothing, GAP)).flow
            rows[0]["Beckmann"] = engine.costs.beckmann(engine.traffic(flow), objective.controls(nothing))
            step = 0.02 * objective.leader.marginal_cost_tolls(objective.congestion(flow))

            def climb() -> None:
                for index in range(1, evaluations + 1):
                    true_gradient(engine, objective, evaluate(engine, objective, index * step, 1e-5), 1e-4)

            if evaluations:
                measured(f"{evaluations} evaluations to 1e-5 with gradients", climb)
    return rows


def compare_shards(path: str, evaluations: int, rounds: int) -> pd.DataFrame:
    """Medians. The layouts take turns, as a shared machine's speed drifts."""
    runs: dict[int, list[pd.DataFrame]] = {1: [], 2: []}
    for count in (1, 2) * rounds:
        runs[count].append(pd.DataFrame(in_new_process(on_shards, path, count, evaluations)))
    one, two = (pd.concat(own).groupby("work", sort=False, as_index=False).median() for own in runs.values())
    ratios = pd.concat(
        [alone["s"] / shared["s"] for alone, shared in zip(*runs.values(), strict=True)], axis=1
    )
    two["speed-up"], two["least"], two["most"] = ratios.median(axis=1), ratios.min(axis=1), ratios.max(axis=1)
    two["part of memory"] = two["shard MB"] / one["shard MB"]
    two["part above start"] = two["shard MB above start"] / one["shard MB above start"]
    return pd.concat([one, two]).sort_index(kind="stable")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--before", type=Path, help="a checkout of the release to compare with")
    parser.add_argument("--only", choices=("region", "others", "shards", "kill", *LIMITS), action="append")
    parser.add_argument("--evaluations", type=int, default=EVALUATIONS)
    parser.add_argument("--rounds", type=int, default=3, help="one and two shards take turns this often")
    options = parser.parse_args()
    parts, folder = options.only or ("region", "others", "shards"), options.folder.resolve()
    if "others" in parts:
        rows = [against_release(name, str(scenario(name).source), options.before) for name in OTHERS]
        publish("region-others", pd.DataFrame(rows))
    if "region" in parts:
        publish("region", pd.DataFrame([against_release(REGION, f"{folder / REGION}.toml", options.before)]))
    for part in LIMITS:
        if part in parts:
            publish(
                f"region-{part}", pd.DataFrame([in_new_process(searched, f"{folder / TOLLED}.toml", part)])
            )
    if "shards" in parts:
        publish(
            "region-shards", compare_shards(f"{folder / TOLLED}.toml", options.evaluations, options.rounds)
        )
    if "kill" in parts:
        killed = pd.DataFrame(in_new_process(on_shards, f"{folder / TOLLED}.toml", 2, 0, KILL_ROUND))
        publish("region-kill", killed[["work", "shards", "s", "rounds", "Beckmann"]])


if __name__ == "__main__":
    main()
