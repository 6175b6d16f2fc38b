"""`start="random"`, as a first method that has nothing to do but draw."""

from dataclasses import dataclass
from typing import ClassVar

from scgray.methods.method import Method, State
from scgray.methods.search import Search
from scgray.model.arrays import Floats


@dataclass(frozen=True, kw_only=True)
class RandomStart(Method[State]):
    """Each variable is uniform over one scale above its lower bound. The seed decides."""

    name: ClassVar = "random"
    keeps_best: ClassVar = False
    keeps_link_limit: ClassVar = True

    def start(self, search: Search, decision: Floats) -> State:
        scale = search.references.scale
        drawn = search.feasible.lower + search.random().uniform(0, scale)
        return State(decision=search.feasible.project(drawn, scale**2), finished="A random decision.")

    def step(self, search: Search, state: State) -> State:
        return state
