"""DA: SciPy's dual annealing, as independent chains across the pool."""

import time
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import zip_longest
from typing import ClassVar, NamedTuple

import numpy as np
import scipy.optimize

from scgray.engine.engine import Engine
from scgray.methods.baselines.black_box import BLOCK, BlackBox, Evaluator, counted
from scgray.methods.baselines.box import Box, BoxFindings, search_box
from scgray.methods.method import State
from scgray.methods.search import Search
from scgray.model.arrays import Floats
from scgray.model.objective import Objective

# SciPy's temperatures are absolute. It sees a cube of this side, and this energy for all there is to gain.
_SIDE, _POTENTIAL_GAIN = 10.0, 100.0
_ROUND_SECONDS, _SHARED_ROUND_SECONDS = 1.0, 4.0
_MOST_TIME_ON_REPLAY = 0.1
# A jump takes several rounds of routes, and a step of local search one short round. Among several chains a block
# ends early once it has taken about as long as a full one of steps, so that no chain waits for another's jumps.
_BLOCK_WORK, _SHORT_ROUND = 25.0, 2 / 3


@dataclass(frozen=True, kw_only=True)
class AnnealingState(State):
    evaluator: str
    first_decision: Floats
    objectives: Floats  # [evaluation, chain] all so far, then NaN where a chain has made fewer
    blocks: int = 1  # for each chain in the next round
    # [evaluation, (objective, gap, decision)] made, but too few for another iteration, or beyond the budget
    queue: Floats = field(default_factory=lambda: np.empty(0))


