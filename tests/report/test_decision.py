"""What the first screen says of a decision, and of a day's periods."""

import numpy as np
import pandas as pd
import pytest

import scgray
from scgray.report.page.parts import Card, Headline, Line
from scgray.report.page.tables import Table
from tests.report.reading import parts, section


def given(candidates, values, leader=(), **tables):
    leader = {"candidates": pd.DataFrame(candidates), "currency": "€", **dict(leader)}
    return scgray.assign(scgray.load("hearn-toll-3", leader=leader, **tables), decision=pd.DataFrame(values))


def test_a_group_is_one_row_with_its_flows_added_up(day):
    table = section(day, "decision")[1]
    assert [row[:3] for row in table.rows] == [
        ("centre (4 links)", "peak", "€1.50"),
        ("centre (4 links)", "night", "€0.25"),
    ]
    flows = day.flows[day.flows["link"].isin(day.decision["link"])].groupby("period")["flow"].sum()
    assert [row[4] for row in table.rows] == [f"{flows[period]:,.0f}" for period in ("peak", "night")]


@pytest.mark.parametrize(
    ("candidates", "values", "title"),
    [
        ({"link": [6, 9]}, {"link": [6], "value": [2.5]}, "Charging €2.50 on link 6 (5 → 7)"),
        ({"link": [6, 9]}, {"link": [6, 9], "value": [2.5, 1]}, "Charging €1.00 to €2.50 on 2 links"),
        ({"link": [6, 9]}, {"link": [6, 9], "value": 2}, "Charging €2.00 on 2 links"),
        ({"link": [6, 9]}, {"link": [6], "value": 0}, "The decision changes no link"),
        (
            {"link": [6, 9], "group": "NA", "factor": [1, 2]},
            {"link": [6], "value": 2},
            "Charging €2.00 to €4.00 on the 2 links of “NA”",
        ),
    ],
)
def test_the_headline_says_where_and_at_what_price(candidates, values, title):
    assert parts(given(candidates, values), Headline)[0].title == title


def test_a_charge_by_distance_is_a_rate():
    result = given(
        {"link": [6, 9], "group": "ring"},
        {"link": [6], "value": 0.1},
        {"per_length": True},
        network={"length_unit": "km"},
    )
    assert parts(result, Table)[0].rows == [("ring (2 links)", "€0.10 per km")]


def test_cards_and_tables_cover_all_periods(day):
    links = day._tables["map_links"].assign(road=np.tile(day._run.is_road(), 2))
    over = links.query("road and volume > capacity")
    night, peak = (over["period"].eq(period).sum() for period in ("night", "peak"))
    assert 5 * night < peak
    assert {card.label: card.figure for card in parts(day, Card)}["Over capacity"] == str(
        over["link"].nunique()
    )
    assert [row[-1] for row in section(day, "periods")[0].rows] == [str(night), str(peak)]
    assert section(day, "links")[1].focus[0].period == "peak"


def test_a_given_set_is_reported_as_projects_with_its_cost_and_broken_rules(tmp_path):
    ends = {"from": [1, 2, 1, 2, 5, 6], "to": [3, 4, 4, 3, 3, 4]}
    projects = pd.DataFrame({"project": list("AABCDE"), "action": "add", "cost": [4, 3, 2, 1, 1, 1], **ends})
    projects = projects.assign(
        capacity=20,
        length=1,
        free_flow_time=15,
        requires=["C", "", "", "", "", ""],
        excludes=["B", "", "", "", "", ""],
    )
    network = scgray.load("hearn-toll-3").tables["network"]
    problem = scgray.load(
        network=network, leader={"kind": "projects", "candidates": projects, "budget": 8, "max_links": 1}
    )
    with pytest.warns(scgray.ScgrayWarning, match="does not allow"):
        scgray.assign(
            problem, decision=pd.DataFrame({"project": ["A", "B"], "value": 1}), appraise=True, out=tmp_path
        )
    result = scgray.read_result(tmp_path)
    assert parts(result, Headline)[0].title == "Building A and B"
    cards = {card.label: card for card in parts(result, Card)}
    assert cards["Cost"] == Card("Cost", "9", "", "of a budget of 8", "bad")
    assert cards["Over capacity"].unit == "of 21 links"  # the network's 18, and those built
    assert parts(result, Line)[0].text == (
        "The set is over its budget by 1. It builds 2 projects, where the limit is 1 project. "
        "“A” requires “C”. “A” rules out “B”."
    )
