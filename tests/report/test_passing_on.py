"""The page on a phone, on paper, and with scripts off."""

import base64
import re
import shutil
import subprocess

import pytest

from scgray.report.map import picture
from scgray.report.map.atlas import Atlas
from scgray.report.map.geometry import plan_of
from scgray.report.map.layers import layers_of
from scgray.report.page.parts import Headline, Section
from scgray.report.page.render import page_of


@pytest.fixture(scope="module")
def page(day, tmp_path_factory):
    return day.report(tmp_path_factory.mktemp("day"))


def drag(tab, *fingers):
    """Each finger is its x and y at the start, and how far it moves in each."""
    for kind, part in [("touchStart", 0), *(("touchMove", step / 8) for step in range(1, 9))]:
        points = [
            {"x": x + part * dx, "y": y + part * dy, "id": at} for at, (x, y, dx, dy) in enumerate(fingers)
        ]
        tab.send("Input.dispatchTouchEvent", type=kind, touchPoints=points)
    tab.send("Input.dispatchTouchEvent", type="touchEnd", touchPoints=[])
    tab.settle()


def test_the_first_screen_has_the_answer_and_the_map(tab, page):
    tab.open(page)
    assert tab.text("h1") == "Charging €1.50 (peak) and €0.25 (night) on the 4 links of “centre”"
    assert max(tab.box(part)["bottom"] for part in ("#summary", "#legend")) < 800
    assert tab.text("#contents").splitlines()[-1] == "How this was computed"


def test_a_phone_shows_it_all_and_scrolls_past_the_map(tab, page):
    tab.resize(360, 740, phone=True)
    tab.open(page)
    assert tab.evaluate("document.documentElement.scrollWidth") == 360
    assert tab.box("#summary table")["bottom"] < 740
    assert not tab.of("#legend", "open")
    assert tab.of(".chart", "naturalWidth") < 1.4 * tab.box(".chart")["width"]  # so 10 points are 9.5 pixels

    tab.of("#map", "scrollIntoView()")
    y, top, shown = (
        tab.box("#viewport")["y"] + 250,
        tab.evaluate("scrollY"),
        tab.drawn(),
    )
    drag(tab, (150, y, -60, -40), (200, y, 60, -40))
    assert tab.evaluate("scrollY") == top
    assert tab.drawn() != shown
    drag(tab, (180, y, 0, -200))
    assert tab.evaluate("scrollY") > top + 100


def test_print_has_the_decision_first_the_main_maps_and_no_stranded_heading(tab, page, tmp_path):
    if not shutil.which("pdftotext"):
        pytest.skip("needs pdftotext on PATH")
    tab.open(page)
    headings = tab.evaluate("[...document.querySelectorAll('h2, figcaption')].map(own => own.textContent)")
    (tmp_path / "page.pdf").write_bytes(base64.b64decode(tab.send("Page.printToPDF")["data"]))
    text = subprocess.check_output(["pdftotext", "-layout", tmp_path / "page.pdf", "-"], encoding="utf-8")
    pages = text.split("\f")[:-1]
    for words in ("€1.50 (peak)", "Net benefit", "How sure", "Tolls: peak", "other road"):
        assert words in pages[0]
    for title in ("Flow change: peak", "Congestion before: peak", "Congestion after: peak", "nearest zone"):
        assert title in text
    assert not any(hint in text for hint in ("Click", "Tap", "Save picture", "Find a"))
    assert not {own.strip().splitlines()[-1].strip() for own in pages} & set(headings)


def test_with_scripts_off_there_is_a_picture_of_the_map(tab, page):
    tab.open(page, scripts=False)
    assert tab.box("#viewport")["width"] == 0
    assert tab.box("#map img")["width"] > 600
    assert "€1.50" in tab.text("#map")
    picture = base64.b64decode(tab.of("#map img", "src").split(",")[1]).decode()
    assert "centre: €1.50" in picture


def test_a_page_needs_no_map(tab, tmp_path):
    page = page_of(
        "plan", [Headline("Campaign", "All is well", ""), Section("runs", "The runs", ["None failed."])]
    )
    (tmp_path / "page.html").write_text(page, encoding="utf-8")
    tab.open(tmp_path / "page.html")
    assert tab.text("#runs").split("\n\n") == ["The runs", "None failed."]


def test_a_picture_of_too_many_links_keeps_the_decision_and_says_so(day, monkeypatch):
    monkeypatch.setattr(picture, "_MOST_LINKS", 10)
    run, tolls = day._run, layers_of(day._run)["decision peak"]
    svg = picture.picture_of(Atlas(run, plan_of(run), [tolls], []), tolls)
    courses = {
        colour: course.count("M") for colour, course in re.findall('stroke="(.{7})"[^>]* d="(.*?)"', svg)
    }
    assert courses == {tolls.bands[-1].colour: 6, tolls.bands[1].colour: 4}
    assert "The 10 main links" in svg
