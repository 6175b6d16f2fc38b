"""Links and areas as tables with a geometry for each row, for the exports to a GIS."""

import numpy as np
import pandas as pd

from scgray.io.polygons import Polygon
from scgray.model.arrays import Floats
from scgray.model.errors import InputError
from scgray.report.map.boundaries import CORDON, boundaries_of
from scgray.report.map.geometry import bends_of, known_coordinates
from scgray.report.run import LINK_KEY, Run

_PROPERTIES = [
    *LINK_KEY,
    *("flow", "time", "capacity", "free_flow_time", "saturation", "connector"),
    *("baseline_flow", "baseline_time", "baseline_capacity", "baseline_saturation", "flow_change"),
]


def link_features(run: Run, export: str) -> tuple[pd.DataFrame, list[Floats | None]]:
    """A row per row of flows.csv, and its course as [point, xy], or None if an end has no place."""
    tables, lines = [], []
    for period in run.by_period():
        tables.append(_properties(period))
        lines += _lines(period)
    if all(line is None for line in lines):
        raise InputError(
            f"{export} needs node coordinates. Give them as network.nodes or --nodes, and run again."
        )
    return pd.concat(tables, ignore_index=True), lines


def area_features(run: Run) -> tuple[pd.DataFrame, list[list[Polygon]]]:
    """A row for the cordon and for each area that has a place. A cordon's `decision` is its highest charge."""
    found = [own for own in boundaries_of(run, known_coordinates(run)) if own.rings]
    table = pd.DataFrame({"area": [own.name for own in found], "nodes": [own.inside.sum() for own in found]})
    if run.table("cordon_nodes") is not None:
        table["decision"] = np.where(
            table["area"] == CORDON, run.all_tables["decision"]["value"].max(), np.nan
        )
    return table, [own.polygons for own in found]


def _properties(run: Run) -> pd.DataFrame:
    links = run.links[~run.links["generated"]]
    table = links[[name for name in _PROPERTIES if name in links]].copy()
    for name, column in run.tables["flows"].items():
        if name not in table:  # the flow of each class, and the period
            table[name] = column.to_numpy()
    if run.table("decision") is not None:
        table["decision"] = links["decision"]
    return table


def _lines(run: Run) -> list[Floats | None]:
    ends = known_coordinates(run)[run.links.loc[~run.links["generated"], ["tail", "head"]].to_numpy()]
    located = np.isfinite(ends).all(axis=(1, 2))
    lines = [line if known else None for line, known in zip(ends, located, strict=True)]
    for link, bends in bends_of(run).items():
        if located[link]:
            lines[link] = np.vstack([ends[link, 0], bends, ends[link, 1]])
    return lines
