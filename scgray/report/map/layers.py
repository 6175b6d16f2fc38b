"""The layers that a run has, and those that show its traffic. Each has one scale over all periods."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from scgray.report import style
from scgray.report.map.decision_layers import decision_layers
from scgray.report.map.layer import DIVERGING_ORDER, HIDDEN, Layer, bands_between, diverging_edges, widths_of
from scgray.report.run import Run
from scgray.report.style import IDLE, Band
from scgray.report.units import VEHICLES


def layers_of(run: Run) -> dict[str, Layer]:
    """By the names that `plot` takes: "change" for the first period, and such as "change night" for the others."""
    layers = [*decision_layers(run), *_change(run), *_congestion(run), *_benefit(run)]
    size = len(run.links)  # periods list the same links, but may generate different connectors
    return {
        layer.key if layer.period in (None, run.period) else f"{layer.key} {layer.period}": replace(
            layer, band=np.resize(layer.band, size), width=np.resize(layer.width, size)
        )
        for layer in layers
    }


def _of_all_roads(run: Run, *columns: str) -> pd.DataFrame:
    return pd.concat([own.links.loc[~own.links["connector"], list(columns)] for own in run.by_period()])


def _congestion(run: Run) -> Iterator[Layer]:
    states = {"congestion": ("Congestion", "")}
    if run.has_baseline:
        states = {"before": ("Congestion before", "baseline_"), "congestion": ("Congestion after", "")}
    roads = _of_all_roads(
        run, "saturation", "congestible", *(f"{prefix}flow" for _, prefix in states.values())
    )
    large = np.quantile(roads.filter(like="flow").to_numpy(), 0.995)
    by_capacity = roads["saturation"].notna().sum() >= roads["congestible"].sum() / 2 > 0
    measure = "Volume / capacity" if by_capacity else "Time / free-flow time"
    edges = style.SATURATION_EDGES if by_capacity else style.SLOWDOWN_EDGES
    for key, (name, prefix) in states.items():
        for own in run.by_period():
            links, is_road = own.links, own.is_road(prefix)
            slowdown = links[f"{prefix}time"] / links["free_flow_time"].where(links["free_flow_time"] > 0)
            value = (links[f"{prefix}saturation"] if by_capacity else slowdown).to_numpy()
            bands = bands_between(edges, style.CONGESTION_COLOURS)
            band = np.select([~is_road, np.isnan(value)], [HIDDEN, len(bands)], np.digitize(value, edges))
            order = tuple(range(len(bands)))
            if (band == len(bands)).any():
                bands, order = (*bands, Band("not rated", IDLE)), (len(bands), *order)
            width = widths_of(links[f"{prefix}flow"].to_numpy(), large)
            yield Layer(key, name, measure, "flow", bands, order, band, width, own.period)


def _change(run: Run) -> Iterator[Layer]:
    if not run.has_baseline:
        return
    roads = _of_all_roads(run, "flow", "flow_change")
    # The floor keeps an equilibrium's rounding from showing as a change.
    large = max(np.quantile(roads["flow_change"].abs(), 0.998), 1e-3 * roads["flow"].max(), 1e-100)
    edges = diverging_edges(large, (0.04, 0.16, 0.5))
    bands, measure = bands_between(edges, style.CHANGE_COLOURS, signed=True), VEHICLES.label("Change in flow")
    for own in run.by_period():
        change = own.links["flow_change"].to_numpy()
        band = np.where(own.is_road() | own.is_road("baseline_"), np.digitize(change, edges), HIDDEN)
        width = np.where(np.abs(change) < edges[3], 0, widths_of(np.abs(change), large))
        yield Layer(
            "change", "Flow change", measure, "its size", bands, DIVERGING_ORDER, band, width, own.period
        )


def _benefit(run: Run) -> Iterator[Layer]:
    """Files give zones no borders, so each road shows the zone from which it is reached soonest."""
    if (zones := run.table("zones")) is None:
        return
    links, benefit = run.links, zones.set_index("zone")["benefit_per_trip"].dropna()
    by_node = run.nodes["zone"].map(benefit).to_numpy(float)
    steps = links[links["time"].notna()].groupby(["tail", "head"], as_index=False)["free_flow_time"].min()
    graph = csr_array((steps["free_flow_time"] + 1e-9, (steps["tail"], steps["head"])), (len(by_node),) * 2)
    nearest = dijkstra(
        graph, False, np.flatnonzero(~np.isnan(by_node)), return_predecessors=True, min_only=True
    )[2]
    value = np.where(nearest >= 0, by_node[np.maximum(nearest, 0)], 0.0)[links["tail"]]
    large = np.abs(value).max() or 1.0
    edges, money = diverging_edges(large, (0.03, 0.2, 0.6)), run.units.money
    yield Layer(
        "benefit",
        "Winners and losers",
        money.label("Benefit per trip from the nearest zone"),
        "its size",
        bands_between(edges, style.CHANGE_COLOURS[::-1], money, signed=True),
        DIVERGING_ORDER,
        np.where(run.is_road(), np.digitize(value, edges), HIDDEN),
        np.maximum(widths_of(np.abs(value), large), 2),
        zone_band=dict(zip(benefit.index, np.digitize(benefit, edges).tolist(), strict=True)),
    )
