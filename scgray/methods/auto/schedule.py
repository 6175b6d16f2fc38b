"""Which attempt `auto` makes next."""

from dataclasses import dataclass

import numpy as np

from scgray.methods.auto.attempts import Attempt, DolMDSteps, PenaltyPath, Scan
from scgray.methods.auto.evolution import LEAST_POINTS, MOST_POINTS, Survey
from scgray.methods.auto.moves import MOVES, Position
from scgray.methods.method import State, needs_system_optimum
from scgray.methods.references import marginal_cost_tolls
from scgray.methods.search import Search
from scgray.model.arrays import Floats

_SCANNED_AT_ONCE = 20
_SURVEY_ENTRIES = 6e6  # a survey's points × the links in all routes
_POINTS_FOR_ONE = 1500  # variable; each further one doubles them
_FEW_VARIABLES, _SOME_VARIABLES = (
    8,
    30,
)  # the most to survey: on any network, and on one that affords every point
# What a survey's point costs, in equilibria: in a batch, with a user's objective, and with elastic demand.
_BATCHED, _CUSTOM, _ELASTIC = 0.02, 0.06, 0.3
_TURNS_BETWEEN_SURVEYS = 8


@dataclass(frozen=True, kw_only=True)
class AutoState(State):
    first_decision: Floats
    ends: Floats  # [start, variable] where each start ended; scans and surveys are not starts
    end_objectives: Floats  # [start]
    patience: int  # at an effort of 1
    survey_points: int = 0  # 0 where the problem is too large to survey
    attempts: int = 0
    scanned: int = 0  # variables probed, in all
    scanned_at_progress: int = 0
    idle_effort: int = 0  # since the last progress
    objective_at_progress: float = np.inf
    polishing: bool = False
    failures: int = 0  # attempts that ended in an error
    first_failure: str = ""


def survey_points(search: Search, route_entries: int) -> int:
    # A batch holds every link's flow for each point, even where few links are on a route.
    size = max(route_entries, search.references.baseline.flow.size)
    affordable = min(int(_SURVEY_ENTRIES / size), MOST_POINTS)
    if search.feasible.size > (_SOME_VARIABLES if affordable == MOST_POINTS else _FEW_VARIABLES):
        return 0
    points = min(
        round(affordable * _BATCHED / _point_effort(search)),
        _POINTS_FOR_ONE * 2 ** (search.feasible.size - 1),
    )
    return points if points >= LEAST_POINTS and search.problem.has_potential else 0


def _point_effort(search: Search) -> float:
    if search.problem.is_elastic:
        return _ELASTIC
    return _BATCHED if search.objective.leader.custom_objective is None else _CUSTOM


def opening(search: Search, state: AutoState) -> list[Attempt]:
    """The first is short, so that a run stopped early has something to show."""
    references, first = search.references, state.first_decision
    informed = references.optimal_decision
    if informed is None and search.objective.leader.kind == "toll":
        informed = search.feasible.project(marginal_cost_tolls(search.objective, references.baseline.flow))
    if informed is None:
        informed = search.feasible.project(0.5 * references.scale)
    if not search.problem.has_potential:
        return [DolMDSteps(first, iterations=60), DolMDSteps(informed, iterations=60)]
    if needs_system_optimum(search.problem):
        attempts = [Attempt(first), Attempt(informed), DolMDSteps(first, iterations=30)]
    else:
        attempts = [
            Attempt(first, polish_evals=40),
            PenaltyPath(informed, penalties=(1.0, 3.0, 10.0, 30.0, 300.0)),
            PenaltyPath(first, penalties=(30.0, 300.0)),
            Attempt(informed),
            DolMDSteps(first, iterations=20),
        ]
    if state.survey_points:  # it sees all that DolMD's smoothing would
        seed = int(search.random().integers(2**31))
        return [
            *attempts[:2],
            Survey(first, points=state.survey_points, seed=seed, effort=_point_effort(search)),
            *attempts[2:-1],
        ]
    return attempts


def next_attempt(search: Search, state: AutoState, best: Floats) -> Attempt:
    first_attempts, number, size = opening(search, state), state.attempts, search.feasible.size
    if number < len(first_attempts):
        return first_attempts[number]
    random, scale = search.random(number), search.references.scale
    seed, turn = int(random.integers(2**31)), number - len(first_attempts)
    if state.survey_points and turn % _TURNS_BETWEEN_SURVEYS == 4:
        return Survey(best, points=state.survey_points, seed=seed, effort=_point_effort(search))
    if search.problem.has_potential and turn % 2 == 0:
        order = search.random().permutation(size)
        scan = order[(state.scanned + np.arange(min(size, _SCANNED_AT_ONCE))) % size]
        return Scan(best, variables=tuple(map(int, scan)), seed=seed)

    chosen = random.random(size) < 0.3
    chosen[random.integers(size)] = True
    move = MOVES[(turn // 2 if search.problem.has_potential else turn) % len(MOVES)]
    start = search.feasible.project(move.start(Position(best, state.ends, scale, chosen, random)), scale**2)
    if not search.problem.has_potential:
        return DolMDSteps(start, iterations=40, seed=seed)
    if needs_system_optimum(search.problem):
        return Attempt(start, seed=seed)
    first_penalty = float(np.exp(random.uniform(np.log(move.least_penalty), np.log(40))))
    penalties = (first_penalty * 5**stage for stage in range(6))
    return PenaltyPath(start, penalties=tuple(penalty for penalty in penalties if penalty < 500), seed=seed)
