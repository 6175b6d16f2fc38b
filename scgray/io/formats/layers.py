"""A layer of a GeoPackage, a shapefile or an SQLite database such as AequilibraE's, read by GDAL."""

import hashlib
import re
import shutil
import tempfile
import warnings
import zipfile
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path, PurePosixPath
from typing import Any

import pandas as pd

from scgray.io import limits
from scgray.io.extras import gis_library
from scgray.io.tables.layout import Layout, simplified
from scgray.io.tables.reader import read_table
from scgray.io.tables.sources import Document, file_checksum
from scgray.io.tables.table import Table
from scgray.model.errors import InputError
from scgray.model.wording import listed, quoted

_SQLITE, _SHAPEFILE = b"SQLite format 3\0", b"\0\0\x27\x0a"
_DBASE_VERSIONS = (b"\x03", b"\x30", b"\x83")
_DBASE_NAME = 10  # letters that a shapefile keeps of a column's name
_SPECIAL = re.compile(r"[!;?#{}]")
_ROW_NUMBERS = ("", "fid", "ogcfid", "objectid", "rowid")


def recognises(document: Document, layout: Layout) -> bool:
    if document.kind == "xlsx":
        try:
            with zipfile.ZipFile(document.path) as archive:
                return bool(_shapefiles(archive))
        except (zipfile.BadZipFile, NotImplementedError, ValueError):
            return False
    is_dbase = document.path.suffix.lower() == ".dbf" and document.start.startswith(_DBASE_VERSIONS)
    return is_dbase or document.start.startswith((_SQLITE, _SHAPEFILE))


def read(document: Document, layout: Layout) -> Table:
    is_shapefile = not document.start.startswith(_SQLITE)
    if is_shapefile and document.kind != "xlsx":
        _count_in_other_files(document)
    with _gdal(document) as pyogrio, _plain_path(document.path) as file:
        places = _layers(pyogrio, document, file)
        layers = list(places)
        headers = {layer: _header(document, pyogrio.read_info(*places[layer]), layout) for layer in layers}
        layer = _choose_layer(document, headers, layout)
        info = pyogrio.read_info(*places[layer])
        limits.refuse_above(layout.most_rows, info["features"], "rows", document.name)
        encoding = document.reading.encoding if is_shapefile else None
        _, ids, geometry, columns = pyogrio.raw.read(
            *places[layer], encoding=encoding, force_2d=True, return_fids=True, datetime_as_string=True
        )
    columns = [*columns, *([ids] if _has_own_ids(info) else []), *([] if geometry is None else [geometry])]
    frame = pd.DataFrame(dict(enumerate(columns))).set_axis(headers[layer], axis=1)
    name = f"{document.name}#{layer}" if len(layers) > 1 else document.name
    if is_shapefile:
        _account_for_short_names(document, list(info["fields"]), headers[layer])
    table = read_table(replace(document, name=name, kind="frame", frame=frame), layout)
    table.crs, table.layers = info["crs"], layers
    return table


@contextmanager
def _gdal(document: Document) -> Iterator[Any]:
    pyogrio = gis_library("pyogrio", f"{document.name}: is a GIS file or a database, and reading it")
    try:
        with warnings.catch_warnings(action="ignore"):  # about file endings, measures and unknown extensions
            yield pyogrio
    except InputError:
        raise
    except (RuntimeError, ValueError, IndexError) as error:
        raise InputError(
            f"{document.name}: is not a readable GIS file or database ({quoted(error)})."
        ) from None


@contextmanager
def _plain_path(path: Path) -> Iterator[Path]:
    """The file, or a copy if its path has a character to which GDAL or pyogrio gives a meaning."""
    if not _SPECIAL.search(str(path)):
        yield path
        return
    with tempfile.TemporaryDirectory() as folder:
        for part in path.parent.iterdir():
            # A shapefile has other parts, and a database may have a journal.
            if part.stem == path.stem and part.is_file():
                shutil.copyfile(part, Path(folder, _SPECIAL.sub("_", part.name)))
        yield Path(folder, _SPECIAL.sub("_", path.name))


def _shapefiles(archive: zipfile.ZipFile) -> list[PurePosixPath]:
    """In any folder, but for the hidden twins that macOS adds."""
    members = [PurePosixPath(name.replace("\\", "/")) for name in archive.namelist()]
    return [path for path in members if path.suffix.lower() == ".shp" and not path.name.startswith("._")]


def _layers(pyogrio: Any, document: Document, file: Path) -> dict[str, tuple[str, str | None]]:
    """Each layer's name, and the path and the name by which GDAL opens it."""
    if document.kind != "xlsx":
        return {str(name): (str(file), str(name)) for name, _ in pyogrio.list_layers(str(file))}
    with zipfile.ZipFile(file) as archive:
        members = _shapefiles(archive)
    stems = Counter(member.stem for member in members)
    return {
        member.stem if stems[member.stem] == 1 else "-".join(member.with_suffix("").parts): (
            f"/vsizip/{{{file}}}/{member}",
            None,
        )
        for member in members
    }


