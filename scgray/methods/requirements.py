"""What an answer's requirements cost, and their trade-off: the same search again, under other limits."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from scgray.engine.engine import Engine
from scgray.engine.policy import exact_gap
from scgray.methods.answer import best_evaluated, trimmed
from scgray.methods.evaluation import Evaluation
from scgray.methods.exact.adjoint import polish
from scgray.methods.loop import run
from scgray.methods.method import Method
from scgray.methods.multistart.driver import MultiStart
from scgray.methods.references import References
from scgray.methods.search import Limits, Search, Stop
from scgray.model.arrays import Floats
from scgray.model.leaders.feasible import Domain
from scgray.model.objective import Objective
from scgray.model.terms.requirement import Limit

_BINDING = 1e-3  # of a limit's size
_TIGHTENING = 5e-3  # likewise, for a price
_EFFORT_WITHOUT_ONE, _EFFORT_OF_A_POINT = 0.15, 0.5  # of the run's own


class Costs(NamedTuple):
    """Arrays are [requirement], with NaN where there was no time to tell, or no meaning."""

    price: Floats  # the objective lost for each unit by which the limit is tightened
    cost: Floats  # the objective lost to it altogether, while the others hold
    trade_off: list[Evaluation | None]  # [limit of the list]
    obstacles: Sequence[str] = ()  # if not all are met: those that are, but keep the others out of reach


class _Variant(NamedTuple):
    method: Method[Any] | None  # None only polishes the start
    start: Floats
    references: References  # with its own limits
    seed: int
    limits: Limits = Limits()


def part_of_the_time(references: References) -> float:
    """Of a run's time limit, what `costed` is to get."""
    points = max(len(limit.requirement.limits) for limit in references.limits)
    others = _EFFORT_OF_A_POINT * (points - 1) + 2 * _EFFORT_WITHOUT_ONE
    return others / (1 + others)


def costed(
    search: Search, method: Method[Any], answer: Evaluation, seconds: float | None
) -> tuple[Costs, Evaluation]:
    """Also the answer, which changes if another search comes upon a better one. `seconds` are for all this."""
    objective, references, limits = search.objective, search.references, search.references.limits
    deadline, found = search.seconds + (np.inf if seconds is None else seconds), [answer]
    price, cost = np.full((2, len(limits)), np.nan)
    obstacles: list[str] = []

    def variant(index: int, limit: Limit | None, start: Evaluation, effort: float) -> _Variant:
        others = [*limits[:index], *filter(None, [limit]), *limits[index + 1 :]]
        lighter = replace(method, effort=effort * method.effort) if isinstance(method, MultiStart) else method
        return _Variant(
            lighter if effort else None, start.decision, references.under(search.problem, others), search.seed
        )

    def solved(variants: list[_Variant], to_come: int) -> list[Evaluation]:
        turns = np.ceil((len(variants) + to_come) / len(search.pool))
        own = replace(
            search.limits, time_limit=None if seconds is None else (deadline - search.seconds) / max(turns, 1)
        )
        if own.time_limit is not None and own.time_limit < 2 * references.evaluation_seconds:
            raise Stop("limit", "")
        search.announce(answer.decision, answer.merit, np.nan)
        ends = search.pool.map(_solve, [one._replace(limits=own) for one in variants], search.check_interrupt)
        found.extend(ends)
        return ends

    def best_under(own: Sequence[Limit]) -> Evaluation:
        """Any decision serves every limit that it meets."""
        judge = Objective(search.problem).plus(*own)
        judged = (one._replace(violation=judge.violation(one.traffic, one.decision)) for one in found)
        return min(judged, key=lambda one: one.merit + one.error)

    at = next((index for index, limit in enumerate(limits) if len(limit.requirement.limits) > 1), 0)
    listed = limits[at].requirement.limits
    reached = {listed[0]: answer}
    with suppress(Stop):
        while waiting := [value for value in listed if value not in reached]:
            nearest = {value: min(reached, key=lambda known: abs(known - value)) for value in waiting}
            batch = sorted(waiting, key=lambda value: abs(nearest[value] - value))[: len(search.pool)]
            variants = [
                variant(at, replace(limits[at], limit=value), reached[nearest[value]], _EFFORT_OF_A_POINT)
                for value in batch
            ]
            reached |= zip(batch, solved(variants, len(waiting) - len(batch) + 1), strict=True)
        answer = best_under(limits)
        is_smooth = objective.leader.domain is Domain.CONTINUOUS
        there = objective.situation(answer.traffic, answer.decision)
        if not (answer.meets_limits or is_smooth):
            # A continuous decision shares the shortfall among all that conflict. A discrete one may keep some.
            kept = [index for index, limit in enumerate(limits) if limit.violation(there) <= _BINDING]
            solved([variant(index, None, answer, _EFFORT_WITHOUT_ONE) for index in kept], 0)
            answer = best_under(limits)
            there = objective.situation(answer.traffic, answer.decision)
            obstacles = [
                limit.requirement.name
                for index, limit in enumerate(limits)
                if limit.violation(there) <= _BINDING
                and best_under(limits[:index] + limits[index + 1 :]).violation < answer.violation - _BINDING
            ]
        if answer.meets_limits:
            binds = np.array([(limit.excess(there) / limit.size()).max() > -_BINDING for limit in limits])
            # A discrete decision may stand far from a limit that bars a better one.
            tried = np.flatnonzero(binds | (not is_smooth)).tolist()
            price[~binds & is_smooth] = cost[~binds & is_smooth] = 0.0
            solved(
                [variant(index, None, answer, _EFFORT_WITHOUT_ONE) for index in tried], is_smooth * len(tried)
            )
            answer = best_under(limits)
            for index in tried:
                cost[index] = answer.objective - best_under(limits[:index] + limits[index + 1 :]).objective
            for index in tried if is_smooth else ():
                sides = [limits[index].tightened(part) for part in (_TIGHTENING, -_TIGHTENING)]
                ends = solved(
                    [variant(index, side, answer, 0.0) for side in sides],
                    2 * sum(other > index for other in tried),
                )
                price[index] = _slope(sides, ends, limits[index], answer)
    points = [
        best_under([*limits[:at], replace(limits[at], limit=value), *limits[at + 1 :]])
        if value in reached
        else None
        for value in listed
    ]
    return Costs(price, cost, [answer, *points[1:]] if len(listed) > 1 else [], obstacles), answer


def _slope(sides: list[Limit], ends: list[Evaluation], limit: Limit, answer: Evaluation) -> float:
    """A central difference, or a one-sided one where the limit cannot be tightened."""
    tight = (sides[0], ends[0]) if ends[0].meets_limits else (limit, answer)
    return max(tight[1].objective - ends[1].objective, 0.0) / abs(tight[0].limit - sides[1].limit)


def _solve(engine: Engine, variant: _Variant) -> Evaluation:
    engine.restore(None)
    search = Search(engine, variant.references, limits=variant.limits, seed=variant.seed)
    if variant.method is not None:
        contenders = run([variant.method], search, variant.start).contenders
    else:
        with suppress(Stop), search.checking_rounds():
            polish(search, variant.start, exact_gap(engine.problem), 1e-6, first_move=0.003, most_evals=40)
        contenders = [variant.start if search.best_decision is None else search.best]
    best = best_evaluated(engine, search.objective, variant.references, contenders)
    return trimmed(engine, search.objective, variant.references, best) if variant.method else best
