"""Every figure has its unit, and one thing has one unit."""

import re

import pytest

import scgray
from scgray.report.page.parts import Card, Chart, Facts, Headline, Line, Section
from scgray.report.page.tables import Table
from scgray.report.units import Units
from tests.inputs import SAMPLES
from tests.report.reading import map_of, parts, section

NUMBER = r"\d[\d,]*(?:\.\d+)?(?:e[-+]\d+)?"
UNIT = (
    r"(?:vehicle-hours|vehicle-km|min|s|CHF|vehicles|trips|times|tonnes|× capacity"
    r"|(?:time|money|length|cost|objective) units"
    r"|(?:other )?(?:link|project|candidate|start|iteration|evaluation|doubt|origin zone|more)s?)\b"
)
# Figures with their units, and then what is no figure: the ids of links, nodes and zones, weights, and gaps.
EXPLAINED = re.compile(
    rf"CO2|€{NUMBER}|{NUMBER}%|(?:{NUMBER} (?:to|of) )?{NUMBER} {UNIT}"
    rf"|(?:[Ll]inks?|Set) \d+(?:(?:,| and) \d+)*(?: more)?|\(\d+ → \d+\)|{NUMBER} ×|× {NUMBER}|gap is {NUMBER}"
    r"|Trial \d+ is the best of \d+"
)
# A method's own settings and counts have no dimension.
PURE = re.compile(r"iterations|evaluations|seconds|gap|step|decay|horizon|links|starts", re.IGNORECASE)


def texts_of(part):
    """Each figure, with all that stands by it to give its unit."""
    match part:
        case str():
            yield part
        case Headline():
            yield from (part.title, part.finding)
        case Line():
            yield part.text
        case Card():
            yield from (f"{part.figure} {part.unit}", part.note)
        case Section():
            for own in part.parts:
                yield from texts_of(own)
        case Facts(title="Result"):
            yield from (value for label, value in part.entries if not PURE.search(label))
        case Chart():
            axes = part.figure.axes[0]
            if not re.search("gap|Part of|Score", axes.get_ylabel()):
                yield from with_unit("1", axes.get_ylabel())
        case Table():
            for row in part.rows:
                for column, cell in zip(part.columns, row, strict=True):
                    if column.unit and not PURE.search(column.heading):
                        yield from with_unit(cell, column.unit.heading or row[0])


def with_unit(cell, label):
    unit = label.rsplit(", ", 1)[-1]
    if cell[-1].isalpha() or re.search("[€%–]", cell):
        return [cell]
    return [f"€{own}" if unit == "€" else f"{own} {unit}" for own in cell.split(" → ")]


def bare_numbers(result):
    data = map_of(result)
    texts = [text for part in parts(result, object) for text in texts_of(part)]
    texts += [line for place in data["places"] for line in place["lines"]]
    for layer in data["layers"]:
        texts += [line for lines in layer["lines"].values() for line in lines]
        texts += [text for _, tag in layer["tags"] for text in with_unit(tag, layer["measure"])]
        if " / " not in layer["measure"] and layer["measure"] != "Projects":
            texts += with_unit("1", layer["measure"])
    texts += [
        with_unit("1", row["label"])[0] for row in data["figures"][0]["rows"] if " / " not in row["label"]
    ]
    return [text for text in texts if re.search(r"\d", EXPLAINED.sub("", text))]


def named(result, **units):
    return scgray.Result(result.summary | {"units": units}, result._tables)


@pytest.mark.parametrize(
    ("run", "units"),
    [
        ("study-format-1/run", {"currency": "CHF"}),
        ("projects-format-1/run", {"time": "s"}),
        ("selection-format-1/run", {"time": "min", "currency": "EUR"}),
        ("compare-format-1", {"time": "h"}),
        ("sweep-format-1", {"time": "min", "currency": "EUR"}),
    ],
)
def test_no_number_lacks_its_unit(run, units):
    assert bare_numbers(named(scgray.read_result(SAMPLES.parent / run), **units)) == []


def test_nor_in_a_day_with_classes_or_an_assignment_or_added_capacity(day):
    assert bare_numbers(day) == []
    assert bare_numbers(named(scgray.assign("hearn-toll-2"), time="h")) == []
    assert bare_numbers(named(scgray.solve("braess-capacity", method="silmd", max_iter=2), time="min")) == []


def test_the_check_finds_bare_numbers_where_no_unit_is_named():
    assert len(bare_numbers(scgray.read_result(SAMPLES.parent / "selection-format-1/run"))) > 20


def test_a_gain_is_the_same_figure_wherever_it_stands():
    result = named(scgray.read_result(SAMPLES.parent / "selection-format-1/run"), time="min")
    gain = f"{(result.baseline_objective - result.objective) / 60:.3f}"
    assert f"({gain} vehicle-hours)" in parts(result, Headline)[0].finding
    assert section(result, "curve")[2].rows[-1][2] == gain
    assert result.plot("convergence").axes[0].lines[0].get_ydata()[-1] == pytest.approx(
        result.history["objective"].iloc[-1] / 60
    )


def test_totals_say_what_they_cover(day):
    assert "Totals cover 8 × night + 3 × peak." in parts(day, Line)[-1].text


@pytest.mark.parametrize(
    ("figures", "shown"),
    [
        ({"objective": 120.0}, "1 vehicle-hours"),
        ({"objective": 150.0, "lower_bound": 100.0}, "1 vehicle-hours"),
        ({"objective": -30.0}, "€60.00"),
        ({"objective": 90.0}, "60 objective units"),
        ({"objective": 150.0, "optimises": "travel_time"}, "1 vehicle-hours"),
        ({"objective": 150.0, "lower_bound": 100.0, "optimises": "net_benefit"}, "€60.00"),
    ],
)
def test_the_objective_has_the_unit_of_what_is_optimised(figures, shown):
    summary = {
        "kind": "toll",
        "total_travel_time": 120.0,
        "revenue": 30.0,
        "units": {"time": "min", "currency": "€"},
    }
    assert Units.of(summary | figures).objective(60) == shown
