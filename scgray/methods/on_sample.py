"""A method that runs another on a weighted sample of a large problem's OD pairs, and then on all of them."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np

from scgray.engine.policy import exact_gap, is_large
from scgray.methods.exact.adjoint import polish
from scgray.methods.findings import Findings, Outcome, SampleSize
from scgray.methods.method import Method, State
from scgray.methods.pool import LocalPool
from scgray.methods.sample import SamplePool, sample_engine
from scgray.methods.search import Search, Stop
from scgray.model.arrays import Floats
from scgray.model.leaders.feasible import Domain
from scgray.model.objective import Objective
from scgray.model.problem import Problem

_POLISH_EVALS = 8
_PART_TO_POLISH, _PART_TO_PROVE = 0.15, 0.5  # of the search's limits, left for the whole demand


def sampled_if_large(chain: Sequence[Method[Any]], problem: Problem) -> Sequence[Method[Any]]:
    """A sample's flows are too rough for requirements."""
    if not (chain[-1].is_automatic and is_large(problem)) or problem.requirements:
        return chain
    return [*(OnSample(method=start) for start in chain[:-1]), OnSample(method=chain[-1], is_last=True)]


@dataclass(frozen=True, kw_only=True)
class SampleState(State):
    inner: State
    on_sample: bool
    offset: float  # that the history's objectives have been given

    @classmethod
    def of(cls, inner: State, on_sample: bool = True, offset: float = 0.0) -> "SampleState":
        return cls(
            decision=inner.decision, finished=inner.finished, inner=inner, on_sample=on_sample, offset=offset
        )


@dataclass(frozen=True, kw_only=True)
class OnSample(Method[SampleState]):
    """Runs `method` on the sample, where nothing is proven. The last of a chain goes on to the whole demand.

    A continuous decision is polished there, after the last checkpoint, so that a larger limit resumes on the
    sample. From a discrete one the method starts again, since only that search can prove.
    """

    records_itself: ClassVar = True

    method: Method[Any]
    is_last: bool = False

    def __post_init__(self) -> None:
        for name in ("name", "default_max_iter", "default_max_evals", "keeps_best", "uses_start"):
            object.__setattr__(self, name, getattr(self.method, name))

    def start(self, search: Search, decision: Floats) -> SampleState:
        sample = _SampleSearch(search)
        sample.engine.restore(None)
        with sample.checking_rounds():
            return SampleState.of(self.method.start(sample, decision), offset=sample.offset)

    def step(self, search: Search, state: SampleState) -> SampleState:
        inner = state.inner
        if not state.on_sample:
            return SampleState.of(self.method.recorded_step(search, inner), on_sample=False)
        sample, starts_again = _SampleSearch(search), self.is_last and Domain.BINARY in self.method.domains
        try:
            sample.check()
            with sample.checking_rounds():
                inner = self.method.recorded_step(sample, inner)
            if starts_again:
                sample.check()
        except Stop:
            if not starts_again:
                raise
        else:
            if not (starts_again and inner.finished):
                return SampleState.of(inner, offset=sample.offset)
        if search.interrupted() or 0 in (search.seconds_left, search.evaluations_left):
            return SampleState.of(replace(inner, finished=""), offset=sample.offset)
        sample.engine.restore(None)  # frees its routes
        search.iterations, search.best_decision, search.best_objective = 0, None, np.inf
        return SampleState.of(self.method.start(search, inner.decision), on_sample=False)

    def resumed(self, search: Search, state: SampleState) -> SampleState:
        """The first checkpoints kept the sample's history with no offset."""
        if not state.on_sample or not (shift := _SampleSearch(search).offset - state.offset):
            return state
        search.history = [row | {"objective": row["objective"] + shift} for row in search.history]
        return replace(state, offset=state.offset + shift)

    def findings(self, search: Search, state: SampleState) -> Findings:
        sample = _SampleSearch(search)
        found = self.method.findings(sample if state.on_sample else search, state.inner)
        return replace(found, sample=SampleSize(sample.problem.pair_count, search.problem.pair_count))

    def details(self, search: Search, state: SampleState) -> dict[str, object]:
        return self.method.details(_SampleSearch(search) if state.on_sample else search, state.inner)

    def concluded(self, search: Search, state: SampleState | None, outcome: Outcome) -> Outcome:
        if state and not state.on_sample:
            return outcome
        sample, certificate = _SampleSearch(search), outcome.findings.certificate
        sample.engine.restore(None)
        if outcome.status == "converged" and certificate and certificate.is_global:
            outcome = replace(outcome, message="No decision is better on the sample. The optimum is local.")
        outcome = replace(outcome, findings=outcome.findings.unproven())
        has_slopes = search.objective.leader.domain is Domain.CONTINUOUS
        if self.is_last and has_slopes and outcome.status != "interrupted":
            return _polished(search, outcome)
        return outcome

    def stored(self, state: SampleState) -> dict[str, Any]:
        return self.method.stored(state.inner) | {"on_sample": state.on_sample, "sample_offset": state.offset}

    def restored(self, fields: Mapping[str, Any]) -> SampleState:
        inner = dict(fields)
        on_sample, offset = inner.pop("on_sample", True), inner.pop("sample_offset", 0.0)
        return SampleState.of(self.method.restored(inner), on_sample, offset)


