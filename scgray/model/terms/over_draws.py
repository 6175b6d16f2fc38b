"""The mean of an objective over copies of the network that stand for draws. See `scenario.draws`."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from scgray.model.arrays import Array, Floats
from scgray.model.controls import Controls
from scgray.model.terms.term import Partials, Situation, Term
from scgray.model.traffic import Traffic


@dataclass(frozen=True, eq=False)
class MeanOverDraws(Term):
    """Each draw's terms see its own flows and capacities, without the copy's weight, and its tolls in cash."""

    terms: tuple[tuple[tuple[float, Term], ...], ...]  # [draw] as `Objective.terms`
    value_of_time: Floats  # [draw] the multiplier

    def value(self, at: Situation) -> Array:
        values = (
            weight * term.value(own)
            for terms, own in zip(self.terms, self._situations(at), strict=True)
            for weight, term in terms
        )
        return np.float64(sum(values)) / len(self.terms)

    def partials(self, at: Situation, weight: Array) -> Partials:
        count, parts = len(self.terms), []
        for terms, own, worth in zip(self.terms, self._situations(at), self.value_of_time, strict=True):
            flow, trips, forgone = own.traffic
            shapes = (flow, trips, forgone, own.decision, *own.controls, own.time)
            each = [term.partials(own, weight * factor) for factor, term in terms]
            by = Partials(*map(sum, zip(map(np.zeros_like, shapes), *each, strict=True)))
            parts.append(
                by._replace(
                    decision=by.decision / count,
                    toll=by.toll * worth / count,
                    free_flow_time=by.free_flow_time / count,
                    time=by.time / count,
                )
            )
        by_field = Partials(*zip(*parts, strict=True))
        joined = Partials(*(np.concatenate(own, -1) if np.ndim(own[0]) else own[0] for own in by_field))
        return joined._replace(decision=np.sum(by_field.decision, 0))

    def _situations(self, at: Situation) -> Iterator[Situation]:
        count = len(self.terms)

        def split(values: Array) -> Array:
            return np.split(values, count, -1) if np.ndim(values) else [values] * count

        for worth, flow, trips, forgone, toll, capacity, free_flow_time, time in zip(
            self.value_of_time, *map(split, (*at.traffic, *at.controls, at.time)), strict=True
        ):
            traffic = Traffic(count * flow, count * trips, count * forgone)
            yield Situation(
                traffic, at.decision, Controls(worth * toll, count * capacity, free_flow_time), time
            )
