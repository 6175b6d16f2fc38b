import sys
from contextlib import nullcontext
from types import SimpleNamespace

import pytest

from scgray.report.page import render
from scgray.runs import exports


@pytest.fixture
def quick(monkeypatch):
    """Pages and figures that cost nothing, and a sweep's trials in this process. All that stores is real."""
    import scgray.api.sweep  # noqa: F401
    from scgray.distributed.tuning import Finished, trial_job
    from scgray.runs import sweep_trials
    from scgray.runs.compute import Compute, open_engines

    def run_trials(problem, layout, job, proposer, numbers, *, tuning, on_trial, should_stop):
        with open_engines(problem, Compute(device="cpu")) as (engine, _):
            for number in numbers:
                if should_stop():
                    return
                settings = proposer.ask(number)
                solved = sweep_trials.solve_job(engine, trial_job(job, settings))
                on_trial(Finished(number, settings, "limit", "Stopped.", solved))

    def draw(run, kind):
        return SimpleNamespace(savefig=lambda file, **_: file.write(run.tables[kind].to_csv().encode()))

    monkeypatch.setattr(render, "render_page", lambda run: f"report of {run.summary['seconds']}")
    monkeypatch.setattr(exports, "draw", draw)
    monkeypatch.setattr(sweep_trials, "run_trials", run_trials)
    monkeypatch.setattr(sys.modules["scgray.api.sweep"], "on_ray", lambda *_: nullcontext())
