"""A whole problem: network, travellers, link costs and leader."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np

from scgray.model.areas import Area
from scgray.model.arrays import Bools, Floats, Ints
from scgray.model.demand import TravellerClass
from scgray.model.elasticity.curve import Calibration, DemandCurve
from scgray.model.emissions import Emissions
from scgray.model.errors import InputError
from scgray.model.leaders.base import Leader
from scgray.model.leaders.cordon import Cordon
from scgray.model.leaders.projects import Projects
from scgray.model.network import Network
from scgray.model.periods import Period
from scgray.model.terms.requirement import Requirement
from scgray.model.traffic import Traffic
from scgray.model.wording import counted


@dataclass(frozen=True, eq=False, repr=False)
class Problem:
    """A checked scenario, ready to solve. Make one with `scgray.load`; only `name` is public."""

    name: str
    network: Network
    classes: tuple[TravellerClass, ...]
    leader: Leader | None = None
    # A function maps torch tensors flow [class, link], capacity [link], free_flow_time [link] to time [link].
    delay: Literal["bpr", "conical"] | Callable[..., Any] = "bpr"
    autonomy_gain: float = 0.0  # η: capacity is multiplied by 1 + η × (automated share of the flow)²
    checksums: Mapping[str, str] = field(default_factory=dict)  # SHA-256 of each input, by scenario key
    source: str | None = None  # what `scgray.load` takes to read it again; None if built in Python
    # The scenario's tables as loaded, with absolute paths and any DataFrames, to override or write out.
    tables: Mapping[str, Any] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()  # the doubts that reading it raised
    periods: tuple[Period, ...] = ()
    first_period: "Problem | None" = None  # alone and without its weight: what decision tables refer to
    demand_curve: DemandCurve | None = None
    emissions: Emissions | None = None  # None where lengths or units are unknown
    requirements: tuple[Requirement, ...] = ()
    areas: tuple[Area, ...] = ()

    @property
    def is_elastic(self) -> bool:
        return self.demand_curve is not None

    @cached_property
    def calibration(self) -> Calibration:
        """Shared by all its engines, since each would find the same at the cost of an equilibrium."""
        curve = self.demand_curve
        return Calibration(None if curve is None or curve.needs_cost_before else curve)

    @property
    def elastic_pairs(self) -> Bools:
        """[pair] whether its trips depend on its cost."""
        if self.demand_curve is None:
            return np.zeros(self.pair_count, bool)
        ones = np.ones(self.pair_count)
        return self.demand_curve.through(ones).fall(0 * ones) > 0

    @property
    def every_period(self) -> tuple[Period, ...]:
        """A scenario without periods has one, with no name."""
        return self.periods or (Period("", 1.0, self.network),)

    @property
    def pair_ends(self) -> tuple[Ints, Ints]:
        """[pair] the origin's node and the destination's."""
        demands = [travellers.demand for travellers in self.classes]
        return np.concatenate([d.origin for d in demands]), np.concatenate([d.destination for d in demands])

    @cached_property
    def pair_class(self) -> Ints:
        return np.repeat(
            np.arange(len(self.classes)), [len(travellers.demand) for travellers in self.classes]
        )

    @cached_property
    def pair_period(self) -> Ints:
        origin, _ = self.pair_ends
        return np.searchsorted([period.first_node for period in self.every_period], origin, "right") - 1

    @cached_property
    def pair_cell(self) -> Ints:
        """[pair] class × period count + period."""
        return self.pair_class * len(self.every_period) + self.pair_period

    def by_class_and_period(self, by_pair: Floats) -> Floats:
        """[class, period] the sums."""
        shape = len(self.classes), len(self.every_period)
        return np.bincount(self.pair_cell, by_pair, shape[0] * shape[1]).astype(np.float64).reshape(shape)

    def with_listed_trips(self, flow: Floats) -> Traffic:
        """The traffic in which every listed trip is made."""
        return Traffic(flow, self._listed_totals, 0 * self._listed_totals)

    @cached_property
    def _listed_totals(self) -> Floats:
        firsts = [period.first_node for period in self.every_period]
        demands = [travellers.demand for travellers in self.classes]
        return np.array(
            [
                [part.sum() for part in np.split(d.trips, np.searchsorted(d.origin, firsts[1:]))]
                for d in demands
            ]
        )

    @property
    def pair_count(self) -> int:
        return sum(len(travellers.demand) for travellers in self.classes)

    @property
    def trips(self) -> Floats:
        """[pair] the trips of all pairs, class by class."""
        return np.concatenate([travellers.demand.trips for travellers in self.classes])

    @property
    def has_potential(self) -> bool:
        """Whether equilibria minimise a Beckmann function of separable costs, as iGP needs."""
        return isinstance(self.delay, str) and self.autonomy_gain == 0

    @property
    def has_system_optimum(self) -> bool:
        """Whether total travel time is convex in the flows, so that its minimum can be found."""
        return self.has_potential and len({travellers.pce for travellers in self.classes}) == 1

    def require_leader(self) -> Leader:
        if self.leader is None:
            raise InputError(
                f"{self.name} has no [leader] table, so there is nothing to decide. "
                "Add one, or let `scgray candidates` write it."
            )
        return self.leader

    def __repr__(self) -> str:
        if self.first_period is not None:
            return f"{repr(replace(self.first_period, name=self.name))[:-1]}; {counted(len(self.periods), 'period')}>"
        leader = f", {len(self.leader.link):,} {self.leader.kind} candidates" if self.leader else ""
        return (
            f"<Problem {self.name}: {self.network.link_count:,} links, {self.pair_count:,} OD pairs{leader}>"
        )


def projects_of(problem: Problem) -> Projects:
    assert isinstance(problem.leader, Projects)
    return problem.leader


def has_projects(problem: Problem) -> bool:
    return isinstance(problem.leader, Projects)


def cordon_of(problem: Problem) -> Cordon:
    assert isinstance(problem.leader, Cordon)
    return problem.leader


def has_cordon(problem: Problem) -> bool:
    return isinstance(problem.leader, Cordon)
