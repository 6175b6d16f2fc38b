"""A part of the page that only some runs have."""

from collections.abc import Sequence
from typing import NamedTuple

from matplotlib.figure import Figure

from scgray.report.page.tables import Table


class Chart(NamedTuple):
    figure: Figure
    description: str


class Section(NamedTuple):
    anchor: str
    title: str
    parts: Sequence[str | Table | Chart]  # in order; text is a paragraph
