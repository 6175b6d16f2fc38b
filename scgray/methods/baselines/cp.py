"""CP: the cutting-plane method."""

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from scgray.methods.baselines.box import BoxFindings, search_box
from scgray.methods.baselines.cp_master import Master, origin_count
from scgray.methods.method import Method, State, needs_fixed_demand
from scgray.methods.search import Search
from scgray.model.arrays import Floats
from scgray.model.problem import Problem

MOST_UNKNOWNS = 300  # origins × links + variables: the master's solver is dense
_RESTARTS = 4


@dataclass(frozen=True, kw_only=True)
class CuttingState(State):
    first_decision: Floats
    point: Floats  # the last master's solution, in its own units
    cuts: Floats  # [cut, class, link] vertices of the feasible flows
    master_objective: float = np.nan


@dataclass(frozen=True, kw_only=True)
class CP(Method[CuttingState]):
    """Minimises l(x; z) subject to ⟨u(x; z), y − x⟩ ≥ 0 at every vertex y of the feasible flows.

    Each iteration solves a master problem with the vertices found so far, and adds the all-or-nothing flow at
    its solution's costs (Marcotte, 1983; Lawphongpanich and Hearn, 2004). The method stops when the true
    objective of the master's z is within `tolerance` of the master's own, as a part of all there is to gain,
    or when the vertex is not new, unless one of four random starts then finds a better solution of the master.
    With cuts the master is not convex and is solved locally, so its objective is no lower bound, and the
    answer need not be the global optimum.
    """

    name: ClassVar = "cp"
    state_type: ClassVar = CuttingState
    default_max_iter: ClassVar = 200

    gap: float = 1e-9  # of equilibria, and the part of the travellers' cost by which a cut may be broken
    tolerance: float = 1e-4

    def obstacle(self, problem: Problem) -> str | None:
        return needs_fixed_demand(problem)

    def size_obstacle(self, problem: Problem) -> str | None:
        unknowns = origin_count(problem) * problem.network.link_count + problem.require_leader().size
        if unknowns > MOST_UNKNOWNS:
            return f"takes up to {MOST_UNKNOWNS} unknowns (origins × links + variables), not {unknowns:,}"
        return None

    def start(self, search: Search, decision: Floats) -> CuttingState:
        no_cuts = np.empty((0, *search.references.baseline.flow.shape))
        point = Master(search, search_box(search, decision), no_cuts, self.gap).first_point(decision)
        return CuttingState(decision=decision, first_decision=decision, point=point, cuts=no_cuts)

    def step(self, search: Search, state: CuttingState) -> CuttingState:
        engine, objective = search.engine, search.objective
        master = Master(search, search_box(search, state.first_decision), state.cuts, self.gap)
        point = master.solve(state.point)
        flow, decision = master.unpack(point)
        decision = search.feasible.project(decision, search.references.scale**2)
        engine.restore(None)
        engine.ensure_routes(objective.costs.cost(flow, objective.controls(decision)))
        vertex = engine.bundles().link_flow().reshape(flow.shape)
        found, relaxed = search.evaluate(decision, self.gap), objective.value(engine.traffic(flow), decision)
        state = replace(
            state, decision=decision, objective=found.objective, gap=found.gap, master_objective=relaxed
        )
        margin = self.tolerance * search.references.potential_gain
        if abs(found.objective - relaxed) <= margin:
            finished = "The master problem's objective has met the true one."
        elif any(np.allclose(vertex, cut, rtol=1e-12, atol=0) for cut in state.cuts):
            finished = "There is no new cut to add."
        else:
            return replace(state, point=point, cuts=np.concatenate([state.cuts, [vertex]]))
        for restart in range(_RESTARTS):
            # The same starts every time, so that the method ends.
            rival = master.solve(master.random_point(search.random(restart)))
            if master.is_feasible(rival) and master.objective(rival) < relaxed - margin:
                return replace(state, point=rival)
        return replace(state, finished=finished)

    def findings(self, search: Search, state: CuttingState) -> BoxFindings:
        answer = state.decision if search.best_decision is None else search.best_decision
        box = search_box(search, state.first_decision).checked(answer, self.name)
        return BoxFindings(box=box, cuts=len(state.cuts), master_objective=state.master_objective)
