"""What the page's script needs to draw the map, in columns, which keeps the page small."""

from typing import Any

import numpy as np
import pandas as pd

from scgray.model.arrays import Floats, Ints
from scgray.model.wording import counted
from scgray.report.map.geometry import Plan, plan_of
from scgray.report.map.layers import WIDEST, layers_of, line_widths
from scgray.report.run import Run
from scgray.report.wording import number

_MOST_LINKS = 150_000
_MOST_BENDS = 400_000
_GRID = 100_000  # places are whole numbers, up to this on the longer side
_DETAILS = {"flow": "Flow", "time": "Time", "saturation": "Volume / capacity", "capacity": "Capacity"}


def map_data(run: Run) -> tuple[dict[str, Any], Ints, list[str]]:
    """The data, each link's position in it or −1, and what the reader should know about the map."""
    plan, notes = plan_of(run), []
    shown = np.flatnonzero(plan.drawn)
    if plan.schematic:
        notes.append(
            "The files give no coordinates, or too few, so this plan is schematic: it shows what "
            "joins what, not where things are. A node file gives a true map."
        )
    if unplaced := int((~plan.drawn & ~run.links["generated"]).sum()):
        notes.append(f"Not drawn, for want of a place for both ends: {counted(unplaced, 'link')}.")
    if len(shown) > _MOST_LINKS:
        priority = run.links["flow"].where(run.links["decision"].isna(), np.inf).to_numpy()
        shown = np.sort(shown[np.argsort(-priority[shown], kind="stable")[:_MOST_LINKS]])
        notes.append(f"Only the {_MOST_LINKS:,} busiest links are drawn. The GeoJSON export has them all.")
    position = np.full(len(run.links), -1)
    position[shown] = np.arange(len(shown))

    links = run.links.iloc[shown]
    nodes, ends = np.unique(links[["tail", "head"]].to_numpy().ravel(), return_inverse=True)
    x, y = np.rint(_GRID * plan.place[nodes]).astype(np.int64).T
    widths = line_widths(int((~links["connector"]).sum()))
    layers = layers_of(run)
    data = {
        "title": run.summary.get("scenario"),
        "nodes": {"id": run.nodes["node"].iloc[nodes].tolist(), "x": x.tolist(), "y": y.tolist()},
        "links": {
            "id": links["link"].tolist(),
            "tail": ends[::2].tolist(),
            "head": ends[1::2].tolist(),
            "connector": _digits(links["connector"].to_numpy()),
            "bends": _bends(plan, position),
        },
        "lineWidths": [_GRID * width for width in widths],
        "widestClass": WIDEST,
        "layers": {
            key: {
                "name": layer.name,
                "measure": layer.measure,
                "widthMeasure": layer.width_measure,
                "bands": [band._asdict() for band in layer.bands],
                "order": layer.order,
                "emphasis": layer.emphasis,
                "band": _digits(layer.band[shown]),
                "width": _digits(layer.width[shown]),
            }
            for key, layer in layers.items()
        },
        "firstLayer": "change" if "change" in layers else "congestion",
        "details": [detail for period in run.by_period() for detail in _details(period, shown)],
        "decisions": _decision_lines(run, position),
    }
    return data, position, notes


def _bends(plan: Plan, position: Ints) -> dict[int, list[int]]:
    """For each curved link's position, x and y in turn. Beyond what a page can hold, points are skipped."""
    bends = {int(position[link]): points for link, points in plan.bends.items() if position[link] >= 0}
    step = 1 + sum(map(len, bends.values())) // _MOST_BENDS
    thinned = ((link, points[step // 2 :: step]) for link, points in bends.items())
    return {
        link: np.rint(_GRID * points).astype(int).ravel().tolist() for link, points in thinned if len(points)
    }


def _details(run: Run, shown: Ints) -> list[dict[str, Any]]:
    """Periods list the same links, but may generate different ones."""
    links = run.links.reindex(shown)
    return [
        {
            "label": _of_period(label, run),
            "values": [
                _short(links[key].to_numpy(float)) for key in (f"baseline_{name}", name) if key in links
            ],
        }
        for name, label in _DETAILS.items()
    ]


def _decision_lines(run: Run, position: Ints) -> dict[int, list[str]]:
    if "exists" in run.links:  # projects, whose decision names no links
        captions = run.links.get("projects", pd.Series(dtype=object)).dropna()
        return {
            int(position[link]): [text] for link, text in captions.items() if text and position[link] >= 0
        }
    lines: dict[int, list[str]] = {}
    by_period = "period" in run.all_tables.get("decision", ())
    for period in run.by_period() if by_period else [run]:
        decision = period.table("decision")
        if decision is None:
            continue
        payers = decision.get("class", [""] * len(decision))
        values = decision["value"] * decision.get("factor", 1.0)
        shown = run.units.money if run.summary.get("kind") == "toll" else number
        for link, value, payer in zip(position[period.decision_links], values, payers, strict=True):
            label = f"{run.decision_name} for {payer}" if payer else run.decision_name
            label = _of_period(label, period) if by_period else label
            lines.setdefault(int(link), []).append(f"{label}: {shown(value)}")
    return lines


def _of_period(label: str, run: Run) -> str:
    return label if run.period is None else f"{label}, {run.period}"


def _digits(values: np.ndarray) -> str:
    """Numbers from 0 to 9, a character each."""
    return (values.astype(np.uint8) + ord("0")).tobytes().decode()


def _short(values: Floats) -> str:
    """Five significant digits, separated by commas; empty where unknown."""
    return ",".join(f"{value:.5g}" for value in values.tolist()).replace("nan", "")
