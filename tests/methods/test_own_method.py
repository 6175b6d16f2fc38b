"""A user's own method, and the starts that any method takes."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest

import scgray
from scgray.methods.catalogue import METHODS


@dataclass(frozen=True, kw_only=True)
class Memory(scgray.State):
    successes: int = 0


@dataclass(frozen=True, kw_only=True)
class Jitter(scgray.Method[Memory]):
    spread: float = 0.1
    shape: object = np.tanh

    def start(self, search, decision):
        return Memory(decision=decision, objective=search.evaluate(decision, 1e-9).objective)

    def step(self, search, state):
        move = self.spread * self.shape(search.random(search.iterations).normal(size=len(state.decision)))
        trial = search.evaluate(search.feasible.project(state.decision + move), 1e-9)
        if trial.objective >= state.objective:
            return state
        return Memory(decision=trial.decision, objective=trial.objective, successes=state.successes + 1)

    def details(self, search, state):
        return {"successes": state.successes}


def braess(**arguments):
    return scgray.solve("braess-capacity", **{"max_iter": 30, **arguments})


def test_a_class_an_instance_and_a_registered_name_take_their_own_options(monkeypatch):
    monkeypatch.setitem(METHODS, "jitter", Jitter)
    runs = [
        braess(method=Jitter(spread=0.3)),
        braess(method=Jitter, spread=0.3),
        braess(method=Jitter(spread=9), spread=0.3),
        braess(method="jitter", spread=0.3),
    ]
    assert len({run.objective for run in runs}) == 1
    assert runs[0].objective < braess(method=Jitter(spread=0.01)).objective < runs[0].baseline_objective
    assert (runs[0].method, runs[0].summary["settings"]["spread"]) == ("jitter", 0.3)


def test_it_resumes_and_reports_but_not_with_other_options(tmp_path):
    braess(method=Jitter(), max_iter=10, out=tmp_path, report=False)
    with pytest.raises(scgray.InputError, match="have changed: spread"):
        braess(method=Jitter(spread=0.2), out=tmp_path, resume=True)
    resumed, whole = braess(method=Jitter(), out=tmp_path, resume=True), braess(method=Jitter())
    assert resumed.objective == pytest.approx(whole.objective, rel=1e-9)
    assert resumed.summary["details"]["successes"] == whole.summary["details"]["successes"] > 0
    assert "jitter" in (tmp_path / "report.html").read_text()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"method": Jitter, "spred": 1}, "no option 'spred'"),
        ({"method": scgray.Method}, "lacks start and step"),
        ({"method": len}, "There is no method"),
        ({"start": [1, 2]}, "5 finite numbers"),
        ({"start": [-1, 0, 0, 0, 0]}, "is negative"),
    ],
)
def test_mistakes_are_named(arguments, message):
    with pytest.raises(scgray.InputError, match=message):
        braess(**arguments)


def test_an_array_starts_where_its_table_does():
    table = pd.DataFrame({"from": [1, 7, 7], "to": [6, 3, 4], "value": [4.0, 0.5, 0.0]})
    result = scgray.solve("hearn-toll-3", method="dolmd", start=np.array([4, 0.5, 0]), max_iter=1)
    assert result.objective == scgray.solve("hearn-toll-3", method="dolmd", start=table, max_iter=1).objective


def test_a_random_start_follows_the_seed_and_keeps_the_budget():
    problem = scgray.load("braess-capacity", leader={"budget": 0.5})
    one, same, other = (
        scgray.solve(problem, method=Jitter(spread=0), start="random", max_iter=1, seed=seed).decision[
            "value"
        ]
        for seed in (1, 1, 2)
    )
    assert one.tolist() == same.tolist() != other.tolist()
    assert 0 < problem.leader.feasible.spending(one.to_numpy()) <= 0.5
