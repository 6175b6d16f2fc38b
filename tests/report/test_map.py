"""The map answers questions: its search, its selection, its menus and the keyboard."""

import numpy as np
import pytest

import scgray
from scgray.report.map.geometry import Outline
from scgray.report.map.layers import layers_of
from scgray.report.page import render
from scgray.report.page.parts import Line, Picture, Section
from tests.inputs import SAMPLES


@pytest.fixture(scope="module")
def page(day, tmp_path_factory):
    return day.report(tmp_path_factory.mktemp("day"))


def search(tab, text):
    tab.of("#search", "focus()")
    tab.of("#search", "select()")
    tab.send("Input.insertText", text=text)
    tab.press("Enter")
    return tab.text("#selection")


def focused(tab, expression="id"):
    return tab.evaluate(f"document.activeElement.{expression}")


def test_the_search_finds_links_nodes_zones_and_groups(tab, page, day):
    tab.open(page)
    link = day.flows.query("period == 'peak'").iloc[250]
    title = f"Link {link['link']}: {link['from']} → {link['to']}"
    for text in (f"link {link['link']}", f"{link['from']} to {link['to']}", f"{link['from']}-{link['to']}"):
        assert title in search(tab, text)
    assert f"{link['flow']:,.5g}" in tab.text("#selection")
    assert f"Node {link['to']}" in search(tab, f"node {link['to']}")
    zone = day.zones.iloc[day.zones["benefit_per_trip"].argmin()]
    assert f"Benefit per trip: −€{-zone['benefit_per_trip']:.2f}" in search(tab, f"zone {zone['zone']}")
    assert "Toll: €1.50 (peak)" in search(tab, "CENT")
    search(tab, "nowhere")
    assert "Nothing on the map" in tab.text("#matches")


def test_a_selection_stays_until_another_is_made(tab, page):
    tab.open(page)
    tab.click("#links tbody tr")
    selected, box = tab.text("#selection"), tab.box("#viewport")
    x, y = box["right"] - 150, box["y"] + box["height"] / 2
    for step in range(0, 60, 6):
        tab.mouse("Moved", x + step, y + step)
    tab.mouse("Pressed", x, y, button="left", clickCount=1)
    tab.mouse("Moved", x + 30, y, button="left", buttons=1)
    tab.mouse("Released", x + 30, y, button="left", clickCount=1)
    tab.click("#zoom-in")
    tab.choose("#layer", "before")
    tab.resize(1100, 700)
    assert tab.text("#selection") == selected
    tab.of("#viewport", "focus()")
    tab.press("Enter")
    assert tab.text("#selection").startswith("×\nLink")
    assert tab.text("#selection") != selected


def test_layer_and_period_are_chosen_apart_and_a_row_opens_its_own(tab, page):
    tab.open(page)
    assert [tab.of(menu, "value") for menu in ("#layer", "#period")] == ["decision", "peak"]
    assert [tab.of(menu, "length") for menu in ("#layer", "#period")] == [5, 2]
    tab.choose("#layer", "change")
    legend, peak = tab.text("#legend"), tab.drawn()
    tab.choose("#period", "night")
    assert (tab.of("#layer", "value"), tab.text("#legend")) == ("change", legend)
    assert tab.drawn() != peak
    tab.click("#summary tbody tr")
    assert [tab.of(menu, "value") for menu in ("#layer", "#period")] == ["decision", "peak"]
    tab.click("#periods tbody tr")
    assert [tab.of(menu, "value") for menu in ("#layer", "#period")] == ["congestion", "night"]


def test_each_layer_has_one_scale_over_the_periods(day):
    layers = layers_of(day._run)
    for key in ("decision", "change", "before", "congestion"):
        assert layers[key].bands == layers[f"{key} peak"].bands
    assert layers["congestion"].width.max() < layers["congestion peak"].width.max()


def test_a_row_opens_its_own_limit_or_set(tab, tmp_path):
    tab.open(scgray.read_result(SAMPLES.parent / "selection-format-1/run").report(tmp_path))
    tab.click("#curve details tbody tr")
    assert tab.of("#case", "value") == "At most 1 link"
    assert "Toll: 8\n" in tab.text("#selection")
    assert "Flow" not in tab.text("#selection")  # the run has flows for its largest limit only
    tab.click("#decision tbody tr")
    assert "Toll: 11.2\n" in tab.text("#selection")

    tab.open(scgray.read_result(SAMPLES.parent / "projects-format-1/run").report(tmp_path))
    assert "Project Widen High Street\n\nNot built" in search(tab, "high st")
    tab.click("#best-sets tbody tr:nth-child(2)")
    assert "New signals: not built" in search(tab, "link e")


def test_the_keyboard_passes_a_table_in_one_step_and_goes_from_link_to_link(tab, page):
    tab.open(page)
    tab.of("#links tbody tr", "focus()")
    tab.press("ArrowDown", "Enter")
    link, _, head = tab.text("#links tbody tr:nth-child(2)").split("\t")[:3]
    assert focused(tab) == "selection"
    assert tab.text("#selection h3").startswith(f"Link {link}:")
    tab.press("Tab", "Tab", "Enter")
    assert f": {head} → " in tab.text("#selection h3")
    tab.press("Escape")
    assert focused(tab, "rowIndex") == 2
    tab.press("Tab")
    assert focused(tab, "closest('section').id") == "select-link"


def test_a_topic_adds_a_line_a_section_and_a_boundary(tab, city, tmp_path, monkeypatch):
    def area(run):
        middle = run.nodes[["x", "y"]].mean().to_numpy()
        yield Outline("Old town", middle + np.array([[-1, -1], [1, -1], [0, 1]]) * run.nodes["x"].std())
        yield Line("How sure", "It holds if demand is lower.", "area")
        yield Section("area", "The area", [Picture(layers_of(run)["change"])])

    tab.open(city.report(tmp_path))
    without = tab.drawn()
    monkeypatch.setattr(render, "TOPICS", [*render.TOPICS, area])
    tab.open(city.report(tmp_path))
    assert tab.drawn() != without
    assert "as much. It holds if demand is lower." in tab.text("#summary")
    assert "The area" in tab.text("#contents")
    assert "Old town" in tab.evaluate("atob(document.querySelector('#area img').src.split(',')[1])")
