"""Project lists with known answers, seeded random ones, and an enumeration that knows nothing of the search."""

import io
import itertools
import warnings
from typing import NamedTuple

import numpy as np
import pandas as pd

import scgray

ATTRIBUTES = ["capacity", "free_flow_time", "b", "power", "length", "toll"]


def csv(text):
    return pd.read_csv(io.StringIO(text.strip()), skipinitialspace=True)


def quietly(function, *arguments, **keywords):
    with warnings.catch_warnings(action="ignore", category=scgray.ScgrayWarning):
        return function(*arguments, **keywords)


# Braess's network without its bridge: 6 trips take 83 each, and 92 with the bridge from 2 to 3.
BRAESS = {
    "links": csv(
        """
        from,to,capacity,free_flow_time,b,power
        1,2,2,1e-8,2e9,1
        1,3,2,50,0.04,1
        2,4,2,50,0.04,1
        3,4,2,1e-8,2e9,1
        """
    ),
    "demand": pd.DataFrame({"origin": [1], "destination": [4], "trips": [6.0]}),
}
BRIDGE = {"from": 2, "to": 3, "capacity": 2, "free_flow_time": 10, "b": 0.2, "power": 1}


def braess(*rows, network=None, **leader):
    leader = {"kind": "projects", "candidates": pd.DataFrame(rows), **leader}
    return quietly(scgray.load, network=BRAESS | (network or {}), leader=leader)


class Case(NamedTuple):
    network: dict
    leader: dict
    others: dict  # classes and periods

    def load(self):
        return quietly(scgray.load, network=self.network, leader=self.leader, **self.others)


def random_case(seed, projects=7, *, network=None, **others):
    """A ring with chords and a Braess diamond, and projects of every action, with rules."""
    random = np.random.default_rng(seed)
    ring = np.arange(1, 8)
    ends = {*zip(ring, np.roll(ring, 1), strict=True), *zip(np.roll(ring, 1)[:5], ring[:5], strict=True)}
    ends |= {(tail, head) for tail, head in random.integers(1, 8, (4, 2)) if tail != head}

    def attributes():
        return {
            "capacity": random.uniform(4, 12),
            "free_flow_time": random.uniform(0.5, 3),
            "b": random.choice([0.0, 0.15, 0.5, 1.0]),
            "power": random.choice([1.5, 2.5, 4.0]),
            "length": random.uniform(0.5, 3),
            "toll": random.uniform(0, 1),
        }

    def plain(tail, head, time, b):
        values = (6.0, time, b, 1.01, 1.0, 0.0)
        return {"from": tail, "to": head, **dict(zip(ATTRIBUTES, values, strict=True))}

    roads = [{"from": tail, "to": head, **attributes()} for tail, head in sorted(ends)]
    diamond = [plain(8, 9, 0.1, 55), plain(9, 1, 6, 0), plain(8, 10, 6, 0), plain(10, 1, 0.1, 55)]
    bridge = plain(9, 10, 0.1, 0)
    has_bridge = seed % 2
    links = pd.DataFrame([*roads, *diamond, *[bridge] * has_bridge])
    links.insert(0, "link", [f"L{number}" for number in links.index])
    origin, destination = np.nonzero((random.random((7, 7)) < 0.4) & ~np.eye(7, dtype=bool))
    demand = pd.DataFrame(
        {
            "origin": [*origin + 1, 8],
            "destination": [*destination + 1, 1],
            "trips": [*random.uniform(0.5, 3, len(origin)), 6.0],
            "slope": 0.05,
        }
    )

    rows = [
        {"action": "close", "link": links["link"].iloc[-1]} if has_bridge else {"action": "add", **bridge}
    ]
    rows[0]["project"] = "p0"
    unset = list(itertools.product(links["link"][:5], ATTRIBUTES))
    for number in [*range(1, projects), *random.integers(1, projects, 3)]:
        row = {
            "project": f"p{number}",
            "action": random.choice(["add", "change", "close"], p=[0.4, 0.4, 0.2]),
        }
        if row["action"] == "add":
            row |= (
                dict(zip(("from", "to"), random.choice(ring, 2, replace=False), strict=True)) | attributes()
            )
        elif row["action"] == "close":
            row["link"] = random.choice(links["link"][: len(roads)])
        else:
            row["link"], attribute = unset.pop(random.integers(len(unset)))
            row[attribute] = attributes()[attribute] * (2 if attribute == "capacity" else 1)
        rows.append(row)
    table = pd.DataFrame(rows).assign(cost=random.integers(0, 10, len(rows)), requires="", excludes="")
    one, two, three, four = random.choice(projects, 4, replace=False)
    table.loc[one, "requires"], table.loc[three, "excludes"] = f"p{two}", f"p{four}"
    leader = {"kind": "projects", "candidates": table, "budget": float(table["cost"].sum() * 0.6)}
    if seed % 3 == 0:
        leader["max_links"] = 3
    if (network or {}).get("demand_function") != "linear":
        demand = demand.drop(columns="slope")
    return Case({"links": links, "demand": demand, **(network or {})}, leader, others)


def objective_by_hand(case, built):
    """Edit the link table itself, and assign to that. Infinite if trips are left with no route."""
    table, links = case.leader["candidates"], case.network["links"].set_index("link")
    rows = table[table["project"].isin(built)]
    for number, row in rows[rows["action"] != "close"].iterrows():
        values = row.reindex(["from", "to", *ATTRIBUTES]).dropna().astype(float)
        links.loc[row["link"] if row["action"] == "change" else f"new{number}", values.index] = values
    links = links.drop(rows.loc[rows["action"] == "close", "link"] if "link" in rows else []).reset_index()
    try:
        problem = quietly(scgray.load, network=case.network | {"links": links}, **case.others)
    except scgray.InputError as error:
        if "route" in str(error) or "zone" in str(error):
            return np.inf
        raise
    return scgray.assign(problem, gap=1e-11 if problem.has_potential else None).objective


def enumerate_sets(case):
    """The objective of every allowed set."""
    table, leader = case.leader["candidates"], case.leader
    names, found = table["project"].unique(), {}
    for size in range(leader.get("max_links", len(names)) + 1):
        for built in itertools.combinations(names, size):
            rows = table[table["project"].isin(built)]
            if (
                rows["cost"].sum() <= leader["budget"]
                and rows["requires"].isin([*built, ""]).all()
                and not rows["excludes"].isin(built).any()
            ):
                found[frozenset(built)] = objective_by_hand(case, built)
    return found
