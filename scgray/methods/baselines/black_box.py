"""What `da` and `grid` share: objectives alone, evaluated in blocks on any engine of the pool."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import ClassVar, NamedTuple

import numpy as np

from scgray.engine.engine import Engine
from scgray.engine.follower import follower_of
from scgray.methods.evaluation import evaluate, evaluate_by_ild
from scgray.methods.method import Method, StateType, needs_potential
from scgray.methods.search import Search
from scgray.model.arrays import Floats
from scgray.model.objective import Objective
from scgray.model.problem import Problem

# Evaluations between cold starts, which make a result independent of the engine that computes it.
BLOCK = 32


class Evaluator(NamedTuple):
    name: str  # igp or ild
    gap: float

    def __call__(self, engine: Engine, objective: Objective, decisions: Sequence[Floats]) -> Floats:
        """Rows (objective, gap, decision), from the engine's routes: in turn by iGP, or in one pass by ILD."""
        if self.name == "ild":
            batch = evaluate_by_ild(engine, objective, decisions, self.gap)
        else:
            batch = [evaluate(engine, objective, decision, self.gap) for decision in decisions]
        return np.array([np.append((found.objective, found.gap), found.decision) for found in batch])


def counted(search: Search, state: StateType, rows: Floats) -> StateType:
    """An evaluator's rows make one iteration, which records the best so far."""
    best = rows[rows[:, 0].argmin()]
    objective, gap, decision = float(best[0]), float(best[1]), best[2:].copy()
    search.evaluations += len(rows)
    search.offer(decision, objective)
    if not objective >= state.objective:
        state = replace(state, decision=decision, objective=objective, gap=gap)
    search.record(state.decision, state.objective, state.gap)
    return state


@dataclass(frozen=True, kw_only=True)
class BlackBox(Method[StateType]):
    default_max_iter: ClassVar = 10**9  # the budget is in evaluations
    records_itself: ClassVar = True

    evaluator: str = "auto"
    gap: float | None = None  # the paper's ε: 1e-8 for iGP and 1e-6 for ILD, whose last digits come slowly

    def obstacle(self, problem: Problem) -> str | None:
        if self.evaluator == "igp" and (lack := needs_potential(problem)):
            return f"with the igp evaluator {lack}"
        return None

    def chosen_evaluator(self, search: Search) -> str:
        """It never depends on the device, so neither does the answer."""
        if self.evaluator != "auto":
            return self.evaluator
        return "igp" if follower_of(search.problem).minimises_beckmann else "ild"

    def evaluator_named(self, name: str) -> Evaluator:
        return Evaluator(name, self.gap or (1e-8 if name == "igp" else 1e-6))
