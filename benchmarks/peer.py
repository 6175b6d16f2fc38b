"""The same assignment by AequilibraE's bi-conjugate Frank-Wolfe, which is an optional dependency."""

import os
import warnings

import numba
import numpy as np
import pandas as pd

from benchmarks.harness import seconds
from scgray import Problem
from scgray.model.arrays import Floats
from scgray.model.costs import LinkCosts


def aequilibrae_assignment(problem: Problem, gap: float) -> tuple[float, Floats]:
    """The seconds that the assignment takes once its graph is built, on our thread count, and the link flows."""
    os.environ.setdefault("AEQ_SHOW_PROGRESS", "FALSE")
    try:
        from aequilibrae.matrix import AequilibraeMatrix
        from aequilibrae.paths import Graph, TrafficAssignment, TrafficClass
    except ImportError:
        raise SystemExit('This benchmark needs AequilibraE: pip install ".[benchmarks]"') from None

    network, demand = problem.network, problem.classes[0].demand
    zones = np.sort(network.zone_nodes).astype(np.int64)
    link_ids = np.arange(network.link_count) + 1
    graph = Graph()
    graph.network = pd.DataFrame(
        {
            "link_id": link_ids,
            "a_node": network.tail + 1,
            "b_node": network.head + 1,
            "direction": 1,
            "capacity": network.capacity,
            "free_flow_time": np.maximum(network.free_flow_time, 1e-9),  # it refuses a time of 0
            "b": network.b,
            "power": np.maximum(network.power, 1),  # and a power below 1, which occurs only where b is 0
            "fixed": LinkCosts.of(problem).fixed[0],
        }
    )
    with warnings.catch_warnings(action="ignore"):
        graph.prepare_graph(zones + 1)
        graph.set_graph("free_flow_time")
        graph.set_blocked_centroid_flows(not network.through[zones].all())
        matrix = AequilibraeMatrix()
        matrix.create_empty(zones=len(zones), matrix_names=["trips"], memory_only=True)
        matrix.index[:] = zones + 1
        matrix.matrices[:] = 0
        matrix.matrices[*np.searchsorted(zones, [demand.origin, demand.destination]), 0] = demand.trips
        matrix.computational_view(["trips"])
        cars = TrafficClass("cars", graph, matrix)
        cars.set_fixed_cost("fixed")

        assignment = TrafficAssignment()
        assignment.set_classes([cars])
        assignment.set_vdf("BPR")
        assignment.set_vdf_parameters({"alpha": "b", "beta": "power"})
        assignment.set_capacity_field("capacity")
        assignment.set_time_field("free_flow_time")
        assignment.set_algorithm("bfw")
        assignment.set_cores(numba.get_num_threads())
        assignment.max_iter, assignment.rgap_target = 100_000, gap
        elapsed = seconds(assignment.execute)
        return elapsed, assignment.results()["trips_tot"].reindex(link_ids, fill_value=0).to_numpy()[None]
