"""The keys of [[requirements]]."""

from collections.abc import Iterator, Sequence
from numbers import Real
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field, PlainValidator

from scgray.model.wording import quoted
from scgray.scenario.keys.study import Name
from scgray.scenario.keys.types import Input, Keys, Location

ON_EACH_LINK = ("flow", "volume_over_capacity", "speed")
_OF_PAIRS = ("trips", "consumer_surplus")
_OF_ALL_CLASSES = ("volume_over_capacity", "speed")


def _limits(value: Any) -> list[float]:
    limits = list(value) if isinstance(value, list | tuple | range | np.ndarray) else [value]
    if not limits or not all(
        isinstance(x, Real) and not isinstance(x, bool) and np.isfinite(float(x)) for x in limits
    ):
        raise ValueError("should be a number, or a list of numbers")
    return list(dict.fromkeys(map(float, limits)))


Limits = Annotated[Any, PlainValidator(_limits)]


class RequirementKeys(Keys):
    measure: Literal[
        "revenue", "flow", "volume_over_capacity", "speed", "travel_time", "vehicle_distance", "co2", "trips",
        "consumer_surplus",
    ]  # fmt: skip
    name: Name | None = None
    at_least: Limits = None
    at_most: Limits = None
    relative: bool = False
    links: Input = None
    area: Name | None = None
    traveller_class: Name | None = Field(None, alias="class")
    period: Name | None = None


def requirement_contradictions(requirements: Sequence[RequirementKeys]) -> Iterator[tuple[Location, str]]:
    names, lists = set(), 0
    for index, keys in enumerate(requirements):
        for key, cause in _contradictions(keys):
            yield ("requirements", index, key), cause
        if keys.name in names:
            yield ("requirements", index, "name"), f"is {quoted(keys.name)}, as another requirement's is."
        names |= {keys.name} - {None}
        for key in ("at_least", "at_most"):
            lists += (is_list := len(getattr(keys, key) or ()) > 1)
            if is_list and lists > 1:
                yield ("requirements", index, key), "is a second list. Only one limit may draw a trade-off."


def _contradictions(keys: RequirementKeys) -> Iterator[tuple[str, str]]:
    measure = quoted(keys.measure)
    if not (keys.at_least or keys.at_most):
        yield "measure", f"is {measure}, but has no limit. Give at_least or at_most."
    elif keys.at_least and keys.at_most and keys.at_least[0] > keys.at_most[0]:
        yield "at_least", f"is {keys.at_least[0]:g}, which exceeds at_most, {keys.at_most[0]:g}."
    if keys.links is not None and keys.area:
        yield "area", "cannot stand beside links. Keep one."
    if keys.measure in _OF_PAIRS and (keys.links is not None or keys.area):
        yield (
            "area" if keys.area else "links",
            f"does not apply to {measure}, which is not measured on links.",
        )
    if keys.measure in _OF_ALL_CLASSES and keys.traveller_class:
        yield "class", f"does not apply to {measure}, which all classes share."
    if keys.relative and keys.measure in ("revenue", "consumer_surplus"):
        yield "relative", f"does not apply to {measure}, which is 0 before the decision. Give an amount."
