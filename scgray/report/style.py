"""The colours that the figures and the page share, and the classes in which links are drawn."""

from typing import NamedTuple

INK, MUTED, RULE = "#1c2733", "#5d6b7a", "#e1e6eb"
IDLE, UNUSED = "#c3ccd5", "#6f7d8b"
BLUE, GREEN, RED = "#1f6fb2", "#2a9274", "#c8372d"
SERIES = (BLUE, "#e07b1a", GREEN, RED, "#6b2fa3", "#8a6240", "#d264a8", MUTED, "#a3a11c", "#27b0c9")


class Band(NamedTuple):
    label: str
    colour: str


SATURATION_EDGES = (0.5, 0.8, 1.0, 1.25, 1.75)
SLOWDOWN_EDGES = (1.01, 1.05, 1.15, 1.4, 2.5)  # about the same classes, under the usual BPR function
CONGESTION_COLOURS = ("#97c4bd", "#35968c", "#f0c04a", "#ef8633", "#d13a2e", "#7a1238")
CHANGE_COLOURS = ("#14508c", "#4a90c8", "#9cc4e4", IDLE, "#f5b48c", "#e5764f", "#b3261e")
DECISION_COLOURS = ("#c08fe6", "#9046cc", "#4a1580")
