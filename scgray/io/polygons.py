"""Polygons to and from their well-known text and binary forms, and the points that they hold."""

import re
import struct
from typing import Any

import numpy as np

from scgray.io.shapes import binary_header
from scgray.model.arrays import Bools, Floats

Polygon = list[Floats]  # the outer ring and then any holes, each [point, xy]

_POLYGON, _MULTIPOLYGON, _COLLECTION = 3, 6, 7
_TEXT = re.compile(r"(?:SRID=\d+;)?\s*(?:MULTI)?POLYGON\s*Z?M?\s*\(.*\)", re.IGNORECASE | re.DOTALL)
_RING = re.compile(r"(\(\s*)?\(([^()]*)\)")  # a polygon's first ring follows another bracket
_ON_EDGE = 1e-9  # of the polygon's size


def polygons_of(geometry: Any) -> list[Polygon] | None:
    """None unless it is one or more sound polygons. Heights are dropped."""
    try:
        polygons = _from_binary(geometry, 0)[0] if isinstance(geometry, bytes) else _from_text(str(geometry))
    except (ValueError, IndexError, struct.error, RecursionError):
        return None
    rings = [ring for polygon in polygons for ring in polygon]
    is_sound = all(ring.shape[1:] == (2,) and len(ring) > 2 and np.isfinite(ring).all() for ring in rings)
    return polygons if polygons and all(polygons) and is_sound else None


def polygons_as_binary(polygons: list[Polygon], is_multi: bool) -> bytes:
    """Of closed rings. Unless `is_multi`, there is one polygon."""
    data = struct.pack("<BII", 1, _MULTIPOLYGON, len(polygons)) if is_multi else b""
    for polygon in polygons:
        data += struct.pack("<BII", 1, _POLYGON, len(polygon))
        data += b"".join(struct.pack("<I", len(ring)) + ring.astype("<f8").tobytes() for ring in polygon)
    return data


def holds(polygon: Polygon, points: Floats) -> Bools:
    """[point] by the even-odd rule. A point on an edge is inside, and one with no place is not."""
    low, high = polygon[0].min(0), polygon[0].max(0)
    slack = _ON_EDGE * (high - low).max()
    found = ((points >= low - slack) & (points <= high + slack)).all(1)
    near = np.flatnonzero(found)
    near = near[np.argsort(points[near, 1])]
    (x, y), odd, on_edge = points[near].T, np.zeros(len(near), bool), np.zeros(len(near), bool)
    for ring in polygon:
        for (x0, y0), (x1, y1) in zip(ring.tolist(), np.roll(ring, -1, 0).tolist(), strict=True):
            level = slice(y.searchsorted(min(y0, y1) - slack), y.searchsorted(max(y0, y1) + slack, "right"))
            left = (x1 - x0) * (y[level] - y0) - (y1 - y0) * (x[level] - x0)
            odd[level] ^= ((y0 > y[level]) != (y1 > y[level])) & ((left > 0) == (y1 > y0))
            between = (x[level] >= min(x0, x1) - slack) & (x[level] <= max(x0, x1) + slack)
            on_edge[level] |= between & (np.abs(left) <= slack * np.hypot(x1 - x0, y1 - y0))
    found[near] = odd | on_edge
    return found


def _from_text(text: str) -> list[Polygon]:
    polygons: list[Polygon] = []
    for opens, points in _RING.findall(text) if _TEXT.fullmatch(text) else ():
        polygons += [[]] if opens else []
        polygons[-1].append(np.array([point.split()[:2] for point in points.split(",")], dtype=float))
    return polygons


def _from_binary(data: bytes, at: int) -> tuple[list[Polygon], int]:
    """The polygons of the geometry that starts at byte `at`, and where it ends."""
    order, kind, width, at = binary_header(data, at)
    if kind not in (_POLYGON, _MULTIPOLYGON, _COLLECTION):
        raise ValueError(kind)
    (count,), at = struct.unpack_from(f"{order}I", data, at), at + 4
    polygons: list[Polygon] = [[]] if kind == _POLYGON else []
    for _ in range(count):
        if kind == _POLYGON:
            (size,) = struct.unpack_from(f"{order}I", data, at)
            points = np.frombuffer(data, f"{order}f8", size * width, at + 4).reshape(size, width)
            polygons[0].append(points[:, :2].astype(float))
            at += 4 + points.nbytes
        else:
            parts, at = _from_binary(data, at)
            polygons += parts
    return polygons, at
