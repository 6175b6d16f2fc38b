"""What the leader may change, and what it wants. Each kind is a subclass, in a file beside this."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import Enum, auto
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from scgray.model.arrays import Bools, Floats, Ints
from scgray.model.controls import Controls
from scgray.model.leaders.feasible import Domain, FeasibleSet
from scgray.model.terms.term import Term

EVERY_CLASS = -1


class Relaxation(Enum):
    """How the system optimum, in which the leader also routes the travellers, bounds its objective."""

    NONE = auto()
    TRANSFER = auto()  # the decision is tolls, which only move money, so the optimum does not depend on it
    CONVEX = auto()  # total travel time is convex in the flows and the decision together


class Congestion(NamedTuple):
    """What a leader reads off some flows, to size its decisions."""

    volume: Floats  # [link]
    capacity: Floats  # [link]
    external_cost: Floats  # [class, link] the delay that one more vehicle causes the others, in its money
    capacity_saving: Floats  # [link] the part of all travel time that a unit of capacity saves at these flows
    trip_cost: Floats  # [class, 1] the mean trip's time, in its money


@dataclass(frozen=True, eq=False)
class Leader(ABC):
    """Candidates, each of which puts one variable of the decision z on one link.

    The candidates of a group share a variable. The leader minimises
    time_weight × total travel time − revenue_weight × its toll revenue + investment, or
    custom_objective(flow, time, decision) + investment, and any other `terms`. Investment is investment_weight
    (the paper's β) times the feasible set's spending; for tolls, investment_weight is 0.
    """

    kind: ClassVar[str]
    continuous: ClassVar[bool] = True  # `controls` is affine between the bounds; else each variable is 0 or 1
    relaxation: ClassVar[Relaxation] = Relaxation.NONE

    link: Ints  # [candidate]
    traveller_class: Ints  # [candidate] who pays the toll, or EVERY_CLASS
    variable: Ints  # [candidate] index into z
    feasible: FeasibleSet
    investment_weight: float = 0.0
    time_weight: float = 1.0
    revenue_weight: float = 0.0
    # Torch tensors flow [class, link], time [link] and decision [candidate] to a scalar tensor.
    custom_objective: Callable[..., Any] | None = None
    terms: tuple[Term, ...] = ()  # added to the objective
    in_money: bool = (
        False  # its weights and terms make the social cost in money, whose fall is the net benefit
    )
    distance_cost: Floats | None = None  # [class, link] counted beside travel time, even with fixed demand
    factor: Floats | float = 1.0  # [candidate] its link gets factor × the variable
    pays: Floats | float = 1.0  # [class] its part of any toll
    groups: Mapping[int, str] = field(default_factory=dict)  # each link's group by name, for reports
    every_link: bool = False  # the candidates are all roads, so outputs list only those chosen
    link_counts: tuple[int, ...] = ()  # several limits on the variables in use, to be solved as a curve

    @abstractmethod
    def controls(self, base: Controls, decision: Floats) -> Controls:
        """The links once the decision is made."""

    def pull_back(self, gradient: Controls) -> Floats:
        """Turn a gradient in the controls into one in the decision."""
        return np.zeros(self.size)

    def scale(self, before: Congestion) -> Floats:
        """[variable] a large change of it, in its own units."""
        room = self.feasible.upper - self.feasible.lower
        return np.where(np.isfinite(room), room, 1.0)

    def reach(self, before: Congestion, scale: Floats) -> Floats:
        """[variable] how far it is worth raising."""
        return 3 * scale

    def informed_start(self, at: Congestion, scale: Floats) -> Floats:
        """A guess at a good decision, whatever the bounds and the budget."""
        return 0.5 * scale

    def simplest(self, decision: Floats, at_least: Congestion) -> Floats:
        """A decision that should give the same flows. `at_least` has those flows, under the lower bounds."""
        return decision

    def score_denominator(self, baseline: float, bound: float) -> float:
        """The score is the objective's excess over the bound, as a part of this."""
        return abs(bound)

    def stand_ins(self, decision: Floats, link_count: int) -> Ints:
        """[link] the link whose figures outputs show in its row, or −1 where the decision leaves no link."""
        return np.arange(link_count)

    def over_periods(self, first_links: Sequence[int], weights: Sequence[float]) -> Self:
        """The same decision on copies of the network that start at these links. See `model.periods`."""
        return replace(
            self,
            link=np.concatenate([self.link + first for first in first_links]),
            traveller_class=np.tile(self.traveller_class, len(weights)),
            variable=np.tile(self.variable, len(weights)),
            factor=np.tile(self.factors, len(weights)),
        )

    def with_objective_of(self, other: "Leader") -> Self:
        """With what a named objective sets, which is done only once the periods are joined."""
        names = "time_weight", "investment_weight", "terms", "in_money", "distance_cost"
        return replace(self, **{name: getattr(other, name) for name in names})

    @property
    def domain(self) -> Domain:
        if not self.continuous:
            return Domain.BINARY
        step = self.feasible.step
        return Domain.STEPPED if step is not None and step.any() else Domain.CONTINUOUS

    @property
    def size(self) -> int:
        return self.feasible.size

    @property
    def factors(self) -> Floats:
        return np.broadcast_to(self.factor, len(self.link))

    @property
    def first_links(self) -> Ints:
        """[variable] the link that stands for it."""
        return self.link[np.unique(self.variable, return_index=True)[1]]

    @property
    def minimises_travel_time(self) -> bool:
        return not self.has_own_terms and self.revenue_weight == 0 and self.time_weight > 0

    @property
    def has_own_terms(self) -> bool:
        """Whether it minds anything but time, revenue and investment."""
        return self.custom_objective is not None or bool(self.terms)

    def part_paid(self, classes: int) -> Floats:
        """[class, candidate] the part of that candidate's toll that the class pays."""
        named = (self.traveller_class == EVERY_CLASS) | (self.traveller_class == np.arange(classes)[:, None])
        return named * np.reshape(self.pays, (-1, 1))

    def payers(self, classes: int) -> Bools:
        return self.part_paid(classes) > 0

    def sum_by_variable(self, per_candidate: Floats) -> Floats:
        return np.bincount(self.variable, per_candidate, self.size).astype(np.float64)

    def mean_by_variable(self, per_candidate: Floats) -> Floats:
        """[variable] the value that puts this much on its links, on average."""
        factor = self.sum_by_variable(self.factors)
        return self.sum_by_variable(per_candidate) / np.where(factor > 0, factor, np.inf)
