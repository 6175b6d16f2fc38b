"""Engines for the weighted sample of a large problem's OD pairs, on which a search costs a fraction of the time."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from weakref import WeakKeyDictionary

from scgray.engine.engine import Engine
from scgray.engine.policy import POLICY
from scgray.engine.shard import Kernels
from scgray.methods.pool import Answer, Item, Pool
from scgray.model.sampling import sampled

_SAMPLE_ENGINES: WeakKeyDictionary[Engine, Engine] = WeakKeyDictionary()


def sample_engine(engine: Engine) -> Engine:
    """An engine in this process for the sample of the engine's problem. It shares the engine's `on_round`."""
    if engine not in _SAMPLE_ENGINES:
        _SAMPLE_ENGINES[engine] = Engine(sampled(engine.problem, POLICY.search_sample_pairs))
    _SAMPLE_ENGINES[engine].on_round = engine.on_round
    return _SAMPLE_ENGINES[engine]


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
