import shutil
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import scgray
from scgray.engine.engine import Engine
from scgray.methods.pool import LocalPool
from scgray.methods.references import find_references
from scgray.methods.search import Search
from scgray.methods.selection.attempts import slide
from scgray.methods.selection.iterated_search import IteratedSearch
from scgray.methods.selection.schedule import SelectionState
from scgray.model.objective import Objective
from tests.methods.selection.enumeration import enumerated, small_network
from tests.methods.variants import VARIANTS, noisy, percent, traced, variant
from tests.studies import STUDIES, study


def hearn(max_links, **leader):
    return scgray.load("hearn-toll-3", leader={"candidates": "all", "max_links": max_links, **leader})


def assert_matches_enumeration(problem, size, largest, points, effort=1.0):
    result, least = scgray.solve(problem, effort=effort), enumerated(problem, size, largest, points)
    assert result.objective <= least + 1e-3 * (result.baseline_objective - least) + 1e-7 * abs(least)
    assert np.count_nonzero(result.decision["value"]) <= size


def test_runs_move_on_from_a_set_that_has_often_led_nowhere():
    ends = np.array([[1.0, 1, 0], [2, 1, 0], [0, 1, 1], [1, 0, 1], [1, 1, 1]])
    counters = dict.fromkeys(("budget", "spent", "spent_at_progress", "turns"), np.zeros(1))
    state = SelectionState(
        decision=ends[0], ends=ends, end_objectives=np.array([5.1, 5, 5.2, 9, 0]), **counters
    )

    def promising(*left_from):
        return replace(state, left_from=np.array(left_from, int)).promising(2, worth=1.0)

    assert [promising(), promising(1), promising(0, 1), promising(0, 1, 2)] == [1, 1, 2, 1]


@pytest.mark.parametrize(("upper", "toll"), [(100, 4.9), (4, 4.0)])
def test_a_toll_slides_along_its_road_within_the_bounds(upper, toll):
    links = pd.DataFrame(
        {
            "from": [1, 2, 1],
            "to": [2, 3, 3],
            "capacity": [10, 10, 1e4],
            "time": [5, 5, 20],
            "b": 1,
            "power": 1,
        }
    )
    demand = pd.DataFrame({"origin": [1], "destination": [3], "trips": [30]})
    candidates = links[["from", "to"]].assign(upper=[upper, 100, 100])
    leader = {"kind": "toll", "candidates": candidates, "max_links": 1}
    problem = scgray.load(network={"links": links, "demand": demand}, leader=leader)
    engine = Engine(problem)
    search = Search(engine, find_references(engine, Objective(problem)))
    search.visit(np.array([0, 7.0, 0]))
    slide(search, None, np.inf)

    # The best toll is 5: half the difference of the free-flow times.
    assert search.best == pytest.approx([toll, 0, 0])


def test_a_stored_curve_opens_and_resumes(tmp_path):
    sample = Path(__file__).parents[2] / "samples" / "selection-format-1"
    folder = shutil.copytree(sample / "run", tmp_path / "run")
    stored, scenario = scgray.read_result(folder), sample / "hearn.toml"
    assert (stored.status, len(stored.decision)) == ("limit", 5)
    assert scgray.assign(scenario, decision=stored.decision).objective == pytest.approx(stored.objective)
    assert stored.report().exists()

    resumed = scgray.solve(scenario, out=folder, resume=True, report=False)
    assert resumed.status == "converged"
    curve = [point["objective"] for point in resumed.summary["details"]["curve"]]
    assert curve == pytest.approx([2361.164, 2253.918], abs=0.005)


def test_five_tolls_reach_hearns_system_optimum():
    result = scgray.solve(hearn(5))
    assert result.objective == pytest.approx(2253.918, abs=0.005)
    assert len(result.decision) == 5
    assert (result.decision["value"] > 0).all()


@pytest.mark.parametrize("size", [1, pytest.param(2, marks=pytest.mark.slow)])
def test_hearns_best_links_are_those_of_an_enumeration(size):
    assert_matches_enumeration(hearn(size), size, 20.0, 40 if size == 1 else 12)


def test_two_links_that_pay_only_together_are_found():
    """The figure is that of the slow enumeration below."""
    assert scgray.solve(small_network(4, max_links=2)).objective == pytest.approx(824.8272, abs=1e-3)


@pytest.mark.parametrize("seed", [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(1, 6))])
@pytest.mark.parametrize("size", [1, pytest.param(2, marks=pytest.mark.slow)])
def test_small_networks_best_links_are_those_of_an_enumeration(seed, size):
    assert_matches_enumeration(small_network(seed, max_links=size), size, 20.0, 40 if size == 1 else 10)


def limited(problem):
    """With room for one variable fewer than it has. Only the first keeps its lower bound."""
    feasible = problem.leader.feasible
    lower = np.where(np.arange(feasible.size) == 0, feasible.lower, 0.0)
    feasible = replace(feasible, lower=lower).limited_to(feasible.size - 1)
    return replace(problem, leader=replace(problem.leader, feasible=feasible))


def assert_feasible(feasible, decisions):
    for decision in decisions:
        assert np.count_nonzero(decision) <= feasible.max_links
        np.testing.assert_allclose(feasible.project(decision), decision, atol=1e-9)


QUICK = {"toll bounds", "toll budget", "per-class tolls", "trucks", "capacity budget", "elastic", "periods"}
MODELS = {name: partial(study, name) for name in STUDIES if name != "everything"}
MODELS |= {name.replace("revenue", "mix"): partial(variant, name) for name in VARIANTS}


