"""Uses, columns, defaults, units and preloads."""

import pandas as pd
import pytest

import scgray
from tests.inputs import one_pair, read, said, sound, table

METRIC = {"length_unit": "km", "speed_unit": "km/h"}


def parallel(**columns):
    size = len(next(iter(columns.values())))
    return pd.DataFrame({"id": range(1, size + 1), "from": 1, "to": 2, "cap": 900, "time": 1.0, **columns})


def ids(problem):
    return problem.network.link_ids.tolist()


@pytest.mark.parametrize(
    "column",
    [
        {"allowed_uses": ["auto;bike", "WALK, BIKE", "ALL", None, "bus"]},
        {"modes": ["cbw", "wb", "tc", "", "bicycle"]},
        {"facility_type": ["primary", "footway", "ramp", None, "cycleway"]},
    ],
)
def test_links_closed_to_cars_are_left_out_and_counted(column):
    problem, findings = read(parallel(**column, cap=[900, None, 900, 900, 0]))
    assert (ids(problem), findings.warnings) == (["1", "3", "4"], [])
    assert "2 rows left out" in said(findings.notes)


def test_a_class_keeps_to_the_links_of_its_use():
    links = parallel(allowed_uses=["auto", "auto,truck", "hov2", "walk"], time=[2, 3, 1, 0.5], b=0)
    classes = [{"name": use, "use": use, "share": 1 / 3} for use in ("sov", "truck", "hov2")]
    flows = scgray.assign(sound(links, one_pair(1, 2, 3), classes=classes)).flows
    assert flows[["flow_sov", "flow_truck", "flow_hov2"]].to_numpy().tolist() == [
        [1, 0, 0],
        [0, 1, 0],
        [0, 0, 1],
    ]
    assert 'give it use = "truck"' in said(read(links, classes=[{"name": "Trucks"}])[1].warnings)
    findings = read(links, classes=[{"name": "trams", "use": "tram"}])[1]
    assert "never names 'tram'" in said(findings.errors)


def test_unknown_uses_are_not_guessed_in_silence():
    links = parallel(allowed_uses=["PKW", "Rad"])
    assert "never names 'auto'" in said(read(links)[1].warnings)
    assert ids(sound(links, classes=[{"name": "cars", "use": "pkw"}])) == ["1"]


def test_gmns_groups_of_uses(write):
    write("use_group.csv", 'use_group,uses\nlight,"sov, van"\nroad,"light, truck"\nslow,"walk"')
    rows = "1,1,2,9,1,road\n2,1,2,9,1,slow"
    links = write("link.csv", f"link_id,from_node_id,to_node_id,capacity,vdf_fftt,allowed_uses\n{rows}")
    assert ids(sound(links)) == ["1"]


@pytest.mark.parametrize(
    ("header", "expected"),
    [
        ("from,to,a,b", (0.5, 3)),
        ("from,to,BPR_A,BPR_B", (0.5, 3)),
        ("from,to,bpr_b,bpr_power", (0.5, 3)),
        ("A,B,b,power", (0.5, 3)),
        ("A,B,VDF_A,VDF_B", (0.5, 3)),
        ("A,B,name,kind", (0.15, 4)),
    ],
)
def test_a_and_b_mean_what_the_table_uses_them_for(write, header, expected):
    network = sound(write("l.csv", f"{header},capacity,time\n1,2,0.5,3,900,1")).network
    assert (network.b[0], network.power[0]) == expected


def test_each_column_is_accounted_for():
    columns = read(table("A,B,Dir,AB_cap,BA_cap,fftt,name\n1,2,0,9,9,1,x"))[1].columns["network.links"]
    assert columns["unused"] == ["name"]
    assert columns["used"] == {
        **{"from": "A", "to": "B", "direction": "Dir", "free_flow_time": "fftt"},
        **{"capacity": "AB_cap", "capacity_ba": "BA_cap"},
    }


