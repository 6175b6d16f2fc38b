"""The colours that the figures and the page share, and the classes in which links are drawn."""

from typing import NamedTuple

INK, MUTED, RULE, IDLE = "#1c2733", "#5d6b7a", "#e1e6eb", "#c5cdd5"
BLUE, RED, PURPLE = "#1f6fb2", "#c8372d", "#6b2fa3"
SERIES = (BLUE, "#e07b1a", "#2a9274", RED, PURPLE, "#8a6240", "#d264a8", MUTED, "#a3a11c", "#27b0c9")


class Band(NamedTuple):
    label: str
    colour: str


SATURATION_EDGES = (0.5, 0.8, 1.0, 1.25, 1.75)
SATURATION_BANDS = (
    Band("under 0.5", "#9cc7c0"),
    Band("0.5 to 0.8", "#4ba39a"),
    Band("0.8 to 1", "#f0c04a"),
    Band("1 to 1.25", "#ef8633"),
    Band("1.25 to 1.75", "#d13a2e"),
    Band("over 1.75", "#7a1238"),
)
CHANGE_COLOURS = ("#14508c", "#4a90c8", "#a3c8e6", IDLE, "#f5bd9a", "#e5764f", "#b3261e")
DECISION_COLOURS = ("#c09be0", "#9558c9", "#4f1a85")
