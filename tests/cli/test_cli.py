import json
import os
import subprocess
import sys

import pytest
from typer.testing import CliRunner

from scgray.cli.main import app

LINKS = """<FIRST THRU NODE> 1
<END OF METADATA>
~ tail head capacity length time b power ;
1 2 10 1 1 0.15 4 ;
1 3 10 1 2 0.15 4 ;
3 2 10 1 1 0.15 4 ;
"""
FILES = {
    "net.tntp": LINKS,
    "trips.tntp": "<END OF METADATA>\nOrigin 1\n2 : 25;\n",
    "tolls.csv": "from,to\n1,2\n",
    "town.toml": '[network]\nlinks = "net.tntp"\ndemand = "trips.tntp"\n'
    '[leader]\nkind = "toll"\ncandidates = "tolls.csv"',
}


@pytest.fixture(autouse=True)
def town(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in FILES.items():
        (tmp_path / name).write_text(text)
    return tmp_path


def run(*arguments):
    return CliRunner().invoke(app, arguments, catch_exceptions=False)


def test_solve_sums_up_and_never_reuses_a_folder(town):
    first, second = run("solve", "town.toml"), run("solve", "town.toml", "--json", "--quiet")

    assert (first.exit_code, second.exit_code, second.stderr) == (0, 0, "")
    for label in ("Before", "After", "Lower bound", "Gain captured", os.path.join("runs", "town-auto")):
        assert label in first.stdout
    assert "objective" in first.stderr
    assert "\x1b" not in first.output
    assert json.loads(second.stdout) == json.loads((town / "runs/town-auto-2/result.json").read_text())
    assert (town / "runs/town-auto/report.html").exists()


def test_a_limit_warns_and_resume_finds_the_folder(town):
    limited = run("solve", "town.toml", "--method", "silmd", "--max-iter", "2", "--quiet", "--no-report")
    assert (limited.exit_code, limited.stdout) == (0, "")
    assert "warning: Stopped after 2 iterations" in limited.stderr

    resumed = json.loads(
        run("solve", "town.toml", "--method", "silmd", "--resume", "--json", "--no-report").stdout
    )
    assert resumed["status"] == "converged"
    assert [path.name for path in (town / "runs").iterdir()] == ["town-silmd"]


def test_assign_and_check_take_bare_files():
    selfish, optimal = (
        json.loads(run("assign", "net.tntp", "trips.tntp", "--json", *more).stdout)
        for more in ([], ["--system-optimum"])
    )
    assert optimal["total_travel_time"] < selfish["total_travel_time"]
    assert optimal["beckmann"] > selfish["beckmann"]
    assert json.loads(run("check", "net.tntp", "trips.tntp", "--json").stdout)["summary"]["total_trips"] == 25


@pytest.mark.parametrize("command", ["solve", "assign", "check"])
@pytest.mark.parametrize(
    ("name", "text", "expected"),
    [
        ("net.tntp", None, ["net.tntp"]),
        ("net.tntp", LINKS.replace("1 3 10 1 2 0.15 4", "1 3 10"), ["net.tntp", "5"]),
        ("net.tntp", LINKS.replace("1 3 10", "1 3 -10"), ["net.tntp", "5", "-10"]),
        ("net.tntp", LINKS.replace("1 3 10 1 2", "1 3 10 1 nan"), ["net.tntp", "5", "nan"]),
        ("tolls.csv", "from,to\n1,2\n2,3\n", ["tolls.csv", "3", "link"]),
        ("tolls.csv", "link\n[red]x\x1b[2J\n", ["tolls.csv", "[red]x"]),
        ("trips.tntp", FILES["trips.tntp"] + "Origin 2\n1 : 5;\n", ["trips.tntp", "5", "no route"]),
        ("town.toml", FILES["town.toml"] + "\nlower = 2\nbudget = 1", ["budget"]),
    ],
)
def test_bad_input_exits_2_with_its_place_and_cause(town, command, name, text, expected):
    (town / name).unlink() if text is None else (town / name).write_text(text)
    failed = run(command, "town.toml")

    assert failed.exit_code == 2
    for part in expected:
        assert part in failed.stderr
    assert "\x1b" not in failed.output
    assert not (town / "runs").exists()


def test_divergence_exits_1():
    failed = run("solve", "hearn-toll-3", "--method", "silmd", "--follower-step", "50")
    assert failed.exit_code == 1
    assert "diverged" in failed.stderr


def test_examples_lists_what_runs_by_name():
    assert "demo-city" in run("examples").stdout


@pytest.mark.parametrize(
    ("arguments", "absent"),
    [
        (["--help"], {"torch", "ray", "numba"}),
        (["solve", "--help"], {"torch", "ray", "numba"}),
        (["assign", "town.toml"], {"torch", "ray"}),
        (["solve", "town.toml", "--device", "cpu"], {"torch", "ray"}),
    ],
)
def test_commands_import_only_what_they_need(arguments, absent):
    command = [sys.executable, "-X", "importtime", "-m", "scgray", *arguments]
    log = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    imported = {line.rpartition("|")[2].strip() for line in log.splitlines()}
    assert "typer" in imported
    assert not absent & imported


@pytest.mark.parametrize(("chosen", "spins"), [({}, 3000), ({"OMP_WAIT_POLICY": "passive"}, 0)])
def test_idle_threads_soon_sleep_unless_the_user_has_chosen(chosen, spins):
    others = {name: value for name, value in os.environ.items() if "OMP_" not in name}
    command = [sys.executable, "-m", "scgray", "assign", "town.toml"]
    environment = others | chosen | {"OMP_DISPLAY_ENV": "verbose"}
    log = subprocess.run(command, capture_output=True, text=True, check=True, env=environment).stderr
    if "GOMP_SPINCOUNT" not in log:
        pytest.skip("needs GNU OpenMP")
    assert f"GOMP_SPINCOUNT = '{spins}'" in log


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
def test_a_terminal_gets_a_bar_with_objective_and_gap():
    import pty

    shown = bytearray()
    leader, follower = pty.openpty()
    command = [sys.executable, "-m", "scgray", "solve", "town.toml", "--method", "dolmd", "--no-report"]
    with subprocess.Popen(command, stdout=follower, stderr=follower, env=os.environ | {"TERM": "xterm"}):
        os.close(follower)
        try:
            while chunk := os.read(leader, 4096):
                shown += chunk
        except OSError:  # Linux's way to say that the other end has closed
            pass
    os.close(leader)
    for part in ("━", "objective", "gap", "Lower bound"):
        assert part in shown.decode()
