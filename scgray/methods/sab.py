"""SAB: descent on the gradient from sensitivity analysis."""

from dataclasses import dataclass, replace
from typing import ClassVar

from scgray.methods.method import needs_potential
from scgray.methods.mirror import MirrorDescent, MirrorState
from scgray.methods.search import Search
from scgray.methods.sensitivity import sensitivity_gradient
from scgray.model.arrays import Floats
from scgray.model.problem import Problem


@dataclass(frozen=True, kw_only=True)
class SAB(MirrorDescent[MirrorState]):
    """Minimises l(x*(z); z) with DolMD's leader step and the gradient of Yang and Bell's (2007) linear system.

    The system is set up on a maximal independent set of the routes that iGP uses, chosen by pivoted QR, or with
    `sensitivity="extreme-point"` on an extreme point of the equilibrium route flows (Tobin and Friesz, 1988).
    The method stops when z has moved by less than `tolerance` three times in a row.
    """

    name: ClassVar = "sab"
    state_type: ClassVar = MirrorState

    gap: float = 1e-7  # the paper's ε; at a loose gap, routes that are being emptied count as used
    sensitivity: str = "qr"

    def obstacle(self, problem: Problem) -> str | None:
        return needs_potential(problem) or super().obstacle(problem)

    def start(self, search: Search, decision: Floats) -> MirrorState:
        return MirrorState(**self.first_fields(search, decision))

    def step(self, search: Search, state: MirrorState) -> MirrorState:
        found = search.evaluate(state.next_decision, self.gap)
        gradient = sensitivity_gradient(search.engine, search.objective, found, self.sensitivity)
        state = replace(state, decision=found.decision, objective=found.objective, gap=found.gap)
        state = self.descended(search, state, gradient)
        return replace(state, finished="The decision has settled." if state.calm_moves >= 3 else "")
