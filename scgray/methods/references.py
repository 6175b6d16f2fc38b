"""The reference points of a problem: doing nothing, the system optimum, and the natural size of a decision."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np
from numba.core import event

from scgray.engine.engine import Engine
from scgray.engine.equilibrium import solve_system_optimum
from scgray.engine.policy import POLICY, BoundAccuracy, is_large
from scgray.methods.descent import descend
from scgray.methods.evaluation import Evaluation, evaluate, evaluate_exactly
from scgray.methods.relaxed import relaxed_engine
from scgray.methods.sample import sample_engine
from scgray.model.arrays import Floats
from scgray.model.leaders.base import Leader, Relaxation
from scgray.model.objective import Objective
from scgray.model.problem import Problem
from scgray.model.relaxation import cars_per_vehicle, has_relaxation
from scgray.model.terms.requirement import Limit

_ROUNDING = 1e-12  # of the baseline's objective

Value = TypeVar("Value")


@dataclass(frozen=True, eq=False)
class References:
    """The bound and its flow and decision are None unless the objective is a convex travel time or a net benefit."""

    baseline: Evaluation  # at z = 0
    scale: Floats  # [variable] a large change of it, in its own units
    potential_gain: float  # the size of what there is to gain, against which tolerances are set
    lower_bound: float | None = None
    optimal_flow: Floats | None = None  # [class, link] if the leader could also route the travellers
    optimal_decision: Floats | None = None  # the marginal-cost tolls or the capacities that go with that flow
    least_gap: float = POLICY.least_gap  # of a search
    sample: "References | None" = None  # the same for the sample of a large problem
    seconds: float = 0.0  # that all this took, without compiling
    evaluation_seconds: float = 0.0  # the baseline's part of them
    limits: tuple[Limit, ...] = ()  # the requirements

    @property
    def search_gap(self) -> float:
        """A relative gap at which an objective's error is small beside the potential gain."""
        gap = min(1e-6 * self.potential_gain / (abs(self.baseline.objective) + 1e-100), 1e-7)
        # A link's flow is less exact than a total.
        return max(gap / 10 if self.limits else gap, self.least_gap)

    def under(self, problem: Problem, limits: Sequence[Limit]) -> "References":
        """The same with other limits."""
        violation = Objective(problem).plus(*limits).violation(self.baseline.traffic, self.baseline.decision)
        return replace(self, limits=tuple(limits), baseline=self.baseline._replace(violation=violation))

    def with_bound(self, bound: float) -> "References":
        return replace(self, lower_bound=bound)

    def gain_captured(self, objective: float) -> float | None:
        """The part of the way from the baseline to the bound. None if there is no bound, or no way to go."""
        before, bound = self.baseline.objective, self.lower_bound
        if bound is None or before - bound <= _ROUNDING * abs(before):
            return None
        return (before - objective) / (before - bound)

    def score(self, objective: float, leader: Leader) -> float | None:
        """The paper's measure: the excess over the bound, as a part of the leader's denominator.

        Where that is 0, the score is 0 at the bound and else None.
        """
        if self.lower_bound is None:
            return None
        before, excess = self.baseline.objective, objective - self.lower_bound
        whole = leader.score_denominator(before, self.lower_bound)
        if whole > _ROUNDING * abs(before):
            return excess / whole
        return 0.0 if abs(excess) <= self.baseline.error else None


def find_references(engine: Engine, objective: Objective) -> References:
    nothing = np.zeros(objective.leader.size)
    baseline, evaluation_seconds = _timed(lambda: evaluate_exactly(engine, objective, nothing))

    def around_baseline() -> References:
        if not is_large(engine.problem):
            return _around(engine, objective, baseline, POLICY.bound)
        small = sample_engine(engine)
        own, gap = Objective(small.problem), POLICY.large_search_gap
        sample = _around(small, own, evaluate(small, own, nothing, gap), POLICY.sample_bound)
        whole = _around(engine, objective, baseline, POLICY.large_bound, sample.optimal_decision)
        return replace(whole, least_gap=gap, sample=replace(sample, least_gap=gap))

    references, seconds = _timed(around_baseline)
    if requirements := engine.problem.requirements:
        before = objective.situation(baseline.traffic, nothing)
        references = references.under(engine.problem, [one.against(before) for one in requirements])
    return replace(references, seconds=evaluation_seconds + seconds, evaluation_seconds=evaluation_seconds)


