"""Nothing is removed until its replacement is complete, and nothing is removed that scgray did not write."""

import json
import os
import pickle
import shutil
import signal
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import scgray
from scgray.cli.main import app
from scgray.runs.storage.folder import UNFINISHED
from tests.runs.storage.faults import files_in, full_disk, watched

TESTS = Path(__file__).parents[2]
HEARN = "hearn-toll-3"
SILMD = {"method": "silmd", "max_iter": 8}
SWEEP = {"method": "silmd", "max_iter": 3, "space": {"horizon": [5, 10]}}
COMPARE = {"methods": "rmct,silmd", "max_iter": 8}
SEARCHES = [(scgray.solve, SILMD), (scgray.compare, COMPARE), (scgray.sweep, SWEEP)]
pytestmark = pytest.mark.usefixtures("quick")


class Killed(BaseException):
    """Ends a run with no chance to store its result."""


def midway(action):
    def progress(event):
        if event.get("iteration") == 4 or (event["stage"] == "sweep" and event["done"] == 1):
            action()

    return progress


def interrupt():
    raise KeyboardInterrupt


def kill():
    raise Killed


def command(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


@pytest.mark.parametrize("flags", [[], ["--resume"], ["--overwrite"]])
def test_an_input_is_never_written_over(tmp_path, monkeypatch, flags):
    monkeypatch.chdir(shutil.copytree(TESTS / "cases/solving/inputs-clobbered", tmp_path / "case"))
    before = files_in(Path())
    refused = command("solve", "s.toml", "--out", ".", *flags)
    assert refused.exit_code == 2
    assert "flows.csv is an input" in refused.stderr
    assert files_in(Path()) == before


def test_nor_is_an_input_that_scgray_wrote(tmp_path):
    scgray.solve(HEARN, out=tmp_path, **SILMD)
    problem = scgray.load(HEARN, leader={"candidates": tmp_path / "decision.csv"})
    before = (tmp_path / "decision.csv").read_bytes()
    with pytest.raises(scgray.InputError, match=r"decision\.csv is an input"):
        scgray.solve(problem, out=tmp_path, overwrite=True, **SILMD)
    scgray.assign(problem, out=tmp_path, overwrite=True)
    assert (tmp_path / "decision.csv").read_bytes() == before
    assert scgray.read_result(tmp_path).decision.empty


@pytest.mark.parametrize("how", [{}, {"resume": True}, {"overwrite": True}])
@pytest.mark.parametrize("name", ["history.csv", "report.html", "result.json", "checkpoint.npz"])
def test_a_users_file_in_the_way_is_refused(tmp_path, name, how):
    (tmp_path / name).write_text("mine")
    with pytest.raises(scgray.InputError, match=f"{name} was not written by scgray"):
        scgray.solve(HEARN, out=tmp_path, **SILMD, **how)
    assert files_in(tmp_path) == {name: b"mine"}


@pytest.mark.parametrize("sample", ["auto", "silmd", "compare", "sweep"])
def test_a_folder_of_the_first_release_is_replaced_and_users_files_stay(tmp_path, sample):
    folder = shutil.copytree(TESTS / "samples" / f"{sample}-format-1", tmp_path / "run")
    names = ("report.html", "skims.csv", "links.geojson", "curves.csv", "trials.csv", "sweep.json")
    mine = {name: b"mine" for name in names if not (folder / name).exists()}
    for name, content in mine.items():
        (folder / name).write_bytes(content)
    scgray.assign(HEARN, out=folder, overwrite=True)
    scgray.assign(HEARN, out=tmp_path / "fresh")
    assert files_in(folder).keys() == files_in(tmp_path / "fresh").keys() | mine.keys()
    assert files_in(folder).items() >= mine.items()


@pytest.mark.parametrize("has_manifest", [True, False])
@pytest.mark.parametrize("name", ["result.json", "flows.csv", "checkpoint.npz", ".scgray-files.json"])
def test_a_damaged_run_can_be_overwritten(tmp_path, name, has_manifest):
    scgray.solve(HEARN, out=tmp_path, report=False, **SILMD)
    if not has_manifest:
        (tmp_path / ".scgray-files.json").unlink()
    (tmp_path / name).write_text("damaged")
    new = scgray.solve(HEARN, out=tmp_path, overwrite=True, **SILMD)
    assert scgray.read_result(tmp_path).summary == new.summary


def test_a_manifest_does_not_outlive_its_run(tmp_path):
    scgray.solve(HEARN, out=tmp_path, **SILMD)
    for path in tmp_path.glob("[!.]*"):
        path.unlink()
    (tmp_path / "decision.csv").write_text("mine")
    scgray.assign(HEARN, out=tmp_path)
    assert (tmp_path / "decision.csv").read_text() == "mine"


def test_any_table_or_file_is_kept_and_gives_way_to_a_users(tmp_path):
    zones = pd.DataFrame({"district": ["007", "1e3"], "trips": [1.5, np.nan], "bound": [None, None]})
    result = scgray.assign(HEARN)
    result = replace(
        result, _tables=result._tables | {"zones": zones}, _attachments={"curve.png": b"picture"}
    )
    (tmp_path / "zones.csv").write_text("mine")
    with pytest.warns(scgray.ScgrayWarning, match=r"The run's is zones-2\.csv"):
        result.save(tmp_path)
    stored = scgray.read_result(tmp_path)
    assert stored._tables["zones"]["district"].tolist() == ["007", "1e3"]
    assert stored._tables["zones"]["bound"].isna().all()
    assert stored._attachments == {"curve.png": b"picture"}

    scgray.assign(HEARN, out=tmp_path, overwrite=True)
    assert not {"zones-2.csv", "curve.png"} & files_in(tmp_path).keys()
    assert (tmp_path / "zones.csv").read_text() == "mine"


def test_an_optional_table_that_the_user_has_changed_stays(tmp_path):
    scgray.solve(HEARN, out=tmp_path, **SILMD)
    (tmp_path / "zones.csv").write_text("mine")
    with pytest.warns(scgray.ScgrayWarning, match=r"The run's is zones-2\.csv"):
        new = scgray.solve(HEARN, out=tmp_path, overwrite=True, **SILMD)
    assert (tmp_path / "zones.csv").read_text() == "mine"
    assert scgray.read_result(tmp_path).zones["zone"].tolist() == new.zones["zone"].tolist()


def test_exports_go_with_their_run_unless_they_are_the_users(tmp_path):
    scgray.solve(HEARN, out=tmp_path, report=False, **SILMD).report(tmp_path / "report.html")
    assert command("report", tmp_path, "--skims").exit_code == 0
    (tmp_path / "skims.csv").write_text("edited")
    assert "skims-2.csv" in command("report", tmp_path, "--skims").stdout
    scgray.assign(HEARN, out=tmp_path, overwrite=True)
    assert not {"report.html", "skims-2.csv"} & files_in(tmp_path).keys()
    assert (tmp_path / "skims.csv").read_text() == "edited"


@pytest.mark.parametrize(("run", "arguments"), SEARCHES)
def test_a_run_saved_over_itself_keeps_all_its_files(tmp_path, run, arguments):
    run(HEARN, out=tmp_path, **arguments)
    before = files_in(tmp_path)
    scgray.read_result(tmp_path).save(tmp_path, overwrite=True)
    after = files_in(tmp_path)
    assert after.keys() == before.keys()
    assert all(after[name] == before[name] for name in before if not name.startswith("."))


@pytest.mark.parametrize(("run", "arguments"), SEARCHES)
def test_an_interrupted_overwrite_keeps_both_runs(tmp_path, run, arguments):
    scgray.solve("hearn-toll-2", out=tmp_path, **SILMD)
    before = files_in(tmp_path)
    with pytest.warns(scgray.ScgrayWarning, match="keeps its earlier run"):
        stopped = run(HEARN, out=tmp_path, overwrite=True, progress=midway(interrupt), **arguments)
    assert files_in(tmp_path).items() >= before.items()
    assert stopped.folder == tmp_path / UNFINISHED
    assert scgray.read_result(stopped.folder).status == "interrupted"

    how = {"overwrite": True} if run is scgray.compare else {"resume": True}
    finished = run(HEARN, out=tmp_path, **arguments, **how)
    assert scgray.read_result(tmp_path).objective == finished.objective == run(HEARN, **arguments).objective
    assert not (tmp_path / UNFINISHED).exists()


def test_the_earlier_run_still_resumes_and_spares_the_unfinished_one(tmp_path):
    scgray.solve("hearn-toll-2", out=tmp_path, **SILMD)
    with pytest.warns(scgray.ScgrayWarning, match="keeps its earlier run"):
        scgray.solve(HEARN, out=tmp_path, overwrite=True, progress=midway(interrupt), **SILMD)
    unfinished = files_in(tmp_path / UNFINISHED)
    assert scgray.solve("hearn-toll-2", out=tmp_path, resume=True, method="silmd", max_iter=9).iterations == 9
    assert files_in(tmp_path / UNFINISHED) == unfinished


def test_a_killed_sweep_is_safe_from_solve_and_resumes(tmp_path):
    with pytest.raises(Killed):
        scgray.sweep(HEARN, out=tmp_path, progress=midway(kill), **SWEEP)
    before = files_in(tmp_path)
    with pytest.raises(scgray.InputError, match=r"already holds a run .* no checkpoint\.npz"):
        scgray.solve(HEARN, out=tmp_path, resume=True, **SILMD)
    with pytest.raises(Killed):
        scgray.solve(HEARN, out=tmp_path, overwrite=True, progress=midway(kill), **SILMD)
    assert files_in(tmp_path).items() >= before.items()
    resumed = scgray.sweep(HEARN, out=tmp_path, resume=True, **SWEEP)
    assert (tmp_path / "trials.csv").read_bytes().startswith(before["trials.csv"])
    assert len(resumed.trials) == 3


@pytest.mark.parametrize(("run", "arguments"), SEARCHES)
def test_a_second_run_into_a_folder_is_refused(tmp_path, run, arguments):
    refusals = []

    def second():
        refusals.append(command("assign", HEARN, "--out", tmp_path, "--overwrite"))

    first = run(HEARN, out=tmp_path, progress=midway(second), **arguments)
    assert {refusal.exit_code for refusal in refusals} == {2}
    assert "in use by another run" in refusals[0].stderr
    assert scgray.read_result(tmp_path).summary == first.summary


def test_a_killed_process_leaves_no_lock(tmp_path):
    script = (
        "import pathlib, sys; from scgray.runs.storage.lock import locked\n"
        "with locked(pathlib.Path(sys.argv[1])): print(flush=True); input()"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", script, tmp_path], **pipes) as holder:
        holder.stdout.readline()
        with pytest.raises(scgray.InputError, match="in use by another run"):
            scgray.assign(HEARN, out=tmp_path)
        holder.kill()
    assert scgray.assign(HEARN, out=tmp_path).folder == tmp_path


def test_on_a_full_disk_the_search_ends_and_its_result_is_shown(tmp_path):
    scgray.solve("hearn-toll-2", out=tmp_path, **SILMD)
    before, expected = files_in(tmp_path), scgray.solve(HEARN, **SILMD)

    def full(number, needs_space):
        if (tmp_path / ".scgray.lock").exists():
            full_disk(0)(number, needs_space)

    arguments = ("solve", HEARN, "--method", "silmd", "--max-iter", 8, "--out", tmp_path, "--overwrite")
    with watched(tmp_path, full):
        shown, as_json = command(*arguments, "--quiet"), command(*arguments, "--json")
        with (
            pytest.warns(scgray.ScgrayWarning, match="progress could not be saved"),
            pytest.raises(OSError, match="No space left") as raised,
        ):
            scgray.solve(HEARN, out=tmp_path, overwrite=True, **SILMD)
    assert pickle.loads(pickle.dumps(raised.value)).result.decision.equals(expected.decision)
    assert (shown.exit_code, as_json.exit_code) == (1, 1)
    assert f"{expected.objective:,.10g}" in shown.stdout
    assert expected.decision.to_csv(index=False, lineterminator="\n") in shown.stdout
    assert json.loads(as_json.stdout)["decision"] == expected.decision.to_dict("records")
    assert files_in(tmp_path) == before


@pytest.mark.parametrize(("run", "arguments"), [*SEARCHES, (scgray.assign, {})])
def test_an_exception_in_progress_is_a_warning(tmp_path, run, arguments):
    with pytest.warns(scgray.ScgrayWarning, match="`progress` raised ZeroDivisionError") as warned:
        run(HEARN, out=tmp_path, progress=lambda event: 1 / 0, **arguments)
    assert sum("`progress`" in str(warning.message) for warning in warned) == 1
    assert scgray.read_result(tmp_path).objective == run(HEARN, **arguments).objective


@pytest.mark.skipif(not hasattr(signal, "SIGPIPE"), reason="needs POSIX pipes")
def test_a_closed_pipe_does_not_end_the_run(tmp_path):
    reader, writer = os.pipe()
    os.close(reader)
    arguments = ["solve", HEARN, "--method", "silmd", "--max-iter", "8", "--no-report", "--out", tmp_path]
    done = subprocess.run([sys.executable, "-m", "scgray", *arguments], stdout=writer, stderr=writer)
    os.close(writer)
    assert (done.returncode, scgray.read_result(tmp_path).iterations) == (0, 8)


def test_resume_passes_over_folders_with_nothing_to_resume(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    arguments = ("solve", HEARN, "--method", "silmd", "--json", "--max-iter")
    assert command(*arguments, 3, "--horizon", 0).exit_code == 2
    assert not Path("runs").exists()
    first = json.loads(command(*arguments, 3).stdout)
    Path(f"runs/{HEARN}-silmd-2").mkdir()
    command(*arguments, 5, "--resume")
    assert (first["iterations"], scgray.read_result(f"runs/{HEARN}-silmd").iterations) == (3, 5)


@pytest.mark.parametrize("start", ["", "decision.csv"])
def test_a_run_that_started_from_its_own_folder_resumes_exactly(tmp_path, start):
    first = scgray.solve(HEARN, method="rmct", out=tmp_path)
    arguments = {"method": "silmd", "start": tmp_path / start, "out": tmp_path}
    scgray.solve(HEARN, max_iter=3, overwrite=True, **arguments)
    resumed = scgray.solve(HEARN, max_iter=8, resume=True, **arguments)
    assert resumed.decision.equals(scgray.solve(HEARN, start=first, **SILMD).decision)


def test_so_does_a_sweep(tmp_path):
    first = scgray.solve(HEARN, method="rmct", out=tmp_path)
    scgray.sweep(HEARN, start=tmp_path, out=tmp_path, overwrite=True, trials=2, **SWEEP)
    resumed = scgray.sweep(HEARN, start=tmp_path, out=tmp_path, resume=True, **SWEEP)
    assert resumed.trials["objective"].equals(scgray.sweep(HEARN, start=first, **SWEEP).trials["objective"])


def test_a_damaged_checkpoint_is_named_or_harmless(tmp_path):
    scgray.solve(HEARN, method="silmd", max_iter=3, out=tmp_path / "run", report=False)
    whole, expected = (tmp_path / "run/checkpoint.npz").read_bytes(), scgray.solve(HEARN, **SILMD)
    with np.load(tmp_path / "run/checkpoint.npz") as stored:
        arrays = dict(stored)
    header, problem, refusals = json.loads(arrays["header"].tobytes()), scgray.load(HEARN), []

    def damaged():
        for at in np.random.default_rng(0).integers(len(whole), size=40):
            yield lambda path, at=at: path.write_bytes(
                whole[:at] + bytes([whole[at] ^ 255]) + whole[at + 1 :]
            )
        for key in header:
            wrong = np.frombuffer(json.dumps(header | {key: "x"}).encode(), np.uint8)
            yield lambda path, wrong=wrong: np.savez(path, **arrays | {"header": wrong})
        for lost in arrays:
            yield lambda path, lost=lost: np.savez(path, **{k: v for k, v in arrays.items() if k != lost})

    for number, damage in enumerate(damaged()):
        folder = shutil.copytree(tmp_path / "run", tmp_path / str(number))
        damage(folder / "checkpoint.npz")
        try:
            assert scgray.solve(problem, out=folder, resume=True, **SILMD).objective == expected.objective
        except scgray.InputError as error:
            refusals.append(str(error))
    assert len(refusals) > 30
    assert all("checkpoint.npz: " in refusal for refusal in refusals)


def test_a_folder_from_elsewhere_cannot_reach_outside_itself(tmp_path):
    folder = scgray.assign(HEARN, out=tmp_path / "run").folder
    (tmp_path / "mine.csv").write_text("mine")
    manifest = json.loads((folder / ".scgray-files.json").read_text())
    manifest["files"]["mine.csv"] = {"role": "table", "file": "../mine.csv"}
    (folder / ".scgray-files.json").write_text(json.dumps(manifest))
    scgray.assign(HEARN, out=folder, overwrite=True)
    (folder / ".scgray-swap").mkdir()
    (folder / ".scgray-swap/.plan.json").write_text('{"remove": ["../mine.csv"]}')
    with pytest.raises(scgray.InputError, match="outside the folder"):
        scgray.read_result(folder)
    assert (tmp_path / "mine.csv").exists()
