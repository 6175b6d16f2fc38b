"""Cordons against the best ball on public networks, and against enumeration on seeded small towns."""

import argparse
import itertools
import time
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from scipy.sparse import csgraph

import scgray
from benchmarks.harness import publish, scenario
from scgray.engine.engine import Engine
from scgray.methods.evaluation import evaluate
from scgray.methods.references import find_references
from scgray.model.arrays import Bools, Floats
from scgray.model.objective import Objective
from scgray.model.problem import cordon_of

CENTRES, SIZES = 30, (0.02, 0.05, 0.1, 0.2, 0.35, 0.5)  # of the balls; sizes are parts of the nodes
CHARGES = np.geomspace(0.02, 1.0, 12)  # times the mean trip's time
SHORTLIST = 8  # the cordons whose charges are then scanned finely


def town(seed: int, rows: int = 3, columns: int = 3, **leader: Any) -> scgray.Problem:
    """A congested grid, with some one-way streets away from its edge. Every node is a zone."""
    random, grid = np.random.default_rng([26, seed]), np.arange(rows * columns).reshape(rows, columns) + 1
    streets = [
        (pair, 0 < at < len(lines) - 1)
        for lines in (grid, grid.T)
        for at, line in enumerate(lines)
        for pair in itertools.pairwise(line)
    ]
    ends = []
    for (tail, head), is_inner in streets:
        ends += [(tail, head)] if is_inner and random.random() < 0.3 else [(tail, head), (head, tail)]
    links = pd.DataFrame(ends, columns=["from", "to"]).assign(
        capacity=100.0 * random.integers(3, 12, len(ends)),
        free_flow_time=random.integers(2, 9, len(ends)),
        b=0.15,
        power=4,
    )
    pairs = random.choice(list(itertools.permutations(grid.ravel(), 2)), 2 * grid.size, replace=False)
    demand = pd.DataFrame(pairs, columns=["origin", "destination"]).assign(
        trips=50.0 * random.integers(2, 16, len(pairs))
    )
    y, x = np.divmod(np.arange(grid.size), columns)
    nodes = pd.DataFrame({"node": grid.ravel(), "x": 0.01 * x, "y": 50 + 0.01 * y})
    return scgray.load(
        network={"links": links, "demand": demand, "nodes": nodes}, leader={"kind": "cordon", **leader}
    )


def is_one_piece(nodes: set[Any], streets: list[tuple[Any, Any]]) -> bool:
    reached = set(list(nodes)[:1])
    while more := {b for ends in streets for a, b in (ends, ends[::-1]) if a in reached} & nodes - reached:
        reached |= more
    return bool(nodes) and reached == nodes


def every_cordon(problem: scgray.Problem) -> Iterator[Bools]:
    """By trying every set of nodes, with none of the search's own code."""
    leader = cordon_of(problem)
    streets, nodes = list(zip(leader.roads.tail, leader.roads.head, strict=True)), range(len(leader.around))
    for inside in itertools.product((False, True), repeat=len(nodes)):
        sides = [{node for node in nodes if inside[node] == side} for side in (True, False)]
        gates = sum(inside[head] and not inside[tail] for tail, head in streets)
        allowed = gates <= leader.max_gates and np.array(inside)[leader.around].all()
        if allowed and all(is_one_piece(side, streets) for side in sides):
            yield np.array(inside)


def balls(problem: scgray.Problem) -> Iterator[Bools]:
    leader = cordon_of(problem)
    count = len(leader.around)
    for centre in np.random.default_rng(0).permutation(count)[:CENTRES]:
        distance = csgraph.dijkstra(leader.roads.graph(), False, centre)
        for size in SIZES:
            inside = leader.roads.cordon_near(distance <= np.quantile(distance, size), leader.around)
            yield from () if inside is None else (inside,)


def best_gain(problem: scgray.Problem, cordons: Iterator[Bools]) -> float:
    """Over a grid of one charge, and a finer one for the best cordons. With a step, over all its multiples."""
    leader, engine = cordon_of(problem), Engine(problem)
    references = find_references(engine, Objective(problem))
    objective, before = Objective(problem).plus(*references.limits), references.baseline

    def gain(inside: Bools, charges: Floats, gap: float) -> float:
        decisions = (
            leader.decision(inside, charge) for charge in np.unique(leader.charges.clip(charges))[:, None]
        )
        return before.objective - min(evaluate(engine, objective, own, gap).merit for own in decisions)

    coarse = CHARGES * objective.congestion(before.flow).trip_cost.mean()
    fine = np.geomspace(coarse[0] / 2, coarse[-1], 120)
    if leader.charges.step is not None:
        coarse = fine = np.arange(0, leader.charges.upper[0] + 1e-9, leader.charges.step[0])
    ranked = sorted(cordons, key=lambda inside: -gain(inside, coarse, 1e-6))
    return max(gain(inside, fine, 1e-8) for inside in ranked[:SHORTLIST])


def measure(problem: scgray.Problem, seed: int, **options: Any) -> dict[str, Any]:
    began = time.process_time()
    result = scgray.solve(problem, seed=seed, **options)
    return {
        "Gain": result.summary["baseline_objective"] - result.objective,
        "Charge": result.decision["value"].max(),
        "Gates": len(result.decision),
        "Nodes": len(result.table("cordon_nodes")),
        "Evaluations": result.evaluations,
        "Seconds": result.seconds,
        "CPU seconds": time.process_time() - began,
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenarios", nargs="*", default=["sioux-falls", "anaheim", "chicago-sketch"])
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--towns", type=int, default=12)
    parser.add_argument("--workers", type=int)
    arguments, rows = parser.parse_args(), []
    options = {"workers": arguments.workers} if arguments.workers else {}
    for name in arguments.scenarios:
        problem = scgray.load(scenario(name), leader={"kind": "cordon"})
        known = {"Scenario": name, "Best ball": best_gain(problem, balls(problem))}
        rows += [
            known | {"Seed": seed} | measure(problem, seed, **options) for seed in range(arguments.seeds)
        ]
    publish("cordons", pd.DataFrame(rows))
    rows = []
    for seed in range(arguments.towns):
        problem = town(seed, 3, 4, **({}, {"around": [6]}, {"max_links": 3})[seed % 3])
        rows.append(
            {"Town": seed, "Enumeration": best_gain(problem, every_cordon(problem))} | measure(problem, 0)
        )
    publish("cordons-small", pd.DataFrame(rows))


if __name__ == "__main__":
    main()
