"""Objectives as sums of terms, and the gradient through everything that a term may read."""

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np
import pytest

import scgray
from scgray.engine.engine import Engine
from scgray.engine.periods import can_split
from scgray.methods.answer import judged
from scgray.methods.evaluation import evaluate, merit, true_gradient
from scgray.methods.references import find_references
from scgray.model.elasticity.curve import DemandCurve
from scgray.model.objective import Objective
from scgray.model.terms.term import Partials, Situation, Term
from scgray.model.traffic import Traffic
from tests.networks import central_difference, two_roads
from tests.studies import PERIODS, STUDIES, study
from tests.toys.crowding import Crowding


class Everything(Term):
    """A sum of sines, so that each entry has a weight of its own."""

    def value(self, at):
        return sum(np.sin(0.05 * part).sum() for part in self._parts(at))

    def partials(self, at, weight):
        return Partials(*(weight * 0.05 * np.cos(0.05 * part) for part in self._parts(at)))

    def _parts(self, at):
        flow, *totals = at.traffic  # classes that tie may share a link's flow in any way
        return flow.sum(0), *totals, at.decision, *at.controls, at.time


@dataclass(frozen=True)
class MostFlow(Term):
    """A limit on the first link, which adds nothing to the value."""

    has_limit: ClassVar = True
    limit: float

    def value(self, at):
        return 0.0

    def partials(self, at, weight):
        return Partials()

    def violation(self, at):
        return max(at.traffic.flow[0, 0] / self.limit - 1, 0.0)


@dataclass(frozen=True, eq=False)
class Shifting(DemandCurve):
    """Linear, and trips also move to the periods where they are cheaper."""

    couples_pairs: ClassVar = True
    matrix: np.ndarray

    def trips(self, cost):
        return self.listed_trips - self.matrix @ cost

    def fall(self, cost):
        return self.matrix.diagonal()

    def fall_product(self, cost):
        return lambda change: self.matrix @ change

    def marginal_worth(self, trips):
        return np.linalg.solve(self.matrix, self.listed_trips - trips)

    def forgone_worth(self, trips):
        return (self.listed_trips - trips) * self.marginal_worth(trips) / 2

    def pull_back_forgone(self, cost, weight):
        return -(weight * cost + np.linalg.solve(self.matrix, weight * (self.matrix @ cost))) / 2


def assert_exact_gradient(problem):
    engine, objective = Engine(problem), Objective(problem).plus(*[Everything()] * 100)
    decision = np.random.default_rng(1).uniform(0.5, 1.5, problem.leader.size)
    expected = central_difference(lambda z: evaluate(engine, objective, z, 1e-13).objective, decision, 1e-4)
    found = true_gradient(engine, objective, evaluate(engine, objective, decision, 1e-13))
    assert found == pytest.approx(expected, rel=1e-4, abs=1e-4)


@pytest.mark.parametrize("name", STUDIES)
def test_a_term_on_trips_and_their_worth_has_an_exact_gradient(name):
    assert_exact_gradient(study(name))


def test_a_demand_model_may_couple_periods():
    problem = scgray.load("hearn-toll-3", periods=PERIODS)
    count = len(PERIODS)
    by_period = 0.02 * np.eye(count) + 0.1 * (np.eye(count) - 1 / count)
    curve = Shifting(problem.trips, np.kron(by_period, np.eye(problem.pair_count // count)))
    problem = replace(problem, demand_curve=curve)
    assert not can_split(problem)
    assert_exact_gradient(problem)


def test_fixed_trips_are_summed_by_class_and_period():
    problem = scgray.load("hearn-toll-3", periods=PERIODS)
    found = evaluate(Engine(problem), Objective(problem), np.zeros(3), 1e-3).traffic
    assert found.trips[0] == pytest.approx(np.bincount(problem.pair_period, problem.trips))
    assert not found.forgone.any()


@pytest.mark.parametrize("leader", [{"objective": "mix"}, {"kind": "capacity"}])
def test_a_batch_has_the_values_of_its_members(leader):
    objective, random = Objective(scgray.load("hearn-toll-3", leader=leader)), np.random.default_rng(0)
    assert objective.batches
    objective = objective.plus(Crowding())
    assert not objective.batches
    assert not objective.minimises_travel_time
    decisions, flow = random.uniform(0, 2, (4, 3)), random.uniform(0, 30, (4, 1, 18))
    controls = objective.batch_controls(decisions)
    batch = Situation(Traffic(flow), decisions, controls, objective.costs.time(flow, controls))
    assert objective.values(batch) == pytest.approx([*map(objective.value, map(Traffic, flow), decisions)])


def test_meeting_the_limits_comes_before_the_objective():
    assert (
        merit(1.0, 0) < merit(2.0, 0) < merit(2.0, 1e-5) < merit(3.0, 0) < merit(0.0, 0.1) < merit(-1.0, 0.2)
    )
    problem = two_roads()
    engine, objective = Engine(problem), Objective(problem).plus(MostFlow(4.0))
    references = find_references(engine, objective)
    assert references.baseline.violation == pytest.approx(0.25)
    # Twice the best toll gives the baseline's travel time again, but this time within the limit.
    found = evaluate(engine, objective, np.array([1.0]), 1e-12)
    assert found.objective == pytest.approx(references.baseline.objective)
    assert judged(engine, objective, references, found)[0].decision == found.decision
