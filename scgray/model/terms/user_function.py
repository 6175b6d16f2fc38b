"""A user's own objective, as a term for each period."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from scgray.model import custom
from scgray.model.arrays import Array, Floats, Ints
from scgray.model.periods import Period
from scgray.model.terms.term import Partials, Situation, Term

_TOTALS = ("trips", "forgone")  # of a `Traffic`


@dataclass(frozen=True, eq=False)
class UserFunction(Term):
    """Torch tensors flow [class, link], time [link] and decision[variables] to a scalar tensor.

    They are the period's own, without its weight. So are `trips` and `forgone` [class], which the function gets if
    it has further arguments of those names, and `period`, the name.
    """

    function: Callable[..., Any]
    variables: Ints
    period: Period
    index: int  # of the period

    @cached_property
    def asked(self) -> list[str]:
        """An argument with a default keeps it, since that is how functions capture values."""
        try:
            further = list(inspect.signature(self.function).parameters.values())[3:]
        except (TypeError, ValueError):
            return []
        return [own.name for own in further if own.name in (*_TOTALS, "period") and own.default is own.empty]

    @property
    def call(self) -> Callable[..., Any]:
        """The function, with its `inputs` by position."""
        if not self.asked:
            return self.function
        name = {"period": self.period.name} if "period" in self.asked else {}

        def call(flow: Any, time: Any, decision: Any, *totals: Any) -> Any:
            return self.function(flow, time, decision, **dict(zip(self._totals, totals, strict=True)), **name)

        call.__name__ = getattr(self.function, "__name__", type(self.function).__name__)
        return call

    def inputs(self, at: Situation) -> dict[str, Floats]:
        links, weight = self.period.links, self.period.weight
        return {
            "flow": at.traffic.flow[:, links] / weight,
            "time": at.time[links],
            "decision": at.decision[self.variables],
        } | {name: getattr(at.traffic, name)[:, self.index] / weight for name in self._totals}

    def value(self, at: Situation) -> Array:
        return custom.call(self.call, [*self.inputs(at).values()], (), "objective")

    def partials(self, at: Situation, weight: Array) -> Partials:
        by_flow, by_time, shown, *by_totals = custom.pull_back(
            self.call, [*self.inputs(at).values()], weight * np.ones(1), "objective"
        )
        flow, time = np.zeros(at.traffic.flow.shape), np.zeros(at.time.shape)
        flow[:, self.period.links], time[self.period.links] = by_flow / self.period.weight, by_time
        totals = {name: np.zeros(np.shape(at.traffic.trips)) for name in self._totals}
        for total, gradient in zip(totals.values(), by_totals, strict=True):
            total[:, self.index] = gradient / self.period.weight
        decision = np.bincount(self.variables, shown, len(at.decision))
        return Partials(flow=flow, time=time, decision=decision, **totals)

    @property
    def _totals(self) -> list[str]:
        return [name for name in _TOTALS if name in self.asked]
