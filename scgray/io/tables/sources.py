"""Open an input and take its checksum."""

import hashlib
import os
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, Literal, TypeAlias

import pandas as pd

from scgray.io import limits
from scgray.io.findings import Findings
from scgray.io.tables.text import decode
from scgray.model.errors import InputError
from scgray.model.wording import listed, suggestion

Source: TypeAlias = Path | pd.DataFrame

_START = 128  # bytes by which a format is known
_UNREADABLE = {
    b"\xd0\xcf\x11\xe0": "is an old or password-protected Excel file. Save it as xlsx or CSV.",
    b"\x1f\x8b": "is compressed. Unpack it first.",
    b"version https://git-lfs": "is a Git LFS pointer, not the data. Run `git lfs pull`.",
}


@dataclass(frozen=True)
class Reading:
    """What all the inputs of one scenario share."""

    findings: Findings = field(default_factory=Findings)
    encoding: str | None = None
    decimal: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)  # field: the user's name for it
    ignored: Collection[str] = ()  # network.ignore_columns
    matrix: str | None = None  # which of a file's matrices
    lookups: Sequence[str] = ()  # which of its lists of zones: for both sides, or for rows and for columns
    matrix_rows: str | None = None  # "origins" or "destinations"

    @staticmethod
    def of(keys: Mapping[str, Any]) -> "Reading":
        """For a table that is read after its scenario, such as a decision. `keys` are those of [network]."""
        ignored = keys.get("ignore_columns", ())
        return Reading(encoding=keys.get("encoding"), decimal=keys.get("decimal"), ignored=ignored)


@dataclass(frozen=True, eq=False)
class Document:
    """An input. A file counts as text until a format knows it by its first bytes."""

    name: str  # for messages
    key: str  # of the scenario
    kind: Literal["text", "xlsx", "binary", "frame"]
    reading: Reading
    path: Path = Path()
    start: bytes = b""
    sheet: str | None = None  # or layer
    frame: pd.DataFrame = None

    @property
    def text(self) -> str:
        return self._decoded[0]

    @property
    def guessed_encoding(self) -> str | None:
        return self._decoded[1]

    @cached_property
    def _decoded(self) -> tuple[str, str | None]:
        if self.kind != "text":
            return "", None
        limits.refuse_above(limits.FILE_BYTES, self.path.stat().st_size, "bytes", self.name)
        text, guess = decode(read_bytes(self.path, self.key), self.name, self.reading.encoding)
        if not text or text.isspace():
            raise InputError(f"{self.name}: is empty.")
        return text, guess


def open_document(source: Source, key: str, reading: Reading) -> Document:
    """Open the input that the scenario gives under `key`."""
    checksums = reading.findings.checksums
    if isinstance(source, pd.DataFrame):
        frame = with_index_as_columns(source)
        checksums[key] = _frame_checksum(frame)
        return Document(f"the {key} DataFrame", key, "frame", reading, frame=frame)
    path, sheet = split_sheet(source)
    name = shown(path)
    start = read_bytes(path, key, _START)
    for signature, cause in _UNREADABLE.items():
        if start.startswith(signature):
            raise InputError(f"{name}: {cause}")
    checksums[key] = file_checksum(path)
    reading.findings.unread.opened.add(path)
    return Document(
        name, key, "xlsx" if start.startswith(b"PK\x03\x04") else "text", reading, path, start, sheet
    )


def file_checksum(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def read_bytes(path: Path, key: str, size: int = -1) -> bytes:
    try:
        if path.is_file():
            with path.open("rb") as file:
                return file.read(size)
        if path.exists():
            inside = sorted(os.listdir(path)) if path.is_dir() else []
            holds = f" It holds {listed(inside, 8)}." if inside else ""
            raise InputError(f"{shown(path)}: is not a file, and {key} must name one.{holds}")
        neighbours = os.listdir(path.parent) if path.parent.is_dir() else []
    except OSError as error:
        raise InputError(f"{shown(path)}: cannot be read ({error.strerror}).") from None
    raise InputError(f"{shown(path)}: no such file ({key}).{suggestion(path.name, neighbours)}")


def locate(name: str | os.PathLike[str], folder: Path) -> Path:
    """The absolute path of a file that is named relative to `folder`, on any operating system."""
    text = os.path.expanduser(os.fspath(name)).replace("\0", " ")
    if not os.path.exists(folder / text):
        text = text.replace("\\", "/")
    path = folder / text
    # A linked file keeps its own name and neighbours.
    return Path(os.path.realpath(path.parent)) / path.name


def split_sheet(path: Path) -> tuple[Path, str | None]:
    """`book.xlsx#Links` names one sheet of a workbook, and `model.gpkg#roads` one layer."""
    match = re.fullmatch(r"(.+\.(?:xls[xm]|gpkg|sqlite3?|db|zip))#(.+)", path.name, re.IGNORECASE)
    return (path.with_name(match[1]), match[2]) if match else (path, None)


def shown(path: Path) -> str:
    return str(path.relative_to(Path.cwd()) if Path.cwd() in path.parents else path)


def with_index_as_columns(frame: pd.DataFrame) -> pd.DataFrame:
    """Keep an index that holds data: one with a name, or the row labels of a matrix."""
    index = frame.index
    if any(name is not None and name not in frame.columns for name in index.names):
        return frame.reset_index(allow_duplicates=True)
    by_position = isinstance(index, pd.RangeIndex) and index.start == 0
    if by_position or index.nlevels > 1 or len(frame) > limits.MATRIX_ZONES:
        return frame
    zones = set(map(str, frame.columns))
    if (
        all(zone.isdigit() for zone in zones)
        or zones <= set(map(str, index))
        or zones >= set(map(str, index))
    ):
        return frame.rename_axis(index="").reset_index(allow_duplicates=True)
    return frame


def _frame_checksum(frame: pd.DataFrame) -> str:
    digest = hashlib.sha256(repr([str(name) for name in frame.columns]).encode())
    for _, column in frame.items():
        # Other columns may hold anything, such as geometries or lists.
        plain = column if pd.api.types.is_numeric_dtype(column) else column.map(str)
        digest.update(pd.util.hash_pandas_object(plain, index=False).to_numpy().tobytes())
    return digest.hexdigest()
