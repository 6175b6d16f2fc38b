"""What one engine can say of a set of projects, or of all the sets that complete a partial decision.

Each assignment ends as soon as it settles the question, and what is unconverged is taken off every bound.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from scgray.engine.engine import Engine
from scgray.engine.equilibrium import solve_equilibrium, solve_system_optimum
from scgray.methods.evaluation import PRICING_GAP, price
from scgray.methods.projects.connectivity import stranded_pair
from scgray.model.arrays import Floats
from scgray.model.costs import LinkCosts
from scgray.model.leaders.projects import BUILT
from scgray.model.objective import Objective
from scgray.model.problem import Problem, projects_of

_TRUSTED_GAP = 0.1  # above it, flow may still be on absent links, whose times swamp every sum
_ERROR_PER_GAP = 100  # an objective's relative error seldom exceeds this many times the gap
_THOROUGH_SLACK = 0.02  # of the way from the bound to the cutoff


class Relaxation(NamedTuple):
    bound: float
    flow: Floats  # [link]


def why_no_bound(problem: Problem) -> str | None:
    """What keeps the system optimum from bounding the objective, as the end of a sentence."""
    if not problem.require_leader().minimises_travel_time:
        return "a custom objective"
    if not problem.has_potential:
        return "a custom delay function or an autonomy gain"
    return None if problem.has_system_optimum else "classes that differ in pce"


class Assessor:
    def __init__(self, engine: Engine) -> None:
        self._engine, self._problem, self._costs = engine, engine.problem, engine.costs
        self._objective = Objective(engine.problem)
        self.leader = projects_of(engine.problem)
        self.has_bound = why_no_bound(engine.problem) is None
        self.knows_error = self.has_bound and _minds_only_convex_times(engine.problem, engine.costs)

    def estimate(self, decision: Floats, gap: float, best: float) -> float:
        """A set's objective at this gap, or in full where it may be the best. Infinite if it is infeasible."""

        def settled(flow: Floats, reached: float) -> bool:
            if reached > min(gap, _TRUSTED_GAP):
                return False
            return self._objective.value(flow, decision) > best + _ERROR_PER_GAP * reached * abs(best)

        return self._objective_until(decision, settled)

    def price_below(self, decision: Floats, cutoff: float) -> float:
        """A set's objective in full, or infinity once it is proven to exceed the cutoff.

        At an absolute gap G, total time at the equilibrium is at least Σ x·t − G − √(G · Σ x²·t′). For by
        monotonicity Σ (t − t*)(x − x*) ≤ G, by convexity (t − t*) / (x − x*) ≤ t′ where x > x*, and
        Cauchy-Schwarz then bounds Σ x*·(t − t*).
        """
        controls, costs = self._objective.controls(decision), self._costs
        investment = self._objective.investment(decision)

        def settled(flow: Floats, gap: float) -> bool:
            if not self.knows_error or gap > _TRUSTED_GAP:
                return False
            time = costs.total_travel_time(flow, controls)
            external = float((flow * costs.external_time(flow, controls)).sum())
            least = time - gap * time - np.sqrt(gap * time * external)
            return bool(self.leader.time_weight * least + investment > cutoff)

        found = self._objective_until(decision, settled)
        return found if found <= cutoff else np.inf

    def relax(self, decision: Floats, cutoff: float, thorough: bool) -> Relaxation:
        """Bound every completion by the system optimum on the best links that any of them has.

        More and faster links never raise the system optimum, though they can raise the equilibrium's time.
        Unless `thorough`, it stops as soon as the bound is known to fall on one side of the cutoff.
        """
        costs, objective = self._costs, self._objective
        if stranded_pair(self._problem, decision):
            return Relaxation(np.inf, np.zeros(self._problem.network.link_count))
        if not self.has_bound:
            return Relaxation(-np.inf, np.ones(self._problem.network.link_count))
        controls, weight = objective.controls(decision), self.leader.time_weight
        investment = objective.investment(np.where(decision == BUILT, 1.0, 0.0))
        bound = -np.inf

        def settled(flow: Floats, gap: float) -> bool:
            nonlocal bound
            if gap > _TRUSTED_GAP:
                return False
            value = weight * float((flow * costs.social_cost(costs.time(flow, controls))).sum()) + investment
            slack = weight * gap * float((flow * costs.marginal_cost(flow, controls)).sum())
            bound = max(bound, value - slack)
            if bound >= cutoff:
                return True
            return slack <= _THOROUGH_SLACK * (cutoff - value) if thorough else value < cutoff

        flow, gap, _ = solve_system_optimum(self._engine, controls, PRICING_GAP, settled)
        if gap <= PRICING_GAP:
            settled(flow, gap)
        return Relaxation(bound, flow.sum(0))

    def _objective_until(self, decision: Floats, settled: Callable[[Floats, float], bool]) -> float:
        if not self.leader.is_defined(decision == BUILT) or stranded_pair(self._problem, decision):
            return np.inf
        if (
            not self._problem.has_potential
        ):  # ILD never quite empties a route, so closed ones must not be known
            return price(self._engine, self._objective, decision).objective
        flow = solve_equilibrium(self._engine, self._objective.controls(decision), PRICING_GAP, settled).flow
        return self._objective.value(flow, decision)


def _minds_only_convex_times(problem: Problem, costs: LinkCosts) -> bool:
    """Whether `price_below`'s inequality holds: fixed trips, whose cost is a convex time and nothing else."""
    concave = (costs.delay.b > 0) & (costs.delay.power > 0) & (costs.delay.power < 1)
    return not (problem.is_elastic or costs.fixed.any() or concave.any())
