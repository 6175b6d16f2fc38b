"""What the page and the tables say of projects."""

import html
import re

import pandas as pd
import pytest

import scgray
from scgray.report.map.layer import HIDDEN
from scgray.report.map.layers import layers_of
from tests.projects import BRAESS, BRIDGE, braess

NAMES = ["<script>alert(1)</script>", "=HYPERLINK(1)", "007", "NA"]


@pytest.fixture(scope="module")
def problem():
    road = {"action": "add", "cost": 2, "capacity": 1, "free_flow_time": 70}
    return braess(
        {"project": NAMES[0], "action": "close", "cost": 1, "from": 2, "to": 3},
        {"project": NAMES[1], "from": 1, "to": 4, **road},
        {"project": NAMES[2], "from": 4, "to": 1, **road},
        {"project": NAMES[3], "action": "change", "cost": 9, "from": 1, "to": 3, "b": 0.01},
        network={"links": pd.concat([BRAESS["links"], pd.DataFrame([BRIDGE])])},
        budget=5,
    )


@pytest.fixture(scope="module")
def stored(problem, tmp_path_factory):
    return scgray.read_result(scgray.solve(problem, out=tmp_path_factory.mktemp("run")).folder)


def section(page, anchor):
    return re.search(f'<section id="{anchor}">(.*?)</section>', page, re.DOTALL)[1]


def test_the_page_gives_benefits_the_best_sets_and_the_proof(stored):
    page = (stored.folder / "report.html").read_text(encoding="utf-8")
    assert f"<h1>Build {html.escape(NAMES[0])} and {NAMES[1]}</h1>" in page
    assert "<strong>3</strong>" in page
    assert "It is proven" in page
    projects = section(page, "decision")
    assert "Benefit alone" in projects
    assert "Benefit within the set" in projects
    assert "Ranking by benefit over cost" in projects
    assert ">54.0" in projects
    assert section(page, "best-sets").count("<tr") == 1 + 5


def test_names_stay_text(problem, stored):
    page = (stored.folder / "report.html").read_text(encoding="utf-8")
    assert NAMES[0] not in page
    assert html.escape(NAMES[0]) in page
    for file in stored.folder.glob("*.csv"):
        assert not re.search(r'(^|,)"?=', file.read_text(encoding="utf-8"), re.MULTILINE)
    assert stored.decision["project"].tolist() == NAMES
    priced = scgray.assign(problem, decision=stored.folder / "decision.csv")
    assert priced.objective == pytest.approx(stored.objective)
    assert html.escape(NAMES[0]) in priced.report(stored.folder.parent / "priced.html").read_text("utf-8")


def test_the_map_shows_the_choice_and_no_output_shows_an_absent_links_time(stored):
    layer, links = layers_of(stored._run)["decision"], stored._run.links
    bands = dict(zip(links["link"], layer.band, strict=True))
    assert [layer.bands[bands[link]].label for link in ("5", f"{NAMES[1]}:1")] == [
        "closed",
        "built or changed",
    ]
    assert bands["007:1"] == HIDDEN
    for table in (stored.flows, stored._tables["map_links"], stored.skims()):
        assert table.filter(like="time").max().max() < 1000
