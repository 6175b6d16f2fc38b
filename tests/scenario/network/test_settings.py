"""What a network's own files say of its delay function, period and vehicles."""

import pytest

import scgray
from tests.inputs import one_pair, read, said, sound, table

GMNS = "link_id,from_node_id,to_node_id,capacity,free_flow_time,allowed_uses\na,1,2,1000,1,all"
HOURS = "demand_period_starting_hours,demand_period_ending_hours"


def two_links(**columns):
    return table("from,to,capacity,time\n1,2,9,1\n2,3,9,1").assign(**columns)


def test_a_column_names_the_delay_function():
    problem = sound(two_links(vdf_type=[1, 0], vdf_alpha=[0.15, 0], vdf_beta=4, conic_a=[6, 0]))
    assert (problem.delay, problem.network.power[0], problem.network.b[1]) == ("conical", 6, 0)
    assert sound(two_links(VDF="Conical", alpha=[5, 7])).network.power.tolist() == [5, 7]
    assert sound(two_links(vdf_type=0, conic_a=0)).delay == "bpr"


def test_a_mix_of_functions_is_refused_until_one_is_chosen():
    links = two_links(vdf_type=[0, 1], conic_a=[0, 6])
    assert "row 1 has the BPR function and row 2 the conical one" in said(read(links)[1].errors)
    problem, findings = read(links, delay="conical")
    assert problem.network.power.tolist() == [4, 6]
    assert "'vdf_type' is ignored: it has 'bpr', 'conical'" in said(findings.warnings)


@pytest.mark.parametrize(
    "columns", [{"vdf_type": 1}, {"vdf_type": 2}, {"vdf": "akcelik"}, {"delay": [3, 0.5]}]
)
def test_a_function_that_is_not_clear_is_named(columns):
    problem, findings = read(two_links(**columns))
    assert problem.delay == "bpr"
    assert f"'{next(iter(columns))}' is ignored" in said(findings.warnings)


def test_the_conical_alpha_is_the_column_that_can_be_one():
    assert sound(two_links(alpha=0.15, beta=5), delay="conical").network.power.tolist() == [5, 5]
    problem, findings = read(two_links(alpha=9, beta=5), delay="conical")
    assert problem.network.power.tolist() == [9, 9]
    assert "'beta' is not used" in said(findings.warnings)
    sound(two_links(alpha=9, beta=5), delay="conical", columns={"power": "beta"})


@pytest.mark.parametrize(("a", "b", "power"), [([501, 502], [502, 503], 4), ([1, 2], [2, 3], 4), (1, 5, 5)])
def test_a_and_b_beside_other_ends_go_by_their_values(a, b, power):
    assert sound(two_links(A=a, B=b)).network.power.tolist() == [power] * 2


def test_cube_s_nodes_give_way_to_named_parameters():
    network = sound(two_links(A=[501, 502], B=[502, 503], alpha=0.5, beta=3)).network
    assert (network.b[0], network.power[0]) == (0.5, 3)


@pytest.mark.parametrize(("hours", "capacity"), [("7,9.5", 2500), ("22,6", 8000), ("7,8", 1000)])
def test_the_period_s_hours_multiply_capacity(write, hours, capacity):
    write("Settings.CSV", f"{HOURS}\n{hours}")
    problem = sound(write("link.csv", GMNS))
    assert problem.network.capacity[0] == capacity
    assert ("network.settings" in problem.checksums) == (capacity != 1000)


def test_settings_that_cannot_be_applied_are_named(write):
    links = write("link.csv", GMNS)
    write("settings.csv", f"{HOURS}\n0700,0900")
    assert "Set network.capacity_scale" in said(read(links)[1].warnings)
    sound(links, capacity_scale=2)
    write("settings.csv", "[assignment],mode\n,ue")
    assert "'settings.csv' beside it is ignored" in said(read(links)[1].warnings)


def test_a_use_s_pce_holds_unless_the_class_has_its_own(write):
    links = write("link.csv", GMNS)
    write("use_definition.csv", "use,persons_per_vehicle,pce\nsov,1,1\nTruck,1,2.5")
    classes = [
        {"name": "cars", "share": 0.5},
        {"name": "heavy", "share": 0.25, "use": "hgv"},
        {"name": "light", "share": 0.25, "use": "truck", "pce": 1},
    ]
    assert [travellers.pce for travellers in sound(links, classes=classes).classes] == [1, 2.5, 1]
    assert 'Give it use = "Truck"' in said(read(links, classes=[{"name": "trucks"}])[1].warnings)


def test_a_mode_s_pce_is_found_by_its_letter(write):
    links = write("link.csv", GMNS.replace("allowed_uses", "modes").replace("all", "cT"))
    write("mode.csv", "mode_name,mode_id,pce,vot\ncar,c,1,0\nfreight,T,3,0")
    assert sound(links, classes=[{"name": "heavy", "use": "T"}]).classes[0].pce == 3


def test_lines_come_from_the_table_of_geometries(write):
    links = write(
        "link.csv", "link_id,from_node_id,to_node_id,capacity,time,geometry_id\na,1,2,9,1,g\nb,2,1,9,1,"
    )
    write("geometry.csv", 'geometry_id,geometry\nf,"LINESTRING (5 5, 6 6)"\ng,"LINESTRING (0 0, 1 3, 2 0)"')
    shape = sound(links).network.shape
    assert shape[0].tolist() == [[0, 0], [1, 3], [2, 0]]
    assert shape[1] is None


def test_a_movement_table_of_bans_alone_leaves_other_turns_free(write):
    links = write(
        "link.csv", "link_id,from_node_id,to_node_id,capacity,time\na,1,3,9,1\nb,3,2,9,1\nc,3,4,9,1"
    )
    write("movement.csv", "mvmt_id,node_id,ib_link_id,ob_link_id,penalty\n1,3,a,c,99999")
    sound(links)


def test_a_project_s_link_takes_its_conical_alpha_as_a_link_does():
    links = two_links(vdf_type=1, conic_a=6)
    projects = table("project,action,cost,from,to,capacity,time,conic_a\nP,add,1,1,3,9,1,8")
    network = {"links": links, "demand": one_pair(1, 3)}
    problem = scgray.load(network=network, leader={"kind": "projects", "candidates": projects})
    assert problem.network.power.tolist() == [6, 6, 8]
