"""What the report calls each kind of decision."""

from typing import NamedTuple


class Words(NamedTuple):
    subject: str  # of the page
    value: str  # of one link
    layer: str
    doing: str  # starts the finding


PLAIN_WORDS = Words("Changes to roads", "Value", "Decision", "Changing")  # for a kind with none of its own
WORDS = {
    "toll": Words("Road tolls", "Toll", "Tolls", "Tolling"),
    "capacity": Words("Added road capacity", "Added capacity", "Added capacity", "Widening"),
    "projects": Words("Road projects", "Built", "Projects", "Building"),
}
