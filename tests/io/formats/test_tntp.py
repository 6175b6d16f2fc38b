import tracemalloc

import pytest

import scgray
from scgray import ScgrayWarning
from scgray.io.tables import text
from tests.inputs import TOWN, assert_same, ends, errors, one_pair, town, trips

NET, TRIPS, NODES = (TOWN / f"town_{part}.tntp" for part in ("net", "trips", "node"))


def bare(links, demand=None, **keys):
    return scgray.load(
        network={"links": links, "demand": one_pair(1, 2) if demand is None else demand, **keys}
    )


def test_tntp_files_give_the_problem_of_the_tables():
    problem = town(links=NET, demand=TRIPS, nodes=NODES)
    assert_same(problem, town())
    assert problem.network.link_ids.tolist() == list("123456")
    assert problem.network.coordinates.tolist() == town().network.coordinates.tolist()


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("\t;", ";"),
        ("\t;", ""),
        ("\t", "  "),
        ("\t;\n", "\t; ~ a comment\n"),
        ("<END OF METADATA>", "<SURVEY YEAR> 1999\n<END OF METADATA> links follow"),
        ("<END OF METADATA>", ""),
        ("<NUMBER OF NODES> 4\n<FIRST THRU NODE> 1\n", ""),
        ("\t1\t2\t2500.5", "\t1.00000\t2.00000\t2.5005e+003"),
        ("~\tinit_node", "init_node"),
        ("free_flow_time\tb", "Free Flow Time (min)\tB"),
    ],
)
def test_network_dialects(write, old, new):
    assert old in NET.read_text()
    assert_same(town(links=write("net.txt", NET.read_text().replace(old, new))), town())


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (";", ""),
        (" : ", ":"),
        ("Origin ", "ORIGIN\t"),
        ("Origin 1\n", "Origin 1.00000 "),
        ("4 : 300;", "1 : 0.0; 4 : 300 ; ~ 3 : 9;"),
        ("<NUMBER OF ZONES> 4\n<TOTAL OD FLOW> 2070.75\n<END OF METADATA>\n", ""),
        ("2 : 120.25;", "2 : 120.25; 4 : 55;"),
    ],
)
def test_trips_dialects(write, old, new):
    assert old in TRIPS.read_text()
    assert trips(town(demand=write("od.txt", TRIPS.read_text().replace(old, new)))) == trips(town())


def test_trips_keep_their_lines_across_blocks(write, monkeypatch):
    monkeypatch.setattr(text, "_BLOCK", 10)
    assert trips(town(demand=TRIPS)) == trips(town())
    assert "line 12: trips '-1'" in errors(
        network={"demand": write("t", TRIPS.read_text().replace("120.25", "-1"))}
    )


def test_node_file_without_a_header(write):
    assert town(nodes=write("xy.txt", "1 0 0\n2 0 1\n3 1 0\n4 5 6\n")).network.coordinates[3].tolist() == [
        5,
        6,
    ]


def test_columns_that_stop_early_take_the_usual_delay(write):
    network = bare(write("n.tntp", "1 2 100 1 3 ;")).network
    assert (network.b[0], network.power[0], network.toll[0]) == (0.15, 4, 0)


@pytest.mark.parametrize(
    ("header", "toll"),
    [
        ("", 40),
        ("~ tail head capacity length fftt B power speed toll type", 40),
        ("~ tail head capacity length fftt B power speed lanes toll", 2),
        ("~ Init node Term node Capacity Length Free Flow Time B Power Speed limit Toll Type", 40),
        ("~ tail node, head node, capacity, length, fftt, B, power, speed limit, critical speed, lanes", 0),
        ("<ORIGINAL HEADER>~\ttail\thead\tcapacity\tlength\tfftt\tB\tpower\tspeed\tcritical speed\tlanes", 0),
    ],
)
@pytest.mark.filterwarnings("ignore:.*the lanes column is ignored")
def test_a_column_after_speed_is_a_toll_unless_named_otherwise(write, header, toll):
    assert bare(write("n.tntp", f"{header}\n1 2 100 1 3 0.15 4 50 40 2 ;")).network.toll[0] == toll


def test_nodes_below_the_first_through_node_are_not_crossed(write):
    links = write("n.tntp", "<FIRST THRU NODE> 3\n1 2 9 1 1;\n2 3 9 1 1;")
    assert bare(links).network.through.tolist() == [False, False, True]
    assert "no route" in errors(None, network={"links": links, "demand": one_pair(1, 3)})
    assert trips(bare(links, one_pair(1, 3), first_thru_node=1)) == {("1", "3"): 1}


