"""The report: one HTML page that holds its own data, script, style and pictures."""

import base64
import hashlib
import io
from collections.abc import Iterable
from functools import cache, partial
from importlib.resources import files
from typing import Any, TypeVar

from jinja2 import Environment, FunctionLoader, StrictUndefined
from markupsafe import Markup
from matplotlib.figure import Figure

from scgray.report.map.atlas import Atlas
from scgray.report.map.data import map_data
from scgray.report.map.geometry import Outline, plan_of
from scgray.report.map.layer import Layer
from scgray.report.map.layers import layers_of
from scgray.report.map.picture import picture_of
from scgray.report.map.places import Place, zones_of
from scgray.report.page.parts import Card, Headline, Line, Part, Section
from scgray.report.page.tables import Focus, Table
from scgray.report.page.topics import TOPICS
from scgray.report.run import Run

# They are joined in this order into one script, and so share their names.
_SCRIPTS = (
    "data",
    "view",
    "draw",
    "labels",
    "layers",
    "selection",
    "search",
    "gestures",
    "rows",
    "save",
    "start",
)
_CHART_INCHES = (4.7, 3.1)  # at a phone's width, 10 points are then 10 pixels

Kind = TypeVar("Kind")


def render_page(run: Run) -> str:
    return page_of(run.summary["scenario"], parts_of(run), run)


def parts_of(run: Run) -> list[Part]:
    return [part for topic in TOPICS for part in topic(run)]


def page_of(name: str, parts: Iterable[Part], run: Run | None = None) -> str:
    """The parts must include a `Headline`. The map is that of the run, so with none the page has no map."""
    parts = list(parts)

    def every(kind: type[Kind]) -> list[Kind]:
        return _every(parts, kind)

    headline, lines = every(Headline)[0], every(Line)
    atlas = None if run is None else atlas_of(run, parts)
    script = "\n".join(_asset(f"map/{script}.js") for script in _SCRIPTS)
    return (
        _templates()
        .get_template("page.html")
        .render(
            name=name,
            headline=headline,
            tables=every(Table),
            cards=every(Card),
            lines={line.label: [own for own in lines if own.label == line.label] for line in lines},
            sections=every(Section),
            map=atlas and _map(atlas, headline.layer),
            picture_url=partial(_picture_url, atlas),
            on_map=partial(_on_map, atlas),
            style=Markup(_asset("page.css") + _asset("map.css") + _asset("print.css")),
            script=Markup(script),
            script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        )
    )


def atlas_of(run: Run, parts: Iterable[Part]) -> Atlas:
    layers, places = [*layers_of(run).values(), *_every(parts, Layer)], _every(parts, Place) + zones_of(run)
    return Atlas(run, plan_of(run, _every(parts, Outline)), layers, places)


def _every(parts: Iterable[Part], kind: type[Kind]) -> list[Kind]:
    return [part for part in parts if isinstance(part, kind)]


@cache
def _templates() -> Environment:
    environment = Environment(
        loader=FunctionLoader(_asset),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    environment.globals |= {"kind_of": lambda part: type(part).__name__, "chart_url": _chart_url}
    return environment


def _map(atlas: Atlas, opening_key: str) -> dict[str, Any]:
    names = {layer.key: layer.name for layer in atlas.layers}
    main = {key: layer for key in names if (layer := atlas.main_layer(key))}
    opening = main.get(opening_key) or main["congestion"]
    kinds = dict.fromkeys(["link", "node", *(place.kind.lower() for place in reversed(atlas.places))])
    return {
        "data": map_data(atlas, opening),
        "names": names,
        "periods": atlas.run.periods,
        "findable": " or ".join(", ".join(kinds).rsplit(", ", 1)),
        "has_connectors": len(atlas.roads) < len(atlas.shown),
        "notes": atlas.notes,
        "opening": opening,
        "printed": list(main.values()),
    }


def _on_map(atlas: Atlas | None, focus: Focus) -> dict[str, Any]:
    """What the script needs of a row's focus; nothing if the map cannot show it."""
    links = atlas.positions(focus.links) if atlas else []
    if atlas is None or (len(focus.links) and not links):
        return {}
    return {key: value for key, value in focus._replace(links=links)._asdict().items() if value}


def _asset(name: str) -> str:
    return (files("scgray.report.page") / "assets" / name).read_text(encoding="utf-8")


def _picture_url(of_page: Atlas | None, layer: Layer, half_page: bool, own: Atlas | None) -> str:
    atlas = own or of_page
    assert atlas is not None
    return _svg_url(picture_of(atlas, layer, half_page=half_page).encode())


def _chart_url(figure: Figure) -> str:
    figure.set_size_inches(_CHART_INCHES)
    for axes in figure.axes:
        axes.tick_params(labelsize=10)
    if figure.legends:
        legend = figure.legends.pop()
        labels = [text.get_text() for text in legend.texts]
        figure.legend(
            filter(None, legend.legend_handles), labels, loc="outside upper left", ncols=3, frameon=False
        )
    image = io.BytesIO()
    figure.savefig(image, format="svg", metadata={"Date": None})
    return _svg_url(image.getvalue())


def _svg_url(image: bytes) -> str:
    return Markup("data:image/svg+xml;base64," + base64.b64encode(image).decode())
