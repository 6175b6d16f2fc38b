"""One run of simulated annealing over cordons and their charges."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from scgray.engine.follower import follower_of
from scgray.methods.cordon.moves import ball, moved
from scgray.methods.cordon.tuning import TUNING
from scgray.methods.evaluation import Evaluation, true_gradient
from scgray.methods.multistart.attempt import Attempt
from scgray.methods.multistart.scan import scan, with_value
from scgray.methods.search import Search
from scgray.model.arrays import Bools, Floats
from scgray.model.problem import cordon_of


@dataclass(frozen=True, eq=False, kw_only=True)
class Annealing(Attempt):
    """From `start` or, if that charges nothing, from the best of some balls.

    It then holds its charge for a while, since a poor border would drive it down to where little is gained.
    """

    evaluations: int
    temperature: float
    level: float  # the balls' charge, as a part of the dearest toll's scale

    def approach(self, search: Search) -> None:
        _Run(search, self).run()


class _Point(NamedTuple):
    inside: Bools
    charges: Floats


class _Run:
    def __init__(self, search: Search, attempt: Annealing) -> None:
        self.search, self.attempt, self.leader = search, attempt, cordon_of(search.problem)
        self.random, self.gap = search.random(), attempt.gap or TUNING.gap * search.references.search_gap
        self.dearest = self.leader.charges_of(search.references.scale)
        self.merits: dict[int, float] = {}

    def run(self) -> None:
        search, attempt, random = self.search, self.attempt, self.random
        if attempt.start.any():
            search.visit(attempt.start, self.gap)
        for _ in range(0 if attempt.start.any() else int(TUNING.balls * attempt.evaluations) + 1):
            if (inside := ball(self.leader, random)) is not None:
                self.below(_Point(inside, self.leader.allowed(attempt.level * self.dearest)), -np.inf)
        if search.best_decision is not None and search.best.any():
            self.anneal()
            self.scan_charges()
            self.prefer_smaller_side()

    def anneal(self) -> None:
        search, attempt, random = self.search, self.attempt, self.random
        at, found = self.best(), search.visit(search.best, self.gap)
        merit, worth = found.objective, self.worth(at, found)
        references, last_turn = search.references, TUNING.turns * attempt.evaluations
        for turn in range(last_turn):
            if (done := max(turn / last_turn, search.evaluations / attempt.evaluations)) >= 1:
                break
            gain = references.baseline.objective - search.best_objective
            heat = attempt.temperature * (1 - done) * max(gain, TUNING.least_gain * references.potential_gain)
            trial = self.neighbour(at, worth, holds_charge=done < TUNING.held and not attempt.start.any())
            if trial and (accepted := self.below(trial, merit + heat * random.exponential())):
                at, merit, worth = trial, accepted.objective, self.worth(trial, accepted)

    def below(self, point: _Point, allowed: float) -> Evaluation | None:
        """Its evaluation, if its merit is below that. One that is known not to be costs nothing."""
        decision = self.leader.decision(*point)
        if (key := hash(decision.tobytes())) in self.merits and self.merits[key] >= allowed:
            return None
        found = self.search.visit(decision, self.gap)
        self.merits[key] = found.objective
        return found if found.objective < allowed else None

    def neighbour(self, at: _Point, worth: Floats, holds_charge: bool) -> _Point | None:
        leader, random, (inside, charges) = self.leader, self.random, at
        moves_border = holds_charge or random.random() > TUNING.charge_moves
        if not (moves_border and (holds_charge or random.random() > TUNING.joint_moves)):
            which = random.integers(len(charges))
            charges = self.changed(charges, which, np.expm1(TUNING.jitter * random.normal()))
        near = moved(leader, inside, worth, random) if moves_border else inside
        return None if near is None else _Point(near, charges)

    def changed(self, charges: Floats, which: int, part: float) -> Floats:
        """One charge moves by a part of the highest, so that it can reach 0 and leave it, and by a step at least."""
        step = self.leader.charges.step
        move = np.copysign(max(abs(part) * charges.max(), 0.0 if step is None else step[which]), part)
        return self.leader.allowed(with_value(charges, which, charges[which] + move))

    def worth(self, at: _Point, found: Evaluation) -> Floats:
        """[road] what a gate there adds to the objective, to first order."""
        search, leader = self.search, self.leader
        if not follower_of(search.problem).is_precise:  # a gradient would cost many equilibria
            return np.zeros(len(leader.roads.tail))
        slope = true_gradient(search.engine, search.objective, found, TUNING.gradient_tolerance)
        return np.bincount(leader.road, slope * at.charges[leader.which_charge])

    def best(self) -> _Point:
        inside = self.leader.inside_of(self.search.best)
        assert inside is not None
        return _Point(inside, self.leader.charges_of(self.search.best))

    def scan_charges(self) -> None:
        """First over their whole range, since the objective has teeth and a requirement may need a far one."""
        search, leader, (inside, charges) = self.search, self.leader, self.best()
        levels = charges / charges.max() * self.dearest.max() * 2.0
        grid = [
            leader.allowed(levels * part) for part in np.geomspace(1 / TUNING.charge_range, 1, TUNING.grid)
        ]
        scan(search, [[leader.decision(inside, own)] for own in np.unique(grid, axis=0)], self.gap)
        for part in TUNING.scans:
            for which in range(len(charges)):
                charges = leader.charges_of(search.best)
                rays = [
                    (leader.decision(inside, self.changed(charges, which, way * far)) for far in (1, 2, 3, 4))
                    for way in (part, -part)
                ]
                scan(search, rays, self.gap)

    def prefer_smaller_side(self) -> None:
        """With fixed trips, a charge for leaving an area moves the same traffic as one for entering it."""
        search, leader, (inside, charges) = self.search, self.leader, self.best()
        if not leader.around.any() and 0 < leader.roads.gates(~inside).sum() <= leader.max_gates:
            kept, merit = search.best, search.best_objective
            other = search.visit(leader.decision(~inside, charges), self.gap)
            if abs(other.objective - merit) <= other.error:
                search.best_decision = other.decision if inside.mean() > 0.5 else kept