def _timed(work: Callable[[], Value]) -> tuple[Value, float]:
    """Its result, and the seconds that it took apart from compiling kernels."""
    compiling: list[float] = []
    began = time.perf_counter()
    with event.install_timer("numba:compiler_lock", compiling.append):
        value = work()
    return value, max(time.perf_counter() - began - sum(compiling), 0.0)


def _around(
    engine: Engine,
    objective: Objective,
    baseline: Evaluation,
    accuracy: BoundAccuracy,
    guess: Floats | None = None,
) -> References:
    leader = objective.leader
    size = max(abs(baseline.objective), 1e-100)
    if not leader.continuous:  # its search finds its own bound
        return References(baseline, np.ones(leader.size), 0.05 * size)
    scale, room = (
        leader.scale(objective.congestion(baseline.flow)),
        leader.feasible.upper - leader.feasible.lower,
    )
    scale = np.where(scale > 0, np.where(room > 0, np.minimum(scale, room), scale), 1.0)
    if (
        leader.relaxation is not Relaxation.NONE
        and engine.problem.has_system_optimum
        and objective.minimises_travel_time
    ):
        bound, flow, decision = _system_optimum(engine, objective, baseline, scale, accuracy, guess)
        return References(
            baseline, scale, max(baseline.objective - bound, 1e-6 * size), bound, flow, decision
        )
    # Revenue, for one, is 0 at the baseline, so its size shows only in its slopes.
    by_traffic, by_decision = objective.partials(baseline.traffic, baseline.decision)
    slopes = sum(np.abs(by * own).sum() for by, own in zip(by_traffic, baseline.traffic, strict=True))
    slopes += np.abs(by_decision) @ scale
    gain = 0.05 * max(size, float(slopes) / 2)
    if leader.relaxation is Relaxation.NONE or not has_relaxation(engine.problem):
        return References(baseline, scale, gain)
    relaxed = relaxed_engine(engine)
    bound, flow, decision = _system_optimum(
        relaxed, Objective(relaxed.problem), baseline, scale, accuracy, guess
    )
    relaxed.restore(None)  # frees its routes
    flow = flow / cars_per_vehicle(engine.problem)
    if leader.relaxation is Relaxation.TRANSFER:
        decision = leader.feasible.project(leader.informed_start(objective.congestion(flow), scale))
    # Much of the way to this bound may be the relaxation's.
    gain = max(min(baseline.objective - bound, gain), 1e-6 * size)
    return References(baseline, scale, gain, bound, flow, decision)


def _system_optimum(
    engine: Engine,
    objective: Objective,
    baseline: Evaluation,
    scale: Floats,
    accuracy: BoundAccuracy,
    guess: Floats | None,
) -> tuple[float, Floats, Floats]:
    """min l(x; z) over flows and decisions together, a convex problem. What is unconverged is taken off the bound."""
    leader, costs = objective.leader, objective.costs
    feasible = leader.feasible.limited_to(None)  # a limit on the links in use is not convex

    def optimum_at(decision: Floats) -> tuple[float, Floats, Floats, float]:
        controls = objective.controls(decision)
        traffic, gap, _ = solve_system_optimum(engine, controls, accuracy.gap)
        flow = traffic.flow
        marginal_time = costs.marginal_cost(flow, controls)
        slack = leader.time_weight * gap * float((flow * marginal_time).sum())
        return objective.value(traffic, decision), objective.partials(traffic, decision)[1], flow, slack

    decision = feasible.project(baseline.decision if guess is None else guess)
    if leader.relaxation is Relaxation.TRANSFER:
        value, _, flow, slack = optimum_at(decision)
        return (
            value - slack,
            flow,
            leader.feasible.project(leader.informed_start(objective.congestion(flow), scale)),
        )
    size = abs(baseline.objective)
    if accuracy.evaluations:
        decision = descend(
            lambda z: optimum_at(z)[:2],
            feasible,
            decision,
            scale,
            most_evals=accuracy.evaluations,
            least_gain=1e-10 * size,
            patience=5,
        ).decision
    value, gradient, flow, slack = optimum_at(decision)
    # Travel time lies above its tangent plane, and the investment's curvature is known.
    curvature = 2 * leader.investment_weight * feasible.weight * (feasible.exponent - 1)
    metric = 1 / np.maximum(curvature, 1e-6 * size / scale**2)
    move = feasible.project(decision - metric * gradient, metric) - decision
    return (
        value - slack + min(float(gradient @ move + curvature @ move**2 / 2), 0.0),
        flow,
        leader.feasible.project(decision),
    )
