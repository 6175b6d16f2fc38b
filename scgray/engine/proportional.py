"""The rule for who takes which of several equally dear routes: all who face the same choice split alike.

An equilibrium fixes only the volumes of the links whose time rises with flow. Of the route flows that give those
volumes, these have the most entropy in passenger cars, which implies
proportionality. They are a logit over each origin's cheapest routes, with one utility per link for all classes.
Newton's method finds the utilities. It needs only link flows, so no engine, shard or start leaves a trace.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property, partial

import numpy as np
from scipy.sparse import diags_array
from scipy.sparse.linalg import LinearOperator, cg

from scgray.model.arrays import Bools, Floats, Ints
from scgray.model.controls import Controls
from scgray.model.costs import LinkCosts
from scgray.model.demand import Demand
from scgray.model.money import minds_unlike_emissions, tied_classes
from scgray.model.problem import Problem
from scgray.routes.bushes import (
    Bushes,
    choices,
    entry_flows,
    flow_response,
    grow_bushes,
    join_bushes,
    logit_shares,
    route_means,
)

# A route's weight falls by e for each such part of a mean trip's cost by which it is dearer. The utilities cancel
# an equilibrium's error in the links' times, so this blurs only what classes differ by.
_BLUR_PER_GAP, _LEAST_BLUR, _MOST_BLUR = 10.0, 1e-7, 1e-3
_WIDTH = 30.0  # blurs: dearer links are left out
_TIE = 1e-6  # of a usual link's cost
_FLAT = 1e-9  # of a mean trip's cost: a link that all trips together would delay by less has a constant time
_NODES_AT_ONCE = 2_000_000
_MOST_PAIRS = 2_000_000
_QUICK_SIZE = 50_000  # classes × zones × links
_MOST_STEPS, _MOST_HALVINGS = 40, 30
_FEWEST_PRODUCTS, _MOST_PRODUCTS = 30, 200  # of a step
# Misfits of the volumes. Past so many entries × products, one like a large equilibrium's own error is enough.
_FINEST, _ENOUGH, _TOO_MUCH, _WORK = 1e-10, 1e-5, 1e-3, 20_000_000
_MOST_WORK, _MOST_ENTRIES = 1_000_000_000, 2_000_000  # a fit takes some hundreds of products

_Block = tuple[int, Ints, Bushes, Ints]  # a class, some of its pairs, their bushes, and their nodes in them


def can_be_split(problem: Problem) -> bool:
    """Without a potential, the split changes the links' times. A region's would take longer than its equilibrium."""
    return problem.has_potential and problem.pair_count <= _MOST_PAIRS


def is_quick_to_split(problem: Problem) -> bool:
    """Whether it takes only milliseconds."""
    zones = len(problem.every_period[0].network.zone_ids)
    return can_be_split(problem) and len(problem.classes) * zones * problem.network.link_count <= _QUICK_SIZE


def split_cautions(problem: Problem) -> Iterator[str]:
    """Where figures rest on the rule, or lack it."""
    taken = "They are taken to split alike" if can_be_split(problem) else "The solver's split is taken"
    for one, other, key in tied_classes(problem):
        yield (
            f"Classes {one.name} and {other.name} differ in pce but have the same {key}. No equilibrium says which "
            f"of them takes the faster and dearer of two routes. {taken}; another split would change total travel "
            f"time and the appraisal. Give each its own {key}."
        )
    if problem.leader and minds_unlike_emissions(problem):
        yield (
            f"The classes differ in their CO2, and no equilibrium says which takes which of two equally dear routes. "
            f"{taken}. The slightest toll can sort them, so part of the net benefit may rest on that."
        )
    if len(problem.classes) > 1 and problem.pair_count > _MOST_PAIRS:
        yield (
            f"With over {_MOST_PAIRS:,} pairs, classes are not split alike between equally dear routes. Flows by "
            "class are one of several valid splits, and may change with the order of the classes."
        )


def cheapest_means(problem: Problem, cost: Floats, values: Sequence[Floats]) -> Floats:
    """[value, pair] for pairs that load no link: the plain mean over the routes that tie as cheapest."""
    every_link, tolerance = (
        np.ones(cost.shape[1], bool),
        _TIE * float(np.median(cost[cost > 0]) if cost.any() else 0),
    )
    blocks = _blocks(problem, cost, every_link, np.ones(problem.pair_count), tolerance)
    return _means(problem, blocks, np.zeros(len(every_link)), np.inf, values)


class ProportionalSplit:
    """Of an equilibrium whose pairs make `trips`, or if `marginal` of a system optimum.

    It is fitted when first used. Meanwhile `poll(gap)` may raise to end the work, unless that is quick.
    """

    def __init__(
        self,
        problem: Problem,
        controls: Controls,
        flow: Floats,
        trips: Floats,
        gap: float,
        poll: Callable[[float], None],
        marginal: bool = False,
    ) -> None:
        costs = LinkCosts.of(problem)
        cost = (costs.marginal_cost if marginal else costs.cost)(flow, controls) + 0 * flow
        self._problem, self.found, self._cost, self._pce = problem, flow, cost, costs.pce
        self._error = gap**0.5  # of the equilibrium's volumes, at worst
        self.trips, self._controls, self._volume = trips, controls, costs.volume(flow)
        self._mean_cost = float((flow * cost).sum()) / (trips.sum() or 1.0) or 1.0
        self._blur = min(max(_BLUR_PER_GAP * gap, _LEAST_BLUR), _MOST_BLUR) * self._mean_cost
        self._poll = (lambda: None) if is_quick_to_split(problem) else partial(poll, gap)
        self.failure = ""  # why a fit was given up

    def fits(self) -> bool:
        """Whether the cheapest routes give the equilibrium's volumes."""
        misfit = np.abs(self._fitted[1].sum(0) - self._volume) @ self._is_fixed
        if not self.failure and misfit > max(_TOO_MUCH, self._error) * (self._volume @ self._is_fixed):
            self.failure = "no such split was found that gives the volumes at this gap"
        return not self.failure

    @property
    def flow(self) -> Floats:
        """[class, link] with the volumes of the equilibrium to the last digit, where those are unique."""
        if not self.fits():
            return self.found
        cars = self._fitted[1]
        total = cars.sum(0)
        scaled = np.where(
            total > 0, cars / np.where(total > 0, total, 1.0) * self._volume, self.found * self._pce
        )
        return np.where(self._is_fixed, scaled, cars) / self._pce

    def means(self, values: Sequence[Floats]) -> Floats:
        """[value, pair] the mean of each [class, link] or [link] along a pair's routes; NaN if it has no trips."""
        return _means(self._problem, self._bushes(), self._fitted[0], self._blur, values)

    @cached_property
    def _is_fixed(self) -> Bools:
        """[link] whether the equilibrium decides its volume. A connector of vast capacity rises only in name."""
        time, empty = LinkCosts.of(self._problem).time, np.zeros_like(self.found)
        with np.errstate(over="ignore", invalid="ignore"):
            delay = time(empty + self.trips.sum(), self._controls) - time(empty, self._controls)
        # The least toll that fills a road of constant time is a tie, and the search has counted on its volume.
        return (delay > _FLAT * self._mean_cost) | self._controls.toll.any(0)

    def _bushes(self) -> Iterator[_Block]:
        usable = (self._volume > 0) | ~self._is_fixed
        cars = self.trips * self._pce[self._problem.pair_class, 0]
        for block in _blocks(self._problem, self._cost, usable, cars, _WIDTH * self._blur):
            self._poll()
            yield block

    @cached_property
    def _fitted(self) -> tuple[Floats, Floats]:
        """The utilities [link], and the passenger cars [class, link]."""
        cars, links = np.zeros_like(self.found), len(self._volume)
        parts, classes = [], []
        for index, _, bushes, _ in self._bushes():
            flow = entry_flows(bushes, logit_shares(bushes, np.zeros(links), self._blur)[0])
            part, kept = choices(bushes, flow)
            cars[index] += np.bincount(bushes.link[~kept], flow[~kept], links)
            parts.append(part)
            classes.append(np.full(len(part.link), index))
            if sum(map(len, classes)) > _MOST_ENTRIES:
                self.failure = "too many routes are about equally dear at this gap"
                return np.zeros(links), cars
        if not any(len(part.link) for part in parts):
            return np.zeros(links), cars
        loops = join_bushes(parts)
        utility, flow = self._match(loops, self._volume - cars.sum(0))
        cell = np.concatenate(classes) * links + loops.link
        return utility, cars + np.bincount(cell, flow, cars.size).reshape(cars.shape)

    def _match(self, loops: Bushes, wanted: Floats) -> tuple[Floats, Floats]:
        """Utilities that load the loops with the `wanted` volumes, and the entries' flows.

        They minimise Σ trips × log-sum − utility · wanted. An equilibrium's error may put the volumes just out of
        reach, so steps are damped in proportion to the misfit, and end once they move next to nothing.
        """
        links = len(wanted)
        free = self._is_fixed & (np.bincount(loops.link, minlength=links) > 0)
        utility, passes_left = np.zeros(links), _MOST_WORK // len(loops.link)

        def note_pass() -> None:
            nonlocal passes_left
            passes_left -= 1
            self._poll()

        def loaded(utility: Floats) -> tuple[Floats, Floats, Floats, float]:
            note_pass()
            share, log_sums = logit_shares(loops, utility, self._blur)
            flow = entry_flows(loops, share)
            return (
                share,
                flow,
                free * (wanted - np.bincount(loops.link, flow, links)),
                log_sums - float(utility @ wanted),
            )

        share, flow, lack, dual = loaded(utility)
        size = np.maximum(np.abs(wanted), wanted - lack) + 1e-6 * self._volume.max()

        def norm(volumes: Floats) -> float:
            return float(np.sqrt(volumes @ (volumes / size) / size[free].sum())) if free.any() else 0.0

        def product(share: Floats, flow: Floats, damping: Floats, change: Floats) -> Floats:
            note_pass()
            return free * flow_response(loops, share, flow, change) + damping * change

        products = min(max(_WORK // (_MOST_STEPS * len(flow)), _FEWEST_PRODUCTS), _MOST_PRODUCTS)
        for steps in range(_MOST_STEPS):
            is_cheap = steps * products * len(flow) <= _WORK
            if (misfit := norm(lack)) <= (_FINEST if is_cheap else max(_ENOUGH, self._error / 10)):
                break
            damping = (np.abs(lack) + misfit * size) / 2
            hessian = LinearOperator((links, links), partial(product, share, flow, damping), dtype=float)
            step, _ = cg(hessian, lack, rtol=0.1, maxiter=products, M=diags_array(1 / size))
            for _ in range(_MOST_HALVINGS):
                trial = loaded(utility + step)
                if (
                    trial[2] @ step >= 0
                    or trial[3] < dual - 1e-4 * (lack @ step)
                    or norm(trial[2]) < misfit / 2
                ):
                    break
                step /= 2
            moved = norm(trial[2] - lack)
            utility, (share, flow, lack, dual) = utility + step, trial
            if passes_left <= 0 or moved <= max(_FINEST, 1e-2 * min(misfit, self._error)):
                break
        return utility, flow


def _blocks(
    problem: Problem, cost: Floats, usable: Bools, trips: Floats, tolerance: float
) -> Iterator[_Block]:
    """Of the pairs that have trips. The bushes of a large network would not fit in memory at once."""
    network, (origin, destination) = problem.network, problem.pair_ends
    for index, travellers in enumerate(problem.classes):
        allowed = usable if travellers.barred is None else usable & ~travellers.barred
        own = np.flatnonzero((problem.pair_class == index) & (trips > 0))
        firsts = np.unique(origin[own], return_index=True)[1]
        for pairs in np.split(own, firsts[:: max(_NODES_AT_ONCE // network.node_count, 1)])[1:]:
            demand = Demand(origin[pairs], destination[pairs], trips[pairs])
            yield index, pairs, *grow_bushes(network, cost[index], allowed, demand, tolerance)


def _means(
    problem: Problem, blocks: Iterator[_Block], utility: Floats, blur: float, values: Sequence[Floats]
) -> Floats:
    means = np.full((len(values), problem.pair_count), np.nan)
    for index, pairs, bushes, end in blocks:
        share, _ = logit_shares(bushes, utility, blur)
        for mean, value in zip(means, values, strict=True):
            own = np.array(value[index] if value.ndim == 2 else value, np.float64)
            mean[pairs] = np.where(end >= 0, route_means(bushes, share, own)[end], np.nan)
    return means
