"""What elastic demand costs beside fixed demand, and what workers gain on periods."""

import argparse

import numpy as np
import pandas as pd

import scgray
from benchmarks.harness import median_seconds, publish, scenario, seconds
from scgray.engine.engine import Engine
from scgray.engine.equilibrium import calibrate
from scgray.engine.follower import solve_equilibrium
from scgray.model.objective import Objective, controls_of

_GAP = 1e-6


def elastic_against_fixed(name: str, elasticity: float) -> dict[str, object]:
    """Cold solves under marginal-cost tolls on the candidates, so that trips have something to respond to."""
    fixed = scenario(name)
    flow = solve_equilibrium(Engine(fixed), controls_of(fixed), _GAP).flow
    tolls = fixed.leader.marginal_cost_tolls(Objective(fixed).congestion(flow))
    elastic = scgray.load(fixed, network={"elasticity": elasticity})
    calibration = seconds(lambda: calibrate(Engine(elastic)))
    times = [
        median_seconds(
            lambda problem=problem: solve_equilibrium(Engine(problem), controls_of(problem, tolls), _GAP), 7
        )
        for problem in (fixed, elastic)
    ]
    return {
        "Scenario": name,
        "Elasticity": elasticity,
        "Fixed (s)": times[0],
        "Elastic (s)": times[1],
        "Ratio": times[1] / times[0],
        "Costs before, once (s)": calibration,
    }


def periods_on_workers(name: str) -> dict[str, object]:
    """Four periods, on workers of one thread. The times leave out Ray's start."""
    periods = [{"name": f"{scale:.2f}", "demand_scale": scale} for scale in np.linspace(1.0, 0.85, 4)]
    problem = scgray.load(scenario(name), periods=periods)
    one, two = (scgray.assign(problem, gap=_GAP, workers=workers, threads=1).seconds for workers in (1, 2))
    return {"Scenario": name, "One worker (s)": one, "Two workers (s)": two, "Gain": one / two}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="small networks only")
    parser.add_argument("--only", choices=["elastic", "periods"])
    arguments = parser.parse_args()
    if arguments.only != "periods":
        name = "sioux-falls-toll" if arguments.quick else "chicago-toll"
        publish("elastic", pd.DataFrame(elastic_against_fixed(name, value) for value in (-0.3, -1.0)))
    if arguments.only != "elastic":
        publish("periods", pd.DataFrame([periods_on_workers("winnipeg" if arguments.quick else "austin")]))


if __name__ == "__main__":
    main()
