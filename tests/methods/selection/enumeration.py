"""Seeded small networks, and their best few links by trying every set."""

from itertools import combinations, product

import numpy as np
import pandas as pd
import scipy.optimize

import scgray
from scgray.engine.engine import Engine
from scgray.methods.evaluation import evaluate
from scgray.model.objective import Objective


def small_network(seed, classes=None, **leader):
    """Six nodes in a row with five short cuts and three OD pairs. Every link is a candidate."""
    random = np.random.default_rng(seed)
    far_apart = np.array([pair for pair in combinations(range(1, 7), 2) if pair[1] - pair[0] > 1])
    tail, head = np.vstack([[(node, node + 1) for node in range(1, 6)], random.permutation(far_apart)[:5]]).T
    time, capacity = (head - tail) * random.uniform(2, 6, 10), random.uniform(5, 25, 10)
    links = pd.DataFrame(
        {"from": tail, "to": head, "capacity": capacity, "time": time, "b": 0.15, "power": 4}
    )
    demand = pd.DataFrame({"origin": [1, 1, 2], "destination": [5, 6, 6], "trips": random.uniform(8, 20, 3)})
    leader = {"kind": "toll", "candidates": links[["from", "to"]], **leader}
    return scgray.load(network={"links": links, "demand": demand}, classes=classes, leader=leader)


def enumerated(problem, size, largest, points):
    """The least objective over all sets of this size: a grid up to `largest` on each, then the best refined."""
    engine, objective, feasible = Engine(problem), Objective(problem), problem.leader.feasible

    def cost(values, chosen):
        decision = np.zeros(feasible.size)
        decision[list(chosen)] = values
        return evaluate(engine, objective, feasible.project(decision), 1e-9).objective

    grid = list(product(largest * np.linspace(0, 1, points + 1)[1:] ** 2, repeat=size))
    starts = [
        min((cost(values, chosen), values, chosen) for values in grid)
        for chosen in combinations(range(feasible.size), size)
    ]
    options = {"xatol": 1e-5, "fatol": 1e-7, "maxfev": 150}
    return min(
        scipy.optimize.minimize(cost, values, (chosen,), "Nelder-Mead", options=options).fun
        for _, values, chosen in sorted(starts)[:8]
    )
