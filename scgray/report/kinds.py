"""What the report calls each kind of decision."""

from collections.abc import Callable
from typing import NamedTuple

from scgray.report.units import PLAIN, VEHICLES, Unit, Units


class Words(NamedTuple):
    subject: str  # of the page
    value: str  # of one link
    layer: str
    advice: str  # the headline of a search, with {amount} and {place}
    given: str  # that of a decision which the user gave
    unit: Callable[[Units], Unit] = lambda _: PLAIN  # of the value


# For a kind with none of its own.
PLAIN_WORDS = Words(
    "Changes to roads", "Value", "Decision", "Set {amount} on {place}", "With {amount} on {place}"
)
WORDS = {
    "toll": Words(
        "Road tolls",
        "Toll",
        "Tolls",
        "Charge {amount} on {place}",
        "Charging {amount} on {place}",
        lambda units: units.money,
    ),
    "cordon": Words(
        "Cordon charge",
        "Charge",
        "Gates",
        "Charge {amount} to enter {place}",
        "Charging {amount} to enter {place}",
        lambda units: units.money,
    ),
    "capacity": Words(
        "Added road capacity",
        "Added capacity",
        "Added capacity",
        "Add room for {amount} on {place}",
        "Adding room for {amount} on {place}",
        lambda _: VEHICLES,
    ),
    "projects": Words("Road projects", "Built", "Projects", "Build {place}", "Building {place}"),
}
