"""A shard: the OD pairs of some origins, their routes, and ILD on them."""

import copy
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Concatenate, ParamSpec, Protocol, TypeVar

import numpy as np

from scgray.engine.ild.dynamic import Dynamic, Relaxed, Sensitivity, StepRule, Unrolled, Unrolling, alone
from scgray.engine.ild.numba_backend import NumbaBackend
from scgray.engine.link_kernels import LinkTable
from scgray.engine.shortlist import Shortlist, sweep_and_shortlist
from scgray.engine.sweeps import flow_of
from scgray.model.arrays import Array, Bools, Floats, Ints
from scgray.model.costs import Controls, LinkCosts
from scgray.model.problem import Problem
from scgray.routes.bundles import Bundles
from scgray.routes.loops import Differences, distinct_loops, used_differences
from scgray.routes.route_set import RouteSet, SavedRoutes, ShortestRoutes, link_keys
from scgray.routes.table import RouteTable

# Neighbouring origins share bundles, which two shards would both hold, so they stay together in long runs.
# More runs even out the work, but from about four on the doubled bundles cost more than that gains.
_RUNS_PER_SHARD = 4


@dataclass(frozen=True)
class Kernels:
    """Which ILD engine runs where."""

    engine: str = "numba"  # numba, torch or reference
    device: str = "cpu"
    reason: str = field(default="", compare=False)  # why these, for result.json


class Shard:
    """Its methods take plain data and are deterministic. Only `take_up` keeps or changes what it is given."""

    def __init__(
        self,
        problem: Problem,
        kernels: Kernels,
        index: int = 0,
        count: int = 1,
        sum_shards: Callable[[Array], Array] = alone,
    ) -> None:
        owned = _owned_origins(problem, index, count)
        mine = [owned[travellers.demand.origin] for travellers in problem.classes]
        demands = [
            travellers.demand.select(pairs) for travellers, pairs in zip(problem.classes, mine, strict=True)
        ]
        self._index, self._count, self._network = index, count, problem.network
        self.pairs = np.flatnonzero(np.concatenate(mine))
        self._routes = RouteSet(problem.network, demands)
        self._dynamic_on = partial(
            _dynamic, costs=LinkCosts.of(problem), kernels=kernels, sum_shards=sum_shards
        )
        self._dynamic = self._dynamic_on(self._routes)
        self._found: ShortestRoutes | None = None
        self._table: LinkTable | None = None

    def auxiliary(self) -> "Shard":
        """A shard of the same pairs, with no routes yet."""
        auxiliary = copy.copy(self)
        auxiliary._routes, auxiliary._found = self._routes.auxiliary(), None
        auxiliary._dynamic = self._dynamic_on(auxiliary._routes)
        return auxiliary

    def search(self, link_cost: Floats, least_saving: float) -> float:
        """Σ trips × shortest cost. `renew` adds the routes found."""
        self._found = None  # its memory is free for the next
        self._found = self._routes.search(np.array(link_cost), least_saving)
        return float((self._found.cost * self._routes.trips).sum())

    def renew(self, drop_below: float, least_share: float, keeping: float = np.inf) -> None:
        """Add the routes that `search` just found and drop dead ones."""
        found, self._found = self._found, None
        assert found is not None, "renew follows search"
        self._routes.renew(found, drop_below, least_share, keeping)

    def least_spending(self, link_cost: Floats) -> Floats:
        return self._routes.least_spending(link_cost)

    def route_count(self) -> int:
        return self._routes.route_count

    def entry_count(self) -> int:
        return self._routes.entry_count()

    def bundles(self) -> Bundles:
        return self._routes.bundles

    def set_shares(self, by_shard: Sequence[Floats]) -> None:
        self._routes.set_shares(by_shard[self._index])

    def begin_sweeps(self, table: LinkTable) -> Floats:
        """Keep the table for them, as it is most of what they would be sent. Gives its pairs' flow [class, link]."""
        self._table = copy.deepcopy(table)
        return flow_of(self._routes.bundles, table)

    def sweep(self, flow: Floats, bar: float) -> Shortlist:
        assert self._table is not None, "sweep follows begin_sweeps"
        share, shortlist = sweep_and_shortlist(self._routes.bundles, self._table, flow, self._count, bar)
        self._routes.set_shares(share)
        return shortlist

    def used_loops(self) -> Differences:
        """All that the exact gradient needs to know of its routes."""
        bundles = self._routes.bundles
        keys = link_keys(len(bundles.fixed_flow))
        return distinct_loops(used_differences(bundles, keys), keys, self._network)

    def set_listed_shares(self, by_shard: Sequence[tuple[Ints, Floats]]) -> None:
        """Replace the shares of some segments."""
        segment, listed = by_shard[self._index]
        share = self._routes.bundles.share.copy()
        share[segment] = listed
        self._routes.set_shares(share)

    def mix_shares(self, part: float) -> None:
        """Move this part of every pair's trips to equal shares."""
        bundles = self._routes.bundles
        self._routes.set_shares((1 - part) * bundles.share + part * bundles.equal_shares())

    def set_trips(self, trips: Floats) -> None:
        self._routes.set_trips(trips[self.pairs])

    def sample(self, weight: float) -> None:
        self._routes.sample(weight)

    def mean_cost(self, link_cost: Floats) -> tuple[Ints, Floats]:
        return self.pairs, self._routes.mean_cost(np.array(link_cost))

    def shortest_cost(self) -> tuple[Ints, Floats]:
        """What the last `search` found."""
        assert self._found is not None, "shortest_cost follows search"
        return self.pairs, self._found.cost

    def load(self, trips: Floats) -> Floats:
        """The flat link flow if these were the trips of all pairs."""
        return self._routes.load(trips[self.pairs])

    def forward(self, controls: Controls, plan: Unrolling) -> Unrolled:
        return self._dynamic.forward(controls, plan)

    def forward_stably(
        self, controls: Controls, plan: Unrolling, rule: StepRule
    ) -> tuple[Unrolled, float, Floats]:
        stiffness, direction = self.stiffness(controls, rule.guess, rule.iterations)
        step = rule.caution * min(rule.stability / (stiffness + 1e-300), plan.step)
        return self.forward(controls, plan._replace(step=step)), step, direction

    def reverse(self, weight: Floats) -> Sensitivity:
        return self._dynamic.reverse(weight)

    def stiffness(self, controls: Controls, guess: Floats, iterations: int) -> tuple[float, Floats]:
        return self._dynamic.stiffness(controls, guess, iterations)

    def relax(
        self, controls: Controls, step: Floats, most_step: float, gap: float, most_steps: int
    ) -> Relaxed:
        return self._dynamic.relax(controls, step, most_step, gap, most_steps)

    def table(self) -> RouteTable:
        return self._routes.table(self.pairs)

    def restore(self, table: RouteTable | None) -> None:
        """Take this shard's rows of a table, or with None forget all routes."""
        if table is None:
            self._routes.clear()
        else:
            self._routes.restore(table.select(self.pairs))

    def saved(self) -> SavedRoutes:
        return self._routes.saved()

    def take_up(self, by_shard: Sequence[SavedRoutes]) -> None:
        """Go on from what the shards of an engine with the same layout saved."""
        self._routes.take_up(by_shard[self._index])


