"""EMCDT: exponential marginal-cost difference tolling."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from scgray.methods.baselines.tolls.heuristic import (
    COOLING,
    TollHeuristic,
    TollState,
    moved_to,
    optimal_tolls,
    typical_toll,
)
from scgray.methods.references import marginal_cost_tolls
from scgray.methods.search import Search
from scgray.model.arrays import Floats


@dataclass(frozen=True, kw_only=True)
class EMCDT(TollHeuristic):
    """A heuristic for tolls that minimise total travel time (Harks et al., 2015, as the paper states it).

    With m(x) = x·t′(x), tolls start at max(δ, m(x_so)). Iteration i multiplies each by
    exp(0.9ⁱ⁻¹·(m(x) − m(x_so)) / max(1, α)), where α is the largest m(x) of any candidate. That 1 is an amount
    of money, so unless `delta` is given it is scaled to the problem along with δ. The method stops when no toll
    moves by `tolerance` of its scale.
    """

    name: ClassVar = "emcdt"
    default_delta: ClassVar = 1e-4

    tolerance: float = 1e-4

    def first_tolls(self, search: Search) -> Floats:
        return np.maximum(optimal_tolls(search), self.delta_for(search))

    def adjusted(self, search: Search, state: TollState, flow: Floats) -> TollState:
        marginal = marginal_cost_tolls(search.objective, flow)
        damping = max(1.0 if self.delta else typical_toll(search), marginal.max())
        factor = np.exp(COOLING**state.steps * (marginal - optimal_tolls(search)) / damping)
        return moved_to(search, state, state.decision * factor, self.tolerance)