@pytest.mark.parametrize(
    ("name", "harmless", "telling"),
    [
        ("VDF_toll_truck", [0, 0], [0, 2]),
        ("VDF_PHF1", [1, 1], [1, 0.9]),
        ("TrafficDir", [0, 0], [1, 0]),
        ("no_left_turn", ["", "no"], ["", "yes"]),
        ("bus_volume", [0.0, None], [0, 40]),
        ("status", ["open", "open"], ["open", "planned"]),
    ],
)
def test_an_unused_column_warns_if_it_would_change_the_answer(name, harmless, telling):
    sound(parallel(**{name: harmless}))
    assert f"'{name}' is ignored, but seems to hold" in said(read(parallel(**{name: telling}))[1].warnings)
    sound(parallel(**{name: telling}), ignore_columns=[name])


def test_the_toll_of_the_class_s_use_is_read():
    links = parallel(toll=[0, 0], VDF_toll_auto=[2, 0])
    assert sound(links, toll_factor=1).network.toll.tolist() == [2, 0]


def test_a_time_beside_a_volume_is_a_loaded_one():
    links = table("from,to,capacity,travel_time,volume,length,free_speed\n1,2,900,7,800,2,60")
    problem, findings = read(links, **METRIC)
    assert problem.network.free_flow_time[0] == 2
    assert "may be a time under load" in said(findings.warnings)
    assert "may be a time under load" in said(read(links.drop(columns="length"))[1].warnings)
    assert sound(links, columns={"free_flow_time": "travel_time"}).network.free_flow_time[0] == 7


def test_defaults_by_facility_type():
    links = table(
        "from,to,length,speed,capacity,lanes,facility_type\n"
        "1,2,1,,NaN,2,Primary\n2,3,1,20,,,lane\n3,4,1,0,700,1,"
    )
    keys = {"default_capacity": {"primary": 1000, "other": 400}, "capacity_per_lane": False, **METRIC}
    assert "one for each of 'Primary'" in said(read(links, **keys)[1].errors)
    network = sound(links, default_speed=60, **keys).network
    assert (network.capacity.tolist(), network.free_flow_time.tolist()) == ([2000, 400, 700], [1, 3, 1])
    assert "should be a number above 0" in said(read(links, default_speed={"lane": "fast"})[1].errors)


def test_an_osmnx_table_needs_only_defaults():
    links = table(
        """u,v,key,osmid,highway,oneway,lanes,maxspeed,length
        1,2,0,7,primary,False,4,30 mph,804.672
        2,1,0,7,primary,False,4,30 mph,804.672
        2,3,0,"[8, 9]","['residential', 'primary']",True,"['3', '2']",,500
        3,4,0,10,footway,False,,,20"""
    )
    assert "network.default_capacity" in said(read(links)[1].errors)
    network = sound(links, default_capacity={"primary": 900, "residential": 500}, default_speed=30).network
    assert network.capacity.tolist() == [1800, 1800, 1000]
    assert network.free_flow_time == pytest.approx([1, 1, 1])


@pytest.mark.parametrize("name", ["capacity_per_lane", "capacity (veh/h/ln)", "lane_capacity", "cap_vphpl"])
def test_a_header_that_says_per_lane(name):
    assert sound(table(f"from,to,{name},lanes,time\n1,2,900,3,1")).network.capacity[0] == 2700


@pytest.mark.parametrize(
    ("capacity", "expected", "warning"),
    [
        ([600, 1800, 2000], [600, 3600, 6000], ""),
        ([99999, 99999, 1800], [99999, 199998, 5400], ""),
        ([1500, 3000, 4500], [1500, 3000, 4500], "taken to count them all"),
        ([3600, 3600, 3600], [3600, 7200, 10800], "may count them all"),
    ],
)
def test_gmns_capacity_is_per_lane_unless_the_numbers_rule_it_out(capacity, expected, warning):
    links = parallel(cap=capacity, lanes=[1, 2, 3]).rename(columns={"from": "from_node_id"})
    problem, findings = read(links)
    assert problem.network.capacity.tolist() == expected
    assert len(findings.warnings) == bool(warning)
    assert warning in said(findings.warnings)


