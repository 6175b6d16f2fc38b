"""Small problems that use the model's features, and a way to see every iterate of a run on them."""

from dataclasses import replace

import numpy as np
import pandas as pd

import scgray
from scgray.engine.engine import Engine
from scgray.methods.catalogue import make_method
from scgray.methods.job import Job, solve_job
from scgray.methods.references import find_references
from scgray.methods.search import Limits
from scgray.model.objective import Objective

TOLLS, CAPACITY = "hearn-toll-3", "braess-capacity"
TOLLED = pd.DataFrame({"from": [1, 7, 7], "to": [6, 3, 4]})
RICH_AND_POOR = [{"name": "rich", "share": 0.4, "value_of_time": 2}, {"name": "poor", "share": 0.6}]
CARS_AND_TRUCKS = [
    {"name": "cars", "share": 0.8},
    {"name": "trucks", "share": 0.2, "pce": 2, "barred": pd.DataFrame({"from": [5], "to": [7]})},
]
AUTOMATED = [{"name": "driven", "share": 0.5}, {"name": "automated", "share": 0.5, "automated": True}]

VARIANTS = {
    "toll bounds": (TOLLS, {"leader": {"lower": 0.5, "upper": 3}}),
    "toll budget": (TOLLS, {"leader": {"budget": 4}}),
    "toll group": (TOLLS, {"leader": {"candidates": TOLLED.assign(group=["", "exit", "exit"])}}),
    "fixed toll": (TOLLS, {"leader": {"candidates": TOLLED.assign(lower=[2, 0, 0], upper=[2, 9, 9])}}),
    "values of time": (TOLLS, {"classes": RICH_AND_POOR}),
    "per-class tolls": (
        TOLLS,
        {"classes": RICH_AND_POOR, "leader": {"per_class": True, "candidates": TOLLED[1:]}},
    ),
    "trucks": (TOLLS, {"classes": CARS_AND_TRUCKS}),
    "conical tolls": (TOLLS, {"network": {"delay": "conical"}}),
    "revenue": (TOLLS, {"leader": {"objective": "mix", "revenue_weight": 0.2, "upper": 6}}),
    "capacity bounds": (CAPACITY, {"leader": {"lower": 0.1, "upper": 0.6}}),
    "capacity budget": (CAPACITY, {"leader": {"budget": 0.5}}),
    "linear investment": (CAPACITY, {"leader": {"investment": "linear", "budget": 1}}),
    "conical capacity": (CAPACITY, {"network": {"delay": "conical"}}),
    "capacity for trucks": (TOLLS, {"classes": CARS_AND_TRUCKS, "leader": {"kind": "capacity"}}),
    "autonomy": (CAPACITY, {"network": {"autonomy_gain": 0.3}, "classes": AUTOMATED}),
}


def variant(name):
    scenario, overrides = VARIANTS[name]
    return scgray.load(scenario, **overrides)


def noisy(problem, seed):
    """With capacities off by a part in 10¹², as another processor's rounding might leave the sums."""
    noise = 1e-12 * np.random.default_rng(seed).standard_normal(problem.network.link_count)
    return replace(problem, network=replace(problem.network, capacity=problem.network.capacity * (1 + noise)))


def traced(problem, method, *, max_evals=None, pool=None, **options):
    """The finished run, and the decision of each iteration."""
    engine, iterates = Engine(problem), []
    feasible = problem.leader.feasible
    job = Job(
        (make_method(method, problem, options),),
        feasible.project(np.zeros(feasible.size)),
        find_references(engine, Objective(problem)),
        Limits(max_evals=max_evals),
        seed=0,
    )
    solved = solve_job(engine, job, pool=pool, progress=lambda _, decision: iterates.append(decision))
    return solved, np.array(iterates)


def percent(result):
    return 100 * result.summary["score"]
