"""Turn a scenario into a checked problem."""

import hashlib
import re
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd

from scgray.model.demand import Demand, TravellerClass
from scgray.model.feasible import FeasibleSet
from scgray.model.leader import EVERY_CLASS, Leader
from scgray.model.network import Network
from scgray.model.problem import Problem


def _tntp(path: Path) -> tuple[dict[str, str], str]:
    head, body = re.split(r"<END OF METADATA>.*", path.read_text(), maxsplit=1)
    return dict(re.findall(r"<(.*?)>(.*)", head)), re.sub(r"~.*", "", body).replace(";", " ")


def load(scenario: str | Path | Problem) -> Problem:
    """Read a TOML scenario on TNTP files."""
    if isinstance(scenario, Problem):
        return scenario
    path = Path(scenario)
    tables = tomllib.loads(path.read_text())
    keys = tables["network"]
    metadata, body = _tntp(path.parent / keys["links"])
    rows = np.array([line.split() for line in body.splitlines() if line.strip()], dtype=float)
    nodes, ends = np.unique(rows[:, :2].astype(int), return_inverse=True)
    tail, head = np.ascontiguousarray(ends.reshape(-1, 2).T, dtype=np.int32)
    blocks = []
    for block in _tntp(path.parent / keys["demand"])[1].split("Origin")[1:]:
        numbers = np.array(block.replace(":", " ").split(), dtype=float)
        blocks.append(np.c_[np.full(len(numbers) // 2, numbers[0]), numbers[1::2], numbers[2::2]])
    pairs = np.concatenate(blocks)
    pairs = pairs[(pairs[:, 2] > 0) & (pairs[:, 0] != pairs[:, 1])]
    pairs = pairs[np.lexsort((pairs[:, 1], pairs[:, 0]))]
    origin, destination = (np.searchsorted(nodes, pairs[:, k]).astype(np.int32) for k in (0, 1))
    zones = np.union1d(origin, destination)
    node_ids = nodes.astype(str).astype(object)
    network = Network(
        node_ids=node_ids,
        through=nodes >= int(metadata["FIRST THRU NODE"]),
        link_ids=np.arange(1, len(rows) + 1).astype(str).astype(object),
        tail=tail,
        head=head,
        capacity=rows[:, 2] * keys.get("capacity_scale", 1),
        free_flow_time=rows[:, 4] * keys.get("time_scale", 1),
        b=rows[:, 5].copy(),
        power=rows[:, 6].copy(),
        length=rows[:, 3].copy(),
        toll=rows[:, 8].copy(),
        zone_ids=node_ids[zones],
        zone_nodes=zones,
    )
    rules = tables.get("leader", {})
    travellers = TravellerClass(
        "all",
        Demand(origin, destination, pairs[:, 2] * keys.get("demand_scale", 1)),
        value_of_time=rules.get("value_of_time", 1.0),
        toll_factor=keys.get("toll_factor", 0.0),
        distance_factor=keys.get("distance_factor", 0.0),
    )
    leader = None
    if rules:
        table = pd.read_csv(path.parent / rules["candidates"])
        links = {ends: k for k, ends in enumerate(zip(nodes[tail], nodes[head], strict=True))}
        size, capacity = len(table), rules["kind"] == "capacity"
        leader = Leader(
            rules["kind"],
            np.array([links[ends] for ends in zip(table["from"], table["to"], strict=True)]),
            np.full(size, EVERY_CLASS),
            np.arange(size),
            FeasibleSet(
                np.full(size, float(rules.get("lower", 0))),
                np.full(size, float(rules.get("upper", np.inf))),
                np.array(table.get("weight", np.ones(size)), dtype=float),
                2 if capacity else 1,
            ),
            investment_weight=rules.get("investment_weight", 1.0) if capacity else 0.0,
        )
    checksums = {"settings": hashlib.sha256(path.read_bytes()).hexdigest()}
    return Problem(path.stem, network, (travellers,), leader, checksums=checksums, source=str(path.resolve()))
