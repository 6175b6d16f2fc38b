"""Coordinate systems. One is held as "EPSG:n" where it has a code, and as WKT otherwise."""

import re
from importlib.util import find_spec

import numpy as np

from scgray.io.extras import gis_library
from scgray.model.arrays import Floats

DEGREES = "EPSG:4326"  # longitude and latitude, in that order

_DEGREES_NAMES = re.compile(r"(.*[:/])?(4326|CRS:?84)|WGS ?84", re.IGNORECASE)
_EARTH_RADIUS = 6_371_000.0


def known_system(text: str) -> str | None:
    """The system's usual name, or None if it is not one that places points on the Earth."""
    text = text.strip()
    if _DEGREES_NAMES.fullmatch(text):
        return DEGREES
    if not find_spec("pyproj"):
        code = re.fullmatch(r"(?:.*EPSG:+)?(\d+)", text, re.IGNORECASE)
        return f"EPSG:{code[1]}" if code else None
    pyproj = gis_library("pyproj", "A coordinate system")
    try:
        system = pyproj.CRS.from_user_input(text)
    except pyproj.exceptions.CRSError:
        return None
    if not (system.is_geographic or system.is_projected) or system.name.lower().startswith("undefined"):
        return None
    code = system.to_epsg()
    return f"EPSG:{code}" if code else system.to_wkt()


def can_transform(crs: str | None) -> bool:
    return crs == DEGREES or (crs is not None and find_spec("pyproj") is not None)


def transform(points: Floats, source: str, target: str = DEGREES) -> Floats:
    """[point, xy] NaN where a point has no place in the target."""
    if source == target:
        return points
    pyproj = gis_library("pyproj", "Changing the coordinate system")
    try:
        transformer = pyproj.Transformer.from_crs(source, target, always_xy=True)
    except pyproj.exceptions.ProjError:
        return np.full(points.shape, np.nan)
    moved = np.column_stack(transformer.transform(points[:, 0].tolist(), points[:, 1].tolist()))
    return np.where(np.isfinite(moved), moved, np.nan)


def is_geographic(place: Floats, crs: str | None = None) -> bool:
    """Whether coordinates are longitude and latitude. With no system stated, whether they look it.

    Plane coordinates can be as small, but then they are whole numbers or reach near (0, 0), which is open sea.
    """
    if crs is not None and can_transform(crs):
        return crs == DEGREES or gis_library("pyproj", "A coordinate system").CRS(crs).is_geographic
    known = place[~np.isnan(place[:, 0])]
    if not len(known) or (np.abs(known) > (180, 85)).any() or (known == known.round()).all():
        return False
    return not ((known.min(0) < 4) & (known.max(0) > -4)).all()


def metres_between(start: Floats, end: Floats) -> Floats:
    """[pair] along the Earth's surface, from [pair, xy] in degrees."""
    start, end = np.radians(start), np.radians(end)
    across, up = np.sin((end - start) / 2).T ** 2
    return 2 * _EARTH_RADIUS * np.arcsin(np.sqrt(up + np.cos(start[:, 1]) * np.cos(end[:, 1]) * across))