def test_cost_factors_come_from_the_nearest_source(write):
    links = write("n.tntp", "<TOLL FACTOR> 0.1\n<DISTANCE FACTOR> 0.2\n1 2 9 1 1;")
    demand = write("t.tntp", "<DISTANCE FACTOR> 0.5\nOrigin 1\n2 : 1;")

    def factors(*args, **keys):
        travellers = bare(links, *args, **keys).classes[0]
        return travellers.toll_factor, travellers.distance_factor

    assert factors() == (0.1, 0.2)
    assert factors(demand) == (0.1, 0.5)
    assert factors(demand, distance_factor=0) == (0.1, 0)
    assert factors(demand, time_scale=2) == (0.2, 1)


def test_huge_counts_and_node_numbers_cost_no_memory(write):
    links = write("n.tntp", f"<NUMBER OF NODES> {10**12 + 1}\n<NUMBER OF LINKS> {10**12}\n1 {10**12} 9 1 1;")
    demand = write("t.tntp", f"<NUMBER OF ZONES> {10**13}\n<TOTAL OD FLOW> 7\nOrigin 1\n{10**12} : 5;")
    town()  # imports are not the reader's memory
    tracemalloc.start()
    result = scgray.check(network={"links": links, "demand": demand})
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2**21
    assert (result.ok, result.summary["nodes"]) == (True, 2)
    for declared in ("1: <NUMBER OF NODES>", "2: <NUMBER OF LINKS>", "1: <NUMBER OF ZONES>", "2: <TOTAL OD"):
        assert any(f"line {declared}" in warning for warning in result.warnings)


def test_odd_but_valid_links(write):
    rows = "1 2 1e+015 1 0 0.15 4;\n2 1 0 1 0 0.15 4;\n1 2 0 1 2 0 0;\n1 2 50 1 2 0.15 16.83;"
    problem = bare(write("n.tntp", rows))
    assert ends(problem) == [("1", "2"), ("2", "1"), ("1", "2"), ("1", "2")]
    assert problem.network.congestible.tolist() == [False, False, False, True]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("1200", "0", "line 9: link '2' from '1' to '3' has capacity 0"),
        ("1200", "-5", "line 9: capacity '-5' is negative"),
        ("1200", "inf", "line 9: capacity 'inf' is not finite"),
        ("3.5", "nan", "line 9: free_flow_time 'nan' is not a number"),
        ("\t1\t3\t1200", "\t1\t3.5\t1200", "line 9: '3.5' is not a node number"),
        ("1200\t2\t3.5\t0.15\t4\t0\t0\t1", "1200", "line 9: has 3 values, but other links have 10"),
        ("NODE> 1", "NODE> one", "line 3: <FIRST THRU NODE> is 'one'"),
    ],
)
def test_faulty_links_name_file_line_and_cause(write, old, new, message):
    assert f"n.tntp, {message}" in errors(
        network={"links": write("n.tntp", NET.read_text().replace(old, new))}
    )


@pytest.mark.parametrize(
    "entry", ["4 300;", "4 : ;", "4 : 3 00;", ": 300", "4 : : 300", "4 : 2 : 300", "Origin"]
)
def test_faulty_trips_name_their_line(write, entry):
    demand = write("t.tntp", TRIPS.read_text().replace("4 : 300;", entry))
    assert "t.tntp, line 9: " in errors(network={"demand": demand})


def test_swapped_files():
    found = errors(network={"links": TRIPS, "demand": NET, "nodes": NET})
    assert "town_trips.tntp: is a trips file, not a network" in found
    assert "town_net.tntp: is a network file, not a trips file" in found
    assert "town_net.tntp: is not a node file" in found


def test_capacity_added_to_a_placeholder_is_called_out(write):
    links = write("n.tntp", "1 2 1 1 1 2.8e-19 4.7;\n2 1 1 1 1 0 0;\n2 3 1 1 1 0.15 4;")
    leader = {"kind": "capacity", "candidates": write("c.csv", "link\n3\n1\n2")}
    with pytest.warns(ScgrayWarning) as caught:
        scgray.load(network={"links": links, "demand": one_pair(1, 2), "capacity_scale": 2}, leader=leader)
    placeholder, constant = (str(warning.message) for warning in caught)
    assert "line 3: adding capacity to link '1' from '1' to '2' means nothing" in placeholder
    assert "line 4: adding capacity to link '2' from '2' to '1' changes nothing" in constant
