"""The map as a matplotlib figure."""

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from scgray.model.arrays import Floats
from scgray.report.map.geometry import Plan, known_coordinates, outlines_of, plan_of
from scgray.report.map.layer import HIDDEN, WIDEST, Layer, line_widths
from scgray.report.plots import literal
from scgray.report.run import Run
from scgray.report.style import DECISION_COLOURS, INK, MUTED

_INCHES = 7.0  # the longer side of the network
_MARGIN = 0.03
_MOST_LABELS = 40


def map_figure(run: Run, layer: Layer) -> Figure:
    plan = plan_of(run, outlines_of(run, known_coordinates(run)))
    width, height = np.maximum(_extent(run, plan), 0.45) * _INCHES
    figure = Figure(figsize=(width + 2.4, height + 0.8), layout="constrained")
    title = f"{literal(run.summary.get('scenario'))}: {literal(layer.title.lower())}"
    figure.suptitle(title + (" (schematic)" if plan.schematic else ""), x=0.02, ha="left", color=INK)
    _draw_layer(figure, run, plan, layer)
    figure.legend(
        handles=[
            Line2D([], [], color=colour, linewidth=4, label=literal(label)) for label, colour in layer.bands
        ],
        title=literal(layer.measure),
        loc="outside right center",
        frameon=False,
        alignment="left",
        labelcolor=MUTED,
    )
    return figure


def _draw_layer(figure: Figure, run: Run, plan: Plan, layer: Layer) -> None:
    """Each direction lies to the right of its road's centre line."""
    shown = np.flatnonzero(plan.drawn & ~run.links["connector"].to_numpy() & (layer.band != HIDDEN))
    shown = shown[np.lexsort((layer.width[shown], np.argsort(layer.order)[layer.band[shown]]))]
    tail, head = run.links["tail"].to_numpy()[shown], run.links["head"].to_numpy()[shown]
    thinnest, widest = line_widths(len(shown))
    width = thinnest + (widest * layer.emphasis - thinnest) * layer.width[shown] / WIDEST
    offset = width / 2 + thinnest / 4
    courses = list(
        _to_the_right(np.stack([plan.place[tail], plan.place[head]], axis=1), offset[:, None, None])
    )
    for at in np.flatnonzero(np.isin(shown, list(plan.bends))):
        course = np.vstack([plan.place[tail[at]], plan.bends[shown[at]], plan.place[head[at]]])
        courses[at] = _to_the_right(course, offset[at])
    lines = LineCollection(
        courses,
        colors=[layer.bands[band].colour for band in layer.band[shown]],
        linewidths=72 * _INCHES * width,
        capstyle="round",
        joinstyle="round",
    )
    axes = figure.subplots()
    axes.add_collection(lines)
    for _, ring in plan.outlines:
        axes.fill(*ring.T, fill=False, edgecolor=DECISION_COLOURS[-1], linestyle="--")
    spanned = np.vstack([(0, 0), _extent(run, plan), *(ring for _, ring in plan.outlines)])
    across, up = np.transpose([spanned.min(0) - _MARGIN, spanned.max(0) + _MARGIN])
    axes.set(xlim=across, ylim=up, aspect="equal")
    axes.set_axis_off()
    nodes = np.union1d(tail, head)
    if len(nodes) <= _MOST_LABELS:
        box = {
            "boxstyle": "round,pad=0.3,rounding_size=0.7",
            "facecolor": "white",
            "edgecolor": MUTED,
            "lw": 0.6,
        }
        for (x, y), name in zip(plan.place[nodes], run.nodes["node"].iloc[nodes], strict=True):
            axes.text(x, y, literal(name[:16]), ha="center", va="center", size=8, color=INK, bbox=box)


def _to_the_right(courses: Floats, offset: Floats) -> Floats:
    """[..., point, xy] each point moved at a right angle to its course."""
    along = np.gradient(courses, axis=-2)
    right = along[..., ::-1] * (1, -1) / np.maximum(np.linalg.norm(along, axis=-1, keepdims=True), 1e-12)
    return courses + offset * right


def _extent(run: Run, plan: Plan) -> np.ndarray:
    roads = run.links[plan.drawn & ~run.links["connector"]]
    bends = [points for link, points in plan.bends.items() if link in roads.index]
    return np.vstack([plan.place[roads[["tail", "head"]].to_numpy().ravel()], *bends]).max(0, initial=0.0)
