"""The keys of [leader]."""

from collections.abc import Iterator
from numbers import Real
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field, PlainValidator, model_validator

from scgray.io.tables.ids import as_text
from scgray.model.wording import quoted
from scgray.scenario.keys.study import LeaderStudyKeys
from scgray.scenario.keys.types import (
    EVERY_LINK,
    NonNegative,
    Positive,
    name_or_function,
    source,
)
from scgray.scenario.objectives import NET_BENEFIT, OBJECTIVES


def _candidates(value: Any) -> Any:
    return value if isinstance(value, str) and value == EVERY_LINK else source(value)


def _max_links(value: Any) -> int | list[int]:
    counts = list(value) if isinstance(value, list | tuple | range | np.ndarray) else [value]
    if not counts or not all(_is_count(count) for count in counts):
        raise ValueError("should be a whole number of 1 or more, or a list of them")
    counts = sorted({int(count) for count in counts})
    return counts if len(counts) > 1 else counts[0]


def _is_count(value: Any) -> bool:
    return (
        isinstance(value, Real)
        and not isinstance(value, bool)
        and float(value).is_integer()
        and not value < 1
    )


def node_list(value: Any) -> list[str]:
    names = list(value) if isinstance(value, list | tuple | range | np.ndarray) else [value]
    if not all(isinstance(name, str | Real) and not isinstance(name, bool) for name in names):
        raise ValueError("should be a list of nodes")
    return [as_text(name).strip() for name in names]


class LeaderKeys(LeaderStudyKeys):
    kind: str  # of `LEADER_KINDS`
    candidates: Annotated[Any, PlainValidator(_candidates)]
    max_links: Annotated[Any, PlainValidator(_max_links)] = None  # a count, or a sorted list of several
    around: Annotated[list[str], PlainValidator(node_list)] = Field(default_factory=list)  # inside a cordon
    per_length: bool = False
    lower: Annotated[float, Field(allow_inf_nan=False)] = 0.0
    upper: Annotated[float, Field(gt=-np.inf)] = np.inf
    step: Positive | None = None
    value_of_time: Positive = 1.0
    investment_weight: NonNegative = 1.0
    investment: Literal["quadratic", "linear"] = "quadratic"
    budget: NonNegative | None = None
    per_class: bool = False
    objective: Annotated[
        Any, name_or_function("travel_time", NET_BENEFIT, "revenue", "mix", also=OBJECTIVES)
    ] = "travel_time"
    time_weight: NonNegative | None = None
    revenue_weight: NonNegative | None = None

    @model_validator(mode="before")
    @classmethod
    def _cordon_on_any_road(cls, keys: Any) -> Any:
        is_cordon = isinstance(keys, dict) and isinstance(kind := keys.get("kind"), str) and kind == "cordon"
        return {"candidates": EVERY_LINK} | keys if is_cordon else keys

    @property
    def sets_tolls(self) -> bool:
        return self.kind in ("toll", "cordon")

    @property
    def weights(self) -> tuple[float, float]:
        """Of travel time and of revenue."""
        if self.objective == "mix":
            time, revenue = self.time_weight, self.revenue_weight
            return 1.0 if time is None else time, 1.0 if revenue is None else revenue
        return (0.0, 1.0) if self.objective == "revenue" else (1.0, 0.0)


def leader_contradictions(leader: LeaderKeys) -> Iterator[tuple[str, str]]:
    if leader.lower > leader.upper:
        yield "lower", f"is {leader.lower:g}, which exceeds leader.upper, {leader.upper:g}."
    if not leader.sets_tolls and leader.per_class:
        yield "per_class", "applies only to tolls: capacity serves every class."
    if leader.lower < 0 and not leader.sets_tolls:
        yield "lower", f"is {leader.lower:g}, but only a toll can be below 0."
    for key in ("per_length", "step"):
        if leader.kind == "projects" and getattr(leader, key):
            yield key, "does not apply to projects."
    if leader.kind == "projects" and isinstance(leader.candidates, str):
        yield "candidates", "must name a table of projects."
    if not leader.sets_tolls and leader.weights[1] > 0:
        yield "objective", f"is {quoted(leader.objective)}, but only tolls raise revenue."
    if leader.weights == (0, 0):
        yield "time_weight", "and leader.revenue_weight are both 0, which leaves nothing to optimise."
    for key in ("time_weight", "revenue_weight"):
        if getattr(leader, key) is not None and leader.objective != "mix":
            yield key, 'applies only with leader.objective = "mix".'
    if leader.kind == "cordon":
        yield from _cordon_contradictions(leader)
    elif leader.around:
        yield "around", 'applies only with leader.kind = "cordon".'


def _cordon_contradictions(leader: LeaderKeys) -> Iterator[tuple[str, str]]:
    if not isinstance(leader.candidates, str):
        yield "candidates", "does not apply to a cordon, whose gates may be any roads. See leader.around."
    if isinstance(leader.max_links, list):
        yield "max_links", "must be one number for a cordon: the most gates that it may have."
    if leader.lower < 0:
        yield "lower", "cannot be below 0 for a cordon."
    if leader.per_length:
        yield "per_length", "does not apply to a cordon, which has one charge at every gate."
    if leader.budget is not None:
        yield "budget", "does not apply to a cordon. Limit its charge with leader.upper."
