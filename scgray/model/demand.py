"""Who travels where."""

from dataclasses import dataclass

from scgray.model.arrays import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class Demand:
    """Distinct OD pairs sorted by origin, then destination. Each has a route, and none is intrazonal."""

    origin: Ints  # [pair] node, int32
    destination: Ints  # [pair] node, int32
    trips: Floats  # [pair] vehicles
    slope: Floats | None = None  # [pair] with linear demand, the trips lost per unit of cost

    def __len__(self) -> int:
        return len(self.trips)

    def select(self, pairs: slice | Bools | Ints) -> "Demand":
        slope = None if self.slope is None else self.slope[pairs]
        return Demand(self.origin[pairs], self.destination[pairs], self.trips[pairs], slope)


@dataclass(frozen=True, eq=False)
class TravellerClass:
    """Travellers who see the same cost: time + toll / value_of_time + the file's tolls and distance."""

    name: str
    demand: Demand
    value_of_time: float = 1.0  # money per unit of time
    pce: float = 1.0  # passenger cars that one vehicle counts for
    toll_factor: float = 0.0  # time per unit of `Network.toll`
    distance_factor: float = 0.0  # time per unit of `Network.length`
    barred: Bools | None = None  # [link]
    automated: bool = False
    pays: float = 1.0  # its part of the leader's tolls
