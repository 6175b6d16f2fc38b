"""Seeded small problems that mix kinds, objectives, classes, groups, bounds, budgets and units."""

import warnings
from typing import Any

import numpy as np
import pandas as pd

import scgray


def small_problem(seed: int) -> scgray.Problem:
    """Five to seven nodes in a row with random short cuts, three OD pairs and two to six variables."""
    random = np.random.default_rng([12, seed])
    nodes = int(random.integers(5, 8))
    minute, vehicle, coin = (random.choice([1.0, 1.0, low, high]) for low, high in _UNITS)
    links, demand = _links(random, nodes), _demand(random, nodes)
    links["time"] *= minute
    links["capacity"] *= vehicle
    demand["trips"] *= vehicle
    network = {"links": links, "demand": demand, "delay": "conical" if random.random() < 0.1 else "bpr"}
    classes = _classes(random, coin / minute) if random.random() < 0.3 else None
    if random.random() < 0.7:
        leader, size = _toll_keys(random, classes is not None, coin / minute), 14 * coin
    else:
        leader, size = _capacity_keys(random, minute, vehicle), 2000 * vehicle
    count = int(random.integers(2, 4 if leader.get("per_class") else 5))
    bounded = leader.get("objective", "travel_time") != "travel_time" or random.random() < 0.5
    leader["candidates"] = _candidates(random, len(links), count, size, bounded)
    if random.random() < 0.2:
        exponent = 2 if leader.get("investment") == "quadratic" else 1
        leader["budget"] = count * (random.uniform(0.15, 0.5) * size) ** exponent
    with warnings.catch_warnings(action="ignore", category=scgray.ScgrayWarning):
        return scgray.load(network=network, leader=leader, classes=classes)


_UNITS = ((1 / 60, 60.0), (1e-3, 24.0), (0.01, 100.0))  # other units of time, flow and money


def _links(random: np.random.Generator, nodes: int) -> pd.DataFrame:
    ends = {(node, node + 1) for node in range(1, nodes)}
    while len(ends) < 2 * nodes + 1:
        tail, head = sorted(random.choice(nodes, 2, replace=False) + 1)
        ends.add((tail, head) if random.random() < 0.8 else (head, tail))
    tail, head = np.array(sorted(ends)).T
    time = np.abs(head - tail) * random.uniform(2, 5.5, len(tail))
    return pd.DataFrame(
        {
            "from": tail,
            "to": head,
            "capacity": 100.0 * random.integers(5, 30, len(tail)),
            "time": np.where(random.random(len(tail)) < 0.03, 0.0, time.round(1)),
            "b": 0.15,
            "power": random.choice([4.0, 4.0, 4.0, 2.0]),
        }
    )


def _demand(random: np.random.Generator, nodes: int) -> pd.DataFrame:
    pairs = [(origin, end) for origin in range(1, nodes) for end in range(origin + 2, nodes + 1)]
    origin, destination = random.choice(pairs, 3, replace=False).T
    return pd.DataFrame(
        {"origin": origin, "destination": destination, "trips": 100.0 * random.integers(10, 30, 3)}
    )


def _classes(random: np.random.Generator, value_of_time: float) -> list[dict[str, Any]]:
    return [
        {"name": "low", "share": 0.6, "value_of_time": 0.5 * value_of_time},
        {"name": "high", "share": 0.4, "value_of_time": 2 * value_of_time, "pce": random.choice([1.0, 1, 2])},
    ]


def _toll_keys(random: np.random.Generator, has_classes: bool, value_of_time: float) -> dict[str, Any]:
    objective = str(random.choice(["travel_time", "mix", "revenue"], p=[0.55, 0.3, 0.15]))
    keys: dict[str, Any] = {"kind": "toll", "objective": objective}
    if objective == "mix":
        keys["revenue_weight"] = random.choice([0.1, 0.3, 1.0]) / value_of_time
    return keys | ({"per_class": random.random() < 0.4} if has_classes else {"value_of_time": value_of_time})


def _capacity_keys(random: np.random.Generator, minute: float, vehicle: float) -> dict[str, Any]:
    linear, price = random.random() < 0.4, 10 ** random.uniform(-1, 0.5) * minute
    return {
        "kind": "capacity",
        "investment": "linear" if linear else "quadratic",
        "investment_weight": price if linear else price / (1000 * vehicle),
    }


def _candidates(
    random: np.random.Generator, links: int, count: int, size: float, bounded: bool
) -> pd.DataFrame:
    grouped = random.random() < 0.2
    table = pd.DataFrame({"link": np.sort(random.choice(links, count + grouped, replace=False)) + 1})
    if grouped:
        table["group"] = random.permutation(["pair", "pair", *[""] * (count - 1)])
    if bounded:
        table["upper"] = size * random.uniform(0.5, 2.0)
    if random.random() < 0.15:
        table["lower"] = np.where(random.random(len(table)) < 0.5, 0.04 * size, 0.0)
    return table
