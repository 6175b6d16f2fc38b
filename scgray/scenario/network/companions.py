"""The tables that come with a link table unnamed: GMNS's other files, and other layers of the same file."""

from dataclasses import replace
from pathlib import Path

from scgray.io.findings import Findings
from scgray.io.inputs import read_input
from scgray.io.tables.columns import GMNS_CONFIG
from scgray.io.tables.layout import simplified
from scgray.io.tables.reader import MissingColumns
from scgray.io.tables.sources import split_sheet
from scgray.io.tables.table import Table
from scgray.model.errors import InputError
from scgray.model.wording import listed
from scgray.scenario.network.dialects import dialect_of

_UNREAD = ("link_tod", "segment", "segment_tod", "movement_tod")


def companion(links: Table, name: str) -> Path | None:
    """The table called `name`, such as "node"."""
    document = links.document
    for layer in links.layers:
        path = document.path.with_name(f"{document.path.name}#{layer}")
        if simplified(layer) in (simplified(name), simplified(f"{name}s")) and split_sheet(path)[1]:
            return path
    if (
        dialect_of(links) != "gmns"
        or not document.path.name
        or (document.kind == "xlsx" and name != "config")
    ):
        return None
    endings = (".csv",) if document.kind != "frame" else (document.path.suffix, ".csv")
    paths = (document.path.with_name(name + ending) for ending in endings)
    return next((path for path in paths if path.is_file() and path != document.path), None)


def caution_unread(links: Table) -> None:
    """GMNS's tables that change a link's lanes, capacity or toll by the time of day, or along its length."""
    if found := [path.name for name in _UNREAD if (path := companion(links, name)) and _has_rows(path)]:
        links.findings.warn(
            f"{links.name}: {listed(found)} beside it cannot be read, so each link keeps the lanes, capacity and "
            "toll of its own row. Put the values for your period in the link table."
        )


def _has_rows(path: Path) -> bool:
    if path.suffix != ".csv" or not path.is_file():
        return True
    with path.open("rb") as file:
        return len(file.read(65536).strip().splitlines()) > 1


def read_config(links: Table) -> Table | None:
    path = companion(links, "config")
    try:
        return read_input(path, "network.config", GMNS_CONFIG, links.document.reading) if path else None
    except MissingColumns:  # other programs keep other settings under this name
        return None


def configured_crs(links: Table) -> str | None:
    """It is read apart from the units, so that the file is no input of a scenario that takes none from it."""
    aside = replace(links.document, reading=replace(links.document.reading, findings=Findings()))
    try:
        config = read_config(replace(links, document=aside))
    except InputError:
        return None
    return (config.ids("crs")[0] or None) if config else None
