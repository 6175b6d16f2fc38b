"""How sure a decision's gain is: the gain in worlds that it was not made for, each against its own baseline."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from scgray.engine.engine import Engine
from scgray.engine.policy import is_large
from scgray.methods.evaluation import evaluate_exactly
from scgray.methods.job import Solved
from scgray.methods.search import Stop
from scgray.model.arrays import Floats
from scgray.model.errors import InputError, SolverError
from scgray.model.objective import Objective
from scgray.model.problem import Problem
from scgray.scenario.draws import Draw, over_draws

_WORLDS = {
    "demand 10% lower": Draw(demand=0.9),
    "demand 10% higher": Draw(demand=1.1),
    "value of time 30% lower": Draw(value_of_time=0.7),
    "value of time 30% higher": Draw(value_of_time=1.3),
}
# Work is counted in a search's evaluations, and not in seconds, so that a seed repeats.
_MOST_ADDED = 0.1  # of the run's work
_COLD = 10  # an exact equilibrium from a cold start
_COLD_IN_ANY_RUN = 4  # the baseline, the bound, the answer and its trimming
_START_UP_ENTRIES = (
    4e7  # starting the program and writing the report, as evaluations × the links of all routes
)


def gains(
    problem: Problem, decision: Floats, draws: Sequence[Draw], check: Callable[[], None]
) -> Iterator[dict[str, float]]:
    """A gain within the equilibria's error is 0. `check` is called between their rounds, and may raise."""
    for draw in draws:
        world = over_draws(problem, [draw])
        engine, objective = Engine(world), Objective(world)
        engine.on_round = lambda gap: check()
        before = evaluate_exactly(engine, objective, 0 * decision)
        after = evaluate_exactly(engine, objective, np.maximum(decision, objective.leader.feasible.lower))
        gain = before.objective - after.objective
        figures = {"baseline_objective": before.objective, "objective": after.objective}
        yield draw._asdict() | figures | {"gain": gain if abs(gain) > before.error + after.error else 0.0}


def sensitivity(engine: Engine, solved: Solved, check: Callable[[], None]) -> dict[str, Any]:
    """The entry of result.json. `check` raises `Stop` at the time limit or on an interrupt."""
    try:
        check()
        if not _is_affordable(engine, solved.evaluations):
            return _skipped("it would add more than a tenth to the run")
        found = gains(engine.problem, solved.answer.decision, list(_WORLDS.values()), check)
        by_name = dict(zip(_WORLDS, found, strict=True))
    except Stop as stop:
        return _skipped("it would break the time limit" if stop.status == "limit" else "of the interrupt")
    except (InputError, SolverError) as error:  # the search's result is worth more than this step
        return _skipped(f"it failed: {str(error).removesuffix('.')}")
    rows = [{"variation": name, **row} for name, row in by_name.items()]
    losses = [name for name, row in by_name.items() if row["gain"] < 0]
    warning = f"The decision is a loss, and worse than doing nothing, with {' or '.join(losses)}."
    return {"rows": rows, "warning": warning if losses else None, "skipped": None}


def _is_affordable(engine: Engine, evaluations: int) -> bool:
    """A large problem's evaluations were of a sample, and ILD's equilibria are slow beside any start-up."""
    if is_large(engine.problem):
        return False
    start_up = engine.problem.has_potential * _START_UP_ENTRIES / max(engine.entry_count(), 1)
    return 2 * len(_WORLDS) * _COLD <= _MOST_ADDED * (start_up + _COLD_IN_ANY_RUN * _COLD + evaluations)


def _skipped(cause: str) -> dict[str, Any]:
    word = f"Other demand and values of time were not tried, because {cause}. `scgray appraise` tries them."
    return {"rows": [], "warning": None, "skipped": word}
