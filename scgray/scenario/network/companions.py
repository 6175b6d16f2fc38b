"""The tables that come with a link table unnamed: GMNS's other files, and other layers of the same file."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from scgray.io.findings import Findings
from scgray.io.inputs import read_input
from scgray.io.tables.accounting import is_waived
from scgray.io.tables.cells import Cells
from scgray.io.tables.columns import LINKS
from scgray.io.tables.ids import MISSING
from scgray.io.tables.layout import Layout, Telltale, simplified
from scgray.io.tables.reader import MissingColumns
from scgray.io.tables.sources import file_checksum, split_sheet
from scgray.io.tables.table import Table
from scgray.io.unread import seems_to_hold
from scgray.model.errors import InputError
from scgray.model.wording import quoted
from scgray.scenario.network.dialects import dialect_of

GMNS_CONFIG = Layout(
    "config",
    texts={"long_length": "", "speed": "", "crs": ""},
    numbers={},
    needs=(("long_length",), ("speed",), ("crs",)),
    harmless=r"datasetname|shortlength|geometryfieldformat|currency|versionnumber|idtype",
)
USE_GROUPS = Layout(
    "use groups",
    texts={"group": "use_group mode_name", "uses": "mode_id"},
    numbers={},
    needs=(("group", "uses"),),
    harmless=r"pce|vot|ppv",
    may_be_empty=True,
)
USE_DEFINITIONS = Layout(
    "use definitions",
    texts={"use": "mode_name mode_type", "letter": "mode_id"},
    numbers={"pce": ""},
    needs=(("use", "pce"),),
    gappy=("pce",),
    telltales=(Telltale(r"^vot$", "values of time", "Give each of [[classes]] its value_of_time."),),
    harmless=r"personspervehicle|ppv|occ(upancy)?|specialconditions|modetype(id|index)|demandfile",
    may_be_empty=True,
)
TAPLITE_SETTINGS = Layout(
    "settings",
    texts={},
    numbers={
        "start": "demand_period_starting_hours",
        "end": "demand_period_ending_hours",
        "first_thru_node": "first_through_node_id",
    },
    needs=(("start", "end"),),
    telltales=(Telltale(r"odme|basedemand", "how to adjust the demand", "The demand is used as it stands."),),
    harmless=r"numberof\w+|\w*output|logfile|convergence\w*",
)
GEOMETRIES = Layout(
    "geometries",
    texts={"id": "geometry_id id", "geometry": LINKS.texts["geometry"]},
    numbers={},
    needs=(("id", "geometry"),),
)

_TELLING = {
    r"(link|segment|lane|segmentlane|movement)tod": seems_to_hold(
        "what changes by the time of day", "Put the values for your period in the links and turns."
    ),
    r"segment(lane)?|lane": seems_to_hold("lanes", "Each link keeps the lanes and capacity of its own row."),
    r"signal.*|timing": seems_to_hold("signals", "Put their effect in the capacities, or in turn penalties."),
    r"linktype|(mode|agent)type|demandperiod|demandfilelist|settings?": seems_to_hold(
        "another program's settings", "Give periods, classes and capacities in the scenario."
    ),
}
# Places and definitions, and the results of other programs and of scgray.
_HARMLESS = re.compile(
    r"config|node|geometry|zone|location|poi|curbseg|timesetdefinitions?|usegroup|.*performance.*"
    r"|agent|trajectory|routeassignment|.*summary.*|.*log|output.*|decision|flows|history|skims|zones"
)
_DECISION = re.compile(rb"(?=.*\bvalue\b).*\b(link|link_id|project|from)\b", re.IGNORECASE)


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
    # Folders that come from Windows may have the names in any case.
    spelled = {path.name.lower(): path for path in document.path.parent.glob("*.*")}
    found = (path if path.is_file() else spelled.get(path.name.lower(), path) for path in paths)
    return next((path for path in found if path.is_file() and path != document.path), None)


def account_for_files(links: Table, *, turns_refused: bool) -> None:
    """Put the tables beside a GMNS link table in the warning, from which those that get read drop out.

    A folder with a `link.csv` is one data set, so there any table counts, and elsewhere only the known ones.
    """
    path, reading = links.document.path, links.document.reading
    if dialect_of(links) != "gmns" or not path.name or links.document.kind == "xlsx":
        return
    beside = reading.findings.unread.files.setdefault(links.name, {})
    for layer in links.layers:
        if hint := _hint(layer):
            beside |= {} if is_waived(layer, reading) else {Path(layer): hint}
    for other in sorted(path.parent.glob("*.*")):
        name, hint = simplified(other.stem), _hint(other.stem)
        is_table = other.suffix.lower() in (".csv", path.suffix.lower()) or (hint and other.suffix == ".yml")
        is_settled = _HARMLESS.fullmatch(name) or (turns_refused and name == "movement")
        belongs = is_table and (hint or path.stem.lower() == "link")
        if belongs and not is_settled and not is_waived(other.name, reading) and _may_matter(other):
            beside[other] = hint


def _hint(name: str) -> str:
    return next((hint for pattern, hint in _TELLING.items() if re.fullmatch(pattern, simplified(name))), "")


def _may_matter(path: Path) -> bool:
    """Whether it has rows, and is no decision, which a command names rather than its scenario."""
    try:
        with path.open("rb") as file:
            lines = file.read(65536).strip().splitlines()
    except OSError:
        return path.is_file()
    return len(lines) > 1 and not _DECISION.match(lines[0])


def read_companion(links: Table, layout: Layout, *names: str) -> Table | None:
    """The first of these tables that has the layout's columns. It is no input until `count_as_input` says so."""
    reading, key = links.document.reading, f"network.{layout.role.replace(' ', '_')}"
    for name in names:
        path = companion(links, name)
        if path is None or path.name in reading.ignored:
            continue
        try:
            return read_input(path, key, layout, reading)
        except (
            InputError
        ):  # other programs keep other things under these names, so the warning names the file
            reading.findings.unread.opened.discard(path)
        finally:
            reading.findings.checksums.pop(key, None)
    return None


def count_as_input(table: Table) -> None:
    """Only a file that changes the problem stops a run from resuming when it changes."""
    table.findings.checksums[table.document.key] = file_checksum(table.document.path)


def add_geometries(links: Table) -> None:
    """GMNS may keep the links' lines in a table of their own."""
    if not links.can_take("geometry_id") or not (table := read_companion(links, GEOMETRIES, "geometry")):
        return
    links.take("geometry_id", "geometry_id")
    ids, known = links.ids("geometry_id"), table.ids("id")
    row = ids.positions_in(known[row] for row in range(len(table)))
    links.caution(ids.given & (row == MISSING), lambda at: f"{table.name} has no geometry {quoted(ids[at])}.")
    lines = table.columns["geometry"].select(row).where(row != MISSING, Cells.of(np.full(len(links), "")))
    links.columns["geometry"] = links.columns["geometry"].filled(lines) if "geometry" in links else lines
    if "length" not in links and not links.given("free_flow_time").all():
        count_as_input(table)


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
