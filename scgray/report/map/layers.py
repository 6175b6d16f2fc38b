"""The layers of the map: a colour and a width for each link. The page and the figures draw the same ones."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from scgray.model.arrays import Floats, Ints
from scgray.report import style
from scgray.report.run import Run
from scgray.report.style import IDLE, Band
from scgray.report.wording import number

WIDEST = 9


@dataclass(frozen=True, eq=False)
class Layer:
    name: str
    measure: str  # what colour shows
    width_measure: str
    bands: tuple[Band, ...]  # in the legend's order
    order: tuple[int, ...]  # bands from the bottom of the picture to the top
    band: Ints  # [link]
    width: Ints  # [link] 0 to WIDEST
    emphasis: float = 1.0  # a factor on the widest line, for layers that colour few links


def layers_of(run: Run) -> dict[str, Layer]:
    """Those of a period other than the run's own have keys such as "change night"."""
    layers: dict[str, Layer] = {}
    for own in run.by_period():
        for key, layer in _layers_of_period(own).items():
            if own.period is None or (key == "decision" and "period" not in run.all_tables["decision"]):
                layers[key] = layers.pop(key, layer)
            else:
                named = replace(_on_links_of(run, layer), name=f"{layer.name}: {own.period}")
                layers[key if own is run else f"{key} {own.period}"] = named
    if run.table("zones") is not None:
        layers["benefit"] = _benefit(run)
    return layers


def _on_links_of(run: Run, layer: Layer) -> Layer:
    """Periods list the same links, but may generate different connectors, which are drawn alike."""
    return replace(
        layer, band=np.resize(layer.band, len(run.links)), width=np.resize(layer.width, len(run.links))
    )


def _layers_of_period(run: Run) -> dict[str, Layer]:
    if not run.has_baseline:
        layers = {"congestion": _congestion(run, "Congestion", "")}
    else:
        layers = {
            "before": _congestion(run, "Congestion before", "baseline_"),
            "congestion": _congestion(run, "Congestion after", ""),
            "change": _change(run),
        }
    if run.table("decision") is not None:
        layers["decision"] = _decision(run) if "link" in run.tables["decision"] else _projects(run)
    return layers


def line_widths(roads: int) -> tuple[float, float]:
    """The thinnest and the widest line that suit this many links, as parts of the plan's longer side."""
    widest = float(np.clip(0.28 / np.sqrt(max(roads, 1)), 0.0022, 0.014))
    return max(widest / 6, 0.0007), widest


def _congestion(run: Run, name: str, prefix: str) -> Layer:
    links = run.links
    edges: tuple[float, ...]
    if links["saturation"].notna().sum() >= links["congestible"].sum() / 2 > 0:
        measure, edges = "Volume / capacity", style.SATURATION_EDGES
        value = links[f"{prefix}saturation"].to_numpy()
    else:
        measure, edges = "Time / free-flow time", style.SLOWDOWN_EDGES
        free_flow_time = links["free_flow_time"].where(links["free_flow_time"] > 0)
        value = (links[f"{prefix}time"] / free_flow_time).to_numpy()
    bands = _bands(edges, style.CONGESTION_COLOURS)
    band = np.where(np.isnan(value), len(bands), np.digitize(value, edges))
    order = tuple(range(len(bands)))
    if (np.isnan(value) & ~links["connector"]).any():
        bands, order = (*bands, Band("not rated", IDLE)), (len(bands), *order)
    # One scale for before and after, so that the two can be compared.
    flows = links.loc[~links["connector"], ["flow", "baseline_flow"] if run.has_baseline else ["flow"]]
    width = _widths(links[f"{prefix}flow"].to_numpy(), np.quantile(flows.to_numpy(), 0.995))
    return Layer(name, measure, "flow", bands, order, band, width)


def _change(run: Run) -> Layer:
    links = run.links
    change, road = links["flow_change"].to_numpy(), ~links["connector"].to_numpy()
    # The floor keeps an equilibrium's rounding from showing as a change.
    large = max(np.quantile(np.abs(change[road]), 0.998), 1e-3 * links["flow"].max(), 1e-100)
    small, medium, big = (_round_number(large * part) for part in (0.04, 0.16, 0.5))
    edges = (-big, -medium, -small, small, medium, big)
    bands = _bands(edges, style.CHANGE_COLOURS, signed=True)
    width = np.where(np.abs(change) < small, 0, _widths(np.abs(change), large))
    order = (3, 4, 2, 5, 1, 6, 0)
    return Layer("Flow change", "Change in flow", "its size", bands, order, np.digitize(change, edges), width)


