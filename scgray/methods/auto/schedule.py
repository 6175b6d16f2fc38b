"""Which attempt `auto` makes next."""

from dataclasses import dataclass

import numpy as np

from scgray.engine.follower import follower_of
from scgray.methods.auto.evolution import Evolution
from scgray.methods.auto.local_searches import DolMDSteps, FromAfar, PenaltyPath
from scgray.methods.auto.tuning import TUNING
from scgray.methods.evaluation import UNMET
from scgray.methods.method import needs_system_optimum
from scgray.methods.multistart.attempt import Attempt
from scgray.methods.multistart.driver import MultiStartState
from scgray.methods.search import Search
from scgray.model.arrays import Floats


@dataclass(frozen=True, kw_only=True)
class AutoState(MultiStartState):
    """An evolution strategy is not a start, so it leaves no end."""

    first_decision: Floats
    patience: int  # at an effort of 1
    survey_points: int = 0  # of an evolution strategy; 0 where the problem is too large for one
    idle_effort: int = 0  # since the last progress
    objective_at_progress: float = np.inf
    polishing: bool = False


def evolution_points(search: Search, route_entries: int) -> int:
    # A batch holds every link's flow for each point, even where few links are on a route.
    size, variables = max(route_entries, search.references.baseline.flow.size), search.feasible.size
    affordable = min(int(TUNING.evolution_entries / size), TUNING.most_points)
    if variables > TUNING.most_variables[affordable == TUNING.most_points]:
        return 0
    cheapness = TUNING.point_efforts[0] / _point_effort(search)
    if affordable * cheapness < TUNING.least_points or not follower_of(search.problem).is_precise:
        return 0
    return round(cheapness * min(affordable, TUNING.points_for_one * 2 ** (variables - 1)))


def _point_effort(search: Search) -> float:
    batched, custom, alone = TUNING.point_efforts
    if not follower_of(search.problem).solves_in_batches:
        return alone
    return batched if search.objective.batches else custom


def opening(search: Search, state: AutoState) -> list[Attempt]:
    """The first is short, so that a run stopped early has something to show."""
    references, first = search.references, state.first_decision
    informed = references.optimal_decision
    if informed is None:
        before = search.objective.congestion(references.baseline.flow)
        informed = search.feasible.project(search.objective.leader.informed_start(before, references.scale))
    if not follower_of(search.problem).is_precise:
        return [DolMDSteps(first, iterations=60), DolMDSteps(informed, iterations=60)]
    if needs_system_optimum(search.problem):
        attempts = [Attempt(first), Attempt(informed)]
        attempts += [] if state.survey_points else [DolMDSteps(first, iterations=30)]
    else:
        attempts = [
            Attempt(first, polish_evals=40),
            PenaltyPath(informed, penalties=(1.0, 3.0, 10.0, 30.0, 300.0)),
            PenaltyPath(first, penalties=(30.0, 300.0)),
            Attempt(informed),
        ]
        # DolMD's smoothing reaches basins that the penalty paths miss. An evolution strategy sees them too.
        attempts += [] if state.survey_points else [DolMDSteps(first, iterations=20)]
    if state.survey_points:
        seed = int(search.random().integers(2**31))
        attempts.insert(2, Evolution(first, seed, points=state.survey_points, effort=_point_effort(search)))
    return attempts


def next_attempt(search: Search, state: AutoState, number: int) -> Attempt:
    first_attempts, best, size = opening(search, state), search.best, search.feasible.size
    if number < len(first_attempts):
        return first_attempts[number]
    random, scale = search.random(number), search.references.scale
    seed, turn = int(random.integers(2**31)), number - len(first_attempts)
    if state.survey_points and search.best_objective < UNMET and turn % TUNING.turns_between_evolutions == 2:
        return Evolution(best, seed, points=state.survey_points, effort=_point_effort(search))
    if search.best_objective >= UNMET:  # the limits may be met only beyond a plateau, or at a bound
        far = 3.0 ** (turn % TUNING.far_starts) * random.uniform(0.7, 1.3, size) * scale
        return FromAfar(search.feasible.project(far, scale**2), seed)
    if turn % 2:
        # Afresh: low enough that no link is priced out, and from a penalty that forgets the start.
        start, least_penalty = random.uniform(0, random.uniform(0.2, 1.0), size) * scale, 0.3
    else:  # some variables find their level again, from 0 or from a perturbation
        chosen = (random.random(size) < 0.3) | (np.arange(size) == random.integers(size))
        perturbed = (best + random.normal(0, 0.5, size) * np.maximum(scale, best)) * random.integers(2)
        start, least_penalty = np.where(chosen, perturbed, best), 10
    start = search.feasible.project(start, scale**2)
    if not follower_of(search.problem).is_precise:
        return DolMDSteps(start, seed, iterations=40)
    if needs_system_optimum(search.problem):
        return Attempt(start, seed)
    penalties = np.exp(random.uniform(np.log(least_penalty), np.log(40))) * 5.0 ** np.arange(6)
    return PenaltyPath(start, seed, penalties=tuple(penalties[penalties < 500]))
