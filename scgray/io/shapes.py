"""Points and lines as [point, xy], to and from their well-known text and binary forms."""

import re
import struct
from typing import Any

import numpy as np

from scgray.model.arrays import Floats

POINT, LINE, _MULTIPOINT, _MULTILINE = 1, 2, 4, 5

_TEXT = re.compile(
    r"(?:SRID=\d+;)?\s*(?:MULTI)?(?:POINT|LINESTRING)\s*Z?M?\s*(\(.*\))", re.IGNORECASE | re.DOTALL
)
_HEXADECIMAL = re.compile(r"0[01](?:[0-9a-fA-F]{2}){20,}")


def points_of(geometry: Any) -> Floats | None:
    """None unless it is a sound point or line. The parts of a line are joined, and heights dropped."""
    try:
        if isinstance(geometry, str) and _HEXADECIMAL.fullmatch(geometry):
            geometry = bytes.fromhex(geometry)
        points = _from_binary(geometry, 0)[0] if isinstance(geometry, bytes) else _from_text(str(geometry))
    except (ValueError, IndexError, struct.error, RecursionError):
        return None
    return points if points.shape[1:] == (2,) and len(points) and np.isfinite(points).all() else None


def _from_text(text: str) -> Floats:
    match = _TEXT.fullmatch(text)
    if not match:
        raise ValueError(text)
    return np.array([point.split()[:2] for point in re.sub("[()]", " ", match[1]).split(",")], dtype=float)


def binary_header(data: bytes, at: int) -> tuple[str, int, int, int]:
    """The byte order, kind and numbers per point of the geometry that starts at `at`, and where its header ends."""
    order = "<" if data[at] else ">"
    (code,) = struct.unpack_from(f"{order}I", data, at + 1)
    # ISO adds thousands for heights and measures. PostGIS sets high bits for those, and for an SRID.
    extra, kind = divmod(code & 0xFFFF, 1000)
    width = 2 + (0, 1, 1, 2)[extra] + (code >> 31) + (code >> 30 & 1)
    return order, kind, width, at + (9 if code >> 29 & 1 else 5)


def _from_binary(data: bytes, at: int) -> tuple[Floats, int]:
    """The points of the geometry that starts at byte `at`, and where it ends."""
    order, kind, width, at = binary_header(data, at)
    count = 1
    if kind != POINT:
        (count,), at = struct.unpack_from(f"{order}I", data, at), at + 4
    if kind in (POINT, LINE):
        points = np.frombuffer(data, f"{order}f8", count * width, at).reshape(count, width)
        return points[:, :2].astype(float), at + points.nbytes
    if kind not in (_MULTIPOINT, _MULTILINE):
        raise ValueError(kind)
    parts = []
    for _ in range(count):
        part, at = _from_binary(data, at)
        parts.append(part)
    return np.concatenate(parts), at


def as_binary(points: Floats, kind: int = LINE) -> bytes:
    start = struct.pack("<BI", 1, POINT) if kind == POINT else struct.pack("<BII", 1, LINE, len(points))
    return start + points.astype("<f8").tobytes()


def as_text(points: Floats) -> str:
    return f"LINESTRING ({', '.join(f'{x!r} {y!r}' for x, y in points.tolist())})"