@pytest.mark.parametrize(
    ("column", "factor"), [("time_s", 60), ("time (h)", 1 / 60), ("time", 60), ("time", 1)]
)
def test_gaps_in_times_are_filled_in_the_column_s_unit(column, factor):
    links = table(f"from,to,cap,length_km,speed_kph,{column}\n1,2,9,1,60,{factor}\n2,3,9,5,60,")
    assert sound(links).network.free_flow_time == pytest.approx([factor, 5 * factor])


# Two nodes 1,112 m apart.
IN_DEGREES = {"x": 8.5, "y": [47.0, 47.01]}
IN_METRES = {"x": 500_000, "y": [5_200_000, 5_201_112]}


@pytest.mark.parametrize("place", [IN_DEGREES, IN_METRES])
@pytest.mark.parametrize(("length", "unit"), [(1200, "m"), (3937, "ft"), (1.2, "km")])
def test_coordinates_tell_the_unit_of_length(place, length, unit):
    links = table(f"from,to,cap,length (mi),speed (km/h)\n1,2,9,{length},72")
    keys = {"nodes": pd.DataFrame({"node": [1, 2], **place}), "crs": "32632" if place is IN_METRES else None}
    if unit == "km":  # a stated unit stands against what could be a winding road
        links = links.rename(columns={"length (mi)": "length", "speed (km/h)": "speed (mph)"}).assign(
            **{"speed (mph)": 72 / 1.609344}
        )
    problem, findings = read(links, **keys)
    assert problem.network.free_flow_time[0] == pytest.approx(1, rel=1e-4)
    assert f"Lengths are taken to be in {unit}" in said(findings.warnings)
    sound(links, length_unit=unit, **keys)


def test_a_stated_unit_of_length_holds_but_is_doubted():
    links, nodes = (
        table("from,to,cap,length,speed\n1,2,9,1200,72"),
        pd.DataFrame({"node": [1, 2], **IN_DEGREES}),
    )
    problem, findings = read(links, nodes=nodes, **METRIC)
    assert problem.network.free_flow_time[0] == pytest.approx(1000)
    assert "They would fit in m." in said(findings.warnings)


@pytest.mark.parametrize(
    ("row", "units", "warning"),
    [
        ("2640,30", ("mi", "mph"), "takes 88 hours. They are more likely in feet"),
        ("0.8,50", ("m", "km/h"), "more likely in kilometres"),
        ("2,120", ("mi", "mph"), "faster than roads allow, and are more likely in km/h"),
        ("2,14", ("km", "km/h"), "more likely in m/s"),
    ],
)
def test_times_and_speeds_that_no_road_has(row, units, warning):
    links = table(f"from,to,cap,length,speed\n1,2,9,{row}")
    assert warning in said(read(links, length_unit=units[0], speed_unit=units[1])[1].warnings)


def test_one_time_in_another_unit():
    links = parallel(time=[1, 1.1, 60, 0.9], length=1, speed=60)
    assert "row 3: time is 57.1 times what its length" in said(read(links)[1].warnings)


def test_a_preload_slows_its_link_but_is_not_assigned():
    links = parallel(preload=[300, 0], b=1, power=1)
    result = scgray.assign(sound(links, one_pair(1, 2, 900)))
    assert result.flows["flow"].tolist() == pytest.approx([300, 600])
    assert result.total_travel_time == pytest.approx(900 * (1 + 600 / 900))


@pytest.mark.parametrize(
    ("columns", "sign"),
    [
        ({"vdf_fftt": [120], "length": 2, "speed": 60}, "length and speed give them in seconds"),
        ({"vdf_fftt": [600]}, "a typical link would take 10 hours"),
        ({"vdf_fftt": [0.02]}, "would be driven at 3,336 km/h"),
    ],
)
def test_times_that_are_not_in_their_column_s_unit(columns, sign):
    links, nodes = parallel(**columns).drop(columns="time"), pd.DataFrame({"node": [1, 2], **IN_DEGREES})
    assert sign in said(read(links, nodes=nodes)[1].warnings)
    sound(links, nodes=nodes, time_unit="seconds")


def test_a_factor_with_nothing_to_multiply():
    assert "so distance_factor has no effect" in said(read(parallel(b=[0]), distance_factor=1)[1].warnings)
