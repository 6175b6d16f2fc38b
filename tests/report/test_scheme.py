"""A charging scheme in the report and the exports."""

import numpy as np
import pytest

import scgray
from scgray.io.polygons import holds
from scgray.report.map.geometry import Outline
from scgray.report.page.parts import Headline, Line
from scgray.report.page.tables import Table
from scgray.report.page.topics import TOPICS
from tests.projects import csv
from tests.scenario.leader.test_areas import PAID, PLACE, boundary, grid, square


def parts(result, kind):
    return [part for topic in TOPICS for part in topic(result._run) if isinstance(part, kind)]


@pytest.fixture(scope="module")
def scheme(tmp_path_factory):
    folder = tmp_path_factory.mktemp("scheme")
    problem = grid(
        "area,charge,period\ncentre,presence,am\ncentre,presence,pm",
        boundary(folder, [square(0.5, 2.5)]),
        leader={"currency": "EUR"},
        classes=[{"name": "cars", "share": 0.9}, {"name": "taxis", "share": 0.1, "pays": 0}],
        periods=[{"name": "am"}, {"name": "noon", "demand_scale": 0.3}, {"name": "pm", "demand_scale": 0.9}],
    )
    scgray.assign(problem, decision=csv("area,value\ncentre,2"), appraise=True, out=folder / "run")
    return scgray.read_result(folder / "run")


def test_the_area_is_drawn_and_the_exemption_is_named(scheme):
    (outline,) = parts(scheme, Outline)
    assert (outline.name, outline.ring.tolist()) == ("centre", square(0.5, 2.5))
    assert Line("Who pays", "taxis: exempt.") in parts(scheme, Line)


@pytest.mark.parametrize("nodes", [[6, 7, 10, 11], [1, 16], [1, 2, 3, 5, 7, 9, 10, 11]])
def test_a_list_of_nodes_gets_a_boundary_that_holds_just_them(nodes):
    rings = [own.ring for own in parts(scgray.assign(grid(area={"nodes": nodes})), Outline)]
    held = sum(holds([ring], np.array(list(PLACE.values()))) for ring in rings) % 2
    assert (np.flatnonzero(held) + 1).tolist() == nodes


def test_an_area_is_one_row_with_its_price_and_hours(scheme):
    (row,) = parts(scheme, Table)[0].rows
    assert row == ("centre (8 links)", "am and pm", "€2.00 per entry or start inside")
    assert "(am and pm) on the area “centre”" in parts(scheme, Headline)[0].title


def test_a_link_shows_the_sum_of_its_charges():
    problem = grid("area,charge\ncentre,entry\ncentre,crossing")
    result = scgray.assign(problem, decision=csv("area,charge,value\ncentre,entry,1\ncentre,crossing,2"))
    assert result._run.links["decision"].fillna(0).tolist() == (PAID["entry"] + 2 * PAID["crossing"]).tolist()
