"""Cordons to try: balls to start from, and moves of the border."""

import numpy as np
from scipy.sparse import csgraph

from scgray.methods.cordon.tuning import TUNING
from scgray.model.arrays import Bools, Floats
from scgray.model.leaders.cordon import Cordon


def ball(leader: Cordon, random: np.random.Generator) -> Bools | None:
    """The nodes nearest to a random one, with the fastest ways to those that must be inside; or all the others."""
    count, around = len(leader.roads.nodes), leader.around
    centre = random.choice(np.flatnonzero(around) if around.any() and random.random() < 0.5 else count)
    time, before = csgraph.dijkstra(leader.roads.graph(), False, centre, return_predecessors=True)
    size = count ** random.uniform(*TUNING.ball_sizes)
    nodes = np.argsort(np.argsort(time)) < int(size)
    if not nodes[around].any() and random.random() < TUNING.inverted_balls:
        nodes = ~nodes
    else:
        for node in np.flatnonzero(around):
            while not nodes[node]:
                nodes[node], node = True, before[node]
    return _within_cap(leader, leader.roads.cordon_near(nodes, around), random, TUNING.moves_to_cap[0])


def moved(leader: Cordon, inside: Bools, worth: Floats, random: np.random.Generator) -> Bools | None:
    """A few nodes change sides. `worth` [road] is what a gate there adds to the objective, to first order."""
    near: Bools | None = inside
    for _ in range(random.geometric(1 - TUNING.further_node)):
        near = near if near is None else _node_moved(leader, near, worth, random)
    return _within_cap(leader, near, random, TUNING.moves_to_cap[1])


def _node_moved(leader: Cordon, inside: Bools, worth: Floats, random: np.random.Generator) -> Bools | None:
    """The less that a node's move adds to the gates' worth, the likelier it is."""
    roads, count = leader.roads, len(inside)
    entering, leaving = worth * ~inside[roads.tail], worth * inside[roads.head]
    if_inside = np.bincount(roads.head, entering, count) - np.bincount(roads.tail, leaving, count)
    border = random.permutation(roads.border(inside))
    if not len(border := border[~leader.around[border]]):
        return None
    ranked = border[np.argsort(np.where(inside, -if_inside, if_inside)[border], kind="stable")]
    node = ranked[int(len(ranked) * random.random() ** TUNING.greed)]
    return roads.cordon_near(inside ^ (np.arange(count) == node), leader.around)


def _within_cap(
    leader: Cordon, inside: Bools | None, random: np.random.Generator, moves: int
) -> Bools | None:
    for _ in range(moves):
        if inside is None or leader.roads.gates(inside).sum() <= leader.max_gates:
            return inside
        inside = _node_moved(leader, inside, np.ones(len(leader.roads.tail)), random)
    return None
