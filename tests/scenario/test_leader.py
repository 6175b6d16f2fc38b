import numpy as np
import pandas as pd
import pytest

import scgray
from scgray import InputError, ScgrayWarning
from scgray.io.tables.csv_output import write_csv
from scgray.model.objective import controls_of
from scgray.scenario.leader.decisions import read_decision
from tests.inputs import TOWN, TOWN_SCENARIO, errors, one_pair, town

CLASSES = [{"name": "cars", "share": 0.5}, {"name": "vans", "share": 0.5}]
TWIN_ROADS = {
    "links": pd.DataFrame(
        {"id": ["=up", "-7"], "from": 1, "to": 2, "capacity": 9, "time": [1, 2], "directed": [True, False]}
    ),
    "demand": one_pair(1, 2),
}


def test_groups_share_a_variable_with_the_tightest_bounds():
    leader = scgray.load(TOWN_SCENARIO, leader={"kind": "capacity", "lower": 1}).leader
    feasible = leader.feasible
    assert leader.variable.tolist() == [0, 0, 1]
    assert (feasible.lower.tolist(), feasible.upper.tolist()) == ([1, 1], [4, 2.5])
    assert (feasible.weight.tolist(), feasible.exponent, leader.investment_weight) == ([3.5, 1], 2, 1)


def test_groups_that_differ_only_in_case_warn(write):
    with pytest.warns(ScgrayWarning, match="'Ring' and 'ring' differ only in spelling"):
        scgray.load(TOWN_SCENARIO, leader={"candidates": write("c.csv", "link,group\na,ring\nb,Ring")})


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("from,to\n1,2\n2,1", "line 3: the network has no link from '2' to '1', only one the other way."),
        ("link\nz", "line 2: the network has no link 'z'."),
        (
            "link,from,to\na,1,3",
            "line 2: says from '1' to '3', but the network has link 'a' from '1' to '2'.",
        ),
        ("link,from,to\n,1,", "line 2: names no link."),
        ("link,from,to\na,,\n,1,2", "line 3: link 'a' from '1' to '2' is already a candidate on line 2."),
        ("link,class\na,\na,vans", "line 3: link 'a' from '1' to '2' is already a candidate"),
        ("link,class\na,bikes", "line 2: there is no class 'bikes', only 'cars', 'vans'."),
        ("link,weight\na,-1", "line 2: weight '-1' is negative."),
        ("link,lower,upper\na,3,2", "line 2: the lower bound 3 exceeds the upper, 2."),
        ("link,group,lower,upper\na,g,3,\nb,g,,2", "at least 3 on line 2, but at most 2 on line 3."),
        ("link,weight,lower\na,4,3", "the lower bounds alone cost 12, which exceeds leader.budget, 10."),
    ],
)
def test_faulty_candidates(write, table, message):
    leader = {"candidates": write("c.csv", table), "budget": 10}
    (found,) = scgray.check(TOWN_SCENARIO, leader=leader, classes=CLASSES).errors
    assert message in found


def test_parallel_links_need_an_id_and_a_two_way_id_means_both_directions(write):
    def leader(table):
        return {"kind": "toll", "candidates": write("c.csv", table)}

    assert "parallel links '=up', '-7'" in errors(None, network=TWIN_ROADS, leader=leader("from,to\n1,2"))
    assert scgray.load(network=TWIN_ROADS, leader=leader("link\n-7")).leader.link.tolist() == [1, 2]
    assert scgray.load(network=TWIN_ROADS, leader=leader("link,from,to\n-7,2,1")).leader.link.tolist() == [2]


def test_a_written_decision_reads_back_exactly_and_serves_as_candidates(tmp_path):
    path = tmp_path / "decision.csv"
    write_csv(
        pd.DataFrame({"link": ["=up", "-7"], "from": [1, 2], "to": [2, 1], "value": [0.1 + 0.2, 1.234]}), path
    )
    assert path.read_text().splitlines()[1:] == ["'=up,1,2,0.30000000000000004", "-7,2,1,1.234"]
    problem = scgray.load(network=TWIN_ROADS, leader={"kind": "toll", "candidates": path})
    assert read_decision(path, problem).tolist() == [0.1 + 0.2, 1.234]


