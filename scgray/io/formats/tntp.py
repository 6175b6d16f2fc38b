"""The TNTP format of the Transportation Networks collection, in its dialects."""

import re
from collections.abc import Iterator
from functools import partial

import numpy as np

from scgray.io import limits
from scgray.io.tables.accounting import account_for, ignored_places
from scgray.io.tables.cells import Cells, Grid, Pool, Row
from scgray.io.tables.columns import LINKS, NODES
from scgray.io.tables.ids import labels
from scgray.io.tables.layout import Layout, simplified
from scgray.io.tables.metadata import Metadata
from scgray.io.tables.numbers import to_float
from scgray.io.tables.sources import Document
from scgray.io.tables.table import Table
from scgray.io.tables.text import blocks, lines
from scgray.model.errors import InputError
from scgray.model.wording import quoted

_LINK_FIELDS = ("from", "to", "capacity", "length", "free_flow_time", "b", "power", "speed", "toll")
_NAMED_ONLY = ("lanes", "preload")
_FEWEST_CELLS, _CELLS_WITH_DELAY = 5, 7
_HEAD = 2**16

_METADATA = re.compile(r"^[ \t]*<([^<>\n]+)>(.*)", re.MULTILINE)
_ORIGIN = re.compile(r"^[ \t]*origin[ \t]*[0-9]+[ \t]*(?:$|[~.]|[0-9]+[ \t]*:)", re.IGNORECASE | re.MULTILINE)
_BEFORE_ORIGIN = re.compile(r"\n(?=[ \t]*origin)", re.IGNORECASE)
_ROW_OF_NUMBERS = re.compile(r"[ \t]*(?:[-+.0-9eE]+[ \t]+){4,}[-+.0-9eE]")
_BARE_NODE = re.compile(r"\s*[0-9]+([ \t]+[-+.0-9eE]+){2}[ \t;]*\n")
_GAP = re.compile(r"[0-9.] *\t *\t[ \t]*[-+.0-9]")
_PER_LANE = re.compile(r"\bcap\w*[ (\[]*[\w/ ]{0,12}?(per[ _]|/)(lane|ln)\b[)\]]?", re.IGNORECASE)
_NEW_LINE = "\x01"  # stands for a line end among the words of a trips file


def recognises(document: Document, layout: Layout) -> bool:
    if layout.role not in ("links", "nodes", "demand"):
        return False
    if layout.role == "nodes" and _BARE_NODE.match(document.text):
        return True
    head = document.text[:_HEAD]
    first = [line.strip() for line in head.split("\n", 20)[:20] if line.strip()]
    return bool(first) and (
        document.path.suffix.lower() == ".tntp"
        or first[0].startswith("~")
        or any(line.split()[0] == "~" for line in first)
        or any(re.fullmatch(r"[A-Za-z]+( [A-Za-z]+)+", key) for key, _ in _METADATA.findall(head))
        or bool(_ORIGIN.search(head) and ":" in head)
        or all(re.fullmatch(r"[^;,\s]+\s[^;,]+;", line) for line in first)
    )


def read(document: Document, layout: Layout) -> Table:
    return {"links": _read_links, "nodes": _read_nodes, "demand": _read_trips}[layout.role](document)


def _read_links(document: Document) -> Table:
    metadata, body = _split(document)
    if _ORIGIN.search(body[:_HEAD]):
        raise InputError(f"{document.name}: is a trips file, not a network. Are the files swapped?")
    grid, header = _read_rows(document, body)
    original = metadata.entries.get("ORIGINAL HEADER", (0, ""))[1]
    if _GAP.search(body):
        grid, _ = _read_rows(document, body, _full_width(grid, body, header or original))
    usual = int(np.argmax(np.bincount(grid.width)))
    if usual < _FEWEST_CELLS:
        raise InputError(
            f"{document.name}, line {grid.lines[np.argmax(grid.width == usual)]}: has {usual} values, but a "
            "link needs tail, head, capacity, length and free-flow time, with spaces between them."
            + (" Is this the node file?" if usual == 3 else "")
        )
    whole = grid.width >= min(usual, _CELLS_WITH_DELAY)
    rows = Table(document, document.name, grid.lines, {})

    def uneven(row: int) -> str:
        return f"has {grid.width[row]} values, but other links have {usual}."

    rows.reject(~whole, uneven)
    rows.caution(whole & (grid.width != usual), uneven)
    metadata.compare("NUMBER OF LINKS", len(grid))
    grid = grid.select(whole)
    places, names = _link_places(header or original, usual)
    names = names or [*_LINK_FIELDS[:-1], "toll" if "toll" in places else "", "type"][:usual]
    # The first five make a link, whatever the scenario ignores.
    ignored = ignored_places(document, names, LINKS) - {places[name] for name in _LINK_FIELDS[:_FEWEST_CELLS]}
    places = {
        name: place
        for name, place in places.items()
        if place < grid.width.max() and name != "speed" and place not in ignored
    }
    columns = {name: grid.column(place) for name, place in places.items()}
    table = Table(
        document, document.name, grid.lines, columns, LINKS.numbers.keys(), declared=metadata.entries
    )
    if per_lane := _PER_LANE.search(f"{header}\t{original}"):
        table.headers["capacity"] = per_lane[0]
    _account_for_columns(table, grid, places, names, ignored, LINKS)
    for end in ("from", "to"):
        _require_node_numbers(table, end)
    nodes = {*table.columns["from"].values, *table.columns["to"].values}
    metadata.compare("NUMBER OF NODES", len(nodes), max(to_float(node) for node in nodes))
    return table


