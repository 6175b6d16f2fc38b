"""A weighted sample of a large problem's OD pairs, on which a search costs a fraction of the time."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from weakref import WeakKeyDictionary

import numpy as np

from scgray.engine.engine import Engine
from scgray.engine.shard import Kernels
from scgray.methods.pool import Answer, Item, Pool
from scgray.model.arrays import Floats, Ints
from scgray.model.demand import Demand
from scgray.model.problem import Problem

# On Chicago Regional's 2.8 million pairs, this many find tolls as good as all of them do.
SAMPLED_PAIRS = 200_000
_WORTH_SAMPLING = 2.5  # times the sample

_SAMPLE_ENGINES: WeakKeyDictionary[Engine, Engine] = WeakKeyDictionary()


def is_large(problem: Problem) -> bool:
    """Without a potential a sample could settle at another equilibrium, so it would say little."""
    return problem.has_potential and problem.pair_count > _WORTH_SAMPLING * SAMPLED_PAIRS


def sample_engine(engine: Engine) -> Engine:
    """An engine in this process for the sample of the engine's problem. It shares the engine's `on_round`."""
    if engine not in _SAMPLE_ENGINES:
        _SAMPLE_ENGINES[engine] = Engine(sampled(engine.problem, SAMPLED_PAIRS))
    _SAMPLE_ENGINES[engine].on_round = engine.on_round
    return _SAMPLE_ENGINES[engine]


def sampled(problem: Problem, count: int) -> Problem:
    """About `count` pairs, each standing for its neighbours too. It is the same sample every time."""
    pair, weight = _systematic(problem.trips, count)
    pair_class, first_pair, classes = problem.pair_class[pair], 0, []
    for index, travellers in enumerate(problem.classes):
        own, demand = pair_class == index, travellers.demand
        kept, first_pair = pair[own] - first_pair, first_pair + len(demand)
        slope = None if demand.slope is None else demand.slope[kept] * weight[own]
        chosen = Demand(
            demand.origin[kept], demand.destination[kept], demand.trips[kept] * weight[own], slope
        )
        classes.append(replace(travellers, demand=chosen))
    curve = problem.demand_curve and problem.demand_curve.of_pairs(pair, weight)
    return replace(problem, classes=tuple(classes), demand_curve=curve)


def _systematic(trips: Floats, count: int) -> tuple[Ints, Floats]:
    """Pairs, with a chance in proportion to their trips but at most 1, and the weights that undo that chance.

    Pairs are in order of class and origin, so even steps through them keep each origin's trips too.
    """
    descending = np.sort(trips)[::-1][:count]
    rest = trips.sum() - np.cumsum(descending) + descending
    step = rest / (count - np.arange(len(descending)))  # if all larger pairs are certain
    chance = np.minimum(trips / max(step[np.argmax(descending <= step)], 1e-100), 1.0)
    uncertain = np.where(chance < 1, chance, 0.0)
    drawn = np.diff(np.floor(np.cumsum(uncertain) + 0.5), prepend=0.0) > 0
    pair = np.flatnonzero(drawn | (chance == 1))
    return pair, 1 / chance[pair]


@dataclass(frozen=True)
class SamplePool:
    """A pool whose tasks get each engine's sample in its place."""

    whole: Pool

    def __len__(self) -> int:
        return len(self.whole)

    @property
    def kernels(self) -> Kernels:
        return self.whole.kernels

    def wait_until_warm(self, poll: Callable[[], None] = lambda: None) -> None:
        self.whole.wait_until_warm(poll)

    def map(
        self,
        task: Callable[[Engine, Item], Answer],
        items: Sequence[Item],
        poll: Callable[[], None] = lambda: None,
        on_answer: Callable[[int, Answer], None] = lambda index, answer: None,
    ) -> list[Answer]:
        return self.whole.map(partial(_on_sample, task), items, poll, on_answer)


def _on_sample(task: Callable[[Engine, Item], Answer], engine: Engine, item: Item) -> Answer:
    return task(sample_engine(engine), item)
