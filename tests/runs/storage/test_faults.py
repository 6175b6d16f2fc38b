"""Each file operation of each command fails in turn. The old run or the new one is whole, and users' files stay."""

import importlib
import json
import random
import shutil
import sys
import warnings
from contextlib import suppress
from functools import cache
from pathlib import Path

import pytest

import scgray
from scgray.runs.storage.folder import UNFINISHED
from scgray.runs.storage.swap import STAGING
from tests.runs.storage.faults import files_in, full_disk, one_error, watched

SAMPLES = Path(__file__).parents[2] / "samples"
USERS_FILES = {"notes.txt": b"mine", "skims.csv": b"mine too", "ioa/notes.txt": b"also mine"}
pytestmark = pytest.mark.usefixtures("quick", "replayed")


@cache
def problem():
    return scgray.load("braess-capacity")


@cache
def unsaved(max_iter):
    return scgray.solve(problem(), method="so", max_iter=max_iter)


def search(function, **arguments):
    return lambda out, **how: function(problem(), out=out, **{"max_iter": 2} | arguments | how)


COMMANDS = {
    "solve": search(scgray.solve, method="silmd"),
    "compare": search(scgray.compare, methods="ioa,so"),
    "sweep": search(scgray.sweep, method="silmd", space={"horizon": [5]}),
    "save": lambda out, max_iter=2, **how: unsaved(max_iter).save(out, **how),
}
# The command, what the folder holds before, and how it is run.
CASES = [
    *((command, None, {}) for command in COMMANDS),
    *((command, command, {"overwrite": True}) for command in COMMANDS),
    ("solve", "compare-format-1", {"overwrite": True}),
    ("compare", "sweep-format-1", {"overwrite": True}),
    ("solve", "solve", {"resume": True}),
    ("sweep", "sweep", {"resume": True}),
]
each_case = pytest.mark.parametrize(("command", "old", "how"), CASES, ids=lambda value: str(value))
some_or_all = pytest.mark.parametrize("points", [2, pytest.param(None, marks=pytest.mark.slow, id="all")])


@pytest.fixture
def replayed(monkeypatch):
    """Each search is computed once, and so stores the same bytes every time. Its checkpoints are replayed."""
    for module in ("solve", "compare", "sweep"):
        importlib.import_module(f"scgray.api.{module}")
    known, tables = {}, []

    def once(function, key):
        def call(*arguments, **keywords):
            name, checkpoints = (function, key(*arguments, **keywords)), []
            save = keywords.get("save")
            if name not in known:
                known[name] = (
                    function(*arguments, **keywords | ({"save": checkpoints.append} if save else {})),
                    checkpoints,
                )
            answer, checkpoints = known[name]
            for checkpoint in checkpoints[-1:] * 2:  # the first is listed, and later ones replace it
                save(checkpoint)
            return answer

        return call

    def job_key(engine, job, resume=None, **_):
        return repr((job.chain, job.limits, resume is None))

    def result_key(problem, job, solved, settings):
        return id(solved), repr(settings)

    def table_key(table):
        tables.append(table)  # so that no other takes its id
        return id(table)

    for module, name, key in (
        ("scgray.runs.workbench", "find_references", lambda *_: None),
        ("scgray.runs.workbench", "warm_up", lambda *_: None),
        ("scgray.runs.outputs.summary", "version", lambda name: name),
        ("scgray.runs.sweep_trials", "solve_job", job_key),
        ("scgray.api.solve", "solve_job", job_key),
        ("scgray.runs.campaign.dispatch", "enter", job_key),
        *((f"scgray.api.{name}", "solve_result", result_key) for name in ("solve", "compare", "sweep")),
        ("scgray.runs.storage.contents", "csv_bytes", table_key),
    ):
        monkeypatch.setattr(sys.modules[module], name, once(getattr(sys.modules[module], name), key))


