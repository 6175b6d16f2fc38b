"""Which settings a sweep's next trial gets: from a grid, from Optuna, or from Tune's samplers and searchers."""

import itertools
import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import optuna
from optuna.distributions import BaseDistribution, CategoricalDistribution, FloatDistribution, IntDistribution
from ray import tune
from ray.tune.search import BasicVariantGenerator, Searcher
from ray.tune.search.variant_generator import generate_variants

from scgray.distributed.space import Settings, Space, rounded, valid_setting
from scgray.methods.method import Method
from scgray.model.errors import InputError

DEFAULT_TRIALS = 24
_RANDOM_TRIALS = 8


class Proposer(ABC):
    """Trial 1 has the method's own settings."""

    def __init__(self, space: Space, method: Method[Any], names: Sequence[str]) -> None:
        self._space, self._method = space, method
        self._defaults = {name: getattr(method, name) for name in names}
        self.has_ended = False  # it has run out of points before its `count`

    def count(self, asked: int | None) -> int:
        """How many trials there are in all."""
        return asked or DEFAULT_TRIALS

    def ask(self, trial: int) -> Settings | None:
        """None if it has none now."""
        chosen = {} if trial == 1 else self._choose(trial)
        return None if chosen is None else self._completed(chosen)

    def tell(self, trial: int, settings: Settings, objective: float | None) -> None:  # noqa: B027
        """A trial has ended. With no objective it is the worst. It may be one from before a resume."""

    def observe(self, trial: int, result: dict[str, Any]) -> None:  # noqa: B027
        """What a trial reports on its way."""

    @abstractmethod
    def _choose(self, trial: int) -> Settings | None: ...

    def _completed(self, chosen: Settings) -> Settings:
        valid = {name: valid_setting(self._method, name, value) for name, value in chosen.items()}
        return self._defaults | {
            name: getattr(self._method, name) if value is None else value for name, value in valid.items()
        }


class _Grid(Proposer):
    def __init__(self, space: Space, method: Method[Any], names: Sequence[str]) -> None:
        super().__init__(space, method, names)
        points = (
            dict(zip(space.grids, point, strict=True)) for point in itertools.product(*space.grids.values())
        )
        self._points = [point for point in points if self._completed(point) != self._defaults]

    def count(self, asked: int | None) -> int:
        return min(asked or len(self._points) + 1, len(self._points) + 1)

    def _choose(self, trial: int) -> Settings:
        return self._points[trial - 2]


class _Optuna(Proposer):
    def __init__(self, space: Space, method: Method[Any], names: Sequence[str], seed: int) -> None:
        super().__init__(space, method, names)
        self._distributions = {name: self._distribution(name) for name in space.names}
        self._asked: dict[int, optuna.Trial] = {}
        sampler = optuna.samplers.TPESampler(n_startup_trials=_RANDOM_TRIALS, seed=seed, constant_liar=True)
        verbosity = optuna.logging.get_verbosity()
        optuna.logging.set_verbosity(optuna.logging.WARNING)
        self._study = optuna.create_study(sampler=sampler)
        optuna.logging.set_verbosity(verbosity)

    def tell(self, trial: int, settings: Settings, objective: float | None) -> None:
        value = math.inf if objective is None else objective
        if trial in self._asked:
            self._study.tell(self._asked.pop(trial), value)
        elif trial > 1:
            params = {name: settings[name] for name in self._distributions}
            for name, (low, high) in self._space.ranges.items():
                params[name] = min(max(params[name], low), high)  # rounding may have crossed a bound
            for name, values in self._space.grids.items():
                params[name] = params[name] if params[name] in values else None  # which stood for the default
            self._study.add_trial(
                optuna.trial.create_trial(params=params, distributions=self._distributions, value=value)
            )

    def _choose(self, trial: int) -> Settings:
        self._asked[trial] = self._study.ask(self._distributions)
        chosen, space = self._asked[trial].params, self._space
        return chosen | {name: rounded(chosen[name], space.is_whole(name)) for name in space.ranges}

    def _distribution(self, name: str) -> BaseDistribution:
        if name in self._space.grids:
            return CategoricalDistribution(self._space.grids[name])
        low, high = self._space.ranges[name]
        if self._space.is_whole(name):
            return IntDistribution(int(low), int(high), log=low > 0)
        return FloatDistribution(low, high, log=low > 0)


class _Sampled(Proposer):
    """Tune's default search: each point of the grids in turn, with random draws from the rest."""

    def __init__(
        self,
        space: Space,
        method: Method[Any],
        names: Sequence[str],
        seed: int,
        given: BasicVariantGenerator | None,
    ) -> None:
        super().__init__(space, method, names)
        config = _for_tune(space) | {name: tune.grid_search(values) for name, values in space.grids.items()}
        self._first: list[Settings] = given._points_to_evaluate if given else []
        random: Any = given._random_state if given else np.random.RandomState(seed)
        self._draws: Iterator[Settings] = (
            point for _ in itertools.count() for _, point in generate_variants(config, random_state=random)
        )

    def _choose(self, trial: int) -> Settings:
        return next(self._draws) | (self._first[trial - 2] if trial - 2 < len(self._first) else {})


class _Searched(Proposer):
    """A user's searcher. It is told only of the trials that it chose itself."""

    def __init__(self, space: Space, method: Method[Any], names: Sequence[str], searcher: Searcher) -> None:
        super().__init__(space, method, names)
        self._searcher = searcher
        self._running: set[int] = set()
        if searcher.metric not in (None, "objective") or searcher.mode not in (None, "min"):
            raise InputError('The search_alg must have metric="objective" and mode="min", or neither.')
        if not searcher.set_search_properties("objective", "min", _for_tune(space)) and space.names:
            raise InputError("The search_alg has a space of its own, or has been used. Leave `space` out.")

    def tell(self, trial: int, settings: Settings, objective: float | None) -> None:
        if trial in self._running:
            result = None if objective is None else {"objective": objective}
            self._searcher.on_trial_complete(str(trial), result, error=result is None)

    def observe(self, trial: int, result: dict[str, Any]) -> None:
        if trial in self._running:
            self._searcher.on_trial_result(str(trial), result)

    def _choose(self, trial: int) -> Settings | None:
        chosen = self._searcher.suggest(str(trial))
        if not isinstance(chosen, dict):
            self.has_ended = chosen == Searcher.FINISHED
            return None
        self._running.add(trial)
        return chosen


def make_proposer(
    space: Space, method: Method[Any], names: Sequence[str], seed: Sequence[int], search_alg: Any = None
) -> Proposer:
    """Every trial has a setting for each of `names`."""
    number = hash(tuple(seed)) % 2**32
    if isinstance(search_alg, Searcher):
        return _Searched(space, method, names, search_alg)
    if search_alg or space.domains:
        return _Sampled(space, method, names, number, search_alg)
    return _Optuna(space, method, names, number) if space.ranges else _Grid(space, method, names)


def _for_tune(space: Space) -> dict[str, Any]:
    def between(name: str, low: Any, high: Any) -> Any:
        if space.is_whole(name):
            return (tune.lograndint if low > 0 else tune.randint)(low, high + 1)
        return (tune.loguniform if low > 0 else tune.uniform)(low, high)

    ranges = {name: between(name, *bounds) for name, bounds in space.ranges.items()}
    return {name: tune.choice(values) for name, values in space.grids.items()} | ranges | space.domains