def _decision(run: Run) -> Layer:
    value = run.links["decision"].to_numpy()
    largest, used = np.nanmax(value), in_use(value)
    edges = tuple(float(f"{largest * part:.1g}") for part in (0.25, 0.6)) if used.any() else ()
    bands = _bands(edges, style.DECISION_COLOURS) if edges else ()
    band = np.where(used, np.digitize(value, edges), len(bands) + np.isnan(value))
    width = np.where(used, np.maximum(_widths(np.nan_to_num(value), largest), 5), 2 * ~np.isnan(value))
    order = (len(bands) + 1, len(bands), *range(len(bands)))
    bands = (*bands, Band("unused candidate", style.UNUSED), Band("other road", IDLE))
    return Layer(run.words.layer, run.decision_name, "its size", bands, order, band, width, 1.5)


def _benefit(run: Run) -> Layer:
    """Files give zones no borders, so each road shows the zone from which it is reached soonest."""
    links, zones = run.links, run.tables["zones"].dropna(subset="benefit_per_trip")
    by_node = run.nodes["zone"].map(zones.set_index("zone")["benefit_per_trip"]).to_numpy(float)
    steps = links.groupby(["tail", "head"], as_index=False)["free_flow_time"].min()
    graph = csr_array((steps["free_flow_time"] + 1e-9, (steps["tail"], steps["head"])), (len(by_node),) * 2)
    nearest = dijkstra(
        graph, False, np.flatnonzero(~np.isnan(by_node)), return_predecessors=True, min_only=True
    )[2]
    value = np.where(nearest >= 0, by_node[np.maximum(nearest, 0)], 0.0)[links["tail"]]
    large = np.abs(value).max() or 1.0
    small, medium, big = (_round_number(large * part) for part in (0.03, 0.2, 0.6))
    edges = (-big, -medium, -small, small, medium, big)
    bands = _bands(edges, style.CHANGE_COLOURS[::-1], signed=True)
    measure = "Benefit per trip from the nearest zone" + (
        f", {run.units.currency}" if run.units.currency else ""
    )
    width = np.maximum(_widths(np.abs(value), large), 2)
    return Layer(
        "Winners and losers",
        measure,
        "its size",
        bands,
        (3, 4, 2, 5, 1, 6, 0),
        np.digitize(value, edges),
        width,
    )


def _projects(run: Run) -> Layer:
    value, is_there = run.links["decision"].to_numpy(), run.links["time"].notna().to_numpy()
    band = np.select([(value == 1) & is_there, value == 1, value == 0], [0, 1, 2], 3)
    colours = (style.DECISION_COLOURS[1], style.RED, style.UNUSED, IDLE)
    bands = tuple(map(Band, ("built or changed", "closed", "not chosen", "other road"), colours))
    width = np.array([WIDEST, WIDEST, 2, 0])[band]
    return Layer(run.words.layer, "Projects", "the choice", bands, (3, 2, 1, 0), band, width)


def in_use(decision: Floats) -> np.ndarray:
    """Whether each value is more than a search's leftover."""
    return decision > 1e-6 * np.nanmax(decision, initial=0.0)


def _bands(edges: tuple[float, ...], colours: tuple[str, ...], *, signed: bool = False) -> tuple[Band, ...]:
    marks = [number(edge, signed=signed) for edge in edges]
    between = (f"{low} to {high}" for low, high in pairwise(marks))
    labels = [f"under {marks[0]}", *between, f"over {marks[-1]}"]
    return tuple(map(Band, labels, colours))


def _widths(size: Floats, large: float) -> Ints:
    return np.rint(WIDEST * np.clip(size / (large or 1.0), 0, 1) ** 0.7).astype(np.int64)


def _round_number(value: float) -> float:
    """The nearest of 1, 2, 5, 10, … on a logarithmic scale."""
    choices = 10 ** np.floor(np.log10(value)) * np.array([1, 2, 5, 10])
    return float(choices[np.abs(np.log(choices / value)).argmin()])
