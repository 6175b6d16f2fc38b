"""SAB: descent on the gradient from sensitivity analysis."""

from dataclasses import dataclass, replace
from typing import ClassVar

from scgray.engine.dense_sensitivity import dense_sensitivity
from scgray.engine.engine import Engine
from scgray.methods.evaluation import Evaluation
from scgray.methods.method import needs_fixed_demand, needs_potential
from scgray.methods.paper.mirror import MirrorDescent, MirrorState
from scgray.methods.search import Search
from scgray.model.arrays import Floats
from scgray.model.objective import Objective
from scgray.model.problem import Problem

_RISES_BEFORE_KINK = 2
_COOLING = 0.98


@dataclass(frozen=True, kw_only=True)
class SabState(MirrorState):
    rises: int = 0  # iterations in which the objective rose


@dataclass(frozen=True, kw_only=True)
class SAB(MirrorDescent[SabState]):
    """Minimises l(x*(z); z) with DolMD's leader step and the gradient of Yang and Bell's (2007) linear system.

    The system is set up on a maximal independent set of the routes that iGP uses, chosen by pivoted QR, or with
    `sensitivity="extreme-point"` on an extreme point of the equilibrium route flows (Tobin and Friesz, 1988).
    The method stops when z has moved by less than `tolerance` three times in a row.
    """

    name: ClassVar = "sab"
    state_type: ClassVar = SabState

    gap: float = 1e-7  # the paper's ε; at a loose gap, routes that are being emptied count as used
    sensitivity: str = "qr"

    def obstacle(self, problem: Problem) -> str | None:
        return needs_fixed_demand(problem) or needs_potential(problem) or super().obstacle(problem)

    def start(self, search: Search, decision: Floats) -> SabState:
        return SabState(**self.first_fields(search, decision))

    def step(self, search: Search, state: SabState) -> SabState:
        found = search.evaluate(state.next_decision, self.gap)
        gradient = sensitivity_gradient(search.engine, search.objective, found, self.sensitivity)
        rises = state.rises + (found.objective > state.objective)
        state = replace(state, decision=found.decision, objective=found.objective, gap=found.gap, rises=rises)
        moved = self.descended(search, state, gradient)
        if self.leader_step is None and rises >= _RISES_BEFORE_KINK:
            # The exact gradient jumps at a kink. Steps that halve at every turn would stall on it, whereas
            # steps that shrink slowly and together zigzag along it, as in a subgradient method.
            moved = replace(moved, gain=_COOLING * state.gain)
        return replace(moved, finished="The decision has settled." if moved.calm_moves >= 3 else "")


def sensitivity_gradient(engine: Engine, objective: Objective, at: Evaluation, routes_by: str) -> Floats:
    """dl/dz at the evaluation that the engine made last."""
    by_traffic, by_decision = objective.partials(at.traffic, at.decision)
    by_controls = dense_sensitivity(
        engine, objective.controls(at.decision), at.flow, by_traffic.flow, routes_by
    )
    return by_decision + objective.pull_back(by_controls)
