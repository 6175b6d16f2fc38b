"""How reading grows: `scgray.load` on a grid of two-way curved roads, and on one four times as large."""

import argparse
import json
import time
import warnings
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd

import scgray
from benchmarks.harness import publish
from scgray.io.extras import gis_library
from scgray.io.shapes import as_binary, as_text

FORMATS = ("csv", "csv+wkt", "csv+turns", "parquet", "gpkg", "shp", "geojson")
CRS = "EPSG:32632"


def grid(side: int) -> tuple[pd.DataFrame, np.ndarray]:
    """The roads, and their courses as [road, point, xy]."""
    node = np.arange(side**2).reshape(side, side)
    tail, head = np.append(node[:, :-1], node[:-1]), np.append(node[:, 1:], node[1:])
    rng = np.random.default_rng(0)
    roads = pd.DataFrame({"from": tail, "to": head, "dir": 0, "modes": "cw"})
    for name, low, high in (("cap", 900, 1800), ("time", 0.1, 0.3)):
        roads[[f"{name}_ab", f"{name}_ba"]] = rng.uniform(low, high, (len(roads), 2)).round(3)
    start, end = (100.0 * np.column_stack(np.divmod(ends, side)) + (5e5, 52e5) for ends in (tail, head))
    return roads, np.stack([start, (start + end) / 2 + 10, end], axis=1)


def write(folder: Path, format: str, side: int) -> dict[str, Any]:
    """The network's keys."""
    roads, courses = grid(side)
    path = folder / f"roads{side}.{format.partition('+')[0]}"
    keys = {
        "links": path,
        "demand": pd.DataFrame({"origin": [0], "destination": [side**2 - 1], "trips": [1]}),
    }
    if format == "csv+turns":
        via = np.arange(side + 1, side**2 - side, 10)
        via = via[via % side > 0]
        keys["turns"] = pd.DataFrame({"from": via - 1, "via": via, "to": via + side})
    if format.startswith("csv"):
        if format == "csv+wkt":
            roads["geometry"] = list(map(as_text, courses))
        roads.to_csv(path, index=False)
    elif format == "geojson":
        features = [
            {"type": "Feature", "properties": row, "geometry": {"type": "LineString", "coordinates": line}}
            for row, line in zip(roads.to_dict("records"), courses.tolist(), strict=True)
        ]
        path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    elif format == "parquet":
        roads.assign(geometry=list(map(as_binary, courses))).to_parquet(path)
    else:
        geometry = np.array(list(map(as_binary, courses)), dtype=object)
        columns = [column.to_numpy() for _, column in roads.items()]
        raw = gis_library("pyogrio.raw", "This benchmark")
        raw.write(path, geometry, columns, roads.columns, geometry_type="LineString", crs=CRS)
    return keys


def processor_seconds(format: str, side: int) -> float:
    with (
        TemporaryDirectory() as folder,
        warnings.catch_warnings(action="error", category=scgray.ScgrayWarning),
    ):
        keys = write(Path(folder), format, side)
        started = time.process_time()
        scgray.load(network=keys)
        return time.process_time() - started


def measure(format: str, side: int) -> dict[str, object]:
    processor_seconds(format, 5)  # for the imports
    small, large = processor_seconds(format, side), processor_seconds(format, 2 * side)
    return {
        "Format": format,
        "Links": 4 * side * (side - 1),
        "Seconds": small,
        "Four times as many (s)": large,
        "Growth": large / small,
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("formats", nargs="*", default=FORMATS, help=", ".join(FORMATS))
    parser.add_argument("--side", type=int, default=125, help="nodes along one side of the smaller grid")
    arguments = parser.parse_args()
    publish("reading", pd.DataFrame(measure(format, arguments.side) for format in arguments.formats))


if __name__ == "__main__":
    main()
