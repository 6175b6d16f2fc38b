"""What the page's script needs to draw the map, in columns, which keeps the page small."""

import re
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from scgray.model.arrays import Floats, Ints
from scgray.report.map.atlas import Atlas
from scgray.report.map.layer import WIDEST, Layer, line_widths
from scgray.report.map.places import Place
from scgray.report.units import PLAIN, VEHICLES

_MOST_BENDS = 400_000
_GRID = 100_000  # places are whole numbers, up to this on the longer side
_REPEATS = re.compile(r"(.)\1{7,}")
_AS_THEY_ARE = ("key", "period", "case", "title", "measure", "order", "emphasis")


def map_data(atlas: Atlas, opening: Layer) -> dict[str, Any]:
    run, plan, links = atlas.run, atlas.plan, atlas.run.links.iloc[atlas.shown]
    placed = np.isfinite(plan.place).all(axis=1)
    node_position = np.where(placed, np.cumsum(placed) - 1, -1)
    x, y = _on_grid(plan.place[placed].T)
    bends = plan.thinned_bends(_MOST_BENDS).items()
    return {
        "title": run.summary.get("scenario"),
        "nodes": {"id": run.nodes["node"][placed].tolist(), "x": x, "y": y},
        "links": {
            "id": links["link"].tolist(),
            "tail": node_position[links["tail"]].tolist(),
            "head": node_position[links["head"]].tolist(),
            "connector": _digits(links["connector"].to_numpy()),
            "bends": _by_position(atlas, {link: _on_grid(points.ravel()) for link, points in bends}),
        },
        "outlines": [{"name": name, "ring": _on_grid(ring.ravel())} for name, ring in plan.outlines],
        "places": [_place(atlas, place, node_position) for place in atlas.places],
        "lineWidths": [_GRID * width for width in line_widths(len(atlas.roads))],
        "widestClass": WIDEST,
        "whole": _on_grid(atlas.frame().ravel()),
        "layers": [_layer(atlas, layer) for layer in atlas.layers],
        "opening": {"layer": opening.key, "period": atlas.period},
        **_figures(atlas),
    }


def _layer(atlas: Atlas, layer: Layer) -> dict[str, Any]:
    return {
        **{name: getattr(layer, name) for name in _AS_THEY_ARE},
        "widthMeasure": layer.width_measure,
        "bands": [band._asdict() for band in layer.bands],
        "band": _digits(layer.band[atlas.shown]),
        "width": _digits(layer.width[atlas.shown]),
        "frame": _on_grid(atlas.frame(layer.subject).ravel()),
        "tags": list(_by_position(atlas, layer.tags).items()),
        "lines": _by_position(atlas, layer.lines),
        "zoneBand": list(layer.zone_band.items()),
    }


def _place(atlas: Atlas, place: Place, node_position: Ints) -> dict[str, Any]:
    def placed(nodes: Iterable[int]) -> list[int]:
        return [int(node_position[node]) for node in nodes if node_position[node] >= 0]

    nodes = placed(place.nodes)
    if len(place.nodes) and not nodes:  # a centroid with no coordinates is where its connectors lead
        nodes = placed(atlas.ends[np.isin(atlas.ends[:, 0], place.nodes), 1])
    return place._asdict() | {
        "links": atlas.positions(place.links) if len(place.links) else [],
        "nodes": nodes,
    }


def _figures(atlas: Atlas) -> dict[str, Any]:
    """For each period, what a selected link shows, before and after. Equal columns are stored once."""
    shown = {
        "flow": ("Flow", VEHICLES, 5),
        "time": ("Time", atlas.run.units.duration, 3),
        "capacity": ("Capacity", VEHICLES, 5),
        "saturation": ("Volume / capacity", PLAIN, 3),
    }
    columns: dict[str, int] = {}
    periods = []
    for own in atlas.run.by_period():
        rows = []
        for name, (label, unit, digits) in shown.items():
            places = []
            for prefix in ("baseline_", "") if own.has_baseline else ("",):
                values = (
                    own.links[prefix + name].where(own.links[f"{prefix}time"].notna()).reindex(atlas.shown)
                )
                text = _short(unit.factor * values.to_numpy(float), digits)
                places.append(columns.setdefault(text, len(columns)))
            rows.append({"label": unit.label(label), "columns": places})
        periods.append({"period": own.period, "rows": rows})
    return {"figures": periods, "columns": list(columns)}


def _by_position(atlas: Atlas, by_link: Mapping[int, Any]) -> dict[int, Any]:
    return {int(atlas.position[link]): value for link, value in by_link.items() if atlas.position[link] >= 0}


def _on_grid(places: Floats) -> list[Any]:
    return np.rint(_GRID * places).astype(np.int64).tolist()


def _digits(values: np.ndarray) -> str:
    """Small numbers as a character each, counted from "0". Twenty zeros in a row become "0(20)"."""
    text = (values.astype(np.int8) + ord("0")).tobytes().decode()
    return _REPEATS.sub(lambda run: f"{run[1]}({len(run[0])})", text)


def _short(values: Floats, digits: int) -> str:
    """Separated by commas, and empty where unknown."""
    power = 10.0 ** np.floor(
        np.log10(np.abs(values), out=np.zeros(len(values)), where=np.abs(values) > 1e-300)
    )
    codes, distinct = pd.factorize(np.round(values / power, digits - 1) * power)  # each is written once
    texts = (f"%.{digits}g," * len(distinct) % tuple(distinct.tolist())).split(",")
    return ",".join(np.array(texts, object)[codes].tolist())
