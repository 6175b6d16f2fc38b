"""A leader who draws a cordon and charges for entering it."""

from dataclasses import dataclass

import numpy as np

from scgray.model.arrays import Bools, Floats, Ints
from scgray.model.leaders.feasible import Domain, FeasibleSet
from scgray.model.leaders.tolls import Tolls
from scgray.model.roads import Roads


@dataclass(frozen=True, eq=False, kw_only=True)
class Cordon(Tolls):
    """Every road has its toll, as any toll leader's does. It is the charge on the gates, and 0 elsewhere.

    There is one charge, or one for each class and period that has its own.
    """

    kind = "cordon"

    roads: Roads
    around: Bools  # [node of the roads] those that must be inside
    centroids: Ints  # the network's nodes off the roads that were named to be inside
    road: Ints  # [variable] which of the roads it is on
    which_charge: Ints  # [variable] which of the charges it takes
    charges: FeasibleSet
    max_gates: float = np.inf

    @property
    def domain(self) -> Domain:
        return Domain.CORDON

    def decision(self, inside: Bools, charges: Floats) -> Floats:
        return self.roads.gates(inside)[self.road] * charges[self.which_charge]

    def allowed(self, charges: Floats) -> Floats:
        """The nearest that keep the bounds and the step, and are not all 0 unless they must be."""
        bounds = self.charges
        step = np.zeros(bounds.size) if bounds.step is None else bounds.step
        least = np.where(np.arange(bounds.size) == charges.argmax(), np.maximum(step, 1e-9), 0.0)
        return bounds.rounded(bounds.clip(np.maximum(charges, least)))

    def gates_of(self, decision: Floats) -> Bools:
        return np.bincount(self.road, decision != 0, len(self.roads.tail)) > 0

    def inside_of(self, decision: Floats) -> Bools | None:
        """None where nothing is charged, or the tolls lie on no cordon."""
        return self.roads.cordon_of(self.gates_of(decision), self.around)

    def nodes_inside(self, decision: Floats) -> Ints:
        """As the network numbers them."""
        inside = self.inside_of(decision)
        return self.centroids[:0] if inside is None else np.union1d(self.roads.nodes[inside], self.centroids)

    def charges_of(self, decision: Floats) -> Floats:
        charges = np.zeros(self.charges.size)
        np.maximum.at(charges, self.which_charge, decision)
        return charges
