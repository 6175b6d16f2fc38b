"""The page, as a browser shows it."""

import scgray
from tests.report import town as names

PAINTED = """(() => {
  const canvas = document.getElementById("roads");
  const pixels = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height).data;
  const colours = {};
  for (let at = 0; at < pixels.length; at += 4) {
    if (pixels[at + 3] < 255) continue;
    const colour = "#" + [...pixels.slice(at, at + 3)].map(part => part.toString(16).padStart(2, "0")).join("");
    colours[colour] = (colours[colour] ?? 0) + 1;
  }
  return colours;
})()"""


def hover(tab, x, y):
    tab.mouse("Moved", x, y)
    return tab.evaluate("tooltip.hidden ? '' : tooltip.innerText")


def select(tab, x, y):
    for kind in ("Pressed", "Released"):
        tab.mouse(kind, x, y, button="left", clickCount=1)
    return tab.text("#selection")


def north_west_road(tab):
    """The middle of that side of the diamond, which fills the map's height but for a margin of 28 pixels."""
    box = tab.evaluate("roads.getBoundingClientRect().toJSON()")
    quarter = (box["height"] - 56) / 4
    return box["x"] + box["width"] / 2 - quarter, box["y"] + box["height"] / 2 - quarter


def test_each_layer_is_drawn_in_its_legends_colours(tab, city, tmp_path):
    tab.open(city.report(tmp_path))
    layers = tab.evaluate("JSON.parse(document.getElementById('map-data').textContent).layers")
    assert [layer["key"] for layer in layers] == ["decision", "change", "before", "congestion", "benefit"]
    assert tab.of("#layer", "value") == "decision"
    for layer in layers:
        tab.choose("#layer", layer["key"])
        painted = tab.evaluate(PAINTED)
        assert sum(painted.get(band["colour"], 0) > 50 for band in layer["bands"]) >= 2
        assert layer["measure"] in tab.text("#legend")


def test_connectors_show_on_request(tab, city, tmp_path):
    tab.open(city.report(tmp_path))
    without = tab.drawn()
    tab.click("#connectors")
    assert tab.drawn() != without


def test_a_click_tells_the_two_directions_apart(tab, town):
    tab.open(town.folder / "report.html")
    x, y = north_west_road(tab)
    onward = select(tab, x + 4, y + 4)
    assert f"{names.TOLLED}: {names.WEST} → {names.NORTH}" in onward
    assert f"Toll for {names.CLASS}" in onward
    assert f"{town.flows['flow'][0]:.5g}" in onward
    tab.press("Escape")
    assert "Link back" in select(tab, x - 3, y - 3)
    assert hover(tab, x + 60, y + 60) == ""


def test_zoom_keeps_the_point_under_the_pointer_and_dragging_moves_it(tab, town):
    tab.open(town.folder / "report.html")
    x, y = north_west_road(tab)
    far_side = (x + tab.evaluate("roads.clientHeight - 56") / 2, y)
    assert "Link 007" in hover(tab, *far_side)
    whole = tab.drawn()

    tab.mouse("Wheel", x, y, deltaX=0, deltaY=-300, modifiers=2)  # with Ctrl
    assert names.TOLLED in hover(tab, x + 5, y + 5)
    assert hover(tab, *far_side) == ""

    tab.mouse("Pressed", x, y, button="left", clickCount=1)
    tab.mouse("Moved", x + 80, y + 40, button="left", buttons=1)
    tab.mouse("Released", x + 80, y + 40, button="left", clickCount=1)
    assert hover(tab, x, y) == ""
    assert names.TOLLED in hover(tab, x + 85, y + 45)
    assert tab.drawn() != whole

    tab.click("#fit")
    assert "Link 007" in hover(tab, *far_side)


def test_a_row_finds_its_link(tab, city, tmp_path):
    tab.open(city.report(tmp_path))
    tab.click("#decision tbody tr")
    highest = city.decision.loc[city.decision["value"].idxmax()]
    assert f"Link {highest['link']}: {highest['from']} → {highest['to']}" in tab.text("#selection")


def test_the_map_is_saved_as_a_picture(tab, city, tmp_path):
    tab.open(city.report(tmp_path))
    tab.evaluate(
        "HTMLAnchorElement.prototype.click = function () { window.saved = [this.download, this.href] }"
    )
    tab.click("#save")
    name, picture = tab.evaluate("window.saved")
    assert name == "demo-city tolls.png"
    assert picture.startswith("data:image/png")


def test_names_stay_text(tab, town):
    tab.open(town.folder / "report.html")
    assert tab.text("#scenario") == names.NAME
    assert names.CLASS in tab.text("#classes")
    for name in (names.WEST, names.NORTH, names.SOUTH, names.EAST, names.TOLLED, "007"):
        assert name in tab.text("#links")
    assert tab.evaluate("[window.broken, document.querySelectorAll('script, svg, b').length]") == [None, 2]
    assert tab.evaluate("[...document.images].every(image => image.naturalWidth > 0)")


def test_comparison_and_trials_are_listed_best_first(tab, studied, tmp_path):
    tab.open(studied.report(tmp_path))
    assert tab.text("#comparison tbody tr").startswith("silmd")
    assert "It <b>diverged</b>." in tab.text("#trials")
    assert "3 of 8 starts" in tab.text("main")
    assert tab.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
    assert tab.evaluate("document.querySelectorAll('.chart').length") == 4


def test_an_assignment_without_coordinates_gets_a_schematic_map(tab, tmp_path):
    tab.open(scgray.assign("hearn-toll-2").report(tmp_path))
    assert "schematic" in tab.text("#map")
    assert tab.text("#layer") == "Congestion"
    assert sum(tab.evaluate(PAINTED).values()) > 5000
