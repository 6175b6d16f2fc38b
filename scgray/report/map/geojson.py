"""Links and their results as GeoJSON."""

from typing import Any

import numpy as np

from scgray.model.errors import InputError, warn
from scgray.report.map.geometry import is_geographic, known_coordinates
from scgray.report.run import LINK_KEY, Run

_PROPERTIES = [
    *LINK_KEY,
    *("flow", "time", "capacity", "free_flow_time", "saturation", "connector"),
    *("baseline_flow", "baseline_time", "baseline_capacity", "baseline_saturation", "flow_change"),
]


def feature_collection(run: Run) -> dict[str, Any]:
    """A feature per row of flows.csv. A link with an end of unknown place has no geometry."""
    place = known_coordinates(run)
    links = run.links[~run.links["generated"]]
    lines = place[links[["tail", "head"]].to_numpy()]
    located = np.isfinite(lines).all(axis=(1, 2))
    if not located.any():
        raise InputError(
            "GeoJSON needs node coordinates. Give them as network.nodes or --nodes, and run again."
        )
    if not is_geographic(place):
        warn(
            "The coordinates do not look like longitude and latitude. The GeoJSON holds them as given, "
            "so set their coordinate system in your GIS."
        )
    table = links[[name for name in _PROPERTIES if name in links]].copy()
    for name, column in run.tables["flows"].items():
        if name not in table:  # the flow of each class
            table[name] = column.to_numpy()
    if run.table("decision") is not None:
        table["decision"] = links["decision"]
    rows = table.astype(object).where(table.notna(), None).to_dict("records")
    features = [
        {
            "type": "Feature",
            "geometry": {"type": "LineString", "coordinates": line} if known else None,
            "properties": row,
        }
        for line, known, row in zip(lines.tolist(), located, rows, strict=True)
    ]
    return {"type": "FeatureCollection", "features": features}
