"""CT: combinatorial tolling."""

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from scgray.methods.baselines.tolls.heuristic import TollHeuristic, TollState, overloaded
from scgray.methods.references import marginal_cost_tolls
from scgray.methods.search import Search
from scgray.model.arrays import Floats


@dataclass(frozen=True, kw_only=True)
class CT(TollHeuristic):
    """A heuristic for tolls that minimise total travel time (Harks et al., 2015, as the paper states it).

    Tolls start at their lower bounds. Each iteration takes the remaining candidate with the largest x·t′(x): if
    it has more than its optimal flow, its toll rises by δ, and otherwise it is struck off for good. So is one
    whose bound or the budget allows no more. The method stops when no candidate remains.
    """

    name: ClassVar = "ct"
    default_max_iter: ClassVar = 100_000
    default_delta: ClassVar = 0.01

    def first_tolls(self, search: Search) -> Floats:
        return search.feasible.lower

    def adjusted(self, search: Search, state: TollState, flow: Floats) -> TollState:
        raised = np.minimum(state.decision + self.delta_for(search), search.feasible.most(state.decision))
        can_rise = overloaded(search, flow) & (raised > state.decision * (1 + 1e-12))
        active = state.active.copy()
        # Striking a candidate off changes no flow, so it needs no new equilibrium.
        for variable in np.argsort(-marginal_cost_tolls(search.objective, flow), kind="stable"):
            if active[variable] and can_rise[variable]:
                tolls = state.decision.copy()
                tolls[variable] = raised[variable]
                return replace(state, next_decision=tolls, active=active)
            active[variable] = False
        return replace(state, active=active, finished="Every candidate has been struck off.")
