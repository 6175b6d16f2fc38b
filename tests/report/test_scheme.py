"""A charging scheme in the report and the exports."""

import pytest

import scgray
from scgray.report.map.geometry import Outline
from scgray.report.page.parts import Line
from scgray.report.page.topics import TOPICS
from tests.projects import csv
from tests.scenario.leader.test_areas import boundary, grid, square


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
