"""Methods as a user would write them."""

import os
from dataclasses import dataclass

from scgray.methods.method import Method, State


@dataclass(frozen=True, kw_only=True)
class Shrinking(Method):
    """Takes a random part, of up to `part`, off the decision at each step."""

    name = "shrinking"
    part: float = 0.3

    def start(self, search, decision):
        return State(decision=decision, objective=search.evaluate(decision, 1e-8).objective)

    def step(self, search, state):
        return self.start(
            search, state.decision * (1 - self.part * search.random(search.iterations).random())
        )


class Failing(Shrinking):
    def step(self, search, state):
        return super().step(search, state) if search.seed else 1 / 0


class Crashing(Shrinking):
    def step(self, search, state):
        os._exit(1)