@pytest.mark.parametrize(
    "name", [name if name in QUICK else pytest.param(name, marks=pytest.mark.slow) for name in MODELS]
)
def test_the_search_keeps_every_constraint_and_beats_projection(name):
    problem = limited(MODELS[name]())
    solved, iterates = traced(problem, "auto", effort=0.1)
    projected, projected_iterates = traced(problem, "dolmd", max_evals=15)
    assert_feasible(problem.leader.feasible, [solved.answer.decision, *iterates, *projected_iterates])
    assert solved.answer.objective <= projected.answer.objective + 1e-5 * abs(projected.answer.objective)


def test_revenue_takes_the_link_that_pays_most():
    assert_matches_enumeration(
        small_network(0, max_links=1, objective="revenue", upper=8), 1, 8.0, 20, effort=0.2
    )


def test_a_group_counts_once():
    candidates = pd.DataFrame({"link": range(1, 19), "group": np.arange(18) // 2})
    chosen = scgray.solve(hearn(1, candidates=candidates), effort=0.1).decision.query("value > 0")
    assert len(chosen) == 2
    assert chosen["value"].nunique() == 1


def test_silmd_keeps_the_limit_by_projection():
    result = scgray.solve(hearn(2), method="silmd", max_iter=40)
    assert 0 < len(result.decision) <= 2
    assert result.objective < result.baseline_objective


@pytest.mark.parametrize("method", ["adjoint", "penalty", "so", "grid", "ct"])
def test_other_methods_refuse_a_limit_that_binds(method):
    with pytest.raises(scgray.InputError, match=r"cannot keep leader\.max_links"):
        scgray.solve(hearn(2), method=method)


def test_a_limit_above_the_candidates_is_no_limit():
    free = scgray.solve("hearn-toll-3", method="adjoint")
    limited = scgray.solve(scgray.load("hearn-toll-3", leader={"max_links": 9}), method="adjoint")
    assert limited.objective == free.objective


@pytest.mark.parametrize("limit", [{"time_limit": 0}, {"max_evals": 1}, {"max_evals": 12}, {"max_iter": 1}])
def test_a_run_stopped_early_keeps_the_limit(limit):
    result = scgray.solve(hearn(3), **limit)
    assert result.status == "limit"
    assert len(result.decision) <= 3
    assert result.objective <= result.baseline_objective
    assert result.evaluations <= limit.get("max_evals", np.inf)


def test_a_seed_repeats():
    one, other = (scgray.solve(hearn(3), effort=0.1, seed=4) for _ in range(2))
    pd.testing.assert_frame_equal(one.decision, other.decision)
    assert one.evaluations == other.evaluations


def test_a_run_resumes(tmp_path):
    first = scgray.solve(hearn(3), effort=0.2, max_iter=2, out=tmp_path, report=False)
    resumed = scgray.solve(hearn(3), effort=0.2, out=tmp_path, resume=True, report=False)
    assert resumed.status == "converged"
    assert resumed.history["objective"][:2].tolist() == first.history["objective"].tolist()
    assert resumed.objective <= first.objective + 1e-4


def test_the_search_survives_a_failed_attempt_and_lost_workers(monkeypatch):
    class Lost(LocalPool):
        batches = 0

        def __len__(self):
            return 2

        def map(self, task, items, *callbacks):
            Lost.batches += 1
            if Lost.batches == 3:
                raise scgray.SolverError("Every worker's node has left the cluster.")
            return super().map(task, items, *callbacks)

    problem = hearn(2)
    solved, _ = traced(problem, "auto", pool=Lost(Engine(problem)))
    assert solved.outcome.status == "interrupted"
    assert solved.answer.objective < 2400

    monkeypatch.setattr(IteratedSearch, "iterate", lambda *_: 1 / 0)
    with pytest.warns(scgray.ScgrayWarning, match="attempts failed. The first: ZeroDivisionError"):
        result = scgray.solve(problem, effort=0.2)
    assert result.status == "converged"
    assert result.objective < 2400
    assert result.summary["details"]["failed_attempts"] >= 1


@pytest.mark.parametrize("noise", [None, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(20))])
def test_a_pool_shares_the_work(noise):
    batches = []

    class ThreeAtOnce(LocalPool):
        def __len__(self):
            return 3

        def map(self, task, items, *callbacks):
            batches.append(len(items))
            return super().map(task, items, *callbacks)

    problem = hearn(5) if noise is None else noisy(hearn(5), noise)
    solved, iterates = traced(problem, "auto", pool=ThreeAtOnce(Engine(problem)), effort=0.5)
    assert_feasible(problem.leader.feasible, iterates)
    assert batches[0] == 3
    assert solved.answer.objective == pytest.approx(2253.918, abs=0.005)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "max_links", "target"),
    [
        ("sioux-falls", 10, 20.2),
        ("sioux-falls", 20, 7.0),
        ("anaheim", 20, 4.5),
        ("winnipeg", 20, 48.0),
        ("chicago-sketch", 20, 68.0),
    ],
)
def test_public_networks_reach_their_targets(scenario, name, max_links, target):
    leader = {"kind": "toll", "candidates": "all", "max_links": max_links}
    problem = scgray.load(scenario(name), network={"toll_factor": 0, "distance_factor": 0}, leader=leader)
    assert percent(scgray.solve(problem)) <= target
