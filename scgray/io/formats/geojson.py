"""Any table as a GeoJSON feature collection.

It is read without GDAL, which would fetch a coordinate system that the file names by its address.
"""

import json
import re
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from scgray.io.shapes import LINE, POINT, as_binary, as_text
from scgray.io.tables.layout import Layout
from scgray.io.tables.reader import read_table
from scgray.io.tables.sources import Document
from scgray.io.tables.table import Table
from scgray.model.errors import InputError

_START = re.compile(r'\s*(?:\[\s*)?\{\s*"')


def recognises(document: Document, layout: Layout) -> bool:
    return bool(_START.match(document.text))


def read(document: Document, layout: Layout) -> Table:
    try:
        collection = json.loads(document.text)
    except (ValueError, RecursionError) as error:
        line = f", line {error.lineno}" if isinstance(error, json.JSONDecodeError) else ""
        raise InputError(
            f"{document.name}{line}: is not valid JSON: {getattr(error, 'msg', error)}."
        ) from None
    features, kind = _member(collection, "features"), _member(collection, "type")
    if kind in ("Feature", "Polygon", "MultiPolygon"):
        features = [collection if kind == "Feature" else {"geometry": collection}]
    if not isinstance(features, list) or not all(isinstance(feature, dict) for feature in features):
        raise InputError(
            f"{document.name}: is JSON, but not a GeoJSON feature collection. Export the {layout.role} as CSV."
        )
    if not features:
        raise InputError(f"{document.name}: has no features.")
    properties = [own if isinstance(own := feature.get("properties"), dict) else {} for feature in features]
    frame = pd.DataFrame(properties, index=range(len(features)), dtype=object)
    frame["geometry"] = [_well_known(feature.get("geometry")) for feature in features]
    # GeoPandas numbers the features itself, so their own ids count only for nodes that have no other.
    if layout.role == "nodes" and "node" not in layout.match(frame.columns, document.reading.columns):
        frame["id"] = [feature.get("id") for feature in features]
    table = read_table(replace(document, kind="frame", frame=frame), layout)
    # Files without a system should be in degrees, but often are not.
    name = _member(_member(_member(collection, "crs"), "properties"), "name")
    table.crs = name if isinstance(name, str) else None
    return table


def _member(value: Any, name: str) -> Any:
    return value.get(name) if isinstance(value, dict) else None


def _well_known(geometry: Any) -> bytes | str | None:
    """None for a feature that has no place, and no bytes for one that is not a point, a line or a polygon."""
    if geometry is None:
        return None
    kind, points = _member(geometry, "type"), _member(geometry, "coordinates")
    try:
        if kind in ("Polygon", "MultiPolygon"):
            return (
                f"MULTIPOLYGON ({', '.join(map(_polygon_text, [points] if kind == 'Polygon' else points))})"
            )
        if kind == "MultiLineString":
            points = [point for part in points for point in part]
        elif kind not in ("Point", "MultiPoint", "LineString"):
            return b""
        points = np.array([points] if kind == "Point" else points, dtype=float)[:, :2]
    except (TypeError, ValueError, LookupError, OverflowError):
        return b""
    return as_binary(points, POINT if len(points) == 1 else LINE)


def _polygon_text(rings: Any) -> str:
    texts = (as_text(np.array([point[:2] for point in ring], dtype=float)) for ring in rings)
    return f"({', '.join(text.removeprefix('LINESTRING ') for text in texts)})"
