"""Travel times between zones, from the link times that a run saved."""

import numpy as np
import pandas as pd
from scipy.sparse.csgraph import dijkstra

from scgray.io import limits
from scgray.io.tables.ids import positions, sorted_distinct
from scgray.model.arrays import Floats, Ints
from scgray.model.errors import InputError
from scgray.model.idle_zones import with_idle_zones
from scgray.model.network import Network
from scgray.report.run import Run
from scgray.routes.graph import Graph

_TIMES_AT_ONCE = 4_000_000


def skims(run: Run) -> pd.DataFrame:
    return pd.concat(map(_skims_of_period, run.by_period()), ignore_index=True)


def _skims_of_period(run: Run) -> pd.DataFrame:
    (network, source), links = _bare_network(run), run.links
    zones = sorted_distinct(network.zone_ids) if len(source) > len(links) else network.zone_ids
    place = positions(zones, network.zone_ids)
    if len(zones) * (len(zones) - 1) > limits.OD_PAIRS:
        raise InputError(f"{len(zones):,} zones make more than {limits.OD_PAIRS:,} pairs, too many to skim.")
    origin, destination = np.nonzero(~np.eye(len(zones), dtype=bool))
    table = pd.DataFrame({"origin": zones[origin], "destination": zones[destination]})
    # A turn's time is its penalty. A project's replacement of a link is shown in the row of that link.
    generated = links["free_flow_time"].where(links.get("exists", links["generated"]))
    for name in ("baseline_time", "time") if run.has_baseline else ("time",):
        time = links[name].mask(links["generated"], generated).to_numpy(float)[source]
        table[name] = _least_times(network, time)[place[origin], place[destination]]
    return table if run.period is None else table.assign(period=run.period)


def _least_times(network: Network, link_time: Floats) -> Floats:
    """[origin zone, destination zone] NaN where there is no route. A link of NaN time does not exist."""
    graph, zones = Graph.of(network, link_time, np.isnan(link_time)), network.zone_nodes
    batch = max(1, _TIMES_AT_ONCE // graph.matrix.shape[0])
    times = np.vstack(
        [
            dijkstra(graph.matrix, indices=zones[first : first + batch])[:, graph.arrival[zones]]
            for first in range(0, len(zones), batch)
        ]
    )
    return np.where(np.isfinite(times), times, np.nan)


def _bare_network(run: Run) -> tuple[Network, Ints]:
    """The network as far as finding routes needs it, and [link] its row in the run's links."""
    links = run.links
    is_split = "tail_node" in links  # then the parts of a junction have a row each, under one id
    nodes = run.tables["map_nodes"] if is_split else run.nodes
    zone_nodes, unused = np.flatnonzero(nodes["zone"] != ""), np.zeros(len(links))
    network = Network(
        node_ids=nodes["node"].to_numpy(object),
        through=nodes["through"].to_numpy(bool),
        link_ids=links["link"].to_numpy(object),
        tail=links["tail_node" if is_split else "tail"].to_numpy(),
        head=links["head_node" if is_split else "head"].to_numpy(),
        capacity=unused,
        free_flow_time=unused,
        b=unused,
        power=unused,
        length=unused,
        toll=unused,
        zone_ids=nodes["zone"].to_numpy(object)[zone_nodes],
        zone_nodes=zone_nodes,
    )
    return with_idle_zones(network, np.asarray(nodes.get("idle_zone", [""] * len(nodes)), object))
