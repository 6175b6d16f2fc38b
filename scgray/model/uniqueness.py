"""Whether an equilibrium is unique. Where it may not be, a warm start decides which one is found."""

from functools import lru_cache

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from scgray.model.leaders.base import EVERY_CLASS
from scgray.model.money import minds_unlike_emissions
from scgray.model.problem import Problem


def has_unique_flows(problem: Problem, timed: np.ndarray | None = None) -> bool:
    """For each class. `timed` [link] says which links have a free-flow time, if not the network's own."""
    return len(problem.classes) == 1 and _has_unique_volumes(problem, timed)


@lru_cache(maxsize=1)
def has_unique_objective(problem: Problem) -> bool:
    """Classes can swap routes without changing any volume. That matters only if the leader tells them apart."""
    leader = problem.require_leader()
    alike = len(problem.classes) == 1 or (
        len({(travellers.pce, travellers.pays) for travellers in problem.classes}) == 1
        and leader.custom_objective is None
        and not minds_unlike_emissions(problem)
        and (leader.traveller_class == EVERY_CLASS).all()
    )
    return bool(alike) and _has_unique_volumes(problem)


def _has_unique_volumes(problem: Problem, timed: np.ndarray | None = None) -> bool:
    """With a potential, flow can move only round a loop of links whose time is constant."""
    if not problem.has_potential:
        return False
    network = problem.network
    constant = ~(network.congestible if timed is None else network.congestible & timed)
    constant &= network.tail != network.head
    ends = network.tail[constant], network.head[constant]
    links = coo_array((np.ones(constant.sum()), ends), (network.node_count,) * 2).tocsr()
    roads = links.maximum(links.T)  # the two directions of a road are no loop, but parallel links are
    return bool(roads.sum() / 2 <= network.node_count - connected_components(roads, directed=False)[0])
