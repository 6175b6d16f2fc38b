import numpy as np
import pandas as pd
import pytest

import scgray
from tests.inputs import LINK_VALUES, ends, one_pair, read, said, sound, table, trips

# Zone 3 offers a way round the road from 4 to 5.
ROWS = "from,to,capacity,time,b\n1,4,900,1,{0}\n4,5,900,9,0.15\n5,2,900,1,{0}\n4,3,900,1,{0}\n3,5,900,1,{0}"
DEMAND = table("o,d,trips\n1,2,5\n1,3,1")


def closed(problem):
    return problem.network.node_ids[~problem.network.through].tolist()


def test_a_zone_with_only_connectors_warns_until_the_key_is_set():
    links = table(ROWS.format(0))
    problem, findings = read(links, DEMAND)
    assert closed(problem) == []
    assert "routes may cut through 1 zone node ('3')" in said(findings.warnings)
    assert closed(sound(links, DEMAND, cross_zones=False)) == ["1", "2", "3"]
    assert closed(sound(links, DEMAND, cross_zones=True)) == []


def test_zones_at_junctions_are_crossed_without_a_word():
    nodes = table("node,zone\n1,1\n2,2\n3,3\n4,\n5,")
    assert closed(sound(table(ROWS.format(0.15)), DEMAND, nodes=nodes)) == []


def test_connectors_by_name_close_their_zones():
    links = table(ROWS.format(0.15)).assign(link_type=["centroid_connector", "road", *["Connector"] * 3])
    assert closed(read(links, DEMAND)[0]) == ["1", "2", "3"]


def test_a_centroid_without_trips_is_closed_too():
    nodes = table("node,zone\n1,1\n2,2\n3,3\n4,0\n5,0")
    assert closed(read(table(ROWS.format(0)), one_pair(1, 2), nodes=nodes)[0]) == ["1", "2", "3"]


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"first_thru_node": 3}, "network.cross_zones = true"),
        ({"turns": table("from,via,to\n1,2,3")}, "Turn bans cut them off"),
        ({"classes": [{"name": "vans", "barred": table("link\n2")}]}, "barred to the class"),
        ({"columns": {"direction": "way"}}, "Look for missing, one-way"),
    ],
)
def test_no_route_names_its_cause(keys, cause):
    links = table("from,to,capacity,time,way\n1,2,9,1,1\n2,3,9,1,-1")
    assert cause in said(read(links, one_pair(1, 3), **keys)[1].errors)


def test_anaheim_without_its_marks_has_its_centroids(scenario):
    marked = scgray.load(scenario("anaheim"))
    network = marked.network
    links = pd.DataFrame(ends(marked), columns=["from_node_id", "to_node_id"])
    links = links.assign(**{name: getattr(network, name) for name in LINK_VALUES})
    demand = pd.Series(trips(marked), name="trips").rename_axis(["o", "d"])
    nodes = pd.DataFrame(
        {"node_id": network.node_ids, "zone_id": np.where(network.through, "", network.node_ids)}
    )
    np.testing.assert_array_equal(
        read(links, demand.reset_index(), nodes=nodes)[0].network.through, network.through
    )
    assert "network.cross_zones" in said(read(links, demand.reset_index())[1].warnings)
