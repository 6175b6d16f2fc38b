"""Formats that are not read. Each is named, with what to export from the program that wrote it."""

import re
from typing import NoReturn

from scgray.io.tables.layout import Layout
from scgray.io.tables.sources import Document
from scgray.model.errors import InputError

_HEAD = 2**12
_ENDINGS = {
    ".ver": "a Visum version file",
    ".aem": "an AequilibraE matrix",
    ".mat": "a Cube or MATLAB matrix",
    ".mtx": "a TransCAD or Visum matrix",
    ".net": "a Cube network",
    ".dbd": "a TransCAD layer",
    ".pbf": "an OpenStreetMap extract",
    ".mdb": "an Access database",
    ".feather": "an Arrow file",
    ".rds": "an R object",
}
_TEXTS = {
    r"\A\s*\$(O|V)[A-Z]{0,3}\b.*\n\s*\*": "a Visum matrix",
    r"\A\s*<(?=[?!]|\w+[^<>]*>\s*<)(?s:.*)(matsim|<links\b.*capperiod|<link\b.*freespeed)": "MATSim XML",
    r"\A\s*<(?s:.*)<osm\b": "OpenStreetMap XML",
    r"\A\s*<(?s:.*)<net\b(?s:.*)<(location|edge)\b": "SUMO XML",
    r"\A\s*<(\?xml|!DOCTYPE|html\b|\w+[^<>]*>\s*<[\w/]+(\s+\w+=|>.*</))": "XML",
    r"(?m)^t (nodes|links|matrices)\b(?s:.*)^a[* ]": "an Emme transaction file",
}
_VISUM = re.compile(r"\A\s*\$VISION|^\$(LINK|NODE|STRECKE|KNOTEN):", re.MULTILINE)
_NUMBER_WITH_UNIT = re.compile(r"[;\t][0-9.,]+(km|mi|m|ft|km/h|mph|min|s)\b")
_EXPORTS = {
    "links": "Export the links as CSV, shapefile or GeoPackage, with from node, to node, capacity, and "
    "free-flow time or length and speed, as numbers without their units.",
    "nodes": "Export the nodes as CSV, shapefile or GeoPackage, with their id, x and y.",
    "demand": "Export the demand as OMX, or as CSV with origin, destination and trips.",
}


def recognises(document: Document, layout: Layout) -> bool:
    return _name_of(document) is not None


def read(document: Document, layout: Layout) -> NoReturn:
    name = _name_of(document) or ""
    advice = _EXPORTS.get(layout.role, f"Export the {layout.role} as CSV.")
    if "OpenStreetMap" in name:
        advice = "Turn it into link and node tables with osm2gmns or OSMnx."
    raise InputError(f"{document.name}: is {name}, which is not read. {advice}")


def _name_of(document: Document) -> str | None:
    try:
        head = document.text[:_HEAD]
    except InputError:
        if (name := _ENDINGS.get(document.path.suffix.lower())) and document.start.strip():
            return name
        raise
    if _VISUM.search(head):
        # One list of plain numbers is a table like any other, once its columns are named.
        tables = len(re.findall(r"^\$\w+:", document.text, re.MULTILINE))
        is_plain = tables == 1 and document.reading.columns and not _NUMBER_WITH_UNIT.search(head)
        return None if is_plain else "a Visum file"
    return next((name for pattern, name in _TEXTS.items() if re.search(pattern, head)), None)
