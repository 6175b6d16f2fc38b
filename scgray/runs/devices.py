"""Whether a run gains from a GPU: only ILD runs there, and only a large step repays its launches.

The choice follows the problem's size and not a clock, so that the same settings give the same result.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

from scgray.engine.engine import Engine
from scgray.engine.follower import solve_equilibrium
from scgray.methods.baselines.black_box import BlackBox
from scgray.methods.method import Method
from scgray.methods.paper.unrolled import UnrolledDescent
from scgray.model.objective import controls_of
from scgray.model.problem import Problem
from scgray.model.wording import counted

# A thread takes about 0.5 ms for a step over this many links of competing routes. Launching the step's
# operations on a GPU is taken to cost half of that, whatever their size.
LEAST_ENTRIES_PER_THREAD = 100_000
_MOST_PAIRS_TO_MEASURE = 1_000_000  # beyond this, one process may not hold the routes
ROUGH_GAP = 1e-4


class Verdict(NamedTuple):
    pays: bool
    reason: str


class _LargeEnough(Exception):
    pass


@dataclass(frozen=True)
class Workload:
    """What the engines that are being laid out will do."""

    problem: Problem
    methods: Sequence[Method[Any]] = ()
    helping: bool = False  # they are the workers of one run, not engines that each do whole runs

    @property
    def runs_ild(self) -> bool:
        """Whether their time goes to ILD. iGP and the exact gradient run on CPUs, wherever the engine is."""
        unrolled = [isinstance(method, UnrolledDescent) for method in self.methods]
        if any(unrolled) and not self.helping:
            return True
        if self.problem.has_potential:
            return any(isinstance(method, BlackBox) and method.evaluator == "ild" for method in self.methods)
        return not (unrolled and all(unrolled))  # which give workers nothing to do

    def verdict(self, threads: int) -> Verdict:
        """Whether a GPU would beat this many threads."""
        if (pairs := self.problem.pair_count) > _MOST_PAIRS_TO_MEASURE:
            return Verdict(True, f"With {pairs:,} OD pairs, an ILD step is large enough for a GPU.")
        least = LEAST_ENTRIES_PER_THREAD * threads
        entries = step_size(self.problem, least)
        return Verdict(
            entries >= least,
            f"An ILD step has {'at least' if entries >= least else 'only'} {entries:,} route entries, and a GPU "
            f"is taken to beat {counted(threads, 'thread')} from {least:,}.",
        )


def step_size(problem: Problem, enough: float = float("inf")) -> int:
    """The links of all competing routes near the equilibrium, or sooner if there are `enough`."""
    engine = Engine(problem)

    def entries() -> int:
        return len(engine.bundles().entry_link)

    def on_round(gap: float) -> None:
        if entries() >= enough:
            raise _LargeEnough

    engine.on_round = on_round
    with suppress(_LargeEnough):
        solve_equilibrium(engine, controls_of(problem), ROUGH_GAP)
    return entries()
