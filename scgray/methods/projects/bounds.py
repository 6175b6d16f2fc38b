"""Objectives and system-optimal lower bounds of a set of projects, or of all the sets that complete a partial decision.

Each assignment ends as soon as it settles the question, and what is unconverged is taken off every bound.
"""

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from scgray.engine.batch import equilibrate_each
from scgray.engine.engine import Engine
from scgray.engine.equilibrium import GoodEnough, solve_system_optimum
from scgray.engine.follower import follower_of, solve_equilibrium
from scgray.engine.policy import POLICY, estimated_error
from scgray.methods.evaluation import evaluate_exactly, evaluation_of
from scgray.methods.projects.nodes import Relaxations
from scgray.methods.projects.tuning import TUNING
from scgray.methods.relaxed import relaxed_engine
from scgray.model.arrays import Bools, Floats, Ints
from scgray.model.costs import Controls, LinkCosts
from scgray.model.leaders.projects import BUILT, UNDECIDED
from scgray.model.money import split_changes_objective
from scgray.model.objective import Objective
from scgray.model.problem import Problem, projects_of
from scgray.model.relaxation import has_relaxation, needs_relaxation
from scgray.model.terms.requirement import Limit
from scgray.model.terms.term import Situation
from scgray.routes.connectivity import stranded_pair

_TRUSTED_GAP = 0.1  # above it, flow may still be on absent links, whose times swamp every sum
_STALLED_GAP = 1e-7  # a warm start that ends above it is done again from cold

# Given some rows of a batch, their flows and their gaps: which of them need no more work.
_Judge = Callable[[Ints, Floats, Floats], Bools]


def solves_in_batches(problem: Problem) -> bool:
    return why_no_bound(problem) is None and follower_of(problem).solves_in_batches


def why_no_bound(problem: Problem) -> str | None:
    """What keeps the system optimum from bounding the objective, as the end of a sentence."""
    if needs_relaxation(problem):
        return None if has_relaxation(problem) else "classes that weigh existing tolls so differently"
    if not ((leader := problem.require_leader()).minimises_travel_time or leader.in_money):
        return "a custom objective"
    if not follower_of(problem).minimises_beckmann:
        return "a custom delay function or an autonomy gain"
    return None if problem.has_system_optimum else "classes that differ in pce"