class Trial:
    """A command, a folder to run it in, and what it leaves there when nothing fails."""

    def __init__(self, base, command, old, how):
        self.command, self.how, self.has_old = COMMANDS[command], how, old is not None
        self.first, self.folder = base / "first", base / "run"
        if old in COMMANDS:
            COMMANDS[old](
                self.first, **({"trials": 1} if old == "sweep" and "resume" in how else {"max_iter": 1})
            )
        elif old:
            shutil.copytree(SAMPLES / old, self.first)
        for name, content in USERS_FILES.items():
            (self.first / name).parent.mkdir(parents=True, exist_ok=True)
            (self.first / name).write_bytes(content)
        self.before, self.seen = files_in(self.first), {}
        self.operations = self.run(lambda *_: None, may_fail=False)
        self.after = files_in(self.folder)

    def choose(self, points, seed):
        numbers = range(1, self.operations + 1)
        return random.Random(seed).sample(numbers, points) if points else numbers

    def run(self, before, may_fail=True):
        shutil.rmtree(self.folder, ignore_errors=True)
        shutil.copytree(self.first, self.folder)
        failures = (OSError, scgray.InputError) if may_fail else ()
        self.has_returned = False
        with (
            warnings.catch_warnings(action="ignore"),
            watched(self.folder, before) as count,
            suppress(*failures),
        ):
            self.command(self.folder, **self.how)
            self.has_returned = True
        return count[0]

    def check(self, folder, must_be_new=False):
        """Says which run the folder holds. Many operations, such as reads, leave the same behind."""
        files = files_in(folder)
        state = frozenset(
            (STAGING, b"") if name.startswith(STAGING) else (name, content) for name, content in files.items()
        )
        if state not in self.seen:
            self.seen[state] = self._open_and_replace(folder)
        assert self.seen[state] == "new" or not must_be_new
        return self.seen[state]

    def _open_and_replace(self, folder):
        if (folder / "result.json").exists():  # whole for other programs too, with no help from scgray
            seen = self._whole(files_in(folder))
        try:
            opened = scgray.read_result(folder)
        except scgray.InputError:
            assert not self.has_old
            seen = "none"
        else:
            seen = self._whole(files_in(folder))
            assert len(opened.flows)
        assert files_in(folder).items() >= USERS_FILES.items()

        self.command(folder, overwrite=True)
        assert files_in(folder).keys() == self.after.keys()
        assert files_in(folder).items() >= USERS_FILES.items()
        assert not (folder / UNFINISHED).exists()
        return seen

    def _whole(self, files):
        shown = {name for name in files if not name.startswith((".scgray", UNFINISHED))}
        is_same_run = files["result.json"] == self.before.get("result.json")
        if is_same_run and files.items() >= self.before.items():
            assert shown <= self.before.keys()
            return "old"
        summary = json.loads(files["result.json"])
        optional = {"report.html", "checkpoint.npz", "sweep.json"}  # their failure is a warning
        assert shown - optional == {name for name in self.after if not name.startswith(".")} - optional
        for name in shown - optional:
            assert files[name] == self.after[name], name
        assert files.get("report.html", b"").decode() in ("", f"report of {summary['seconds']}")
        return "new"


@each_case
@some_or_all
def test_a_kill_at_any_operation(tmp_path, command, old, how, points):
    """A killed process leaves the folder as it was before the operation that it did not reach."""
    trial, remains = Trial(tmp_path, command, old, how), []
    chosen = trial.choose(points, seed=0)

    def copy(number, needs_space):
        if number == 1 or number in chosen:
            remains.append(shutil.copytree(trial.folder, tmp_path / f"killed-{number}"))

    trial.run(copy, may_fail=False)
    seen = [trial.check(folder) for folder in [*remains, trial.folder]]
    assert (seen[0], seen[-1]) == ("old" if old else "none", "new")
    assert seen == sorted(seen, key=lambda run: run == "new")


@each_case
@some_or_all
@pytest.mark.parametrize("fault", [one_error, full_disk])
def test_an_error_at_any_operation(tmp_path, command, old, how, points, fault):
    trial = Trial(tmp_path, command, old, how)
    assert trial.operations > 30
    for number in trial.choose(points, seed=1 + (fault is full_disk)):
        trial.run(fault(number))
        trial.check(trial.folder, must_be_new=trial.has_returned)
