"""A continuous decision as the table that `decision.csv` holds."""

from typing import Any

import pandas as pd

from scgray.model.arrays import Floats, Ints
from scgray.model.leaders.base import EVERY_CLASS
from scgray.model.leaders.tolls import Tolls
from scgray.model.problem import Problem


def link_columns(problem: Problem, links: Ints | slice | int) -> dict[str, Any]:
    network = problem.network
    ends = {"from": network.node_ids[network.tail[links]], "to": network.node_ids[network.head[links]]}
    return {"link": network.link_ids[links], **ends}


def decision_table(problem: Problem, decision: Floats) -> pd.DataFrame:
    leader = problem.require_leader()
    table = pd.DataFrame({**link_columns(problem, leader.link), "value": decision[leader.variable]})
    if (leader.traveller_class != EVERY_CLASS).any():
        table["class"] = [
            "" if index == EVERY_CLASS else problem.classes[index].name for index in leader.traveller_class
        ]
    if (leader.factors != 1).any():
        table["factor"] = leader.factors
    if isinstance(leader, Tolls) and leader.period is not None:
        table["period"] = leader.period
    if isinstance(leader, Tolls) and leader.area is not None:
        table["area"], table["charge"] = leader.area, leader.charge
        table = table[leader.link < problem.network.listed_links.stop].reset_index(drop=True)
    return table[table["value"] != 0].reset_index(drop=True) if leader.every_link else table