def _count_in_other_files(document: Document) -> None:
    """A shapefile keeps its columns and its coordinate system in files beside it."""
    path, checksums = document.path, document.reading.findings.checksums
    parts = {
        ending: other
        for ending in (".shx", ".dbf", ".prj", ".cpg")
        for other in (path.with_suffix(ending), path.with_suffix(ending.upper()))
        if other.is_file()
    }
    if document.start.startswith(_SHAPEFILE):
        for ending in (".dbf", ".shx"):
            if ending not in parts:
                raise InputError(f"{document.name}: a shapefile needs {path.stem}{ending} beside it.")
    sums = [checksums[document.key], *map(file_checksum, parts.values())]
    checksums[document.key] = hashlib.sha256("".join(sums).encode()).hexdigest()


def _has_own_ids(info: dict[str, Any]) -> bool:
    """GDAL keeps a table's primary key apart from its other columns."""
    return simplified(info["fid_column"]) not in _ROW_NUMBERS and info["fid_column"] not in info["fields"]


def _header(document: Document, info: dict[str, Any], layout: Layout) -> list[str]:
    names = list(info["fields"])
    if not document.start.startswith(_SQLITE):
        given = set(map(simplified, [*document.reading.columns.values(), *document.reading.ignored]))
        full = _full_names(names, layout)
        names = [old if simplified(old) in given else new for old, new in zip(names, full, strict=True)]
    if _has_own_ids(info):
        names.append(info["fid_column"])
    if info["geometry_type"] is not None:
        names = [f"{name} as text" if simplified(name) == "geometry" else name for name in names]
        names.append("geometry")
    return names


def _full_names(names: Sequence[str], layout: Layout) -> list[str]:
    """Undo the cut to ten letters. Of two names that it made the same, GDAL ends the second with _1."""
    known = [name for field in layout.fields for name in layout.spellings(field)]
    known += [f"{name[:-2]}ba" for name in known if name.endswith("_ab")]
    known += [f"ba{name[2:]}" for name in known if name.startswith("ab_")]
    whole, lower = set(map(simplified, known)), [name.lower() for name in names]
    has_sides = any(name.endswith(("_ab", "y_a")) for name in lower)
    full = list(names)
    for place, name in enumerate(lower):
        longer = [other for other in known if other.startswith(name)]
        if len(name) < _DBASE_NAME or not longer:
            continue
        paired = has_sides and f"{name[:8]}_1" in lower and longer[0].endswith("_ab")
        if paired:
            full[place], full[lower.index(f"{name[:8]}_1")] = longer[0], f"{longer[0][:-2]}ba"
        elif simplified(name) not in whole:
            full[place] = next((other for other in longer if not other.endswith("_ab")), longer[0])
    return full


def _account_for_short_names(document: Document, short: Sequence[str], full: Sequence[str]) -> None:
    changed = [
        f"{quoted(old)} for {quoted(new)}" for old, new in zip(short, full, strict=False) if old != new
    ]
    findings = document.reading.findings
    if changed:
        findings.notes.append(f"{document.name}: its names are cut short, and it has {', '.join(changed)}.")
    if "free_flow_" in map(str.lower, short) and not any("speed" in name.lower() for name in full):
        has_length = any(simplified(name).startswith(("len", "dist")) for name in full)
        if has_length and not document.reading.columns.keys() & {"speed", "free_flow_time"}:
            findings.warn(
                f"{document.name}: the column 'free_flow_' is taken for a time, but may be a speed. Set "
                'network.columns.free_flow_time or network.columns.speed to "free_flow_" to say which.'
            )


def _choose_layer(document: Document, headers: dict[str, list[str]], layout: Layout) -> str:
    if document.sheet is not None:
        for layer in headers:
            if layer.lower() == document.sheet.lower():
                return layer
        raise InputError(f"{document.name}: has no layer {quoted(document.sheet)}, only {listed(headers)}.")
    if not headers:
        raise InputError(f"{document.name}: has no tables.")
    named = [layer for layer in headers if simplified(layer) in (layout.role, layout.role.removesuffix("s"))]
    found = {layer: layout.match(header, document.reading.columns) for layer, header in headers.items()}
    fitting = named or [layer for layer in headers if not layout.lacking(found[layer])]
    if len(fitting) > 1:
        raise InputError(
            f"{document.name}: the layers {listed(fitting)} could each hold the {layout.role} table. "
            f"Name one after the file, as in {quoted(f'{document.path.name}#{fitting[0]}')}."
        )
    return fitting[0] if fitting else max(headers, key=lambda layer: len(found[layer]))
