"""`compare`, as a function and as a command."""

import json
import signal
from pathlib import Path

import pytest
from typer.testing import CliRunner

import scgray
from scgray.api import compare as _compare
from scgray.cli.main import app
from scgray.methods.baselines.capacity_heuristics import IOA
from scgray.methods.catalogue import applicable
from scgray.methods.contest import CURVE_POINTS

COLUMNS = [
    "method",
    "status",
    "objective",
    "score",
    "seconds",
    "iterations",
    "seconds_per_iteration",
    "evaluations",
    "message",
]
SAMPLE = Path(__file__).parents[1] / "samples" / "compare-format-1"


def by_method(result, column):
    return dict(zip(result.comparison["method"], result.comparison[column], strict=True))


def command(*arguments):
    return CliRunner().invoke(app, ["compare", *map(str, arguments)])


def test_the_folder_holds_the_best_run_the_table_the_curves_and_every_run(tmp_path):
    result = scgray.compare("hearn-toll-3", methods=["sab", "rmct+sab", "ct"], out=tmp_path)
    assert result.comparison.columns.tolist() == COLUMNS
    assert by_method(result, "score") == pytest.approx(
        {"sab": 0.976, "rmct+sab": 0.731, "ct": 0.773}, abs=0.01
    )
    assert result.method == "rmct+sab"
    assert (tmp_path / "comparison.png").read_bytes().startswith(b"\x89PNG")
    assert "Methods compared" in (tmp_path / "report.html").read_text(encoding="utf-8")
    stored = scgray.read_result(tmp_path)
    assert by_method(stored, "objective") == by_method(result, "objective")
    assert stored.decision.equals(scgray.read_result(tmp_path / "rmct+sab").decision)
    for label, objective in by_method(result, "objective").items():
        curve = stored._tables["curves"].query("method == @label")
        assert 2 < len(curve) <= CURVE_POINTS
        assert curve["seconds"].is_monotonic_increasing
        assert curve["objective"].iloc[0] == pytest.approx(result.baseline_objective)
        assert curve["objective"].iloc[-1] == objective == scgray.read_result(tmp_path / label).objective


def test_a_row_is_what_solve_gives_and_curves_are_true_objectives():
    result = scgray.compare("braess-capacity", methods="ioa, so", tolerance=1e-3)
    alone = scgray.solve("braess-capacity", method="so", tolerance=1e-3)
    assert (result.objective, result.iterations) == (alone.objective, alone.iterations)
    assert alone.history["objective"].min() < 28.9 < result._tables["curves"]["objective"].min()


def test_the_default_is_all_that_apply_with_a_time_limit_each(monkeypatch):
    monkeypatch.setattr(_compare, "DEFAULT_TIME_LIMIT", 0.0)
    problem = scgray.load("braess-capacity")
    statuses = by_method(scgray.compare(problem), "status")
    assert list(statuses) == applicable(problem)
    assert set(statuses.values()) == {"limit"}
    assert scgray.compare(problem, methods=["sab"]).status == "converged"


def test_a_failure_or_a_refusal_is_a_row_and_the_others_finish(scenario, monkeypatch):
    monkeypatch.setattr(IOA, "assign", lambda *_: 1 / 0)
    result = scgray.compare(scenario("sioux-falls-capacity"), methods="ioa,cp,so")
    assert by_method(result, "status") == {"ioa": "failed", "cp": "failed", "so": "converged"}
    assert "division by zero" in by_method(result, "message")["ioa"]
    assert "300 unknowns" in by_method(result, "message")["cp"]
    with pytest.raises(scgray.SolverError, match="ioa: ZeroDivisionError"):
        scgray.compare("braess-capacity", methods="ioa")


def test_an_interrupt_keeps_the_rows_finished(tmp_path):
    def interrupt_ct(event):
        if event.get("method") == "ct" and event["iteration"] == 5:
            signal.raise_signal(signal.SIGINT)

    scgray.compare("hearn-toll-3", methods="rmct,ct,sab", out=tmp_path, progress=interrupt_ct, report=False)
    result = scgray.read_result(tmp_path)
    assert (result.status, result.method) == ("interrupted", "rmct")
    assert by_method(result, "status") == {"rmct": "converged", "ct": "interrupted", "sab": "interrupted"}
    assert by_method(result, "iterations")["ct"] == 5
    assert not (tmp_path / "sab").exists()


def test_overwriting_removes_earlier_runs_and_nothing_else(tmp_path):
    scgray.compare("hearn-toll-3", methods="rmct,emcdt,ct", out=tmp_path, report=False)
    (tmp_path / "emcdt" / "notes.txt").write_text("mine")
    with pytest.raises(scgray.InputError, match="already holds a run"):
        scgray.compare("hearn-toll-3", methods="ct", out=tmp_path)
    scgray.compare("hearn-toll-3", methods="ct", out=tmp_path, overwrite=True, report=False)
    assert not (tmp_path / "rmct").exists()
    assert [file.name for file in (tmp_path / "emcdt").iterdir()] == ["notes.txt"]


def test_workers_give_the_same_rows_and_an_interrupt_keeps_those_finished():
    def interrupt_after_two(event):
        if event.get("done") == 2:
            signal.raise_signal(signal.SIGINT)

    side_by_side = scgray.compare(
        "hearn-toll-3", methods="da,rmct+sab,ct", max_evals=10**7, workers=2, progress=interrupt_after_two
    )
    assert by_method(side_by_side, "status") == {
        "da": "interrupted",
        "rmct+sab": "converged",
        "ct": "converged",
    }
    in_turn = scgray.compare("hearn-toll-3", methods="rmct+sab,ct")
    assert side_by_side.comparison["objective"][1:].tolist() == in_turn.comparison["objective"].tolist()


def test_the_command_prints_the_table_or_json(tmp_path):
    arguments = ("braess-capacity", "--methods", "ioa,so", "--no-report", "--out")
    shown = command(*arguments, tmp_path / "table")
    assert shown.exit_code == 0
    assert shown.stdout.splitlines()[1].split()[:2] == ["ioa", "converged"]
    assert "38.78" in shown.stdout
    rows = json.loads(command(*arguments, tmp_path / "json", "--json").stdout)["comparison"]
    assert [row["objective"] for row in rows] == pytest.approx([38.786, 29.275], abs=1e-3)


@pytest.mark.parametrize(
    ("methods", "message"),
    [("ct,ioa", "Methods that apply"), ("rmct+dolmb", "Did you mean 'dolmd'"), (",", "at least one method")],
)
def test_bad_methods_exit_2_before_any_work(tmp_path, methods, message):
    shown = command("hearn-toll-3", "--methods", methods, "--out", tmp_path / "run")
    assert shown.exit_code == 2
    assert message in shown.stderr
    assert not (tmp_path / "run").exists()


def test_a_folder_of_format_version_1_opens(tmp_path):
    result = scgray.read_result(SAMPLE)
    assert result.comparison.columns.tolist() == COLUMNS
    assert by_method(result, "objective") == pytest.approx({"ioa": 38.786, "so+sab": 28.920}, abs=1e-3)
    assert scgray.read_result(SAMPLE / "ioa").objective == by_method(result, "objective")["ioa"]
    assert len(result.plot("comparison").axes[0].lines) == 2
    assert "so+sab" in result.report(tmp_path / "report.html").read_text(encoding="utf-8")
