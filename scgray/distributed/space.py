"""What a sweep tries: the settings, their grids and ranges, and the order of the trials."""

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import optuna
from optuna.distributions import BaseDistribution, CategoricalDistribution, FloatDistribution, IntDistribution

from scgray.methods.catalogue import Options, checked
from scgray.model.errors import InputError
from scgray.model.wording import suggestion

SETTINGS = ("follower_step", "leader_step", "leader_decay", "horizon")
DEFAULT_TRIALS = 24
# The default ranges reach this factor either side of their centre. ILD is unstable from about 1.4 times its
# automatic step, so that range is narrow; the leader's first automatic step is cautious, so that one is wide.
_REACH = {"follower_step": 2.0, "leader_step": 100.0, "leader_decay": 10.0, "horizon": 4.0}
_RANDOM_TRIALS = 8
_DIGITS = 3  # enough to tell steps apart, and short enough to type

Settings = dict[str, Any]  # None is automatic


@dataclass(frozen=True)
class Space:
    grids: dict[str, list[Any]]
    ranges: dict[str, list[float]]  # [low, high]

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> "Space":
        """From a list of values, or a tuple (low, high), for each setting."""
        if not isinstance(given, Mapping) or not given:
            raise InputError(
                'A space names settings, such as {"horizon": [10, 40], "leader_step": (0.1, 10)}.'
            )
        grids, ranges = {}, {}
        for name, values in given.items():
            if name not in SETTINGS:
                raise InputError(
                    f"A sweep cannot vary {name!r}.{suggestion(str(name), SETTINGS)} "
                    f"Choose from {', '.join(SETTINGS)}."
                )
            if isinstance(values, str) or not hasattr(values, "__len__") or len(values) == 0:
                raise InputError(f"{name} = {values!r}: give a list of values, or a tuple (low, high).")
            valid = [checked(Options, {name: value})[name] for value in values]
            if not isinstance(values, tuple):
                grids[name] = list(dict.fromkeys(valid))
            elif len(valid) == 2 and None not in valid and valid[0] < valid[1]:
                ranges[name] = valid
            else:
                raise InputError(f"{name} = {values!r}: a range is two numbers, the lower first.")
        return cls(grids, ranges)

    @classmethod
    def around(cls, centre: Mapping[str, float]) -> "Space":
        """Ranges for the settings that have a usable centre."""
        ranges = {
            name: [_rounded(name, value / _REACH[name]), _rounded(name, value * _REACH[name])]
            for name, value in centre.items()
            if 0 < value < math.inf
        }
        return cls({}, ranges)

    @property
    def names(self) -> list[str]:
        return [name for name in SETTINGS if name in self.grids or name in self.ranges]

    def distribution(self, name: str) -> BaseDistribution:
        if name in self.grids:
            return CategoricalDistribution(self.grids[name])
        low, high = self.ranges[name]
        if name == "horizon":
            return IntDistribution(int(low), int(high), log=True)
        return FloatDistribution(low, high, log=low > 0)


class Proposer:
    """Trial 1 has the `defaults`. The rest walk the grid, or with any range are Optuna's choice."""

    def __init__(self, space: Space, defaults: Settings, seed: Sequence[int]) -> None:
        self._space, self._defaults = space, defaults
        self._distributions = {name: space.distribution(name) for name in space.names}
        self._asked: dict[int, optuna.Trial] = {}
        points = itertools.product(*(space.grids.values()))
        grid = [self._settings(dict(zip(space.grids, point, strict=True))) for point in points]
        self._grid = None if space.ranges else [point for point in grid if point != defaults]
        sampler = optuna.samplers.TPESampler(
            n_startup_trials=_RANDOM_TRIALS, seed=hash(tuple(seed)) % 2**32, constant_liar=True
        )
        verbosity = optuna.logging.get_verbosity()
        optuna.logging.set_verbosity(optuna.logging.WARNING)
        self._study = optuna.create_study(sampler=sampler)
        optuna.logging.set_verbosity(verbosity)

    def count(self, asked: int | None) -> int:
        """How many trials there are in all."""
        if self._grid is None:
            return asked or DEFAULT_TRIALS
        return min(asked or len(self._grid) + 1, len(self._grid) + 1)

    def ask(self, trial: int) -> Settings:
        if trial == 1:
            return self._defaults
        if self._grid is not None:
            return self._grid[trial - 2]
        self._asked[trial] = self._study.ask(self._distributions)
        chosen = self._asked[trial].params
        return self._settings(chosen | {name: _rounded(name, chosen[name]) for name in self._space.ranges})

    def tell(self, trial: int, settings: Settings, objective: float | None) -> None:
        """A trial with no objective is the worst. It may be one from before a resume."""
        value = math.inf if objective is None else objective
        if trial in self._asked:
            self._study.tell(self._asked.pop(trial), value)
        elif trial > 1 and self._grid is None:
            params = {name: settings[name] for name in self._distributions}
            for name, (low, high) in self._space.ranges.items():
                params[name] = min(max(params[name], low), high)  # rounding may have crossed a bound
            self._study.add_trial(
                optuna.trial.create_trial(params=params, distributions=self._distributions, value=value)
            )

    def _settings(self, chosen: Settings) -> Settings:
        return self._defaults | chosen | {"horizon": chosen.get("horizon") or self._defaults["horizon"]}


def _rounded(name: str, value: float) -> float:
    return max(round(value), 1) if name == "horizon" else float(f"{value:.{_DIGITS}g}")
