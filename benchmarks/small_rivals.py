"""What `auto` is measured against on a small problem. Each rival gives its best decision."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from itertools import product

import numpy as np

from scgray.engine.engine import Engine
from scgray.methods.catalogue import METHODS, applicable
from scgray.methods.evaluation import evaluate_exactly
from scgray.methods.exact.adjoint import polish
from scgray.methods.job import Job, solve_job
from scgray.methods.multistart.population import objectives_on, pulled_inside
from scgray.methods.references import References
from scgray.methods.search import Limits, Search
from scgray.model.errors import InputError, SolverError
from scgray.model.objective import Objective
from scgray.routes.bundles import Bundles
from scgray.routes.compiled import starts_of

GRID_POINTS, RANDOM_STARTS = 15_000, 30
METHOD_LIMITS = Limits(max_iter=100, max_evals=300)
CP_LIMITS = Limits(max_iter=2)  # one of its iterations costs as much as all the other methods

Rival = Callable[[Engine, References], np.ndarray | None]


def fine_grid(engine: Engine, references: References) -> np.ndarray:
    """A grid over the whole box, on every route there is, then ever finer ones round its six best dips."""
    objective, bundles = Objective(engine.problem), _every_route(engine)
    feasible, size = objective.leader.feasible, objective.leader.size
    lower, side = feasible.lower, _far_corner(engine, references) - feasible.lower

    def decisions(points: np.ndarray) -> np.ndarray:
        return pulled_inside(feasible, lower + points.clip(0, 1) * side)

    cells = min(round(GRID_POINTS ** (1 / size)), 80)
    points = np.array(list(product(np.linspace(0, 1, cells), repeat=size)))
    values = objectives_on(bundles, objective, decisions(points))[0]
    centres = _dips(points, values, 1.5 / cells)
    random, spacing = np.random.default_rng(0), 1 / cells
    for _ in range(14):
        around = (centres[:, None] + spacing * random.uniform(-1.5, 1.5, (60, size))).clip(0, 1)
        around[:, 0] = centres
        values = objectives_on(bundles, objective, decisions(around.reshape(-1, size)))[0]
        values = values.reshape(len(centres), -1)
        centres, spacing = around[np.arange(len(centres)), values.argmin(1)], 0.65 * spacing
    return min(
        decisions(centres), key=lambda decision: evaluate_exactly(engine, objective, decision).objective
    )


def random_starts(engine: Engine, references: References) -> np.ndarray | None:
    """Descents with the exact gradient."""
    search, random = Search(engine, references), np.random.default_rng(0)
    feasible, corner = search.feasible, _far_corner(engine, references)
    for _ in range(RANDOM_STARTS):
        start = feasible.project(random.uniform(feasible.lower, corner) * random.uniform(0.3, 1))
        polish(search, start, None, 1e-3, first_move=0.1, most_evals=20)
    return search.best_decision


def other_method(name: str, engine: Engine, references: References) -> np.ndarray | None:
    if name in applicable(engine.problem):
        feasible = engine.problem.require_leader().feasible
        limits = CP_LIMITS if name == "cp" else METHOD_LIMITS
        with suppress(InputError, SolverError):
            job = Job((METHODS[name](),), feasible.project(0 * feasible.lower), references, limits, 0)
            return solve_job(engine, job).answer.decision
    return None


RIVALS: dict[str, Rival] = {
    "fine-grid": fine_grid,
    "random-starts": random_starts,
    **{name: partial(other_method, name) for name in METHODS if name != "auto"},
}


def _far_corner(engine: Engine, references: References) -> np.ndarray:
    """Where there is no upper bound, a toll as dear as the mean trip, or three times the capacity."""
    problem, baseline = engine.problem, references.baseline
    leader, reach = problem.require_leader(), 3 * references.scale
    if leader.kind == "toll":
        time = engine.costs.total_travel_time(baseline.flow, Objective(problem).controls(baseline.decision))
        value_of_time = engine.costs.value_of_time.ravel()
        payer = np.where(
            leader.traveller_class < 0, value_of_time.max(), value_of_time[leader.traveller_class]
        )
        reach = time / problem.trips.sum() * leader.mean_by_variable(payer)
    most = leader.feasible.most(leader.feasible.lower)
    return np.where(np.isfinite(most), most, leader.feasible.lower + reach)


def _dips(points: np.ndarray, values: np.ndarray, apart: float) -> np.ndarray:
    dips = []
    while len(dips) < 6 and len(points):
        best = values.argmin()
        dips.append(points[best])
        other = (np.abs(points - points[best]).max(1) > apart) & ~np.isclose(values, values[best], rtol=1e-7)
        points, values = points[other], values[other]
    return np.array(dips)


def _every_route(engine: Engine) -> Bundles:
    network, classes = engine.problem.network, engine.problem.classes

    def routes(visited: list[int], destination: int) -> Iterator[list[int]]:
        if visited[-1] == destination:
            yield []
            return
        for link in np.flatnonzero((network.tail == visited[-1]) & ~np.isin(network.head, visited)):
            yield from ([link, *rest] for rest in routes([*visited, network.head[link]], destination))

    by_pair = [
        [np.array(route) + index * network.link_count for route in routes([origin], destination)]
        for index, travellers in enumerate(classes)
        for origin, destination in zip(travellers.demand.origin, travellers.demand.destination, strict=True)
    ]
    every, counts = [route for own in by_pair for route in own], np.array([len(own) for own in by_pair])
    return Bundles(
        starts_of(counts),
        starts_of(np.array([len(route) for route in every])),
        np.concatenate(every).astype(np.uint32),
        engine.problem.trips,
        np.repeat(1 / counts, counts),
        np.zeros(len(classes) * network.link_count),
    )
