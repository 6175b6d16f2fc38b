"""Links with their results, and nodes, as a GeoPackage in the network's own coordinate system."""

import warnings
from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from scgray.io.coordinates import DEGREES, is_geographic
from scgray.io.extras import gis_library
from scgray.io.polygons import polygons_as_binary
from scgray.io.shapes import POINT, as_binary
from scgray.model.errors import warn
from scgray.report.map.geo_features import area_features, link_features
from scgray.report.map.geometry import known_coordinates
from scgray.report.run import Run


def geopackage_bytes(run: Run) -> bytes:
    """The layers `links`, with a feature per row of flows.csv, `nodes`, and `areas` if there are any."""
    table, lines = link_features(run, "A GeoPackage")
    place = known_coordinates(run)
    crs = run.summary.get("crs") or (DEGREES if is_geographic(place) else None)
    if crs is None:
        warn("The coordinate system is not known, so the GeoPackage has none. network.crs sets it.")
    nodes = _file_nodes(run)
    points = [None if np.isnan(point).any() else as_binary(point, POINT) for point in place[nodes.index]]
    with TemporaryDirectory() as folder:
        path = Path(folder, "links.gpkg")
        _write(
            path,
            "links",
            "LineString",
            table,
            [line if line is None else as_binary(line) for line in lines],
            crs,
        )
        _write(path, "nodes", "Point", nodes, points, crs)
        area_table, areas = area_features(run)
        if areas:
            is_multi = any(len(area) > 1 for area in areas)
            shapes = [polygons_as_binary(area, is_multi) for area in areas]
            _write(path, "areas", "MultiPolygon" if is_multi else "Polygon", area_table, shapes, crs)
        return path.read_bytes()


def _file_nodes(run: Run) -> pd.DataFrame:
    """Without the nodes generated for zones, whose ids go to the nodes that they lead to."""
    listed, generated = run.links[~run.links["generated"]], run.links[run.links["generated"]]
    zone = run.nodes["zone"].to_numpy(object, copy=True)
    from_zone = generated[(zone[generated["tail"]] != "") & (generated["tail"] != generated["head"])]
    zone[from_zone["head"]] = zone[from_zone["tail"]]
    return run.nodes[["node"]].assign(zone=zone).iloc[np.union1d(listed["tail"], listed["head"])]


def _write(
    path: Path, layer: str, kind: str, table: pd.DataFrame, geometry: Sequence[bytes | None], crs: str | None
) -> None:
    raw = gis_library("pyogrio.raw", "Writing a GeoPackage")
    # SQLite takes flow_Cars and flow_cars for one column.
    names = pd.Series(table.columns, dtype=object)
    earlier = names.groupby(names.str.lower()).cumcount()
    names = names.where(earlier == 0, names + "_" + (earlier + 1).astype(str))
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "'crs' was not provided")
        raw.write(
            str(path),
            np.array(geometry, dtype=object),
            [column.to_numpy() for _, column in table.items()],
            names.tolist(),
            layer=layer,
            driver="GPKG",
            geometry_type=kind,
            crs=crs,
        )
