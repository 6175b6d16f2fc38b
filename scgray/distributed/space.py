"""What a sweep tries: a method's options, with their grids, ranges and Tune's own domains."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np
from ray.tune.search.sample import Domain

from scgray.methods.catalogue import given_options, option_names
from scgray.methods.method import Method
from scgray.model.errors import InputError
from scgray.model.wording import suggestion

# DolMD's and SilMD's default ranges reach this factor either side of their centre. ILD is unstable from about 1.4
# times its automatic step, so that range is narrow; the leader's first automatic step is cautious, so that one is wide.
_REACH = {"follower_step": 2.0, "leader_step": 100.0, "leader_decay": 10.0, "horizon": 4.0}
STEPS = tuple(_REACH)
_DIGITS = 3  # enough to tell steps apart, and short enough to type
_DRAWS_TO_CHECK = 20

Settings = dict[str, Any]  # None is automatic


@dataclass(frozen=True)
class Space:
    grids: dict[str, list[Any]]
    ranges: dict[str, list[float]]  # [low, high]; of whole numbers if both are ints
    domains: dict[str, Domain] = field(default_factory=dict)

    @classmethod
    def of(cls, given: Mapping[str, Any], method: Method[Any]) -> "Space":
        """From a list of values, a tuple (low, high) or one of Tune's spaces for each option."""
        if not isinstance(given, Mapping) or not given:
            raise InputError(
                'A space names settings, such as {"horizon": [10, 40], "leader_step": (0.1, 10)}.'
            )
        space, random = cls({}, {}), np.random.RandomState(0)
        for name, values in given.items():
            if isinstance(values, Domain):
                for _ in range(_DRAWS_TO_CHECK):
                    valid_setting(method, name, values.sample(random_state=random))
                space.domains[name] = values
                continue
            if isinstance(values, Mapping) and values.keys() == {"grid_search"}:
                values = list(values["grid_search"])
            if isinstance(values, str | Mapping) or not hasattr(values, "__len__") or len(values) == 0:
                raise InputError(f"{name} = {values!r}: give a list of values, or a tuple (low, high).")
            valid = [valid_setting(method, name, value) for value in values]
            if not isinstance(values, tuple):
                space.grids[name] = list(dict.fromkeys(valid))
            elif len(valid) == 2 and {*map(type, valid)} <= {int, float} and valid[0] < valid[1]:
                space.ranges[name] = valid
            else:
                raise InputError(f"{name} = {values!r}: a range is two numbers, the lower first.")
        return space

    @classmethod
    def around(cls, centre: Mapping[str, float]) -> "Space":
        """Ranges for the steps that have a usable centre."""
        ranges = {
            name: [rounded(value * factor, name == "horizon") for factor in (1 / _REACH[name], _REACH[name])]
            for name, value in centre.items()
            if 0 < value < math.inf
        }
        if "horizon" in ranges:
            ranges["horizon"][0] = max(ranges["horizon"][0], 1)
        return cls({}, ranges)

    @property
    def names(self) -> list[str]:
        """The steps come first, in their usual order."""
        own = [*self.grids, *self.ranges, *self.domains]
        return [name for name in dict.fromkeys([*STEPS, *own]) if name in own]

    @property
    def record(self) -> dict[str, Any]:
        """For sweep.json. A domain is only described, so that a resumed sweep can tell if it has changed."""
        domains = {name: _described(domain) for name, domain in self.domains.items()}
        return {"grids": self.grids, "ranges": self.ranges} | ({"domains": domains} if domains else {})

    def is_whole(self, name: str) -> bool:
        return all(isinstance(bound, int) for bound in self.ranges[name])


def valid_setting(method: Method[Any], name: str, value: Any) -> Any:
    if name not in (options := sorted(option_names(method))):
        choices = f"Choose from {', '.join(options)}." if options else f"{method.name} has no options."
        raise InputError(f"A sweep cannot vary {name!r}.{suggestion(str(name), options)} {choices}")
    value = given_options({name: value.item() if isinstance(value, np.generic) else value}, [method]).get(
        name
    )
    if not isinstance(value, int | float | str | None):
        raise InputError(f"{name} = {value!r}: a sweep varies numbers, text, True and False.")
    takes_floats = any(one.name == name and "float" in str(one.type) for one in fields(method))
    return float(value) if takes_floats and type(value) is int else value


def rounded(value: float, is_whole: bool) -> float:
    return round(value) if is_whole else float(f"{value:.{_DIGITS}g}")


def _described(value: Any) -> str:
    """Its class and attributes, less any address in memory."""
    if not type(value).__module__.startswith("ray."):
        return re.sub(r" at 0x\w+", "", repr(value))
    attributes = (f"{name}={_described(part)}" for name, part in vars(value).items())
    return f"{type(value).__name__}({', '.join(attributes)})"
