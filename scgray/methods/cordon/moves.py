"""Cordons to try: balls to start from, and moves of the border."""

from collections.abc import Iterator

import numpy as np
from scipy.sparse import csgraph

from scgray.methods.cordon.tuning import TUNING
from scgray.model.arrays import Bools
from scgray.model.leaders.cordon import Cordon


def balls(leader: Cordon, count: int, random: np.random.Generator) -> Iterator[Bools]:
    """Of one size, which halves whenever a ball cannot be brought within the cap on gates."""
    size = random.uniform(*TUNING.ball_sizes) * len(leader.around)
    for _ in range(count):
        for _ in range(int(np.log2(len(leader.around))) + 1):
            if (
                inside := _within_cap(leader, _ball(leader, size, random), random, TUNING.moves_to_cap[0])
            ) is not None:
                yield inside
                break
            size /= 2


def _ball(leader: Cordon, size: float, random: np.random.Generator) -> Bools | None:
    """The nodes nearest to a random one, with the fastest ways to those that must be inside; or all the others."""
    around = leader.around
    centre = random.choice(np.flatnonzero(around) if around.any() and random.random() < 0.5 else len(around))
    time, before = csgraph.dijkstra(leader.roads.graph(), False, centre, return_predecessors=True)
    nodes = time <= np.sort(time)[int(size)]
    if not nodes[around].any() and random.random() < TUNING.inverted_balls:
        return leader.roads.cordon_near(~nodes, around)
    for node in np.flatnonzero(around):
        while not nodes[node]:
            nodes[node], node = True, before[node]
    return leader.roads.cordon_near(nodes, around)


def moved(leader: Cordon, inside: Bools, random: np.random.Generator) -> Bools | None:
    """A patch of nodes at the border changes sides, or a few do."""
    near: Bools | None = inside
    for _ in range(random.geometric(1 - TUNING.further_patch)):
        near = _patch_moved(leader, near, random)
    return _within_cap(leader, near, random, TUNING.moves_to_cap[1])


def _patch_moved(leader: Cordon, inside: Bools | None, random: np.random.Generator) -> Bools | None:
    if inside is None:
        return None
    roads, nodes = leader.roads, inside.copy()
    crossing = np.flatnonzero(inside[roads.tail] != inside[roads.head])
    node = int(
        (roads.tail if random.random() < 0.5 else roads.head)[crossing[random.integers(len(crossing))]]
    )
    size = int((TUNING.patch * len(inside) + 1) ** (random.random() ** 2))
    nodes[roads.nearest(node, (inside == inside[node]).tolist(), size)[:size]] ^= True
    return roads.cordon_near(nodes, leader.around)


def _within_cap(
    leader: Cordon, inside: Bools | None, random: np.random.Generator, moves: int
) -> Bools | None:
    """Further moves, each of which is kept unless it adds gates."""

    def gates(nodes: Bools | None) -> float:
        return np.inf if nodes is None else leader.roads.gates(nodes).sum()

    for _ in range(moves):
        if inside is None or gates(inside) <= leader.max_gates:
            return inside
        inside = min(_patch_moved(leader, inside, random), inside, key=gates)
    return None
