"""Periods, as disjoint copies of the network within one problem.

A period of weight w has w times the trips and w times the capacity. Its times are then its own and its flows
w times its own, so every sum over links is the weighted sum over periods, and no method knows of periods.
"""

from dataclasses import dataclass

from scgray.model.network import Network


@dataclass(frozen=True, eq=False)
class Period:
    name: str
    weight: float
    network: Network  # its own, without the weight
    first_link: int = 0  # of its copy
    first_node: int = 0

    @property
    def links(self) -> slice:
        return slice(self.first_link, self.first_link + self.network.link_count)

    def label(self) -> dict[str, str]:
        """The column that tables gain when there are periods."""
        return {"period": self.name} if self.name else {}
