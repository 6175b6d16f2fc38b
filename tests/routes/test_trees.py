from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from scgray.model.demand import Demand
from scgray.routes import route_set
from scgray.routes.hierarchy import build_hierarchy
from scgray.routes.route_set import RouteSet
from tests.networks import dijkstra_costs, random_problem


def fresh_routes(problem, core_degree):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(route_set, "build_hierarchy", partial(build_hierarchy, core_degree=core_degree))
        return RouteSet(problem.network, [problem.classes[0].demand])


@given(st.integers(0, 10**6), st.sampled_from([6, 14, 50]), st.sampled_from([0, 3, 400]))
def test_routes_are_simple_shortest_paths_that_cross_no_closed_zone(seed, nodes, core_degree):
    problem = random_problem(seed, nodes=nodes, free_links=0.4)
    network, demand, cost = problem.network, problem.classes[0].demand, problem.network.free_flow_time
    routes = fresh_routes(problem, core_degree)
    found = routes.search(cost[None], 0.0)
    routes.renew(found, 0.0, 0.0)
    table = routes.table(np.arange(len(demand)))

    np.testing.assert_allclose(found.cost, dijkstra_costs(network, demand, cost), rtol=1e-13)
    for pair, backwards in enumerate(np.split(table.links, np.cumsum(table.length)[:-1])):
        links = backwards[::-1]
        visited = [demand.origin[pair], *network.head[links]]
        assert visited[:-1] == list(network.tail[links])
        assert visited[-1] == demand.destination[pair]
        assert len(set(visited)) == len(visited)
        assert network.through[visited[1:-1]].all()
        assert cost[links].sum() == pytest.approx(found.cost[pair], rel=1e-13)


@given(st.integers(0, 10**6))
def test_barred_links_are_avoided_or_leave_no_route(seed):
    problem = random_problem(seed)
    network, demand = problem.network, problem.classes[0].demand
    cost = np.where(
        np.random.default_rng(seed).random(network.link_count) < 0.4, np.inf, network.free_flow_time
    )
    found = fresh_routes(problem, 400).search(cost[None], 0.0)

    np.testing.assert_allclose(found.cost, dijkstra_costs(network, demand, cost), rtol=1e-13)
    routes = RouteSet(network, [demand.select(np.isfinite(found.cost))])
    routes.renew(routes.search(cost[None], 0.0), 0.0, 0.0)
    assert not routes.bundles.link_flow()[np.isinf(cost)].any()


def test_known_routes_and_near_ties_are_not_new():
    problem = random_problem(1, free_links=0)
    routes, cost = fresh_routes(problem, 400), problem.network.free_flow_time[None]
    routes.renew(routes.search(cost, 0.0), 0.0, 0.0)
    changed = cost * np.random.default_rng(0).uniform(0.8, 1.2, cost.shape)

    assert not routes.search(cost, 0.0).length.any()
    assert routes.search(changed, 0.0).length.any()
    saving = problem.trips * (routes.mean_cost(changed) - routes.search(changed, 0.0).cost)
    least = 0.5 * saving.max()
    np.testing.assert_array_equal(routes.search(changed, least).length > 0, saving > least)


@given(st.integers(0, 10**6), st.sampled_from([0, 3, 400]))
def test_copies_of_a_network_do_not_see_each_other(seed, core_degree):
    """As periods are. There are enough origins for blocks that lie in one copy and blocks that span two."""
    problem, copies = random_problem(seed, nodes=40), 3
    network, demand = problem.network, problem.classes[0].demand

    def shifted(nodes):
        return np.concatenate([nodes + copy * network.node_count for copy in range(copies)])

    together = replace(
        network,
        node_ids=np.tile(network.node_ids, copies),
        through=np.tile(network.through, copies),
        tail=shifted(network.tail),
        head=shifted(network.head),
    )
    everyone = Demand(shifted(demand.origin), shifted(demand.destination), np.tile(demand.trips, copies))
    cost = np.random.default_rng(seed).uniform(0.1, 1, (copies, network.link_count))
    whole = replace(problem, network=together, classes=(replace(problem.classes[0], demand=everyone),))

    found = fresh_routes(whole, core_degree).search(cost.reshape(1, -1), 0.0)
    expected = np.concatenate([dijkstra_costs(network, demand, own) for own in cost])
    np.testing.assert_allclose(found.cost, expected, rtol=1e-13)
