"""rMCT: revised marginal-cost tolling."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from scgray.methods.baselines.tolls.heuristic import (
    COOLING,
    TollHeuristic,
    TollState,
    moved_to,
    optimal_tolls,
    overloaded,
)
from scgray.methods.references import marginal_cost_tolls
from scgray.methods.search import Search
from scgray.model.arrays import Floats


@dataclass(frozen=True, kw_only=True)
class RMCT(TollHeuristic):
    """A heuristic for tolls that minimise total travel time: the paper's revision of Harks et al.'s (2015) MCT.

    It starts from the marginal-cost tolls of the system optimum. In iteration i, the toll of a link with more
    than its optimal flow rises by 0.9ⁱ⁻¹·x·t′(x), and any other falls by δ. (The paper prints 0.9ⁱ⁻¹·δ, but its
    scores are those of a constant δ.) It stops when no toll moves by `tolerance` of its scale.
    """

    name: ClassVar = "rmct"
    default_max_iter: ClassVar = 10_000
    default_delta: ClassVar = 0.01

    tolerance: float = 1e-4

    def first_tolls(self, search: Search) -> Floats:
        return optimal_tolls(search)

    def adjusted(self, search: Search, state: TollState, flow: Floats) -> TollState:
        rise = COOLING**state.steps * marginal_cost_tolls(search.objective, flow)
        change = np.where(overloaded(search, flow), rise, -self.delta_for(search))
        return moved_to(search, state, state.decision + change, self.tolerance)