def _full_width(grid: Grid, body: str, header: str) -> int:
    """How many cells a row has, counting the empty ones between tabs."""
    gapped = [number for number, line in enumerate(lines(body), start=1) if _GAP.search(line)]
    widths = grid.width[~np.isin(grid.lines, gapped)]
    if len(widths):
        return int(np.argmax(np.bincount(widths)))
    names = [name for name in header.strip().strip("~;").split("\t") if name.strip()]
    return len(names) if len(names) >= _FEWEST_CELLS else len(_LINK_FIELDS) + 1


def _account_for_columns(
    table: Table, grid: Grid, places: dict[str, int], header: list[str], ignored: set[int], layout: Layout
) -> None:
    width = int(np.argmax(np.bincount(grid.width)))
    names = [
        name.strip() or f"column {place + 1}" for place, name in enumerate([*header, *[""] * width][:width])
    ]
    for place, name in enumerate(names):
        if place not in places.values():
            table.unused.append(name)
            # Every TNTP link has its free-flow time, which makes any speed redundant.
            if place not in ignored and "speed" not in simplified(name):
                account_for(table, name, partial(grid.column, place), layout)
    used = {field: names[place] for field, place in places.items() if place < len(names)}
    table.findings.columns[table.document.key] = {"used": used, "unused": table.unused}


def _read_nodes(document: Document) -> Table:
    _, body = _split(document)
    grid, header = _read_rows(document, body)
    if _ORIGIN.search(body[:_HEAD]) or (grid.width.min() >= _FEWEST_CELLS and "capacity" in header.lower()):
        raise InputError(f"{document.name}: is not a node file. Are the files swapped?")
    names = header.replace(";", " ").split()
    named = NODES.match(names, {})
    places = {"node": 0, "x": 1, "y": 2}
    if places.keys() <= named.keys():
        places = {name: named[name][0] for name in places}
    columns = {name: grid.column(place) for name, place in places.items()}
    table = Table(document, document.name, grid.lines, columns, ("x", "y"))
    _account_for_columns(table, grid, places, names, ignored_places(document, names, NODES), NODES)
    _require_node_numbers(table, "node")
    table.reject(~(table.given("x") & table.given("y")), lambda _: "a coordinate is empty.")
    return table


def _read_trips(document: Document) -> Table:
    metadata, body = _split(document)
    head = re.sub("~.*", "", body[:_HEAD])
    if ":" not in head and any(map(_ROW_OF_NUMBERS.match, head.split("\n"))):
        raise InputError(f"{document.name}: is a network file, not a trips file. Are the files swapped?")
    pool, parts, strays, first_line = Pool(), [], [], 1
    for block in blocks(body, _BEFORE_ORIGIN):
        pairs, stray = _read_pairs(block, pool, first_line)
        parts.append(pairs)
        strays.append(stray)
        first_line += block.count("\n")
        limits.refuse_above(limits.OD_PAIRS, sum(part.shape[1] for part in parts), "OD pairs", document.name)
    values = pool.values
    stray_lines, stray_codes = np.concatenate(strays, axis=1)
    Table(document, document.name, stray_lines, {}).reject(
        np.diff(stray_lines, prepend=0) > 0,
        lambda row: (
            f"{quoted(values[stray_codes[row]])} is out of place. Trips are written as "
            "'destination : flow;' after a line 'Origin n'."
        ),
    )
    line_numbers, *codes = np.concatenate(parts, axis=1)
    origin, destination, trips = (Cells(column, values).select(slice(None)) for column in codes)
    columns = {"origin": _as_integers(origin), "destination": _as_integers(destination), "trips": trips}
    return Table(document, document.name, line_numbers.copy(), columns, ("trips",), declared=metadata.entries)