class _SampleSearch(Search):
    """A view of a search, with the sample's engines and its part of the limits. Clock, counts and history are shared.

    The history's objectives are estimates: the whole demand's baseline less the sample's gain.
    """

    offset: float

    def __init__(self, whole: Search) -> None:
        engine, references, limits = sample_engine(whole.engine), whole.references.sample, whole.limits
        assert references is not None
        seconds = (limits.time_limit or 0.0) - whole.reserved_seconds
        if not whole.objective.leader.continuous:
            for_the_whole = _PART_TO_PROVE * seconds
            most = limits.max_evals and max(int((1 - _PART_TO_PROVE) * limits.max_evals), 1)
            limits = replace(limits, max_evals=most)
        elif (for_the_whole := _PART_TO_POLISH * seconds) <= 3 * whole.references.evaluation_seconds:
            for_the_whole = 0.0  # a polish too short for a few equilibria would be wasted
        vars(self).update(
            _whole=whole,
            engine=engine,
            pool=SamplePool(whole.pool) if len(whole.pool) > 1 else LocalPool(engine),
            problem=engine.problem,
            objective=Objective(engine.problem),
            references=references,
            limits=limits,
            reserved_seconds=whole.reserved_seconds + for_the_whole,
            offset=whole.references.baseline.objective - references.baseline.objective,
        )

    def __getattr__(self, name: str) -> Any:
        return getattr(vars(self)["_whole"], name)

    def __setattr__(self, name: str, value: Any) -> None:
        object.__setattr__(self if name in vars(self) else self._whole, name, value)

    def record(self, decision: Floats, objective: float, gap: float) -> None:
        super().record(decision, objective + self.offset, gap)

    def announce(self, decision: Floats, objective: float, gap: float) -> None:
        super().announce(decision, objective + self.offset, gap)


def _polished(search: Search, outcome: Outcome) -> Outcome:
    start, left = outcome.contenders[0], search.seconds_left
    if left is not None and left < 2 * search.references.evaluation_seconds:
        return outcome
    if search.feasible.limited:
        search.feasible = search.feasible.only(start > 0)
    search.best_decision, search.best_objective = None, np.inf
    with suppress(Stop), search.checking_rounds():
        polish(search, start, exact_gap(search.problem), 1e-4, first_move=0.01, most_evals=_POLISH_EVALS)
    search.feasible = search.objective.leader.feasible
    best = start if search.best_decision is None else search.best_decision
    others = [decision for decision in outcome.contenders if not np.array_equal(decision, start)]
    return replace(outcome, contenders=[best, *others], seconds=search.seconds)
