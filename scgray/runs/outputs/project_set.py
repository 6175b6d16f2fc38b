"""What a set of projects that the user gave costs, and which of the scenario's rules it breaks."""

from dataclasses import replace
from typing import Any

import numpy as np

from scgray.model.arrays import Floats
from scgray.model.leaders.projects import Projects


def project_set(leader: Projects, decision: Floats) -> dict[str, Any]:
    built, feasible = decision > 0, leader.feasible
    return {
        "cost": built @ leader.cost,
        "costs": dict(zip(leader.names, leader.cost, strict=True)),
        "budget": feasible.budget,
        "over_budget": not replace(leader, feasible=replace(feasible, max_links=None)).affords(built),
        "max_links": feasible.max_links,
        "lacking": leader.names[np.argwhere(leader.needs & np.outer(built, ~built))],
        "clashing": leader.names[np.argwhere(np.triu(leader.clashes & np.outer(built, built)))],
    }
