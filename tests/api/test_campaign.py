"""`campaign` in one process. tests/distributed/test_campaign.py has it on workers."""

import json
import shutil
import signal
import tomllib
from functools import partial
from pathlib import Path

import pandas as pd
import pytest
from typer.testing import CliRunner

import scgray
from benchmarks.paper import plan_of
from benchmarks.published import TABLES
from scgray.api.campaign_plan import read_plan
from scgray.cli.main import app
from scgray.methods.contest import Entrant
from scgray.runs.campaign import dispatch
from scgray.runs.campaign.queue import Run, RunQueue
from scgray.runs.compute import Compute
from scgray.scenario.keys.variation import VariationKeys
from scgray.scenario.variation import varied
from tests.methods.own import Failing, Shrinking
from tests.methods.variants import variant
from tests.projects import BRIDGE, braess
from tests.studies import STUDIES, study

SAMPLES = Path(__file__).parents[1] / "samples"
COLUMNS = (
    "scenario,variation,method,seed,status,objective,baseline_objective,score,evaluations,seconds,message"
)
PLAN = {
    "scenarios": ["hearn-toll-3"],
    "seeds": [0, 1],
    "max_iter": 3,
    "methods": [
        {"name": "SilMD-10", "method": "silmd", "horizon": 10},
        {"name": "mine", "method": Shrinking, "start": [9, 9, 9], "part": 0.5},
    ],
    "variations": [{"name": "base"}, {"name": "growth", "demand": 1.1, "leader": {"upper": 20}}],
}


@pytest.fixture
def entered(monkeypatch):
    """The method and seed of each run that is made."""
    seen, enter = [], dispatch.enter
    monkeypatch.setattr(
        dispatch,
        "enter",
        lambda engine, one, **how: seen.append((one.name, one.seed)) or enter(engine, one, **how),
    )
    return seen


def command(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)))


def test_each_row_is_what_solve_gives(tmp_path):
    events = []
    scgray.campaign(PLAN, out=tmp_path, report=False, progress=events.append)
    result = scgray.read_result(tmp_path)
    assert (tmp_path / "runs.csv").read_text().startswith(COLUMNS)
    assert (result.status, len(result.runs)) == ("complete", 8)
    assert [event["done"] for event in events] == list(range(9))
    assert events[1]["seconds_left"] > events[-1]["seconds_left"]

    grown = scgray.load("hearn-toll-3", network={"demand_scale": 1.1}, leader={"upper": 20})
    mine = {"method": Shrinking, "start": [9, 9, 9], "part": 0.5, "max_iter": 3}
    alone = [scgray.solve(grown, seed=seed, **mine) for seed in (0, 1)]
    rows = "variation == 'growth' and method == 'mine'"
    runs, (mean,) = result.runs.query(rows), result.means.query(rows).itertuples()
    assert list(runs["objective"]) == [run.objective for run in alone]
    assert list(runs["baseline_objective"]) == [run.baseline_objective for run in alone]
    assert (
        runs["overrides"]
        .iloc[0]
        .startswith("demand × 1.1; leader.upper = 20; method = shrinking; part = 0.5")
    )
    assert mean.objective_mean == pytest.approx((alone[0].objective + alone[1].objective) / 2)
    assert mean.objective_std == pytest.approx(abs(alone[0].objective - alone[1].objective) / 2**0.5) != 0
    decision = result.decisions.query(f"{rows} and seed == 1")[list(alone[1].decision)]
    pd.testing.assert_frame_equal(decision.reset_index(drop=True), alone[1].decision, check_dtype=False)
    curve = result.run_curves.query(f"{rows} and seed == 1")
    assert list(curve["evaluations"]) == [0, 2, 3, 4, 4]
    assert list(curve["objective"][1:-1]) == pytest.approx(list(alone[1].history["objective"]))


def test_a_method_may_go_on_from_another_ones_answer():
    methods = [
        {"name": "first", "method": "rmct", "delta": 0.1},
        {"method": "sab", "after": "first", "max_iter": 2},
    ]
    runs = scgray.campaign({"scenarios": ["hearn-toll-3"], "methods": methods}).runs
    first = scgray.solve("hearn-toll-3", method="rmct", delta=0.1)
    second = scgray.solve("hearn-toll-3", method="sab", start=first, max_iter=2)
    assert list(runs["objective"]) == [first.objective, second.objective]
    assert runs["evaluations"][1] == second.evaluations


