"""A result as the files of a folder, and back."""

import io
import json
import time
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from scgray.io.tables.csv_output import read_own_csv, write_csv
from scgray.model.errors import InputError
from scgray.runs.storage.folder import SUMMARY, PathLike, Role, check_version, json_bytes
from scgray.runs.storage.lock import FolderInUse, locked
from scgray.runs.storage.manifest import Entry, checksum, own_files
from scgray.runs.storage.swap import Content, finish_swap, is_swapping

# Text even where they are empty or look like numbers. A manifest names any others.
_TEXT_COLUMNS = (
    "link",
    "from",
    "to",
    "class",
    "node",
    "zone",
    "method",
    "status",
    "message",
    "geometry",
    "group",
    "project",
    "period",
    "origin",
    "destination",
)
_SECONDS_FOR_A_SWAP = 10.0


class Contents(NamedTuple):
    summary: dict[str, Any]
    tables: dict[str, pd.DataFrame]  # each is NAME.csv
    attachments: dict[str, bytes]  # by file name


class File(NamedTuple):
    entry: Entry
    content: Content


def file_of(name: str, role: Role, content: bytes, text_columns: list[str] | None = None) -> File:
    return File(Entry(role, name, checksum(content), text_columns or []), content)


def files_of(contents: Contents) -> Iterator[File]:
    yield file_of(SUMMARY, "summary", json_bytes(contents.summary))
    for name, table in contents.tables.items():
        texts = [str(label) for label, column in table.items() if _is_text(column)]
        yield file_of(f"{name}.csv", "table", csv_bytes(table), texts)
    for name, content in contents.attachments.items():
        yield file_of(name, "attachment", content)


def exports_of(files: Mapping[str, bytes]) -> list[File]:
    return [file_of(name, "export", content) for name, content in files.items()]


def csv_bytes(table: pd.DataFrame) -> bytes:
    buffer = io.BytesIO()
    write_csv(table, buffer)  # type: ignore[arg-type]
    return buffer.getvalue()


def read_run(path: PathLike) -> Contents:
    """One whole run, even while another takes its place or after that was cut short."""
    folder = Path(path)
    while True:
        settle(folder)
        before = _stamp(folder)
        try:
            contents = _read(folder)
        except (InputError, FileNotFoundError):
            if _stamp(folder) == before and not _swapping_folders(folder):
                raise
        else:
            if _stamp(folder) == before:
                return contents


def settle(folder: Path) -> None:
    """Wait for a swap that touches the folder, or finish it if its process has gone."""
    deadline = time.monotonic() + _SECONDS_FOR_A_SWAP
    while swapping := _swapping_folders(folder):
        try:
            with locked(swapping[0]):
                finish_swap(swapping[0])
        except FolderInUse:
            if time.monotonic() > deadline:
                raise
            time.sleep(0.05)
        except OSError as error:
            raise InputError(f"{folder}: its newest files cannot be moved into place: {error}.") from None


def _swapping_folders(folder: Path) -> list[Path]:
    """A comparison's runs, and an unfinished run, are swapped from the folder above."""
    whole = folder.resolve()
    return [path for path in (whole, *whole.parents[:2]) if is_swapping(path)]


def _stamp(folder: Path) -> tuple[int, int] | None:
    with suppress(OSError):
        status = (folder / SUMMARY).stat()
        return status.st_ino, status.st_mtime_ns
    return None


def _read(folder: Path) -> Contents:
    if not (folder / SUMMARY).is_file():
        raise InputError(f"{folder}: not a run folder, since it has no {SUMMARY}.")
    try:
        summary = json.loads((folder / SUMMARY).read_text(encoding="utf-8-sig"))
    except ValueError as error:
        raise InputError(f"{folder / SUMMARY}: damaged: {error}.") from None
    check_version(summary, folder / SUMMARY)
    contents = Contents(summary, {}, {})
    for name, entry in own_files(folder).items():
        file = folder / entry.file
        if entry.role == "attachment":
            contents.attachments[name] = file.read_bytes()
        elif entry.role == "table":
            try:
                table = read_own_csv(file, (*_TEXT_COLUMNS, *entry.text_columns))
            except ValueError as error:
                raise InputError(f"{file}: damaged: {str(error).strip()}.") from None
            contents.tables[name.removesuffix(".csv")] = table
    return contents


def _is_text(column: pd.Series) -> bool:
    return not pd.api.types.is_numeric_dtype(column) and any(isinstance(cell, str) for cell in column)
