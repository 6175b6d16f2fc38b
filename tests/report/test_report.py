"""When a report is written, what it says, and the figures."""

import io
import json
import shutil

import pandas as pd
import pytest
from typer.testing import CliRunner

import scgray
from scgray.cli.main import app
from scgray.report.map import atlas
from scgray.report.map.layers import layers_of
from scgray.report.page import render as page
from scgray.report.page.parts import Card, Headline, Line
from scgray.report.plots import trials_figure
from scgray.report.run import Run
from scgray.report.units import PLAIN
from scgray.report.wording import number
from tests.report.reading import map_of, parts, section

QUICK = {"method": "silmd", "max_iter": 2}


def command(*arguments):
    return CliRunner().invoke(app, [str(argument) for argument in arguments])


def run_of(result):
    return Run(result.summary, result._tables)


def test_overwriting_a_run_leaves_no_stale_report_or_export(tmp_path):
    scgray.solve("hearn-toll-2", out=tmp_path, **QUICK)
    assert (tmp_path / "report.html").exists()
    assert command("report", tmp_path, "--skims").exit_code == 0
    again = command("solve", "hearn-toll-2", "--max-iter", 2, "--out", tmp_path, "--overwrite", "--no-report")
    assert again.exit_code == 0
    assert not (tmp_path / "report.html").exists()
    assert not (tmp_path / "skims.csv").exists()


def test_a_failure_to_draw_keeps_the_run(tmp_path, monkeypatch):
    monkeypatch.setattr(page, "render_page", lambda run: 1 / 0)
    with pytest.warns(scgray.ScgrayWarning, match="report could not be written"):
        result = scgray.solve("hearn-toll-2", out=tmp_path, **QUICK)
    assert scgray.read_result(tmp_path).objective == result.objective


def test_the_command_writes_all_three_files(town, tmp_path):
    folder = shutil.copytree(town.folder, tmp_path / "run")
    (folder / "report.html").unlink()
    assert command("report", folder, "--geojson", "--skims").exit_code == 0
    assert (folder / "report.html").read_text("utf-8").startswith("<!doctype html>")
    assert len(json.loads((folder / "links.geojson").read_text("utf-8"))["features"]) == 5
    assert "'=1+1" in (folder / "skims.csv").read_text("utf-8")


def test_a_failed_run_says_why_there_is_no_report(tmp_path):
    failure = {"format_version": 1, "status": "failed", "message": "ILD diverged."}
    (tmp_path / "result.json").write_text(json.dumps(failure))
    refused = command("report", tmp_path)
    assert refused.exit_code == 2
    assert "The run failed, so there is nothing to show: ILD diverged." in refused.output


@pytest.mark.parametrize(
    ("name", "damage", "message"),
    [
        ("flows", lambda table: table[::-1], "edited or sorted"),
        ("flows", lambda table: table.drop(columns="time"), "lacks its column 'time'"),
        ("map_nodes", lambda table: table[1:], "lacks nodes"),
        ("decision", lambda table: table.assign(link="other"), "names a link"),
    ],
)
def test_edited_tables_are_refused(town, tmp_path, name, damage, message):
    edited = scgray.Result(town.summary, town._tables | {name: damage(town._tables[name])})
    with pytest.raises(scgray.InputError, match=message):
        edited.report(tmp_path)


def test_a_result_with_no_folder_needs_a_path(city):
    with pytest.raises(scgray.InputError, match="Give the report a path"):
        city.report()


def test_the_headline_gives_the_runs_figures(city):
    headline, tolls = parts(city, Headline)[0], city.decision.query("value > 1e-5")["value"]
    assert headline.title == f"Charge {number(tolls.min())} to {number(tolls.max())} on {len(tolls)} links"
    assert f"cuts total travel time by {1 - city.objective / city.baseline_objective:.2%}" in headline.finding
    how_sure = {line.label: line.text for line in parts(city, Line)}["How sure"]
    assert "local" in how_sure
    assert f"{city.summary['gain_captured']:.1%}" in how_sure


def test_a_capacity_run_counts_its_investment():
    result = scgray.solve("braess-capacity", **QUICK)
    cards = {card.label: card.figure for card in parts(result, Card)}
    assert cards["Cost with investment"] == number(result.objective)
    assert cards["Investment"] == number(result.summary["investment"])


def test_classes_add_up_to_the_time_before(town):
    before = sum(entry["baseline_total_travel_time"] for entry in town.summary["classes"])
    assert before == pytest.approx(town.summary["baseline_total_travel_time"])
    assert "Time per trip before" in [column.heading for column in section(town, "classes")[0].columns]


def test_the_links_that_changed_most_are_roads_in_order(city):
    run = run_of(city)
    listed = run.links.loc[[focus.links[0] for focus in section(city, "links")[1].focus]]
    assert listed["flow_change"].abs().is_monotonic_decreasing
    assert run.links["connector"].any()
    assert not listed["connector"].any()


def test_a_huge_network_keeps_its_candidates_on_the_map(city, monkeypatch):
    monkeypatch.setattr(atlas, "_MOST_LINKS", 50)
    drawn = map_of(city)["links"]["id"]
    assert len(drawn) == 50
    assert set(city.decision["link"]) <= set(drawn)
    assert "50 busiest" in page.render_page(run_of(city))


def test_placeholder_capacities_colour_by_delay():
    links = pd.DataFrame({"from": [1], "to": [2], "capacity": 1, "free_flow_time": 1, "b": 1e-9, "power": 4})
    demand = pd.DataFrame({"origin": [1], "destination": [2], "trips": [100]})
    layer = layers_of(run_of(scgray.assign(scgray.load(network={"links": links, "demand": demand}))))
    assert layer["congestion"].measure == "Time / free-flow time"
    assert layer["congestion"].bands[layer["congestion"].band[0]].label == "1.05 to 1.15"


@pytest.mark.parametrize("kind", ["congestion", "change", "decision"])
def test_maps_draw_names_that_look_like_mathtext(town, kind):
    figure = town.plot(kind)
    figure.savefig(io.BytesIO(), format="png")
    assert len(figure.axes[0].collections[0].get_segments()) == len(town.flows)
    assert r"\$\nosuch{\$" in [label.get_text() for label in figure.axes[0].texts]


def test_charts_show_their_tables(studied):
    assert list(studied.plot("convergence").axes[0].lines[0].get_ydata()) == list(
        studied.history["objective"]
    )
    assert [line.get_label() for line in studied.plot("comparison").axes[0].lines] == ["ioa", "silmd"]
    follower, leader = studied.plot("trials").axes
    assert (follower.get_xlabel(), leader.get_xlabel()) == ("Follower step", "Leader step")
    marks = {line.get_label(): list(line.get_xdata()) for line in follower.lines}
    assert (marks["Best"], marks["No result"]) == ([0.01], [9.0])


def test_trials_without_scores_show_objectives(studied):
    assert trials_figure(studied._tables["trials"].assign(score=None)).axes[0].get_ylabel() == "Objective"


def test_an_absent_plot_names_those_there_are(city):
    with pytest.raises(scgray.InputError, match="It has decision, change, congestion, benefit, convergence"):
        city.plot("trials")


def test_numbers_read_well_at_any_size():
    shown = [number(value) for value in (1234567.8, 0.012345, -2.5, 0, 3e-9, float("nan"))]
    assert shown == ["1,234,568", "0.01235", "−2.5", "0", "3.00e-09", "–"]
    assert PLAIN.column(pd.Series([125.5, -0.001, 3]), signed=True) == ["+125.5", "0.0", "+3.0"]