def test_decisions_by_group_and_class():
    assert read_decision(str(TOWN / "decision.csv"), town()).tolist() == [1.25, 0.5]
    problem = scgray.load(TOWN_SCENARIO, leader={"per_class": True, "lower": 0.25}, classes=CLASSES)
    decision = pd.DataFrame({"link": ["b", "e"], "class": ["vans", None], "value": [3, 2]})
    assert read_decision(decision, problem).tolist() == [0.25, 3, 2, 2]


def test_a_value_rounded_past_its_bound_is_brought_back():
    assert read_decision(pd.DataFrame({"link": ["e"], "value": [2.5000001]}), town()).tolist() == [0, 2.5]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("z,,1", "line 2: the network has no link 'z'"),
        ("c,,1", "line 2: link 'c' from '2' to '3' is not a candidate"),
        ("a,vans,1", "line 2: link 'a' from '1' to '2' is not a candidate for class 'vans' alone"),
        ("e,,3", "line 2: the value 3 is outside its bounds, 0 to 2.5"),
        ("e,,", "line 2: value is empty"),
        ("a,,1\nb,,2", "line 3: the value 2 differs from 1 on line 2"),
        ("e,,1\ne,,1", "line 3: sets the same candidate as line 2"),
        ("a,,4", "the decision costs 14, which exceeds leader.budget, 10"),
    ],
)
def test_faulty_decisions(write, rows, message):
    problem = scgray.load(TOWN_SCENARIO, leader={"budget": 10}, classes=CLASSES)
    with pytest.raises(InputError, match=message):
        read_decision(write("z.csv", f"link,class,value\n{rows}"), problem)


def test_all_is_every_road_without_zone_connectors(scenario):
    problem = scgray.load(scenario("anaheim"), leader={"kind": "toll", "candidates": "all", "upper": 3})
    network, leader = problem.network, problem.leader
    between_junctions = network.through[network.tail] & network.through[network.head]
    assert leader.link.tolist() == np.flatnonzero(between_junctions).tolist()
    assert leader.every_link
    assert leader.feasible.upper.tolist() == [3] * 796


@pytest.mark.parametrize(("limit", "kept", "counts"), [(1, 1, ()), (2, None, ()), ([9, 1], None, (1, 9))])
def test_a_limit_counts_a_group_once_and_binds_only_below_the_variables(limit, kept, counts):
    leader = scgray.load(TOWN_SCENARIO, leader={"max_links": limit}).leader
    assert (leader.feasible.max_links, leader.link_counts) == (kept, counts)


@pytest.mark.parametrize(
    ("leader", "message"),
    [
        ({"max_links": 0}, "whole number of 1 or more"),
        ({"max_links": 1.5}, "whole number of 1 or more"),
        ({"max_links": 1, "lower": 1}, "2 candidates have a lower bound above zero, but leader.max_links"),
        ({"max_links": [1, 2], "lower": 1}, "leader.max_links allows only 1"),
    ],
)
def test_limits_that_cannot_be_kept(leader, message):
    assert message in errors(leader=leader)


def test_a_decision_on_too_many_links_is_refused():
    with pytest.raises(InputError, match=r"2 of the decision's values differ from zero.*max_links, 1"):
        read_decision(TOWN / "decision.csv", scgray.load(TOWN_SCENARIO, leader={"max_links": 1}))


def chain_of_roads(lengths, candidates, **leader):
    links = pd.DataFrame({"from": [1, 2], "to": [2, 3], "capacity": 9, "time": 1, "length": lengths})
    candidates = pd.DataFrame({"from": [1, 2], "to": [2, 3], "group": "area", **candidates})
    leader = {"kind": "toll", "candidates": candidates, **leader}
    return scgray.load(network={"links": links, "demand": one_pair(1, 3)}, leader=leader)


def test_per_length_makes_a_group_one_rate():
    problem = chain_of_roads([2, 5], {}, per_length=True)
    assert controls_of(problem, np.array([3.0])).toll.tolist() == [[6, 15]]


def test_per_length_needs_lengths():
    with pytest.raises(InputError, match="per_length needs lengths"):
        chain_of_roads([0, 0], {}, per_length=True)
    with pytest.warns(ScgrayWarning, match="from '2' to '3' has no length"):
        chain_of_roads([1, 0], {}, per_length=True)
