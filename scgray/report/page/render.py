"""The report: one HTML page that holds its own data, script, style and charts."""

import base64
import hashlib
import io
from collections.abc import Callable
from importlib.resources import files

from jinja2 import Environment, StrictUndefined
from markupsafe import Markup
from matplotlib.figure import Figure

from scgray.report.figures import charts_of
from scgray.report.map.data import map_data
from scgray.report.page import headline, tables
from scgray.report.page.appraisal import appraisal_sections
from scgray.report.page.projects import project_sections
from scgray.report.page.section import Section
from scgray.report.page.selection import selection_sections
from scgray.report.run import Run

# Each gives the sections that a run has, which follow the map.
_SECTIONS: list[Callable[[Run], list[Section]]] = [selection_sections, project_sections, appraisal_sections]


def render_page(run: Run) -> str:
    environment = Environment(
        autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    data, position, map_notes = map_data(run)
    script = _asset("map.js")
    return environment.from_string(_asset("page.html")).render(
        run=run,
        subject=headline.subject(run),
        finding=headline.finding(run),
        caveat=headline.caveat(run),
        cards=headline.cards(run),
        map=data,
        map_position=position,
        map_notes=map_notes,
        charts={name: _data_url(draw()) for name, draw in charts_of(run).items()},
        sections=[section for sections_of in _SECTIONS for section in sections_of(run)],
        data_url=_data_url,
        notable_links=tables.notable_links(run),
        decision=tables.decision(run),
        classes=tables.classes(run),
        comparison=tables.comparison(run),
        trials=tables.trials(run),
        settings=tables.settings(run),
        style=Markup(_asset("page.css")),
        script=Markup(script),
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )


def _asset(name: str) -> str:
    return (files("scgray.report.page") / "assets" / name).read_text(encoding="utf-8")


def _data_url(figure: Figure) -> str:
    image = io.BytesIO()
    figure.savefig(image, format="svg", metadata={"Date": None})
    return "data:image/svg+xml;base64," + base64.b64encode(image.getvalue()).decode()
