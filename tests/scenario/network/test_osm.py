"""OpenStreetMap's tags, and the tables of the routers built on it."""

import pytest

from tests.inputs import ends, read, said, sound, table

ROAD = {"default_capacity": 1000, "default_speed": 60, "length_unit": "m", "speed_unit": "km/h"}


def by_ends(problem, field):
    values = getattr(problem.network, field)
    return {
        tail + head: pytest.approx(value) for (tail, head), value in zip(ends(problem), values, strict=True)
    }


@pytest.mark.parametrize("names", ["u,v", "from,to"])
def test_a_way_with_no_tag_is_two_way_unless_its_kind_implies_one(names):
    links = table(
        f"""{names},highway,oneway,junction,length,lanes
        1,2,primary,,,1000,4
        2,3,motorway,,,1000,4
        3,4,primary,,roundabout,1000,2
        4,5,motorway,no,,1000,2"""
    )
    expected = {"12": 2000, "21": 2000, "23": 4000, "34": 2000, "45": 1000, "54": 1000}
    assert by_ends(sound(links, **ROAD), "capacity") == expected
    assert set(by_ends(sound(links[:3], **ROAD), "capacity")) == {"12", "21", "23", "34"}


def test_lanes_and_speeds_by_direction():
    links = table(
        """from,to,highway,oneway,length,lanes,lanes:forward,lanes:backward,lanes:both_ways,maxspeed,maxspeed:backward
        1,2,primary,no,1000,3,2,1,,60,30
        2,3,primary,no,1000,4,,1,,60,
        3,4,primary,no,1000,5,,,1,30 mph,
        4,5,primary,-1,1000,3,,,,60,"""
    )
    problem = sound(links, **ROAD)
    lanes = {"12": 2, "21": 1, "23": 3, "32": 1, "34": 2, "43": 2, "54": 3}
    assert by_ends(problem, "capacity") == {link: 1000 * count for link, count in lanes.items()}
    times = by_ends(problem, "free_flow_time")
    assert (times["12"], times["21"], times["32"], times["43"]) == (1, 2, 1, 2 / 1.609344)


def test_osmnx_rows_take_the_side_that_they_run_on():
    links = table(
        """u,v,highway,oneway,reversed,length,lanes,lanes:forward,maxspeed,maxspeed:forward
        1,2,primary,False,True,1000,3,2,60,30
        2,1,primary,False,False,1000,3,2,60,30"""
    )
    problem = sound(links, **ROAD)
    assert problem.network.capacity.tolist() == [1000, 2000]
    assert problem.network.free_flow_time == pytest.approx([1, 2])
    assert "no column 'reversed' says" in said(read(links.drop(columns="reversed"), **ROAD)[1].warnings)


def test_who_may_use_a_way():
    links = table(
        """id,u,v,highway,oneway,length,access,motor_vehicle,bus
        open,1,2,primary,yes,1000,,,
        shut,1,2,primary,yes,1000,no,,
        overruled,1,2,primary,yes,1000,no,yes,
        no motors,1,2,primary,yes,1000,yes,no,
        bus gate,1,2,primary,yes,1000,no,,designated
        busway,1,2,busway,yes,1000,,,
        unbuilt,1,2,construction,yes,1000,,,"""
    )
    assert sound(links, **ROAD).network.link_ids.tolist() == ["open", "overruled"]
    buses = sound(links, classes=[{"name": "buses", "use": "bus"}], **ROAD)
    assert buses.network.link_ids.tolist() == ["open", "overruled", "bus gate", "busway"]
    assert "line" not in (warning := said(read(links.assign(access="private"), **ROAD)[1].warnings))
    assert "row 1: access is 'private', and the link is taken to be open" in warning


def test_access_means_nothing_known_in_other_tables():
    links = table("from,to,capacity,time,access\n1,2,9,1,no\n2,1,9,1,full")
    problem, findings = read(links)
    assert problem.network.link_count == 2
    assert "'access' is ignored, but seems to hold who may use" in said(findings.warnings)


def test_osm2pgrouting():
    links = table(
        """gid,source,target,length,length_m,cost,reverse_cost,cost_s,reverse_cost_s,one_way,oneway
        1,1,2,0.01,1000,0.01,0.01,60,90,2,NO
        2,2,3,0.02,1500,0.02,-0.02,30,-30,1,YES
        3,1,3,0.01,700,-0.01,0.01,-45,45,-1,REVERSED
        4,3,4,0.01,700,0.01,0.01,10,10,0,UNKNOWN"""
    )
    problem = sound(links, default_capacity=1000)
    assert by_ends(problem, "free_flow_time") == {"12": 60, "21": 90, "23": 30, "31": 45, "34": 10, "43": 10}
    assert problem.network.length[0] == 1000
    tagged = sound(links[["source", "target", "one_way", "oneway"]].assign(time=1), default_capacity=1000)
    assert ends(tagged) == ends(problem)


def test_osm4routing_s_kinds_of_road_choose_the_defaults():
    links = table(
        """id,source,target,length,foot,car_forward,car_backward,bike_forward
        a,1,2,1000,Allowed,Primary,Residential,Allowed
        b,2,3,1000,Allowed,Forbidden,Primary,Allowed"""
    )
    problem = sound(links, **{**ROAD, "default_capacity": {"primary": 1500, "other": 500}})
    assert by_ends(problem, "capacity") == {"12": 1500, "21": 500, "32": 1500}


def test_a_second_column_of_directions_is_named_if_it_disagrees():
    links = table("from,to,capacity,time,directed,oneway\n1,2,9,1,true,yes\n2,3,9,1,true,no")
    assert "'oneway' is ignored: it disagrees with 'directed'" in said(read(links)[1].warnings)
    sound(links.assign(oneway="yes"))
    assert sound(links, columns={"oneway": "oneway"}).network.link_count == 3


def test_a_reverse_cost_may_be_the_only_decimal_and_must_be_a_number(write):
    text, keys = (
        "source;target;capacity;cost;reverse_cost\n1;2;9;1;2,5",
        {"columns": {"free_flow_time": "cost"}},
    )
    assert sound(write("l.csv", text), **keys).network.free_flow_time.tolist() == [1, 2.5]
    assert "reverse_cost 'x' is not a number" in said(
        read(write("l.csv", text.replace("2,5", "x")), **keys)[1].errors
    )