Arguments = ParamSpec("Arguments")
Answer = TypeVar("Answer")
ShardMethod = Callable[Concatenate[Shard, Arguments], Answer]
READ_ONLY = frozenset(
    {
        Shard.bundles,
        Shard.entry_count,
        Shard.least_spending,
        Shard.load,
        Shard.mean_cost,
        Shard.shortest_cost,
        Shard.reverse,
        Shard.route_count,
        Shard.stiffness,
        Shard.table,
        Shard.used_loops,
    }
)
KEEPING_BUNDLES = READ_ONLY | {Shard.search, Shard.saved}


class Shards(Protocol):
    """All the shards of one engine, wherever they live."""

    kernels: Kernels
    # For the engine to keep all their bundles in. A call that may change them empties it.
    gathered: Bundles | None

    def __len__(self) -> int: ...

    def auxiliary(self) -> "Shards":
        """A second set of shards in the same places, with no routes yet."""

    def call(
        self, method: ShardMethod[Arguments, Answer], *arguments: Arguments.args, **_: Arguments.kwargs
    ) -> list[Answer]:
        """Run a method of `Shard` on all of them at once. The results are in shard order."""

    def defer(
        self, method: ShardMethod[Arguments, Answer], *arguments: Arguments.args, **_: Arguments.kwargs
    ) -> Callable[[], list[Answer]]:
        """A `call` that may wait to travel with the next, and a function that gives its results."""


class LocalShards:
    """One shard, in this process."""

    def __init__(self, problem: Problem, kernels: Kernels) -> None:
        self.kernels = kernels
        self.gathered: Bundles | None = None
        self._shard = Shard(problem, kernels)

    def __len__(self) -> int:
        return 1

    def auxiliary(self) -> "LocalShards":
        auxiliary = copy.copy(self)
        auxiliary._shard, auxiliary.gathered = self._shard.auxiliary(), None
        return auxiliary

    def call(
        self, method: ShardMethod[Arguments, Answer], *arguments: Arguments.args, **_: Arguments.kwargs
    ) -> list[Answer]:
        self.gathered = None
        return [method(self._shard, *arguments, **_)]

    def defer(
        self, method: ShardMethod[Arguments, Answer], *arguments: Arguments.args, **_: Arguments.kwargs
    ) -> Callable[[], list[Answer]]:
        return self.call(method, *arguments, **_).copy


def by_pair(parts: Sequence[tuple[Ints, Floats]]) -> Floats:
    """[pair] from each shard's pairs and their values."""
    if len(parts) == 1:
        return parts[0][1]
    joined = np.empty(sum(len(pairs) for pairs, _ in parts))
    for pairs, values in parts:
        joined[pairs] = values
    return joined


def _owned_origins(problem: Problem, index: int, count: int) -> Bools:
    """[node] whether this shard owns the pairs that start there."""
    nodes = problem.network.node_count
    pairs = np.sum(
        [np.bincount(travellers.demand.origin, minlength=nodes) for travellers in problem.classes], 0
    )
    run = (np.cumsum(pairs) - pairs) * (count * _RUNS_PER_SHARD) // max(problem.pair_count, 1)
    # Dealt there and back, so that a trend along the ids burdens no shard.
    return np.isin(run % (2 * count), (index, 2 * count - 1 - index))


def _dynamic(
    routes: RouteSet, costs: LinkCosts, kernels: Kernels, sum_shards: Callable[[Array], Array]
) -> Dynamic:
    if kernels.engine == "numba":
        return Dynamic(routes, NumbaBackend(costs), sum_shards)
    from scgray.engine.ild.torch_backend import TorchBackend

    if kernels.engine == "torch":
        from scgray.engine.ild.torch_dynamic import TorchDynamic

        return TorchDynamic(routes, TorchBackend(costs, kernels.device), sum_shards)
    from scgray.engine.ild.reference import ReferenceDynamic

    return ReferenceDynamic(routes, TorchBackend(costs, kernels.device))
