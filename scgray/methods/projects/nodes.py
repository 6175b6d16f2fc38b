"""Nodes of the tree: partial decisions, many at a time."""

from collections.abc import Callable
from itertools import count
from typing import NamedTuple

import numpy as np

from scgray.methods.projects.tuning import TUNING
from scgray.model.arrays import Bools, Floats, Ints
from scgray.model.leaders.projects import BUILT, DROPPED, UNDECIDED, Projects

COMPACT = np.float16  # for nodes that wait, of which there may be millions


class Nodes(NamedTuple):
    """Each stands for all the sets that complete its decision. None of them has an objective below its bound."""

    decisions: Floats  # [node, project] narrowed by the rules
    bounds: Floats  # [node]
    relaxed: Bools  # [node] whether the bound is that of its own relaxation

    @classmethod
    def of(cls, decisions: Floats, bounds: Floats) -> "Nodes":
        return cls(decisions, bounds, np.zeros(len(bounds), bool))

    @property
    def size(self) -> int:
        return len(self.bounds)

    @property
    def is_whole(self) -> Bools:
        return (self.decisions != UNDECIDED).all(1)

    def take(self, rows: Ints | Bools | slice) -> "Nodes":
        return Nodes._make(values[rows] for values in self)

    def held_as(self, kind: type) -> "Nodes":
        return self._replace(decisions=self.decisions.astype(kind))

    def plus(self, *others: "Nodes") -> "Nodes":
        return Nodes._make(map(np.concatenate, zip(self, *others, strict=True)))


class Relaxations(NamedTuple):
    """A completion's objective is at least the bound, plus further investment, plus the losses of what it drops."""

    bound: Floats  # [node]
    flow: Floats  # [node, link]
    loss: Floats  # [node, project] 0 unless undecided


def branched(
    leader: Projects, nodes: Nodes, found: Relaxations, cutoff: float, poll: Callable[[], None]
) -> Nodes:
    """Split relaxed nodes until each part is whole or needs a relaxation of its own. Siblings stay together.

    The project with the most flow × cost is decided first: dropping it hurts, and building it crowds others out.
    """
    use, was_undecided = np.zeros((leader.size, nodes.size)), nodes.decisions == UNDECIDED
    np.maximum.at(use, leader.variable, found.flow.T[leader.link])
    priority = use.T * (leader.cost + (0.2 * leader.cost.mean() or 1.0))
    ancestor, parts, ancestors = np.arange(nodes.size), [], []
    for depth in count():
        poll()
        added = least_added(leader, nodes.decisions, was_undecided[ancestor], found.loss[ancestor])
        bounds = np.maximum(nodes.bounds, found.bound[ancestor] + added)
        nodes, ancestor = nodes._replace(bounds=bounds).take(bounds < cutoff), ancestor[bounds < cutoff]
        # A relaxation that could rule out only two sets seldom pays.
        undecided = (nodes.decisions == UNDECIDED).sum(1)
        ready = (undecided == 0) | ((~nodes.relaxed | (depth >= TUNING.deepest_dive)) & (undecided > 1))
        parts.append(nodes.take(ready))
        ancestors.append(ancestor[ready])
        if ready.all():
            break
        twice = np.flatnonzero(~ready).repeat(2)
        parents, ancestor = nodes.take(twice), ancestor[twice]
        project = np.where(parents.decisions == UNDECIDED, priority[ancestor], -1).argmax(1)
        children = parents.decisions.copy()
        children[np.arange(len(twice)), project] = np.tile([DROPPED, BUILT], len(twice) // 2)
        children, possible = leader.narrowed(children)
        relaxed = parents.relaxed & _relaxes_alike(leader, parents.decisions, children)
        nodes = Nodes(children, parents.bounds, relaxed)
        nodes, ancestor = nodes.take(possible), ancestor[possible]
    return Nodes.plus(*parts).take(np.argsort(np.concatenate(ancestors), kind="stable"))


def least_added(leader: Projects, decisions: Floats, was_undecided: Bools, loss: Floats) -> Floats:
    """[node] the least loss and investment, if parts of projects could be built with what is left of the budget."""
    built, undecided = decisions == BUILT, decisions == UNDECIDED
    investment = leader.investment_weight * leader.cost
    gain = np.maximum(loss - investment, 0.0) * undecided
    if leader.feasible.budget is not None:
        order = np.argsort(-gain / (leader.cost + 1e-100), axis=1)
        cost, left = leader.cost[order], leader.feasible.budget - built @ leader.cost
        room = left[:, None] - (cost.cumsum(1) - cost)
        gain = np.take_along_axis(gain, order, 1) * np.where(cost > 0, room / (cost + 1e-100), 1.0).clip(0, 1)
    return (np.where(built, investment, loss) * was_undecided).sum(1) - gain.sum(1)


def _relaxes_alike(leader: Projects, parents: Floats, children: Floats) -> Bools:
    """[child] whether all that it decides is what the relaxation assumed: links supplied, and none removed."""
    decided, effects = (parents != children)[:, leader.variable], leader.effects
    as_assumed = np.where(
        children[:, leader.variable] == BUILT,
        ~effects.removes & ~(effects.capacity_factor < 1) & np.isnan(effects.free_flow_time),
        effects.removes,
    )
    return (as_assumed | ~decided).all(1)
