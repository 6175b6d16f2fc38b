import pytest

import scgray
from scgray import ScgrayWarning
from tests.inputs import assert_same, ends, errors, trips

LINKS = """link_id,from_node_id,to_node_id,directed,dir_flag,length,free_speed,capacity,lanes
main st,n1,n2,FALSE,1,2,30,900,2
2,n2,n3,,0,1,60,1000,
3,n3,n4,true,-1,3,45,800,3
"""
UNITS = {"length_unit": "mi", "speed_unit": "mph"}


@pytest.fixture
def gmns(write):
    """The network keys of a GMNS folder with the given nodes and one OD pair."""

    def keys(nodes="n1,A,\nn2,,\nn3,,\nn4,B,", pair="A,B", links=LINKS):
        rows = "".join(f"{row},{place},0\n" for place, row in enumerate(nodes.splitlines()))
        write("node.csv", f"node_id,zone_id,node_type,x_coord,y_coord\n{rows}")
        return {
            "links": write("link.csv", links),
            "demand": write("demand.csv", f"orig_taz,dest_taz,total\n{pair},10"),
        }

    return keys


def test_directions_lanes_and_default_delay(gmns):
    problem = scgray.load(network={**gmns(), **UNITS})
    network = problem.network
    assert ends(problem) == [("n1", "n2"), ("n2", "n1"), ("n2", "n3"), ("n3", "n4")]
    assert network.link_ids.tolist() == ["main st", "main st", "2", "3"]
    assert network.capacity.tolist() == [1800, 1800, 1000, 2400]
    assert network.free_flow_time == pytest.approx([4, 4, 1, 4])
    assert (set(network.b), set(network.power)) == ({0.15}, {4})
    assert trips(problem) == {("A", "B"): 10}


@pytest.mark.parametrize("names", ["VDF_alpha1,VDF_beta1", "vdf_alpha,vdf_beta"])
def test_delay_columns_win_where_filled(gmns, names):
    links = f"""link_id,from_node_id,to_node_id,length,free_speed,capacity,lanes,VDF_fftt1,VDF_cap1,{names}
1,n1,n2,2,30,900,2,7,5000,0.5,2
2,n2,n4,2,30,900,2,,,,
"""
    network = scgray.load(network={**gmns(links=links), **UNITS}).network
    assert network.free_flow_time.tolist() == [7, 4]
    assert network.capacity.tolist() == [5000, 1800]
    assert (network.b.tolist(), network.power.tolist()) == ([0.5, 0.15], [2, 4])


def test_units_are_assumed_aloud_or_taken_from_config_header_or_scenario(gmns, write):
    def first_time(**keys):
        return scgray.load(network={**gmns(), **keys}).network.free_flow_time[0]

    with pytest.warns(ScgrayWarning, match="lengths are taken to be in mi and speeds in mph"):
        assert first_time() == pytest.approx(4)
    assert scgray.check(network=gmns()).summary["units"]["length"] == "mi (assumed)"
    write("config.csv", "dataset_name,short_length,long_length,speed\ntown,foot,meter,kph")
    assert first_time() == pytest.approx(0.004)
    assert first_time(length_unit="km") == pytest.approx(4)
    assert first_time(links=write("l.csv", LINKS.replace("length", "length (mi)"))) == pytest.approx(
        4 * 1.609344
    )
    write("config.csv", "long_length,speed\nfurlong,mph")
    assert "config.csv, line 2: 'furlong' is not a known unit of length" in errors(None, network=gmns())


def test_a_zone_of_several_nodes_gets_free_connectors(gmns):
    keys = {**gmns("n1,A,\nn2,A,\nn3,,\nn4,B,"), **UNITS}
    problem = scgray.load(network=keys)
    network = problem.network
    assert network.generated_links == 4
    assert sorted(ends(problem)[4:]) == [
        ("n1", "zone A"),
        ("n2", "zone A"),
        ("zone A", "n1"),
        ("zone A", "n2"),
    ]
    assert not network.free_flow_time[4:].any()
    assert network.through.tolist() == [True] * 4 + [False]
    assert network.coordinates[4].tolist() == [0.5, 0]
    assert trips(problem) == {("A", "B"): 10}
    summary = scgray.check(network=keys).summary
    assert (summary["nodes"], summary["links"]) == (4, 4)


@pytest.mark.parametrize("pair", ["A,B", "n1,n4"])
def test_centroids_carry_the_demand_under_either_label(gmns, pair):
    problem = scgray.load(network={**gmns("n1,A,centroid\nn2,A,\nn3,B,\nn4,B,Centroid", pair), **UNITS})
    demand = problem.classes[0].demand
    assert (demand.origin[0], demand.destination[0], problem.network.generated_links) == (0, 3, 0)
    assert problem.network.through.tolist() == [False, True, True, False]


def test_labels_that_fit_both_ways_need_the_zones_key(gmns):
    keys = {**gmns("n1,n4,centroid\nn2,,\nn3,,\nn4,n1,centroid", "n1,n4"), **UNITS}
    assert "Set network.zones" in errors(None, network=keys)
    assert scgray.load(network={**keys, "zones": "node_id"}).classes[0].demand.origin[0] == 0


def test_faults_in_gmns_files(gmns):
    links = LINKS.replace("FALSE", "maybe").replace("1,60", "1,0")
    found = errors(None, network=gmns("n1,A,\nn2,,\nn2,,\nn4,B,", "A,n4", links))
    assert "link.csv, line 2: directed is 'maybe'" in found
    assert "link.csv, line 3: speed is 0" in found
    assert "node.csv, line 4: node 'n2' is already on line 3" in found
    assert "demand.csv, line 2: zone 'n4' is not in the network" in found


def test_sioux_falls_in_gmns_is_sioux_falls(scenario):
    assert_same(scgray.load(scenario("sioux-falls-gmns")), scgray.load(scenario("sioux-falls")))