@pytest.mark.filterwarnings("ignore::scgray.ScgrayWarning")
@pytest.mark.parametrize(
    "make",
    [
        lambda: braess(BRIDGE | {"project": "007", "action": "add", "cost": 1}),
        *(
            pytest.param(make, marks=pytest.mark.slow)
            for make in (
                lambda: scgray.load("hearn-toll-3", leader={"candidates": "all", "max_links": [1, 2]}),
                *(
                    partial(variant, name)
                    for name in ("per-class tolls", "trucks", "autonomy", "toll budget")
                ),
                *(partial(study, name) for name in STUDIES),
            )
        ),
    ],
)
def test_earlier_runs_leave_no_trace_in_any_kind_of_problem(make):
    problem, variation = make(), {"name": "x", "demand": 0.9, "value_of_time": 2, "capacity": 1.1}
    plan = {"scenarios": [problem], "variations": [variation], "seeds": [0, 1], "max_evals": 40}
    result = scgray.campaign(plan)
    alone = scgray.solve(varied(problem, VariationKeys(**variation)), seed=1, max_evals=40)
    assert result.runs["objective"][1] == alone.objective
    assert list(result.decisions.query("seed == 1")["value"]) == list(alone.decision["value"])


def test_a_failed_run_is_a_row():
    with pytest.warns(scgray.ScgrayWarning, match="1 run failed.*seed 0: ZeroDivisionError"):
        result = scgray.campaign(PLAN | {"methods": [Failing], "variations": []})
    assert list(result.runs["status"]) == ["failed", "limit"]
    assert result.means[["runs", "results", "failed"]].iloc[0].tolist() == [2, 1, 1]


def test_only_what_is_missing_new_or_changed_runs_again(tmp_path, entered):
    def run(plan, **how):
        entered.clear()
        return scgray.campaign(plan | {"variations": []}, out=tmp_path, report=False, **how)

    cut = run(PLAN, progress=lambda event: event["done"] == 3 and signal.raise_signal(signal.SIGINT))
    assert (cut.status, list(cut.runs["status"]).count("interrupted")) == ("interrupted", 1)
    with pytest.raises(scgray.InputError, match="already holds a run"):
        run(PLAN)
    journal = tmp_path / "campaign.jsonl"
    journal.write_bytes(journal.read_bytes()[:-20])  # as a kill may leave it
    whole = run(PLAN, resume=True)
    assert (whole.status, len(entered)) == ("complete", 2)

    grown = run(PLAN | {"seeds": [2, 0, 1]}, resume=True)
    assert sorted(entered) == [("SilMD-10", 2), ("mine", 2)]
    pd.testing.assert_frame_equal(grown.runs.query("seed < 2").reset_index(drop=True), whole.runs)
    with pytest.warns(scgray.ScgrayWarning, match="leave out 4 stored runs"):
        run(PLAN | {"methods": [PLAN["methods"][0] | {"horizon": 5}, PLAN["methods"][1]]}, resume=True)
    assert entered == [("SilMD-10", 0), ("SilMD-10", 1)]
    run(PLAN | {"seeds": [2, 0, 1]}, overwrite=True)
    assert len(entered) == 6


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("seed = [1]", "line 2: seed is not a known key. Did you mean 'seeds'"),
        ("seeds = [1, 1]", "seeds[2] repeats '1'"),
        ("seeds = 5", "seeds should be a list"),
        ("seeds = []", "should not be empty"),
        ('methods = ["sab", "sab"]', "methods[2] repeats 'sab'"),
        ('[[variations]]\nname = "a"\n[[variations]]\nname = "A"', "line 4: variations[2] repeats 'A'"),
        ('[[variations]]\nname = "a"\ndemnad = 2', "line 4: variations[1].demnad is not a known key"),
        ('[[variations]]\nname = "a"\nleader.uper = 2', "variations[1] fails on hearn-toll-3: leader.uper"),
        ('[[methods]]\nmethod = "silmd"\nhorizont = 2', "Did you mean 'horizon'"),
        ('[[methods]]\nmethod = "silmd"\nseed = 2', "Give the plan seeds"),
        ('[[methods]]\nname = "SilMD-10"', "There is no method 'SilMD-10'"),
        ('methods = ["sab", "ioa"]', "methods[2] cannot be run on hearn-toll-3: ioa is for capacity"),
        ('[[methods]]\nmethod = "sab"\nafter = "sab"', "names no earlier method"),
        ('[[methods]]\nmethod = "sab"\nstart = "none.csv"', "none.csv: the start is not"),
        ('[[methods]]\nmethod = "sab"\nscenarios = ["city"]', "has 'city'"),
        (f"seeds = {list(range(1001))}\nmethods = {['sab'] * 1000}", "has 1,001,000 runs"),
    ],
    ids=lambda text: text[:40],
)
def test_a_bad_plan_is_refused_before_any_work(tmp_path, entered, keys, message):
    (tmp_path / "plan.toml").write_text(f'scenarios = ["hearn-toll-3"]\n{keys}')
    shown = command("campaign", tmp_path / "plan.toml", "--out", tmp_path / "out")
    assert (shown.exit_code, entered, (tmp_path / "out").exists()) == (2, [], False)
    assert message in shown.stderr


