"""What the page's script needs to draw the map, in columns, which keeps the page small."""

from typing import Any

import numpy as np

from scgray.model.arrays import Floats, Ints
from scgray.model.wording import counted
from scgray.report.map.geometry import plan_of
from scgray.report.map.layers import WIDEST, layers_of, line_widths
from scgray.report.run import Run
from scgray.report.wording import number

_MOST_LINKS = 150_000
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
        "details": [
            {
                "label": label,
                "values": [
                    _short(links[key].to_numpy(float)) for key in (f"baseline_{name}", name) if key in links
                ],
            }
            for name, label in _DETAILS.items()
        ],
        "decisions": _decision_lines(run, position),
    }
    return data, position, notes


def _decision_lines(run: Run, position: Ints) -> dict[int, list[str]]:
    lines: dict[int, list[str]] = {}
    if (decision := run.table("decision")) is not None:
        payers = decision.get("class", [""] * len(decision))
        for link, value, payer in zip(position[run.decision_links], decision["value"], payers, strict=True):
            label = f"{run.decision_name} for {payer}" if payer else run.decision_name
            lines.setdefault(int(link), []).append(f"{label}: {number(value)}")
    return lines


def _digits(values: np.ndarray) -> str:
    """Numbers from 0 to 9, a character each."""
    return (values.astype(np.uint8) + ord("0")).tobytes().decode()


def _short(values: Floats) -> str:
    """Five significant digits, separated by commas; empty where unknown."""
    return ",".join(f"{value:.5g}" for value in values.tolist()).replace("nan", "")