class NodeSolver:
    def __init__(self, engine: Engine, limits: Sequence[Limit] = ()) -> None:
        self._engine, self._problem, self._costs = engine, engine.problem, engine.costs
        self._objective = Objective(engine.problem).plus(*limits)
        self._violations: dict[bytes, float] = {}
        self.leader = projects_of(engine.problem)
        self.has_bound = why_no_bound(engine.problem) is None
        self._is_relaxed = has_relaxation(engine.problem)
        is_convex = self.has_bound and not self._is_relaxed
        self.knows_error = is_convex and _minds_only_convex_times(engine.problem, engine.costs)

    @cached_property
    def _relaxed(self) -> "NodeSolver":
        return NodeSolver(relaxed_engine(self._engine))

    @cached_property
    def _narrowing(self) -> Floats:
        return _narrowing(self._problem)

    def violation(self, built: Bools) -> float:
        """Of a set that it has evaluated in full; 0 if that meets the requirements."""
        return self._violations.get(built.tobytes(), 0.0)

    def estimate(self, decision: Floats, gap: float, best: float) -> float:
        """A set's objective at this gap, or in full where it may be the best. Infinite if it is infeasible."""

        def settled(flow: Floats, reached: float) -> bool:
            if reached > min(gap, _TRUSTED_GAP):
                return False
            return self._objective.value(self._engine.traffic(flow), decision) > best + estimated_error(
                best, reached
            )

        return self._objective_until(decision, None if self._problem.requirements else settled)

    def evaluate_below(self, decisions: Floats, cutoff: float) -> Floats:
        """[set] its objective in full, or infinity once it is proven to exceed the cutoff.

        At an absolute gap G, total time at the equilibrium is at least Σ x·t − G − √(G · Σ x²·t′). For by
        monotonicity Σ (t − t*)(x − x*) ≤ G, by convexity (t − t*) / (x − x*) ≤ t′ where x > x*, and
        Cauchy-Schwarz then bounds Σ x*·(t − t*).
        """
        costs, objectives = self._costs, np.full(len(decisions), np.inf)
        batch, investment = self._objective.controls(decisions), self._investment(decisions)

        def exceeds(rows: Ints, flow: Floats, gap: Floats) -> Bools:
            controls = _members(batch, rows)
            time = _total(flow, costs.time(flow, controls)[:, None])
            external = _total(flow, costs.external_time(flow, controls))
            least = time - gap * time - np.sqrt(gap * time * external)
            return (gap <= _TRUSTED_GAP) & (self.leader.time_weight * least + investment[rows] > cutoff)

        in_batches = self.knows_error and cutoff < np.inf
        for row in self._unsettled(batch, 0.0, exceeds) if in_batches else range(len(decisions)):
            settled = _for_one(exceeds, row) if self.knows_error else None
            objectives[row] = self._objective_until(decisions[row], settled)
        return np.where(objectives <= cutoff, objectives, np.inf)

    def relax(self, decisions: Floats, cutoff: float, thorough: Bools) -> Relaxations:
        """Bound every completion of each node by the system optimum on the best links that any of them has.

        More and faster links never raise the system optimum, though they can raise the equilibrium's time.
        Unless a node is `thorough`, it stops as soon as the bound is known to fall on one side of the cutoff.

        The bound is the dual value at the last marginal costs. That takes off, for each link, the delay that
        its users cause each other, which at fixed costs is in proportion to capacity. So a link that is dropped
        or narrowed gives its part back: the project's loss.
        """
        if self._is_relaxed:
            return self._relaxed.relax(decisions, cutoff, thorough)
        costs, weight = self._costs, self.leader.time_weight
        batch, built = self._objective.controls(decisions), 1.0 * (decisions == BUILT)
        found = Relaxations(np.full(len(decisions), -np.inf), np.ones_like(batch.capacity), 0 * decisions)
        undecided, distance = decisions == UNDECIDED, 0.0 if costs.distance is None else costs.distance
        not_worth_it = TUNING.slack_of_one_set * abs(cutoff) * 0.25 ** undecided.sum(1)

        def decides(rows: Ints, flow: Floats, gap: Floats) -> Bools:
            controls, trusted = _members(batch, rows), gap <= _TRUSTED_GAP
            time, external = costs.time(flow, controls)[:, None], costs.external_time(flow, controls)
            value = self._objective.values(
                Situation(self._engine.traffic(flow), built[rows], controls, time[:, 0])
            )
            slack = weight * gap * _total(flow, time + external + distance)
            found.bound[rows], found.flow[rows] = np.where(trusted, value - slack, -np.inf), flow.sum(1)
            found.loss[rows] = (
                weight * (flow * external).sum(1)[:, self.leader.link] @ self._narrowing * undecided[rows]
            )
            is_below = np.where(
                thorough[rows], slack <= TUNING.thorough_slack * (cutoff - value), value < cutoff
            )
            return trusted & ((found.bound[rows] >= cutoff) | is_below | (slack <= not_worth_it[rows]))

        for row in self._unsettled(batch, 1.0, decides) if self.has_bound else range(len(decisions)):
            if stranded_pair(self._problem, decisions[row]):
                found.bound[row] = np.inf
            elif self.has_bound:
                settled = _for_one(decides, row)
                (flow, *_), gap, _ = solve_system_optimum(
                    self._engine, _members(batch, row), POLICY.exact_gap, settled
                )
                if gap <= POLICY.exact_gap:
                    settled(flow, gap)
        return found

    def _unsettled(self, batch: Controls, marginal: float, settles: _Judge) -> Ints:
        """The members that passes over the whole batch leave for the caller to solve one by one."""
        engine, waiting, gap = self._engine, np.arange(len(batch.capacity)), TUNING.first_block_gap
        for _ in range(TUNING.most_passes if engine.has_routes and solves_in_batches(self._problem) else 0):
            if len(waiting) < TUNING.least_block:
                break
            flow, cost, share = equilibrate_each(
                engine.bundles(), self._costs, _members(batch, waiting), gap, marginal
            )
            gaps = engine.gaps(flow, cost)
            is_open = ~settles(waiting, flow, gaps)
            waiting, lacking = waiting[is_open], np.flatnonzero(is_open & (gaps > 2 * gap))
            if (
                len(flow) >= TUNING.least_block_to_prune
            ):  # routes that none of so many used only slow the sweeps
                engine.set_shares(share)
                engine.search(flow[0], cost[0])
                engine.renew_routes(0.0, 0.0)
            for row in lacking[:: len(lacking) // TUNING.searches_per_pass + 1]:
                engine.search(flow[row], cost[row])
                engine.renew_routes(-1.0, 0.0)
            if 2 * len(lacking) <= len(waiting):
                gap /= TUNING.tightening
        return waiting

    def _investment(self, decisions: Floats) -> Floats:
        return self.leader.investment_weight * ((decisions == BUILT) @ self.leader.cost)

    def _objective_until(self, decision: Floats, settled: GoodEnough | None) -> float:
        if not self.leader.is_defined(decision == BUILT) or stranded_pair(self._problem, decision):
            return np.inf
        # ILD never quite empties a route, so closed ones must not be known. A warm start splits ties by chance.
        is_warm = follower_of(self._problem).is_unique and not split_changes_objective(self._problem)
        if is_warm := is_warm and not any(one.measure.needs_the_split for one in self._problem.requirements):
            warm = solve_equilibrium(
                self._engine, self._objective.controls(decision), POLICY.exact_gap, settled
            )
            is_warm = warm.gap <= _STALLED_GAP or bool(settled and settled(warm.flow, warm.gap))
        found = (
            evaluation_of(self._objective, decision, warm)
            if is_warm
            else evaluate_exactly(self._engine, self._objective, decision)
        )
        if not found.meets_limits:
            self._violations[(decision == BUILT).tobytes()] = found.violation
        return found.objective


def _narrowing(problem: Problem) -> Floats:
    """[candidate, project] the part of the link's capacity that goes if the project is dropped, where that is plain."""
    leader = projects_of(problem)
    factor, supplies = leader.effects.capacity_factor, leader.effects.supplies
    setters = np.bincount(leader.link, supplies | ~np.isnan(factor))[leader.link]
    is_plain = (setters == 1) & (follower_of(problem).has_fixed_trips and problem.network.preload is None)
    narrowing = np.zeros((len(leader.link), leader.size))
    narrowing[np.arange(len(leader.link)), leader.variable] = is_plain * np.where(
        supplies, 1.0, 1 - 1 / np.fmax(factor, 1.0)
    )
    return narrowing


def _members(batch: Controls, rows: Ints | int) -> Controls:
    return Controls(*(values[rows] for values in batch))


def _total(flow: Floats, cost: Floats) -> Floats:
    return (flow * cost).sum((1, 2))


def _for_one(judge: _Judge, row: int) -> GoodEnough:
    return lambda flow, gap: (
        gap <= _TRUSTED_GAP and judge(np.array([row]), flow[None], np.array([gap])).item()
    )


def _minds_only_convex_times(problem: Problem, costs: LinkCosts) -> bool:
    """Whether `evaluate_below`'s inequality holds: fixed trips, whose cost is a convex time and nothing else."""
    concave = (costs.delay.b > 0) & (costs.delay.power > 0) & (costs.delay.power < 1)
    return follower_of(problem).has_fixed_trips and not (costs.fixed.any() or concave.any())
