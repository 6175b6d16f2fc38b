"""Links and their results as GeoJSON."""

from typing import Any

import numpy as np
import pandas as pd

from scgray.io.coordinates import can_transform, is_geographic, transform
from scgray.io.polygons import Polygon
from scgray.model.arrays import Floats
from scgray.model.errors import warn
from scgray.report.map.geo_features import area_features, link_features
from scgray.report.map.geometry import known_coordinates
from scgray.report.run import Run


def feature_collection(run: Run) -> dict[str, Any]:
    """A feature per row of flows.csv, and then the areas. A link with an end of unknown place has no geometry."""
    table, lines = link_features(run, "GeoJSON")
    area_table, areas = area_features(run)
    crs = run.summary.get("crs")
    if crs and can_transform(crs):
        lines = _in_degrees(lines, crs)
        areas = [[[transform(ring, crs) for ring in polygon] for polygon in area] for area in areas]
    elif not is_geographic(known_coordinates(run)):
        warn(
            "The coordinates do not look like longitude and latitude. The GeoJSON holds them as given, "
            "so set their coordinate system in your GIS. To have them converted, set network.crs and install "
            "the gis extra."
        )
    courses = [
        None if line is None else {"type": "LineString", "coordinates": line.tolist()} for line in lines
    ]
    features = _features(table, courses) + _features(area_table, list(map(_shape, areas)))
    return {"type": "FeatureCollection", "features": features}


def _features(table: pd.DataFrame, geometry: list[Any]) -> list[dict[str, Any]]:
    rows = table.astype(object).where(table.notna(), None).to_dict("records")
    return [
        {"type": "Feature", "geometry": own, "properties": row}
        for own, row in zip(geometry, rows, strict=True)
    ]


def _shape(polygons: list[Polygon]) -> dict[str, Any]:
    parts = [[ring.tolist() for ring in polygon] for polygon in polygons]
    kind, coordinates = ("Polygon", parts[0]) if len(parts) == 1 else ("MultiPolygon", parts)
    return {"type": kind, "coordinates": coordinates}


def _in_degrees(lines: list[Floats | None], crs: str) -> list[Floats | None]:
    """GeoJSON allows no other system."""
    points = transform(np.vstack([line for line in lines if line is not None]), crs)
    moved = np.split(points, np.cumsum([0 if line is None else len(line) for line in lines])[:-1])
    return [line if len(line) and np.isfinite(line).all() else None for line in moved]
