import json
import os
import shlex
import shutil
import signal
from pathlib import Path

import pytest
from ray import tune
from ray.tune.schedulers import ASHAScheduler, HyperBandScheduler
from ray.tune.search.optuna import OptunaSearch
from tensorboardX.proto.event_pb2 import Event
from typer.testing import CliRunner

import scgray
from scgray.cli.main import app
from scgray.distributed.proposers import make_proposer
from scgray.distributed.space import Space
from scgray.methods.paper.silmd import SilMD
from tests.methods.own import Shrinking

pytestmark = [
    pytest.mark.usefixtures("embedded_ray"),
    pytest.mark.filterwarnings("ignore:.*take turns"),
]

SAMPLE = Path(__file__).parents[1] / "samples" / "sweep-format-1"
COLUMNS = (
    "trial status objective score follower_step leader_step leader_decay horizon iterations seconds message"
)
DEFAULTS = {"follower_step": None, "leader_step": None, "leader_decay": None, "horizon": 40}


def repeated(result, folder):
    words = shlex.split(result.summary["repeat_command"])
    assert words[:2] == ["scgray", "solve"]
    assert CliRunner().invoke(app, [*words[1:], "--out", str(folder), "--no-report"]).exit_code == 0
    return scgray.read_result(folder)


def test_a_sweep_of_sioux_falls_beats_the_defaults_and_the_paper(scenario, tmp_path):
    path = scenario("sioux-falls-toll")
    result = scgray.sweep(path, method="silmd", trials=24, workers=2, out=tmp_path / "sweep")
    trials = result.trials
    assert list(trials["trial"]) == list(range(1, 25))
    assert result.objective == trials["objective"].min()
    assert result.objective <= trials["objective"][0] == scgray.solve(path, method="silmd").objective
    assert result.summary["score"] <= 0.237
    assert "stopped" in set(trials["status"])
    assert repeated(result, tmp_path / "again").objective == result.objective


def test_a_grid_from_the_command_line_survives_divergence(tmp_path):
    space = ["--space", "follower-step=auto,1000", "--space", "horizon=5,40"]
    arguments = ["sweep", "hearn-toll-3", "--method", "dolmd", *space, "--max-iter", "30", "--workers", "1"]
    done = CliRunner().invoke(
        app, [*arguments, "--no-early-stop", "--out", str(tmp_path / "sweep"), "--json"]
    )
    assert done.exit_code == 0, done.output
    result = scgray.read_result(tmp_path / "sweep")
    trials = result.trials
    assert json.loads(done.stdout) == result.summary
    assert list(trials.columns) == COLUMNS.split()
    assert list(zip(trials["follower_step"].fillna(0), trials["horizon"], strict=True)) == [
        (0, 40),
        (0, 5),
        (1000, 5),
        (1000, 40),
    ]
    assert list(trials["status"][2:]) == ["diverged"] * 2
    assert trials["objective"][2:].isna().all()
    files = {path.name for path in result.folder.iterdir()}
    assert files >= {"trials.png", "report.html", "decision.csv", "flows.csv", "history.csv"}
    assert repeated(result, tmp_path / "again").decision.equals(result.decision)


def test_a_trial_that_was_stopped_early_is_a_true_run(tmp_path):
    options = {"method": "silmd", "gap": 1e-30, "follower_step": 0.05}
    space = {"leader_step": [1e-2, 1e-3, 1e-4, 1e-5, 1e-6]}
    start = tmp_path / "start.csv"
    scgray.solve("hearn-toll-3", method="silmd", max_iter=1).decision.assign(value=3.0).to_csv(
        start, index=False
    )
    result = scgray.sweep("hearn-toll-3", space=space, max_iter=270, workers=1, start=start, **options)
    stopped = result.trials[result.trials["status"] == "stopped"]
    assert len(stopped)
    for trial in stopped.itertuples():
        settings = {"leader_step": trial.leader_step, "max_iter": trial.iterations}
        assert scgray.solve("hearn-toll-3", start=start, **options, **settings).objective == trial.objective
    assert repeated(result, tmp_path / "again").objective == result.objective


@pytest.mark.slow
def test_trials_compose_with_shards(tmp_path):
    space = {"horizon": [5, 10]}
    result = scgray.sweep("demo-city", method="silmd", space=space, max_iter=5, workers=2, shards=2)
    assert len(result.trials) == 3
    assert repeated(result, tmp_path).objective == result.objective


@pytest.mark.slow
def test_a_trial_whose_actor_dies_runs_again(tmp_path):
    driver = os.getpid()

    def objective(flow, time, decision):
        if os.getpid() != driver and not (tmp_path / "killed").exists():
            (tmp_path / "killed").touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return (flow * time).sum()

    problem = scgray.load("hearn-toll-3", leader={"objective": objective})
    result = scgray.sweep(problem, method="silmd", trials=3, max_iter=5, workers=1)
    assert (tmp_path / "killed").exists()
    assert result.trials["objective"].notna().sum() == 3 - sum(result.trials["status"] == "diverged")
    assert result.summary["repeat_command"] is None


def test_a_sweep_of_format_1_opens_and_resumes(tmp_path):
    stored = scgray.read_result(SAMPLE)
    assert list(stored.trials.columns) == COLUMNS.split()
    assert stored.objective == stored.trials["objective"].min()
    folder = shutil.copytree(SAMPLE, tmp_path / "sweep")
    arguments = {"method": "silmd", "max_iter": 30, "workers": 1, "out": folder, "report": False}
    with pytest.raises(scgray.InputError, match="already holds a run"):
        scgray.sweep("hearn-toll-3", **arguments)
    with pytest.raises(scgray.InputError, match="these have changed: seed"):
        scgray.sweep("hearn-toll-3", resume=True, seed=1, **arguments)
    resumed = scgray.sweep("hearn-toll-3", resume=True, trials=len(stored.trials) + 1, **arguments)
    assert resumed.trials["objective"][:-1].equals(stored.trials["objective"])
    (folder / "trials.csv").write_text("trial,status\n1,")
    with pytest.raises(scgray.InputError, match=r"trials\.csv: damaged"):
        scgray.sweep("hearn-toll-3", resume=True, **arguments)


