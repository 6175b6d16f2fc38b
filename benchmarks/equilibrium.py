"""Equilibria against AequilibraE on the same data and threads, and warm starts against cold ones."""

import argparse
import statistics
from functools import partial

import numpy as np
import pandas as pd

from benchmarks.harness import median_seconds, publish, scenario
from benchmarks.peer import aequilibrae_assignment
from scgray import Problem
from scgray.engine.engine import Engine, Equilibrium
from scgray.engine.follower import solve_equilibrium
from scgray.methods.references import find_references
from scgray.model.costs import Controls, LinkCosts, base_controls
from scgray.model.objective import Objective
from scgray.model.traffic import Traffic


def cold_solve(problem: Problem, controls: Controls, gap: float) -> Equilibrium:
    """It includes building the hierarchy."""
    return solve_equilibrium(Engine(problem), controls, gap)


def against_peer(name: str, repeats: int) -> dict[str, object]:
    problem = scenario(name)
    costs, controls = LinkCosts.of(problem), base_controls(problem)
    peer_seconds, peer_flows = zip(
        *(aequilibrae_assignment(problem, 1e-6) for _ in range(repeats)), strict=True
    )
    ours = median_seconds(partial(cold_solve, problem, controls, 1e-6), 9)
    optimum = costs.beckmann(cold_solve(problem, controls, 1e-10).traffic, controls)
    return {
        "Scenario": name,
        "AequilibraE to 1e-6 (s)": statistics.median(peer_seconds),
        "scgray to 1e-6 (s)": ours,
        "Ratio": statistics.median(peer_seconds) / ours,
        "scgray to 1e-10 (s)": median_seconds(partial(cold_solve, problem, controls, 1e-10)),
        "AequilibraE's Beckmann error": costs.beckmann(Traffic(peer_flows[0]), controls) / optimum - 1,
    }


def warm_against_cold(name: str, gap: float) -> dict[str, object]:
    """From the marginal-cost tolls, each toll moves by 1%, up or down at random, again and again."""
    problem, random = scenario(name), np.random.default_rng(0)
    engine, objective = Engine(problem), Objective(problem)
    tolls = find_references(Engine(problem), objective).optimal_decision
    cold = median_seconds(partial(cold_solve, problem, objective.controls(tolls), gap))
    solve_equilibrium(engine, objective.controls(tolls), gap)

    def ten_changes() -> None:
        for _ in range(10):
            tolls[:] *= random.choice([0.99, 1.01], len(tolls))
            solve_equilibrium(engine, objective.controls(tolls), gap)

    warm = median_seconds(ten_changes, 9) / 10  # singly, the times fall into steps of whole rounds
    return {"Scenario": name, "Gap": gap, "Cold (s)": cold, "Warm (s)": warm, "Ratio": cold / warm}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="small networks only")
    quick = parser.parse_args().quick
    names = ["sioux-falls", "anaheim"] + ([] if quick else ["winnipeg", "chicago-sketch"])
    tolled = "sioux-falls-toll" if quick else "chicago-toll"
    publish("warm-start", pd.DataFrame(warm_against_cold(tolled, gap) for gap in (1e-6, 1e-8, 1e-10)))
    publish("equilibrium", pd.DataFrame(against_peer(name, 1 if quick else 3) for name in names))


if __name__ == "__main__":
    main()
