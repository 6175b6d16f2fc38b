from dataclasses import replace

import numpy as np
import pytest

from scgray.model.network import join
from tests.inputs import town


@pytest.fixture(scope="module")
def network():
    return town(toll_factor=0).network.with_generated_links(np.array([0]), np.array([1]), free_flow_time=7.0)


def test_listed_links_go_before_generated_ones_and_every_field_follows(network):
    stop = network.listed_links.stop
    grown = network.with_listed_links(
        np.array([1, 2]), np.array([2, 0]), capacity=5.0, preload=np.array([1, 2])
    )
    assert (grown.listed_links.stop, grown.generated_links) == (stop + 2, 1)
    assert grown.tail[stop:].tolist() == [1, 2, 0]
    assert grown.preload.tolist() == [0] * stop + [1, 2, 0]
    assert grown.free_flow_time[-1] == 7
    chosen = grown.select_links(np.array([stop + 1, stop + 2]))
    assert (chosen.capacity.tolist(), chosen.preload.tolist(), chosen.generated_links) == ([5, 0], [2, 0], 1)


def test_joined_networks_share_no_node(network):
    loaded = replace(network, preload=np.ones(network.link_count))
    both = join([network, loaded])
    for name in ("tail", "head", "zone_nodes"):
        own = getattr(network, name)
        np.testing.assert_array_equal(getattr(both, name), np.append(own, own + network.node_count))
    assert both.preload.tolist() == [0] * network.link_count + [1] * network.link_count
