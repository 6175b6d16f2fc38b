"""Complete enumeration, where round amounts leave few decisions: one price for an area, say."""

from dataclasses import dataclass, replace
from itertools import product
from typing import ClassVar

import numpy as np

from scgray.engine.engine import Engine
from scgray.methods.auto.tuning import TUNING
from scgray.methods.evaluation import evaluate_exactly
from scgray.methods.findings import Certificate, Findings
from scgray.methods.method import Method, State
from scgray.methods.search import Search
from scgray.model.arrays import Floats
from scgray.model.leaders.feasible import Domain, FeasibleSet
from scgray.model.objective import Objective
from scgray.model.problem import Problem


@dataclass(frozen=True, kw_only=True)
class EnumerationState(State):
    done: int = 0


@dataclass(frozen=True, kw_only=True)
class Enumeration(Method[EnumerationState]):
    """Evaluates every decision exactly, in a seeded order so that a limit leaves a fair sample. An iteration is one."""

    name: ClassVar = "auto"
    is_automatic: ClassVar = True
    records_itself: ClassVar = True
    keeps_requirements: ClassVar = True
    domains: ClassVar = (Domain.STEPPED,)

    gap: float | None = None
    effort: float = 1.0

    def start(self, search: Search, decision: Floats) -> EnumerationState:
        return EnumerationState(decision=decision)

    def step(self, search: Search, state: EnumerationState) -> EnumerationState:
        every, limits = search.random().permutation(_decisions(search.feasible)), search.references.limits
        batch = every[state.done :][: min(len(search.pool), search.evaluations_left or len(every))]

        def merit_of(engine: Engine, decision: Floats) -> float:
            return evaluate_exactly(engine, Objective(engine.problem).plus(*limits), decision).merit

        for decision, merit in zip(
            batch, search.pool.map(merit_of, list(batch), search.check_clock), strict=True
        ):
            search.evaluations += 1
            search.offer(decision, merit)
            search.record(search.best, search.best_objective, np.nan)
        state = EnumerationState(
            decision=search.best, objective=search.best_objective, done=state.done + len(batch)
        )
        if state.done < len(every):
            return state
        return replace(
            state, finished=f"All {len(every):,} round decisions were evaluated. The optimum is global."
        )

    def findings(self, search: Search, state: EnumerationState) -> Findings:
        return Findings(certificate=Certificate(is_global=bool(state.finished)))


def has_few_decisions(problem: Problem) -> bool:
    leader = problem.require_leader()
    feasible = leader.feasible
    if leader.domain is not Domain.STEPPED or feasible.step is None or not feasible.step.all():
        return False
    return bool(
        np.log1p((feasible.upper - feasible.lower) / feasible.step).sum() <= np.log(TUNING.most_enumerated)
    )


def _decisions(feasible: FeasibleSet) -> Floats:
    assert feasible.step is not None
    ranges = map(np.arange, feasible.lower, feasible.upper + feasible.step / 2, feasible.step)
    every = replace(feasible, budget=None).rounded(np.array(list(product(*ranges))))
    most = np.inf if feasible.budget is None else feasible.budget * (1 + 1e-12)
    return every[every**feasible.exponent @ feasible.weight <= most]
