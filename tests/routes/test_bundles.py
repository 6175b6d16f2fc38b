import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from scgray.routes.route_set import RouteSet
from scgray.routes.table import join_tables
from tests.networks import random_problem


def churned(seed, rounds=8):
    """Routes after some rounds of random costs, with pruning."""
    problem, random = random_problem(seed), np.random.default_rng(seed)
    routes = RouteSet(problem.network, [problem.classes[0].demand])
    for _ in range(rounds):
        cost = random.uniform(0.1, 1, (1, problem.network.link_count))
        routes.renew(routes.search(cost, 0.0), drop_below=0.15, least_share=0.4)
    return problem, routes, routes.table(np.arange(problem.pair_count))


def whole_route_flow(problem, table, trips):
    route_flow = np.repeat(trips, table.route_count) * table.share
    return np.bincount(table.links, np.repeat(route_flow, table.length), problem.network.link_count)


@given(st.integers(0, 10**6))
def test_bundles_load_the_same_flow_as_whole_routes(seed):
    problem, routes, table = churned(seed)
    expected = whole_route_flow(problem, table, problem.trips)

    np.testing.assert_allclose(routes.bundles.link_flow(), expected, rtol=1e-12, atol=0)
    np.testing.assert_allclose(np.bincount(np.repeat(table.pair, table.route_count), table.share), 1)
    assert len(routes.bundles.entry_link) < len(table.links)


@given(st.integers(0, 10**6))
def test_merging_pairs_with_different_shares_keeps_link_flows(seed):
    problem, routes, table = churned(seed, rounds=2)
    pair = np.repeat(table.pair, table.route_count)
    share = np.random.default_rng(seed).uniform(0.1, 1, len(pair))
    table = table._replace(share=share / np.bincount(pair, share)[pair])
    routes.restore(table)

    np.testing.assert_allclose(routes.bundles.link_flow(), whole_route_flow(problem, table, problem.trips))


def test_pairs_with_the_same_segments_share_a_bundle():
    _, routes, table = churned(3, rounds=2)
    assert 0 < len(routes.bundles.demand) < (table.route_count > 1).sum()


@given(st.integers(0, 10**6))
def test_a_table_restores_bit_for_bit_from_any_order(seed):
    problem, routes, table = churned(seed)
    shuffled = np.random.default_rng(seed).permutation(table.pair)
    again = RouteSet(problem.network, [problem.classes[0].demand])
    again.restore(join_tables([table.select(shuffled[:5]), table.select(shuffled[5:])]).select(table.pair))

    for restored, original in zip(again.bundles, routes.bundles, strict=True):
        np.testing.assert_array_equal(restored, original)


@given(st.integers(0, 10**6))
def test_mean_cost_and_load_are_those_of_whole_routes(seed):
    problem, routes, table = churned(seed)
    random = np.random.default_rng(seed)
    cost, values = random.normal(size=problem.network.link_count), random.normal(size=problem.pair_count)
    route_cost = np.add.reduceat(cost[table.links], np.cumsum(table.length) - table.length)
    expected = np.bincount(np.repeat(table.pair, table.route_count), table.share * route_cost)

    np.testing.assert_allclose(routes.mean_cost(cost), expected, atol=1e-12)
    np.testing.assert_allclose(routes.load(values), whole_route_flow(problem, table, values), atol=1e-12)
    assert (routes.route_count, routes.entry_count()) == (len(table.length), len(table.links))


@given(st.integers(0, 10**6), st.booleans())
def test_a_restored_set_goes_on_bit_for_bit(seed, from_table):
    """A table does not recall the stretches. Costs in tenths give many ties for rounding to break."""
    problem, routes, table = churned(seed)
    again, random = RouteSet(problem.network, [problem.classes[0].demand]), np.random.default_rng(seed)
    if from_table:
        again.restore(table)
    else:
        again.take_up(routes.saved())
    for _ in range(4):
        cost = random.integers(0, 4, (1, problem.network.link_count)) / 10
        for each in (routes, again):
            each.renew(each.search(cost, 0.0), drop_below=0.15, least_share=0.4)
        np.testing.assert_array_equal(again.mean_cost(cost), routes.mean_cost(cost))
        np.testing.assert_array_equal(again.load(problem.trips), routes.load(problem.trips))
    for restored, original in zip(again.table(table.pair), routes.table(table.pair), strict=True):
        np.testing.assert_array_equal(restored, original)