def test_scenarios_need_names_of_their_own():
    with pytest.raises(scgray.InputError, match=r"scenarios\[2\] repeats 'hearn-toll-3'"):
        scgray.campaign({"scenarios": ["hearn-toll-3", scgray.load("hearn-toll-3", leader={"upper": 1})]})


@pytest.mark.parametrize("names", [["007", "1e3"], ["=1+1", "<script>$x^$[/b]"], ["NA", "../up"]])
def test_names_stay_text(tmp_path, monkeypatch, names):
    monkeypatch.chdir(tmp_path)
    tables = "".join(f'[[methods]]\nname = "{name}"\nmethod = "so"\n' for name in names)
    plan = f'scenarios = ["braess-capacity"]\nmax_iter = 1\n{tables}[[variations]]\nname = "{names[0]}"'
    Path("a; $b.toml").write_text(plan)
    shown = command("campaign", "a; $b.toml")
    assert shown.exit_code == 0, shown.output
    (folder,) = Path("runs").iterdir()
    assert folder.name == "a-b-campaign"
    assert names[1] in shown.stdout
    result = scgray.read_result(folder)
    for table in (result.runs, result.means, result.decisions, result.run_curves):
        assert (list(table["method"].unique()), set(table["variation"])) == (names, {names[0]})
    assert ",=1" not in (folder / "runs.csv").read_text()
    page = (folder / "report.html").read_text(encoding="utf-8")
    assert "<script" not in page
    assert f">{names[0]}<" in page


def test_long_runs_go_first_and_workers_keep_their_problem():
    small, large, alike = scgray.load("braess-capacity"), *(scgray.load("hearn-toll-3") for _ in "ab")
    order = [(small, "quick"), *[(large, "quick"), (large, "slow")] * 3, *[(alike, "quick")] * 2]
    queue = RunQueue([Run(problem, Entrant(name, (), None, None, 0)) for problem, name in order])
    assert [queue.take(None), queue.take(None), queue.take(large)] == [1, 7, 2]
    queue.note(1, 1.0)
    queue.note(2, 10.0)
    assert 24 < queue.seconds_left() < 26
    assert [queue.take(large), queue.take(alike)] == [4, 8]
    assert [queue.take(alike) for _ in range(5)] == [6, 3, 5, 0, None]


@pytest.mark.parametrize("name", TABLES)
def test_the_papers_plans_have_its_rows(name):
    plan = plan_of(name)
    planned = {(scenario, keys["name"]) for keys in plan["methods"] for scenario in keys["scenarios"]}
    assert planned == {(row.scenario, row.label) for row in TABLES[name]}
    if name in ("braess", "hearn"):  # the others need third-party networks
        assert len(read_plan(plan, Compute()).series) == len(planned)


def test_a_campaign_of_format_1_opens_and_resumes(tmp_path, entered):
    folder = shutil.copytree(SAMPLES / "campaign-format-1", tmp_path / "campaign")
    stored = scgray.read_result(folder)
    assert stored.runs["objective"].min() == pytest.approx(31.8447, abs=1e-3)
    assert command("report", folder).exit_code == 0
    assert "SilMD-10" in (folder / "report.html").read_text(encoding="utf-8")
    assert len(stored.plot("evaluations").axes) == 2
    plan = tomllib.loads((folder / "plan.toml").read_text())
    resumed = scgray.campaign(plan | {"seeds": [0, 1, 2]}, out=folder, resume=True, report=False)
    assert {seed for _, seed in entered} == {2}
    assert json.loads((folder / "result.json").read_text())["reused"] == len(stored.runs)
    assert list(resumed.runs.query("seed < 2")["objective"]) == list(stored.runs["objective"])
