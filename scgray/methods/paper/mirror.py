"""The leader's mirror-descent step, shared by DolMD, SilMD and SAB."""

from dataclasses import dataclass, replace
from typing import Any, Self, TypeVar

import numpy as np

from scgray.methods.findings import StepSizes
from scgray.methods.method import Method, State
from scgray.methods.search import Search
from scgray.model.arrays import Floats
from scgray.model.errors import Diverged
from scgray.model.problem import Problem

_FIRST_MOVE, _LARGEST_MOVE = 0.01, 0.1  # of a variable's scale
_GROW, _SHRINK = 1.15, 0.7
_REOPENED_GAIN = 0.3
DEFAULT_DECAY = 0.02


@dataclass(frozen=True, kw_only=True)
class MirrorState(State):
    """`decision` is the last one evaluated, and `next_decision` the step from it."""

    next_decision: Floats
    gain: Floats  # [variable] its own multiple of the automatic ρ
    last_move: Floats
    leader_step: float = np.nan  # the first ρ
    moves: int = 0
    calm_moves: int = 0  # in a row, below the tolerance
    level: float = np.inf  # the objective when it last changed by more than the tolerance
    level_moves: int = 0  # since then
    record: float = np.inf  # the objective when it last fell that far below all before
    stale_moves: int = 0  # since then, counted with automatic steps only

    @property
    def settled(self) -> bool:
        """Three moves in a row below the tolerance, or ten that gain under three tolerances of the potential gain.

        The second rule is there because tolls in series can drift for ever along a level valley. Automatic steps
        do not decay and can circle round a kink, so they also stop after a hundred moves with no new record.
        """
        return self.calm_moves >= 3 or self.level_moves >= 10 or self.stale_moves >= 100

    def reopened(self) -> Self:
        """Ready to follow a gradient that has changed."""
        return replace(
            self, gain=np.maximum(self.gain, _REOPENED_GAIN), calm_moves=0, level_moves=0, stale_moves=0
        )


Mirrored = TypeVar("Mirrored", bound=MirrorState)


@dataclass(frozen=True, kw_only=True)
class MirrorDescent(Method[Mirrored]):
    """zⁱ⁺¹ = argmin ρᵢ⟨gradient, z⟩ + D(z, zⁱ) over the feasible set.

    With a `leader_step` ρ, ρᵢ = ρ / (1 + leader_decay × i), as in the paper. Without, the first step moves z by
    1% of its scale; then each variable's ρ grows while it keeps its direction and shrinks when it turns;
    no move exceeds a tenth of the scale or twice the last, so no toll leaps to where its link is empty and its
    gradient 0.
    """

    leader_step: float | None = None
    leader_decay: float | None = None
    mirror: str = "euclidean"  # D: the squared distance, or "entropic" on the budget simplex
    tolerance: float = 1e-4  # the paper's ξ, as a part of each variable's scale

    def obstacle(self, problem: Problem) -> str | None:
        if self.mirror == "entropic" and problem.require_leader().feasible.budget is None:
            return "needs a leader.budget for the entropic mirror step"
        return None

    def first_fields(self, search: Search, decision: Floats) -> dict[str, Any]:
        """The fields of a `MirrorState` before any step."""
        feasible = search.feasible
        if self.mirror == "entropic":  # its steps multiply, so they must start above 0
            inside = feasible.project(
                feasible.lower + 0.01 * search.references.scale, search.references.scale
            )
            decision = feasible.project(np.maximum(decision, (feasible.lower + inside) / 2))
        return {
            "decision": decision,
            "next_decision": decision,
            "gain": np.ones(len(decision)),
            "last_move": 0 * decision,
        }

    def descended(self, search: Search, state: Mirrored, gradient: Floats) -> Mirrored:
        """The state with the step from `state.decision`, where the gradient was taken."""
        feasible, scale, decision = search.feasible, search.references.scale, state.decision
        ruin = search.best_objective + 1e6 * search.references.potential_gain
        if not np.isfinite(gradient).all() or state.objective > ruin:
            raise Diverged(
                f"{self.name} diverged at iteration {search.iterations + 1}: the objective or its gradient blew up. "
                "Lower --leader-step or --follower-step, or leave them out."
            )
        if self.mirror == "entropic":  # its variables are the amounts spent
            gradient = gradient / np.maximum(feasible.spending_gradient(decision), 1e-100)
        first_step = self._first_step(search, state, gradient)
        default_decay = DEFAULT_DECAY if self.leader_step else 0.0
        decay = default_decay if self.leader_decay is None else self.leader_decay
        step, gain = np.nan_to_num(first_step) / (1 + decay * state.moves), state.gain

        if self.mirror == "entropic":
            next_decision = feasible.entropic_step(decision, np.clip(-step * gain * gradient, -30, 30))
        else:
            if not self.leader_step:
                # Across a kink the gradient can jump a hundredfold.
                reach = min(_LARGEST_MOVE, 2 * np.abs(state.last_move / scale).max() or np.inf)
                gain = np.minimum(gain, reach * scale / (np.abs(step * gradient) + 1e-300))
            next_decision = feasible.project(decision - step * gain * gradient, gain)

        move = next_decision - decision
        if not self.leader_step:
            trend = move * state.last_move / scale**2
            if feasible.budget is not None:  # it ties the variables together, so they change pace as one
                trend = np.full_like(trend, trend.sum())
            gain = np.minimum(gain * np.select([trend > 0, trend < 0], [_GROW, _SHRINK], 1.0), 1e6)
        moved = replace(state, next_decision=next_decision, gain=gain, last_move=move, leader_step=first_step)
        return self._counted(search, moved)

    def _first_step(self, search: Search, state: Mirrored, gradient: Floats) -> float:
        """The first ρ; NaN until the gradient has pointed somewhere feasible."""
        if (known := self.leader_step or state.leader_step) > 0:
            return known
        size = 1.0 if self.mirror == "entropic" else _FIRST_MOVE * search.references.scale
        steepest = float(np.abs(search.feasible.unblocked(state.decision, gradient) / size).max())
        return 1 / steepest if steepest > 0 else np.nan

    def _counted(self, search: Search, state: Mirrored) -> Mirrored:
        """The state with its last move counted towards `settled`."""
        calm = np.abs(state.last_move / search.references.scale).max() < self.tolerance
        slack = 3 * self.tolerance * search.references.potential_gain
        level, record = abs(state.objective - state.level) <= slack, state.objective < state.record - slack
        return replace(
            state,
            moves=state.moves + 1,
            calm_moves=state.calm_moves + 1 if calm else 0,
            level=state.level if level else state.objective,
            level_moves=state.level_moves + 1 if level else 0,
            record=state.objective if record else state.record,
            stale_moves=0 if record or self.leader_step else state.stale_moves + 1,
        )

    def findings(self, search: Search, state: Mirrored) -> StepSizes:
        return StepSizes(leader_step=state.leader_step)
