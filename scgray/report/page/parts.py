"""What a topic can put on the page. It may also yield a `Table` for the first screen, and things for the map."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

from matplotlib.figure import Figure

from scgray.report.map.atlas import Atlas
from scgray.report.map.geometry import Outline
from scgray.report.map.layer import Layer
from scgray.report.map.places import Place
from scgray.report.page.tables import Table

Tone = Literal["", "good", "bad", "doubt"]


class Headline(NamedTuple):
    """The page takes the first that a topic yields."""

    subject: str  # the kind of report
    title: str  # what to do, where, at what price and when
    finding: str  # what that achieves
    layer: str = "decision"  # the key of the layer that the map opens on


class Card(NamedTuple):
    """A figure on the first screen."""

    label: str
    figure: str  # a `Unit`'s cell
    unit: str  # its heading
    note: str = ""
    tone: Tone = ""


class Line(NamedTuple):
    """A sentence or two on the first screen. Lines with one label stand together."""

    label: str  # such as "How sure"
    text: str
    anchor: str = ""  # of the section that says more
    tone: Tone = ""


class Chart(NamedTuple):
    figure: Figure  # of one panel, which the page resizes to fit a phone
    description: str


class Picture(NamedTuple):
    """A still map."""

    layer: Layer
    atlas: Atlas | None = None  # the page's own by default


class Facts(NamedTuple):
    title: str
    entries: Sequence[tuple[str, str]]


class Section(NamedTuple):
    """A part of the detail, listed in the contents."""

    anchor: str
    title: str
    parts: Sequence[str | Table | Chart | Picture | Facts]  # in order; text is a paragraph


Part = Headline | Table | Card | Line | Section | Layer | Place | Outline
