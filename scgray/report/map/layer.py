"""A layer of the map: a colour and a width for each link. The page, its pictures and the figures draw the same."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from scgray.model.arrays import Floats, Ints
from scgray.report.style import Band
from scgray.report.units import PLAIN, Unit

WIDEST = 9
HIDDEN = -1  # the band of a road that is not there
DIVERGING_ORDER = (3, 4, 2, 5, 1, 6, 0)


@dataclass(frozen=True, eq=False)
class Layer:
    """Layers with one `key` are one entry of the map's menu, and should share their scale."""

    key: str
    name: str
    measure: str  # what colour shows
    width_measure: str
    bands: tuple[Band, ...]  # in the legend's order
    order: tuple[int, ...]  # bands from the bottom of the picture to the top
    band: Ints  # [link]
    width: Ints  # [link] 0 to WIDEST
    period: str | None = None  # None if it holds in all
    case: str | None = None  # another decision than the run's own, such as "At most 3 links"
    emphasis: float = 1.0  # a factor on the widest line, for layers that colour few links
    subject: Sequence[int] = ()  # the links that a view of it frames; by default all
    tags: Mapping[int, str] = field(default_factory=dict)  # written beside these links
    lines: Mapping[int, list[str]] = field(default_factory=dict)  # said of these links when they are selected
    zone_band: Mapping[str, int] = field(default_factory=dict)  # zones that are drawn as dots

    @property
    def title(self) -> str:
        return ": ".join(filter(None, (self.name, self.case, self.period)))


def line_widths(roads: int) -> tuple[float, float]:
    """The thinnest and the widest line that suit this many links, as parts of the plan's longer side."""
    widest = float(np.clip(0.28 / np.sqrt(max(roads, 1)), 0.0022, 0.014))
    return max(widest / 6, 0.0007), widest


def bands_between(
    edges: Sequence[float], colours: Sequence[str], unit: Unit = PLAIN, *, signed: bool = False
) -> tuple[Band, ...]:
    marks = [unit.cell(edge, signed=signed) for edge in edges]
    between = (f"{low} to {high}" for low, high in pairwise(marks))
    return tuple(map(Band, [f"under {marks[0]}", *between, f"over {marks[-1]}"], colours))


def diverging_edges(large: float, parts: Sequence[float]) -> list[float]:
    """Round numbers near these parts of `large`, on both sides of 0."""
    edges = [_round_number(large * part) for part in parts]
    return [*(-edge for edge in reversed(edges)), *edges]


def widths_of(size: Floats, large: float) -> Ints:
    return np.rint(WIDEST * np.clip(np.nan_to_num(size) / (large or 1.0), 0, 1) ** 0.7).astype(np.int64)


def _round_number(value: float) -> float:
    """The nearest of 1, 2, 5, 10, … on a logarithmic scale."""
    choices = 10 ** np.floor(np.log10(value)) * np.array([1, 2, 5, 10])
    return float(choices[np.abs(np.log(choices / value)).argmin()])