@dataclass(frozen=True, kw_only=True)
class DA(BlackBox[AnnealingState]):
    """Minimises l(x*(z); z) over a box by generalised simulated annealing with local search (Xiang et al., 1997).

    Each engine of the pool runs one chain of `scipy.optimize.dual_annealing` with SciPy's schedule; local
    searches use finite differences. A point beyond the budget stands for its projection. The method has no
    test of convergence: it stops when the chains together have used `max_evals`, 20,000 by default.
    """

    name: ClassVar = "da"
    state_type: ClassVar = AnnealingState
    default_max_evals: ClassVar = 20_000

    def start(self, search: Search, decision: Floats) -> AnnealingState:
        return AnnealingState(
            decision=decision,
            evaluator=self.chosen_evaluator(search),
            first_decision=decision,
            objectives=np.empty((0, len(search.pool))),
            finished="" if search_box(search, decision).free.any() else "The bounds allow one decision only.",
        )

    def step(self, search: Search, state: AnnealingState) -> AnnealingState:
        """One round: every chain goes on for some blocks, whose evaluations queue up block by block."""
        began, segments = time.perf_counter(), self._segments(search, state)
        ends = search.pool.map(_run_segment, segments, search.check_clock)
        objectives = [
            np.append(segment.known, end.objectives) for segment, end in zip(segments, ends, strict=True)
        ]
        side_by_side = zip_longest(*(end.blocks for end in ends), fillvalue=())
        found = [row for blocks in side_by_side for block in blocks for row in block]
        state = replace(
            state,
            objectives=np.array(list(zip_longest(*objectives, fillvalue=np.nan))),
            queue=np.array([*state.queue, *found]),
        )
        seconds, replay = time.perf_counter() - began, max(end.replay_seconds for end in ends)
        return replace(
            _counted(search, state), blocks=_next_blocks(search, segments[0].blocks, seconds, replay)
        )

    def findings(self, search: Search, state: AnnealingState) -> BoxFindings:
        box = search_box(search, state.first_decision).checked(state.decision, self.name)
        return BoxFindings(box=box, evaluator=state.evaluator, chains=state.objectives.shape[1])

    def _segments(self, search: Search, state: AnnealingState) -> list["_Segment"]:
        assert search.limits.max_iter is not None
        assert search.evaluations_left is not None
        chains, box = state.objectives.shape[1], search_box(search, state.first_decision)
        iteration, wanted = BLOCK * chains, max(search.evaluations_left - len(state.queue), 0)
        # Only a round of one block may be cut short by the budget, or the result would depend on the rounds.
        blocks = min(state.blocks, search.limits.max_iter - search.iterations, max(wanted // iteration, 1))
        total = blocks * iteration
        if search.evaluations_left % iteration:  # or else whole blocks let a larger budget resume exactly
            total = min(total, wanted)
        return [
            _Segment(
                self.evaluator_named(state.evaluator),
                box,
                search.references.baseline.objective,
                search.references.potential_gain,
                state.first_decision if chain == 0 else None,
                search.random(chain),
                known[~np.isnan(known)],
                blocks,
                len(range(chain, total, chains)),
                _BLOCK_WORK if chains > 1 and state.evaluator == "igp" else np.inf,
            )
            for chain, known in enumerate(state.objectives.T)
        ]


def _counted(search: Search, state: AnnealingState) -> AnnealingState:
    """Take iterations from the queue, each with the best so far. They are equally long, however the blocks fell."""
    while search.iterations != search.limits.max_iter:
        count = min(BLOCK * state.objectives.shape[1], search.evaluations_left or 0)
        if not 0 < count <= len(state.queue):
            break
        state = replace(counted(search, state, state.queue[:count]), queue=state.queue[count:])
    return state


def _next_blocks(search: Search, blocks: int, seconds: float, replay_seconds: float) -> int:
    """Rounds are short, for prompt checkpoints, but long against their replay. Their length changes no result.

    On several engines a round waits for its slowest chain, and the chains' times even out over a longer one.
    """
    alone = len(search.pool) == 1
    wanted = (
        min(_ROUND_SECONDS, search.seconds / 4) if alone else min(_SHARED_ROUND_SECONDS, 2 * search.seconds)
    )
    wanted = max(wanted, replay_seconds / _MOST_TIME_ON_REPLAY)
    if search.seconds_left is not None:
        wanted = min(wanted, 0.8 * search.seconds_left - replay_seconds)
    return int(np.clip(blocks * wanted / (seconds - replay_seconds), 1, (2 if alone else 8) * blocks))


class _Segment(NamedTuple):
    """The next stretch of one chain."""

    evaluator: Evaluator
    box: Box
    baseline: float
    potential_gain: float
    first_decision: Floats | None  # None is a random one
    random: np.random.Generator
    known: Floats  # the chain's objectives so far
    blocks: int  # to add
    most_evaluations: int  # in them all
    block_work: float  # the most rounds of routes in a block, after its cold start


class _SegmentEnd(NamedTuple):
    objectives: Floats
    blocks: list[list[Floats]]  # of rows for the queue
    replay_seconds: float


class _LegOver(Exception):
    pass


def _run_segment(engine: Engine, segment: _Segment) -> _SegmentEnd:
    """SciPy's chain cannot be paused, so each segment runs it from its seed, and replays the objectives known."""
    energy = _Energy(engine, segment)
    bounds = [(0.0, _SIDE)] * int(segment.box.free.sum())
    with suppress(_LegOver):
        scipy.optimize.dual_annealing(
            energy,
            bounds,
            maxiter=10**9,
            maxfun=np.inf,
            minimizer_kwargs={
                "method": "L-BFGS-B",
                "jac": energy.gradient,
                "bounds": bounds,
                # Smaller gains are lost in the error of the equilibria.
                "options": {"maxiter": 100, "maxls": 5, "ftol": 1e-6},
            },
            rng=segment.random,
            x0=None if segment.first_decision is None else _SIDE * segment.box.point(segment.first_decision),
        )
    return _SegmentEnd(np.array(energy.objectives), energy.blocks, energy.replay_seconds)


class _Energy:
    """The objective in SciPy's units: from the record while that lasts, and then from the engine."""

    def __init__(self, engine: Engine, segment: _Segment) -> None:
        self._engine, self._segment, self._objective = engine, segment, Objective(engine.problem)
        self._began, self._replayed = time.perf_counter(), 0
        self._last = np.empty(0), np.nan
        self.objectives: list[float] = []
        self.blocks: list[list[Floats]] = []
        self._room, self._work = 0, 0.0  # of the last block: evaluations to go, and rounds taken
        self.replay_seconds = 0.0

    def __call__(self, point: Floats) -> float:
        self._last = point.copy(), float(self._at(point[None])[0])
        return self._last[1]

    def gradient(self, point: Floats) -> Floats:
        """One-sided differences. The step balances the error of the equilibria against that of curvature."""
        here = self._last[1] if np.array_equal(point, self._last[0]) else self(point)
        step = _SIDE * self._segment.evaluator.gap**0.5 * np.where(point < _SIDE / 2, 1.0, -1.0)
        return (self._at(point + np.diag(step)) - here) / step

    def _at(self, points: Floats) -> Floats:
        segment = self._segment
        objectives = list(segment.known[self._replayed : self._replayed + len(points)])
        self._replayed += len(objectives)
        while len(objectives) < len(points):
            objectives += list(self._evaluate(points[len(objectives) :]))
        return _POTENTIAL_GAIN * (np.array(objectives) - segment.baseline) / segment.potential_gain

    def _evaluate(self, points: Floats) -> Floats:
        """The objectives of the first points: one by iGP, and by ILD all that fit in the block."""
        segment, engine = self._segment, self._engine
        if opens_block := not self._room or self._work >= segment.block_work:
            self._open_block()
        points, rounds = points[: self._room if segment.evaluator.name == "ild" else 1], engine.rounds
        decisions = [
            segment.box.feasible_decision(p / _SIDE, self._objective.leader.feasible) for p in points
        ]
        batch = segment.evaluator(engine, self._objective, decisions)
        self.objectives += list(batch[:, 0])
        self._room -= len(batch)
        if opens_block or len(segment.known) + len(self.objectives) <= 2 * points.shape[1] + 1:
            self._work = 0.0  # all chains begin alike, with two jumps for each variable
        else:
            self._work += engine.rounds - rounds - 1 + _SHORT_ROUND
        self.blocks[-1] += list(batch)
        return batch[:, 0]

    def _open_block(self) -> None:
        if not self.objectives:
            self.replay_seconds = time.perf_counter() - self._began
        self._room = min(BLOCK, self._segment.most_evaluations - len(self.objectives))
        if not self._room or len(self.blocks) == self._segment.blocks:
            raise _LegOver
        self.blocks.append([])
        self._engine.restore(None)
