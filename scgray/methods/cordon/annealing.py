"""One run of simulated annealing over cordons and their charges."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from scgray.engine.policy import estimated_error
from scgray.methods.cordon.moves import balls, moved
from scgray.methods.cordon.surrogate import Surrogate
from scgray.methods.cordon.tuning import TUNING
from scgray.methods.multistart.attempt import Attempt
from scgray.methods.multistart.scan import scan, with_value
from scgray.methods.search import Search
from scgray.model.arrays import Bools, Floats
from scgray.model.problem import cordon_of


@dataclass(frozen=True, eq=False, kw_only=True)
class Annealing(Attempt):
    """From `start` or, if that charges nothing, from the best of some balls.

    It then holds their charge for a while, since a poor border would drive it down to where little is gained.
    """

    evaluations: int
    level: float  # the balls' charge, as a part of the dearest toll's scale
    screened: int  # the most moves among which the surrogate model picks one

    def approach(self, search: Search) -> None:
        _Run(search, self).run()


class _Point(NamedTuple):
    inside: Bools
    charges: Floats


class _Run:
    def __init__(self, search: Search, attempt: Annealing) -> None:
        self.search, self.attempt, self.leader = search, attempt, cordon_of(search.problem)
        self.random, self.gap = search.random(), attempt.gap or search.references.search_gap
        self.dearest = self.leader.charges_of(search.references.scale)
        self.known: dict[int, tuple[float, float]] = {}

    def run(self) -> None:
        search, attempt, leader = self.search, self.attempt, self.leader
        if attempt.start.any():
            search.visit(attempt.start, self.gap)
        else:
            for inside in balls(leader, int(TUNING.balls * attempt.evaluations) + 1, self.random):
                self.visit(_Point(inside, leader.allowed(attempt.level * self.dearest)))
        if search.best_decision is not None:
            self.anneal()
            self.scan_charges()
            self.prefer_smaller_side()

    def visit(self, point: _Point) -> tuple[float, float]:
        """Its objective and its violation. A rough equilibrium serves, unless it would be the best yet."""
        search, decision = self.search, self.leader.decision(*point)
        if not decision.any():  # no road leads in
            return np.inf, 0.0
        if (key := hash(decision.tobytes())) not in self.known:
            before = search.best_decision, search.best_objective
            found = search.evaluate(decision, self.attempt.gap or TUNING.rough * self.gap)
            if search.best_objective < before[1] and found.gap > self.gap:
                search.best_decision, search.best_objective = before
                found = search.evaluate(decision, self.gap)
            search.record(decision, found.objective, found.gap)
            self.known[key] = found.objective, found.violation
        return self.known[key]

    def best(self) -> _Point:
        inside = self.leader.inside_of(self.search.best)
        assert inside is not None
        return _Point(inside, self.leader.charges_of(self.search.best))

    def anneal(self) -> None:
        search, attempt, references = self.search, self.attempt, self.search.references
        model = Surrogate(search, self.random) if attempt.screened > 1 else None
        at, turns = self.best(), TUNING.turns * attempt.evaluations
        for turn in range(turns):
            if (left := 1 - max(turn / turns, search.evaluations / attempt.evaluations)) <= 0:
                break
            search.check_clock()
            trial = self.neighbour(at, model, holds_charge=1 - left < TUNING.held and not attempt.start.any())
            worse, violation = np.subtract(self.visit(trial), self.visit(at))
            # The run may cross a requirement's limit, at a rising price. The search keeps the best that does not.
            worse += TUNING.penalty * references.potential_gain / left * violation
            gain = max(
                references.baseline.objective - search.best_objective,
                TUNING.least_gain * references.potential_gain,
            )
            if worse < TUNING.temperature * left * gain * self.random.exponential():
                at = trial

    def neighbour(self, at: _Point, model: Surrogate | None, holds_charge: bool) -> _Point:
        leader, random, (inside, charges) = self.leader, self.random, at
        draw = 1.0 if holds_charge else random.random()
        if draw < TUNING.charge_moves + TUNING.joint_moves:
            part = np.expm1(TUNING.jitter * random.normal())
            charges = self.changed(charges, int(random.integers(len(charges))), part)
        moves = 0 if draw < TUNING.charge_moves else random.integers(self.attempt.screened) + 1
        tried = (moved(leader, inside, random) for _ in range(moves))
        others = [near for near in tried if near is not None and not np.array_equal(near, inside)]
        if model and len(others) > 1:
            others.sort(key=lambda near: model.value(leader.decision(near, charges)))
        return _Point(others[0] if others else inside, charges)

    def changed(self, charges: Floats, which: int, part: float) -> Floats:
        """One charge moves by a part of the highest, so that it can reach 0 and leave it, and by a step at least."""
        step = self.leader.charges.step
        move = np.copysign(max(abs(part) * charges.max(), 0.0 if step is None else step[which]), part)
        return self.leader.allowed(with_value(charges, which, charges[which] + move))

    def scan_charges(self) -> None:
        """First over their whole range, since the objective has teeth and a requirement may need a far one."""
        search, leader, (inside, charges) = self.search, self.leader, self.best()
        for level in np.geomspace(*TUNING.grid) * self.dearest.max():
            self.visit(_Point(inside, leader.allowed(level * charges / charges.max())))
        for part in TUNING.scans:
            for which in range(len(charges)):
                charges = leader.charges_of(search.best)
                rays = [
                    [leader.decision(inside, self.changed(charges, which, way * far)) for far in (1, 2, 3, 4)]
                    for way in (part, -part)
                ]
                scan(search, rays, self.gap)

    def prefer_smaller_side(self) -> None:
        """With fixed trips, a charge for leaving an area moves the same traffic as one for entering it."""
        search, leader, (inside, charges) = self.search, self.leader, self.best()
        if not leader.around.any() and 0 < leader.roads.gates(~inside).sum() <= leader.max_gates:
            kept, merit = search.best, search.best_objective
            other = search.visit(leader.decision(~inside, charges), self.gap)
            if abs(other.merit - merit) <= estimated_error(other.objective, self.gap):
                search.best_decision = other.decision if inside.mean() > 0.5 else kept
