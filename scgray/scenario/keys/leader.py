"""The keys of [leader]."""

from collections.abc import Iterator
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from scgray.model.wording import quoted
from scgray.scenario.keys.types import Input, Keys, NonNegative, Positive, name_or_function


class LeaderKeys(Keys):
    kind: Literal["toll", "capacity"]
    candidates: Input
    lower: NonNegative = 0.0
    upper: Annotated[float, Field(ge=0)] = np.inf
    value_of_time: Positive = 1.0
    investment_weight: NonNegative = 1.0
    investment: Literal["quadratic", "linear"] = "quadratic"
    budget: NonNegative | None = None
    per_class: bool = False
    objective: Annotated[Any, name_or_function("travel_time", "revenue", "mix")] = "travel_time"
    time_weight: NonNegative | None = None
    revenue_weight: NonNegative | None = None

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
    if leader.kind == "capacity" and leader.per_class:
        yield "per_class", "applies only to tolls: capacity serves every class."
    if leader.kind == "capacity" and leader.weights[1] > 0:
        yield "objective", f"is {quoted(leader.objective)}, but only tolls raise revenue."
    if leader.weights == (0, 0):
        yield "time_weight", "and leader.revenue_weight are both 0, which leaves nothing to optimise."
    for key in ("time_weight", "revenue_weight"):
        if getattr(leader, key) is not None and leader.objective != "mix":
            yield key, 'applies only with leader.objective = "mix".'
