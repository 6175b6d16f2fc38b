"""`start="random"`, as a first method that has nothing to do but draw."""

from dataclasses import dataclass
from typing import ClassVar

from scgray.methods.method import Method, State
from scgray.methods.search import Search
from scgray.model.arrays import Floats
from scgray.model.leaders.feasible import Domain


@dataclass(frozen=True, kw_only=True)
class RandomStart(Method[State]):
    """Each variable is uniform from its lower bound to one scale above that, or above 0. The seed decides."""

    name: ClassVar = "random"
    domains: ClassVar = (Domain.CONTINUOUS, Domain.STEPPED)
    keeps_best: ClassVar = False
    keeps_link_limit: ClassVar = True
    keeps_requirements: ClassVar = True  # the next method does

    def start(self, search: Search, decision: Floats) -> State:
        scale = search.references.scale
        drawn = search.random().uniform(search.feasible.lower, search.feasible.nearest_zero + scale)
        return State(
            decision=search.feasible.rounded(search.feasible.project(drawn, scale**2)),
            finished="A random decision.",
        )

    def step(self, search: Search, state: State) -> State:
        return state
