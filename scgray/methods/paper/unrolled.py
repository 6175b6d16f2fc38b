"""What DolMD and SilMD share: a differentiated pass of ILD with a safe follower step."""

from dataclasses import dataclass, replace
from typing import ClassVar, NamedTuple

import numpy as np

from scgray.engine.equilibrium import largest_follower_step
from scgray.engine.follower import solve_equilibrium
from scgray.engine.ild.dynamic import StepRule, Unrolled, Unrolling
from scgray.methods.findings import StepSizes
from scgray.methods.paper.mirror import MirrorDescent, MirrorState
from scgray.methods.search import Search
from scgray.model.arrays import Floats
from scgray.model.errors import Diverged

_STABILITY = 1.4  # r × λ; ILD is stable below 2
_MOST_SWINGS = 10
_EXPLODED = 1e6  # times the objective, over a variable's scale


@dataclass(frozen=True, kw_only=True)
class UnrolledState(MirrorState):
    stiff_direction: Floats  # [class, link] the power iteration's vector
    largest_step: float
    caution: float = 1.0  # the part of the automatic r in use
    follower_step: float = np.nan  # the last r
    swings: int = 0  # unstable passes in a row
    least_steps: int = 0  # of DolMD's next pass


class Pass(NamedTuple):
    state: UnrolledState  # at the pass's decision, with its objective and true gap
    unrolled: Unrolled
    gradient: Floats | None  # None if the pass was unstable
    unsettled: Floats  # what the first quarter of the steps added to the gradient


@dataclass(frozen=True, kw_only=True)
class UnrolledDescent(MirrorDescent[UnrolledState]):
    state_type: ClassVar = UnrolledState
    resumes_exactly: ClassVar = True

    horizon: int = 40
    follower_step: float | None = None  # the paper's r; by default 1.4 over the dynamic's top eigenvalue
    gap: float = 1e-5  # the paper's ε

    def start(self, search: Search, decision: Floats) -> UnrolledState:
        """Routes and shares start as an equilibrium for the first decision."""
        engine, fields = search.engine, self.first_fields(search, decision)
        controls = search.objective.controls(fields["decision"])
        solve_equilibrium(engine, controls, min(self.gap, 1e-6))
        _, direction = engine.stiffness(controls, search.random(0).normal(size=controls.toll.shape), 20)
        return UnrolledState(
            **fields,
            stiff_direction=direction,
            largest_step=largest_follower_step(engine, controls),
            least_steps=self.horizon,
        )

    def differentiate(self, search: Search, state: UnrolledState, least_steps: int, most_steps: int) -> Pass:
        """Run ILD at the next decision and back again, then search for shortest routes."""
        engine, objective, decision = search.engine, search.objective, state.next_decision
        controls = objective.controls(decision)
        plan = Unrolling(self.follower_step or state.largest_step, least_steps, most_steps, self.gap)
        with np.errstate(over="ignore", invalid="ignore"):
            if self.follower_step is None:
                unrolled, step, direction = engine.forward_stably(controls, plan, _step_rule(search, state))
            else:
                unrolled, step, direction = engine.forward(controls, plan), plan.step, state.stiff_direction
            traffic = engine.traffic(unrolled.flow)
            by_traffic, by_decision = objective.partials(traffic, decision)
            # Far too large a step throws everyone onto one route for days at a time, with no regular swing.
            unstable = unrolled.swings or (self.follower_step is not None and unrolled.gap > 0.1)
            reversed_pass = None if unstable else engine.reverse_later(by_traffic)
            search.evaluations += 1
            # A route that saves little beside the gap among the known ones would only slow the passes down.
            margin = max(self.gap, 10 * unrolled.gap)
            gap = engine.search(unrolled.flow, objective.costs.cost(unrolled.flow, controls), margin)
            gradient, unsettled = None, 0 * decision
            if reversed_pass:
                sensitivity = reversed_pass()
                through_flow = objective.pull_back(sensitivity.controls)
                gradient = by_decision + through_flow
                unsettled = through_flow - objective.pull_back(sensitivity.early)
                if _has_exploded(search, through_flow):
                    unstable, gradient = True, None
        state = replace(
            state,
            decision=decision,
            objective=objective.value(traffic, decision),
            gap=gap,
            stiff_direction=direction,
            follower_step=step,
            caution=state.caution / 2 if unstable else min(1.1 * state.caution, 1.0),
            swings=state.swings + 1 if unstable else 0,
        )
        if state.swings >= (_MOST_SWINGS if self.follower_step else 4 * _MOST_SWINGS):
            raise Diverged(
                f"{self.name} diverged: with a follower step of {step:.3g}, travellers swing between routes and "
                "never settle. Lower --follower-step, or leave it out."
            )
        if state.gap <= 10 * self.gap:  # further from equilibrium the estimate can flatter
            search.offer(decision, state.objective)
        return Pass(state, unrolled, gradient, unsettled)

    def findings(self, search: Search, state: UnrolledState) -> StepSizes:
        return StepSizes(leader_step=state.leader_step, follower_step=state.follower_step)


def _has_exploded(search: Search, gradient: Floats) -> bool:
    """A step that suits the first day's shares can be too large for later ones. Flows then cycle or wander
    with no regular swing, and the reverse pass grows with every day, until it overflows."""
    references = search.references
    size = max(abs(references.baseline.objective), references.potential_gain)
    return not np.abs(gradient * references.scale).max() <= _EXPLODED * size


def _step_rule(search: Search, state: UnrolledState) -> StepRule:
    """A little noise lets the power iteration find a mode that has only just become stiff."""
    direction = state.stiff_direction
    noise = search.random(1, search.iterations).normal(size=direction.shape)
    guess = direction / (np.linalg.norm(direction) + 1e-300) + 0.1 * noise / np.linalg.norm(noise)
    return StepRule(guess, 4, _STABILITY, state.caution)