def events(path):
    data = path.read_bytes()
    while data:
        length = int.from_bytes(data[:8], "little")
        yield Event.FromString(data[12 : 12 + length])
        data = data[16 + length :]


def test_any_option_of_any_method_and_curves_for_tensorboard(tmp_path):
    arguments = {"method": "sab", "space": {"sensitivity": ["extreme-point"], "gap": [1e-4]}, "workers": 1}
    arguments |= {"max_iter": 4, "out": tmp_path / "sweep"}
    scgray.sweep("hearn-toll-3", trials=1, report=False, **arguments)
    result = scgray.sweep("hearn-toll-3", resume=True, **arguments)
    assert list(result.trials["sensitivity"]) == ["qr", "extreme-point"]
    assert ">extreme-point<" in (result.folder / "report.html").read_text(encoding="utf-8")
    assert repeated(result, tmp_path / "again").objective == result.objective
    for trial in result.trials.itertuples():
        (file,) = (result.folder / "tensorboard" / f"trial-{trial.trial}").glob("*tfevents*")
        *curve, last = [(one.step, value) for one in events(file) for value in one.summary.value]
        assert [step for step, _ in curve] == list(range(1, trial.iterations + 1))
        assert (last[1].tag, last[1].simple_value) == ("objective", pytest.approx(trial.objective))


class Watcher(tune.Callback):
    def __init__(self):
        self.seen = []

    def on_trial_result(self, iteration, trials, trial, result, **info):
        self.seen.append((trial.config["part"], result["iterations"], result["objective"]))


@pytest.mark.parametrize(
    "parts",
    [
        lambda: {
            "scheduler": ASHAScheduler("iterations", reduction_factor=2),
            "search_alg": OptunaSearch(seed=0),
        },
        pytest.param(lambda: {"scheduler": HyperBandScheduler(max_t=3)}, marks=pytest.mark.slow),
    ],
)
def test_tunes_own_parts_drive_a_users_method(parts):
    watcher, space = Watcher(), {"part": tune.loguniform(0.01, 0.2)}
    arguments = {"method": Shrinking, "start": [9, 9, 9], "max_iter": 4}
    result = scgray.sweep(
        "hearn-toll-3", space=space, trials=5, workers=1, callbacks=[watcher], **arguments, **parts()
    )
    assert len(result.trials) == 5
    assert "stopped" in set(result.trials["status"]) or "search_alg" not in parts()  # HyperBand needs company
    assert result.trials["part"][1:].between(0.01, 0.2).all()
    for trial in result.trials.itertuples():
        assert (trial.part, trial.iterations, trial.objective) in watcher.seen
        alone = scgray.solve("hearn-toll-3", part=trial.part, **arguments | {"max_iter": trial.iterations})
        assert alone.objective == trial.objective


def test_proposals_stay_in_the_space_and_differ_after_a_resume():
    space = Space.of({"leader_step": (0.1, 10), "leader_decay": (0, 1), "horizon": [5, 7]}, SilMD())
    first, resumed = (make_proposer(space, SilMD(), DEFAULTS, (0, done)) for done in (0, 5))
    assert first.ask(1) == DEFAULTS
    for trial in range(2, 20):
        settings = first.ask(trial)
        assert 0.1 <= settings["leader_step"] <= 10
        assert 0 <= settings["leader_decay"] <= 1
        assert (settings["follower_step"], settings["horizon"] in (5, 7)) == (None, True)
        assert resumed.ask(100 + trial) != settings
        for proposer in (first, resumed):
            proposer.tell(trial, settings, None if trial % 3 == 0 else settings["leader_step"])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"method": "sab"}, "Options of sab: .*sensitivity"),
        ({"space": {"horizon": tune.uniform(1, 9)}}, "horizon = .*integer"),
        ({"space": {"mirror": ("entropic", "euclidean")}}, "a range is two numbers"),
        ({"scheduler": "asha"}, "ray.tune.schedulers"),
        ({"scheduler": ASHAScheduler(metric="loss")}, 'metric="objective"'),
        ({"callbacks": [print]}, "list of ray.tune.Callback"),
        ({"trials": 0}, "trials = 0"),
        ({"space": {"horizons": [1]}}, "Did you mean 'horizon'"),
        ({"space": {"horizon": 10}}, "give a list of values"),
        ({"space": {"leader_step": (10, 1)}}, "the lower first"),
        ({"space": {"leader_step": [-1]}}, "leader_step = -1"),
        ({"space": {"horizon": [1, 2]}, "horizon": 3}, "both fixed and in the space"),
        ({"start": "dolmd"}, "starts from a decision"),
        ({"resume": True}, "needs the sweep's folder"),
    ],
)
def test_bad_requests_are_named(arguments, message):
    with pytest.raises(scgray.InputError, match=message):
        scgray.sweep("hearn-toll-3", **{"method": "silmd", **arguments})


def test_a_trial_that_breaks_a_requirement_is_not_the_best():
    problem = scgray.load("hearn-toll-3", requirements=[{"measure": "revenue", "at_least": 1e6}])
    with pytest.raises(scgray.SolverError, match="No decision found meets the requirements"):
        scgray.sweep(problem, method="adjoint", space={"gap": [1e-8]}, max_evals=3, workers=1)
