"""Run folders and checkpoints."""

import json
import os
import shutil
import signal
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import scgray

SAMPLES = Path(__file__).parents[1] / "samples"


@pytest.fixture(scope="module")
def city():
    return scgray.demo_city(links=300, od_pairs=600)


def test_a_folder_holds_the_result_and_its_decision_prices_to_its_objective(tmp_path):
    result = scgray.solve("hearn-toll-3", out=tmp_path, report=False)
    stored = scgray.read_result(tmp_path)

    assert stored.summary == result.summary == json.loads((tmp_path / "result.json").read_text())
    assert stored.summary["format_version"] == 1
    for table in ("decision", "flows", "history"):
        pd.testing.assert_frame_equal(getattr(stored, table), getattr(result, table), check_dtype=False)
    assert list(stored.decision) == ["link", "from", "to", "value"]
    assert stored.relative_gap <= 1e-7
    assert scgray.assign("hearn-toll-3", decision=tmp_path / "decision.csv").objective == result.objective
    assert (stored.flows["flow"] * stored.flows["time"]).sum() == pytest.approx(result.total_travel_time)


def test_a_run_is_overwritten_only_when_asked_and_other_files_stay(tmp_path):
    scgray.solve("hearn-toll-2", method="silmd", out=tmp_path)
    (tmp_path / "notes.txt").write_text("mine")
    before = {path.name: path.read_bytes() for path in tmp_path.iterdir()}
    for command in (scgray.solve, scgray.assign):
        with pytest.raises(scgray.InputError, match="already holds a run"):
            command("hearn-toll-3", out=tmp_path)
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == before

    scgray.assign("hearn-toll-3", out=tmp_path, overwrite=True)
    assert (tmp_path / "notes.txt").read_text() == "mine"
    assert not {"decision.csv", "checkpoint.npz", "report.html"} & {path.name for path in tmp_path.iterdir()}


def test_a_diverged_run_writes_no_decision_and_spares_an_earlier_one(tmp_path):
    wild = {"method": "silmd", "follower_step": 50.0, "out": tmp_path, "overwrite": True}
    with pytest.raises(scgray.SolverError):
        scgray.solve("hearn-toll-3", **wild)
    failed = scgray.read_result(tmp_path)
    assert (failed.status, failed.objective, len(failed.decision)) == ("failed", None, 0)

    good = scgray.solve("hearn-toll-3", out=tmp_path, overwrite=True, report=False)
    with pytest.raises(scgray.SolverError):
        scgray.solve("hearn-toll-3", **wild)
    assert scgray.read_result(tmp_path).summary == good.summary


@pytest.mark.parametrize("method", ["dolmd", "silmd"])
def test_unrolled_methods_resume_exactly(city, tmp_path, method):
    unbroken = scgray.solve(city, method=method, max_iter=24)
    for max_iter in (5, 11, 24):
        resumed = scgray.solve(
            city, method=method, max_iter=max_iter, out=tmp_path, resume=True, report=False
        )

    assert resumed.decision.equals(unbroken.decision)
    assert resumed.history["objective"].equals(unbroken.history["objective"])


@pytest.mark.parametrize("method", ["auto", "adjoint", "penalty"])
def test_other_methods_go_on_from_their_best_with_the_budget_left(city, tmp_path, method):
    first = scgray.solve(city, method=method, max_evals=6, out=tmp_path, report=False)
    second = scgray.solve(city, method=method, max_evals=20, out=tmp_path, resume=True, report=False)

    assert (first.evaluations, second.evaluations) == (6, 20)
    assert second.objective < first.objective
    assert second.history["objective"][: first.iterations].equals(first.history["objective"])


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
@pytest.mark.parametrize("method", ["auto", "dolmd"])
def test_a_signal_leaves_the_best_so_far_and_can_be_resumed(city, tmp_path, method, number):
    rows, handler = [], signal.getsignal(number)

    def progress(row):
        rows.extend([row] * (row["stage"] == "solve"))
        if row["stage"] == "solve" and len(rows) == 5:
            os.kill(os.getpid(), number)

    stopped = scgray.solve(city, method=method, out=tmp_path, progress=progress, report=False)
    assert scgray.read_result(tmp_path).status == stopped.status == "interrupted"
    assert stopped.objective < stopped.baseline_objective
    assert signal.getsignal(number) is handler

    resumed = scgray.solve(city, method=method, out=tmp_path, resume=True, max_evals=30, report=False)
    assert resumed.objective < stopped.objective


@pytest.mark.parametrize(
    ("scenario", "options", "named"),
    [
        ({"network": {"demand_scale": 1.1}}, {}, "settings"),
        ({"leader": {"candidates": pd.DataFrame({"link": [1, 2, 3]})}}, {}, "leader.candidates"),
        ({}, {"horizon": 7}, "horizon"),
        ({}, {"seed": 1}, "seed"),
    ],
)
def test_resume_refuses_changed_inputs(tmp_path, scenario, options, named):
    scgray.solve("hearn-toll-3", method="silmd", max_iter=3, out=tmp_path, report=False)
    with pytest.raises(scgray.InputError, match=f"have changed: .*{named}"):
        scgray.solve(
            scgray.load("hearn-toll-3", **scenario), method="silmd", out=tmp_path, resume=True, **options
        )


def test_a_damaged_checkpoint_and_a_newer_format_are_named(tmp_path):
    scgray.solve("hearn-toll-3", method="silmd", max_iter=3, out=tmp_path, report=False)
    checkpoint, summary = tmp_path / "checkpoint.npz", tmp_path / "result.json"
    checkpoint.write_bytes(checkpoint.read_bytes()[:500])
    summary.write_text(summary.read_text().replace('"format_version": 1', '"format_version": 2'))

    with pytest.raises(scgray.InputError, match=r"checkpoint\.npz: damaged"):
        scgray.solve("hearn-toll-3", method="silmd", out=tmp_path, resume=True)
    with pytest.raises(scgray.InputError, match="newer scgray"):
        scgray.read_result(tmp_path)


@pytest.mark.parametrize(("method", "objective"), [("silmd", 2451.044), ("auto", 2401.502)])
def test_stored_runs_of_format_1_open_and_resume(tmp_path, method, objective):
    folder = shutil.copytree(SAMPLES / f"{method}-format-1", tmp_path / "run")
    stored = scgray.read_result(folder)
    assert (stored.status, len(stored.flows), len(stored.decision)) == ("limit", 18, 3)
    assert scgray.assign("hearn-toll-3", decision=stored.decision).objective == pytest.approx(
        stored.objective
    )
    assert stored.report().exists()

    resumed = scgray.solve("hearn-toll-3", method=method, out=folder, resume=True, report=False)
    assert resumed.objective == pytest.approx(objective, abs=5e-3)
    np.testing.assert_array_equal(
        resumed.history["objective"][: stored.iterations], stored.history["objective"]
    )


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"method": "dolmdd"}, "Did you mean 'dolmd'"),
        ({"horizonn": 3}, "Did you mean 'horizon'"),
        ({"horizon": 0}, "horizon = 0"),
        ({"leader_step": float("nan")}, "leader_step = nan"),
        ({"time_limit": -1}, "time_limit = -1"),
        ({"seed": -1}, "seed = -1"),
        ({"start": "rmtc"}, "Did you mean 'rmct'"),
        ({"engine": "gpu"}, "engine = 'gpu'"),
        ({"method": "dolmd", "mirror": "entropic"}, "needs a leader.budget"),
        ({"resume": True}, "pass it as `out`"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(scgray.InputError, match=message):
        scgray.solve("hearn-toll-3", **arguments)