def _read_pairs(block: str, pool: Pool, first_line: int) -> tuple[np.ndarray, np.ndarray]:
    """[line, origin, destination, flow; pair] and [line, word; stray word], as codes of the pool."""
    text = re.sub("~.*", "", block).replace(";", " ").replace(":", " : ").replace("\n", f" {_NEW_LINE} ")
    for keyword in ("Origin", "ORIGIN", "origin"):
        text = text.replace(keyword, " origin ")
    # The padding gives every colon and keyword its neighbours.
    offset, words = pool.offset, pool.add(["", *text.split(), ""])
    ends_line = (words.values == _NEW_LINE)[words.codes]
    line = (first_line + np.cumsum(ends_line))[~ends_line]
    codes = words.codes[~ends_line]
    is_colon, is_keyword = (words.values == ":")[codes], (words.values == "origin")[codes]
    is_value = ~(is_colon | is_keyword | words.blank_values[codes])
    keywords, colons = np.flatnonzero(is_keyword), np.flatnonzero(is_colon)
    keywords = keywords[is_value[keywords + 1] & (line[keywords + 1] == line[keywords])]
    owner = np.searchsorted(keywords, colons) - 1
    valid = (
        is_value[colons - 1] & is_value[colons + 1] & (line[colons - 1] == line[colons + 1]) & (owner >= 0)
    )
    colons, owner = colons[valid], owner[valid]
    # In a sound file every word has exactly one part to play.
    parts = np.concatenate([[0, len(codes) - 1], keywords, keywords + 1, colons - 1, colons, colons + 1])
    stray = np.bincount(parts, minlength=len(codes)) != 1
    codes = codes + offset
    pairs = [line[colons], codes[keywords[owner] + 1], codes[colons - 1], codes[colons + 1]]
    return np.array(pairs, dtype=np.int32), np.array([line[stray], codes[stray]], dtype=np.int32)


def _split(document: Document) -> tuple[Metadata, str]:
    """The metadata, and the text with those lines emptied."""
    metadata = Metadata(document)
    head = document.text[:_HEAD]

    def take(match: re.Match[str]) -> str:
        key, value = " ".join(match[1].upper().split()), match[2].strip()
        if key == "END OF METADATA":
            return value if _ORIGIN.match(value) or _ROW_OF_NUMBERS.match(value) else f"~{value}"
        if key != "ORIGINAL HEADER":
            value = value.partition("~")[0].strip("; \t")
        metadata.entries[key] = (head.count("\n", 0, match.start()) + 1, value)
        return ""

    return metadata, _METADATA.sub(take, head) + document.text[_HEAD:] + "\n"


def _read_rows(document: Document, body: str, width: int = 0) -> tuple[Grid, str]:
    """The rows of a link or node file, and the line above them that names the columns, if any.

    Tabs also pad, so two in a row enclose an empty cell only if the row then has `width` cells.
    """
    header = ""

    def rows() -> Iterator[Row]:
        nonlocal header
        started = False
        for number, line in enumerate(lines(body), start=1):
            content, _, comment = line.partition("~")
            if not started:
                if content.strip() and not re.search(r"(?<!\S)[0-9]", content):
                    header = content
                    continue
                started = bool(content.strip())
                if not started and re.search(
                    r"\bcap.*\b(b|power|time|fftt?)\b|_time", comment, re.IGNORECASE
                ):
                    header = comment
            for row in content.split(";"):
                words = row.split()
                if 0 < len(words) < width and len(cells := re.split(" *\t *", row.strip())) == width:
                    words = cells
                yield number, words

    grid = Grid.of(rows(), document.name, limits.LINKS)
    if not len(grid):
        raise InputError(f"{document.name}: has no rows.")
    return grid, header


def _link_places(header: str, width: int) -> tuple[dict[str, int], list[str]]:
    """Each field's position: by name where the header names every column, else the standard one.

    Also the names, if there is one for each column.
    """
    header = header.strip().strip("~;")
    for separator in (r"\t", r"\s{2,}|\t", r"\s"):
        names = [name for name in re.split(separator, header) if name.strip()]
        found = LINKS.match(names, {})
        if len(names) == width and set(_LINK_FIELDS[:_CELLS_WITH_DELAY][:width]) <= found.keys():
            places = {name: found[name][0] for name in (*_LINK_FIELDS, *_NAMED_ONLY) if name in found}
            break
    else:
        places = {name: place for place, name in enumerate(_LINK_FIELDS[:-1])}
        names = []
    if not header.strip() or "toll" in header.lower():
        places.setdefault("toll", _LINK_FIELDS.index("toll"))
    return places, names


def _as_integers(cells: Cells) -> Cells:
    """Write 7 for 007, 7.00000 and 7e+00."""

    def tidy(text: str) -> str:
        if text.isascii() and text.isdigit():
            return text.lstrip("0") or "0"
        number = to_float(text)
        return str(int(number)) if number.is_integer() and 0 <= number < 2**53 else text

    return Cells(cells.codes, labels(tidy(text) for text in cells.values))


def _require_node_numbers(table: Table, name: str) -> None:
    cells = table.columns[name] = _as_integers(table.columns[name])
    valid = np.array([text.isdigit() for text in cells.values], dtype=bool)
    table.reject(~valid[cells.codes], lambda row: f"{quoted(cells[row])} is not a node number.")
