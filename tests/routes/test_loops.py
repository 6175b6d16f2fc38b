import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import scgray
from scgray.engine import adjoint
from scgray.engine.engine import Engine
from scgray.methods.evaluation import evaluate, true_gradient
from scgray.model.objective import Objective
from scgray.routes.loops import distinct_loops, used_differences
from scgray.routes.route_set import link_keys
from tests.networks import central_difference
from tests.routes.test_bundles import churned


def matrix(start, link, size):
    rows = np.zeros((len(start) // 2, size))
    for half in range(len(start) - 1):
        rows[half // 2, link[start[half] : start[half + 1]]] = 1 - 2 * (half % 2)
    return rows


@given(st.integers(0, 10**6))
def test_loops_conserve_flow_are_distinct_and_span_the_differences(seed):
    problem, routes, _ = churned(seed)
    network, size = problem.network, problem.network.link_count
    differences = used_differences(routes.bundles, link_keys(size))
    loops = matrix(*distinct_loops(differences, link_keys(size), network), size)
    nodes = np.eye(network.node_count)

    assert not (loops @ (nodes[network.head] - nodes[network.tail])).any()
    assert len(np.unique(np.vstack([loops, -loops]), axis=0)) == 2 * len(loops)
    together = np.vstack([loops, matrix(*differences, size)])
    assert np.linalg.matrix_rank(together) == np.linalg.matrix_rank(loops)


TWO_CLASSES = [{"name": "cars", "share": 0.8}, {"name": "vans", "share": 0.2, "value_of_time": 2.7}]


@pytest.mark.parametrize("classes", [None, TWO_CLASSES], ids=["by Gauss-Seidel", "by Jacobi"])
def test_a_gradient_on_loops_is_that_of_finite_differences(monkeypatch, classes):
    problem = scgray.load(scgray.demo_city(links=400, od_pairs=1500), classes=classes)
    engine, objective = Engine(problem), Objective(problem)
    tolls, direction = np.random.default_rng(0).uniform(0.1, 0.4, (2, objective.leader.size))
    monkeypatch.setattr(adjoint, "_LEAST_ENTRIES_TO_CUT", 0)
    gradient = true_gradient(engine, objective, evaluate(engine, objective, tolls, 1e-13))

    slope = central_difference(
        lambda step: evaluate(engine, objective, tolls + step * direction, 1e-13).objective, np.zeros(1), 1e-4
    )
    assert gradient @ direction == pytest.approx(slope[0], rel=1e-3)
