"""Dual annealing, grid search, and their two evaluators."""

import itertools

import numpy as np
import pytest
import scipy.optimize

import scgray
from scgray.engine.engine import Engine
from scgray.engine.shard import Kernels, LocalShards
from scgray.methods.baselines import da
from scgray.methods.baselines.grid import Grid
from scgray.methods.references import find_references
from scgray.model.objective import Objective
from tests.methods.variants import TOLLED, percent, traced, variant


class ShuffledPool:
    """Three engines in this process, which take tasks in an order that depends on a seed."""

    kernels = Kernels()

    def __init__(self, problem, seed):
        self.engines, self.random = [Engine(problem) for _ in range(3)], np.random.default_rng(seed)

    def __len__(self):
        return len(self.engines)

    def map(self, task, items, poll):
        return [task(self.engines[self.random.integers(len(self))], item) for item in items]


@pytest.mark.parametrize(("name", "target"), [("hearn-toll-2", 97.62), ("hearn-toll-3", 73.1)])
def test_grid_finds_the_global_optima_on_hearn(name, target):
    result = scgray.solve(name, method="grid")
    assert result.status == "converged"
    assert percent(result) <= target


def test_grid_refuses_many_variables(scenario):
    with pytest.raises(scgray.InputError, match=r"grid takes up to 5 variables, not 18\. Methods .*\bda\b"):
        scgray.solve(scenario("sioux-falls-toll"), method="grid")


@pytest.mark.parametrize("budget", [3000, pytest.param(None, marks=pytest.mark.slow)])
def test_da_on_sioux_falls(scenario, budget):
    result = scgray.solve(scenario("sioux-falls-capacity"), method="da", max_evals=budget)
    assert result.objective <= 79.91
    assert result.evaluations == (budget or 20_000)


@pytest.mark.parametrize("method", ["da", "grid"])
def test_the_budget_is_a_total_and_which_engine_works_does_not_matter(method):
    problem = scgray.load("hearn-toll-3")
    (one, path), (other, other_path) = (
        traced(problem, method, max_evals=500, pool=ShuffledPool(problem, seed)) for seed in (1, 2)
    )
    assert one.evaluations == other.evaluations == 500
    assert np.array_equal(path, other_path)
    best_so_far = [row["objective"] for row in one.history]
    assert best_so_far == sorted(best_so_far, reverse=True)


def test_a_chain_in_rounds_is_one_unbroken_run_of_scipy(monkeypatch):
    anneal, runs = scipy.optimize.dual_annealing, []

    def watched(energy, *arguments, **options):
        runs.append([])
        return anneal(
            lambda point: (runs[-1].append(point.tolist()), energy(point))[1], *arguments, **options
        )

    monkeypatch.setattr(scipy.optimize, "dual_annealing", watched)
    monkeypatch.setattr(da, "_next_blocks", lambda *_: 1)
    short_rounds = scgray.solve("hearn-toll-3", method="da", max_evals=320)
    assert len(runs) == 10
    for earlier, later in itertools.pairwise(runs):
        assert later[: len(earlier)] == earlier
    monkeypatch.setattr(da, "_next_blocks", lambda *_: 100)
    one_round = scgray.solve("hearn-toll-3", method="da", max_evals=320)
    assert one_round.history["objective"].tolist() == short_rounds.history["objective"].tolist()


def test_chains_share_the_budget_by_their_work_whatever_the_length_of_the_rounds(monkeypatch):
    problem, walk, paths, counts = scgray.load("hearn-toll-3"), da._run_segment, [], []

    def counted(engine, leg):
        walked = walk(engine, leg)
        counts.extend(map(len, walked.blocks))
        return walked

    monkeypatch.setattr(da, "_run_segment", counted)
    for blocks in (1, 2, 100):
        monkeypatch.setattr(da, "_next_blocks", lambda *_, blocks=blocks: blocks)
        solved, path = traced(problem, "da", max_evals=700, pool=ShuffledPool(problem, 0))
        assert (solved.evaluations, len(solved.history)) == (700, 8)
        paths.append([path.tolist(), [row["objective"] for row in solved.history]])

    assert paths[0] == paths[1] == paths[2]
    assert sum(counts) == 3 * 700
    assert max(counts) <= 32
    assert len(set(counts[3:9])) > 1


def test_a_budget_of_whole_iterations_gives_the_start_of_a_longer_run():
    problem = scgray.load("hearn-toll-3")
    short, long = (traced(problem, "da", max_evals=96 * n, pool=ShuffledPool(problem, 0)) for n in (3, 6))
    assert short[0].evaluations == 288
    assert np.array_equal(short[1], long[1][:3])


def test_da_resumes_its_chain_with_the_budget_left(tmp_path):
    scgray.solve("hearn-toll-3", method="da", max_evals=128, out=tmp_path, report=False)
    resumed = scgray.solve(
        "hearn-toll-3", method="da", max_evals=640, out=tmp_path, resume=True, report=False
    )
    unbroken = scgray.solve("hearn-toll-3", method="da", max_evals=640)
    assert resumed.evaluations == 640
    assert resumed.decision.equals(unbroken.decision)
    other_seed = scgray.solve("hearn-toll-3", method="da", max_evals=640, seed=1)
    assert not other_seed.decision.equals(unbroken.decision)


def test_a_derived_box_is_reported_and_a_given_bound_is_kept():
    problem = scgray.load("hearn-toll-3", leader={"candidates": TOLLED.assign(upper=[5, np.nan, np.nan])})
    box = scgray.solve(problem, method="da", max_evals=10).summary["details"]["box"]
    assert box["derived"] == [False, True, True]
    assert box["upper"][0] == 5
    assert 5.2 < box["upper"][1] < np.inf


def test_an_answer_on_the_edge_of_a_derived_box_warns():
    problem = scgray.load("hearn-toll-2", leader={"objective": lambda flow, time, tolls: -tolls.sum()})
    with pytest.warns(scgray.ScgrayWarning, match="edge of the box"):
        scgray.solve(problem, method="grid", max_evals=50)


def test_ild_is_the_evaluator_where_there_is_no_potential():
    problem = variant("autonomy")
    assert scgray.solve(problem, method="da", max_evals=3).summary["details"]["evaluator"] == "ild"
    assert scgray.solve("braess-capacity", method="da", max_evals=3).summary["details"]["evaluator"] == "igp"
    with pytest.raises(scgray.InputError, match="da with the igp evaluator needs"):
        scgray.solve(problem, method="da", evaluator="igp")


@pytest.mark.parametrize(
    "name",
    [
        "sioux-falls-capacity",
        "sioux-falls-toll",
        pytest.param("barcelona-capacity", marks=pytest.mark.slow),
        pytest.param("barcelona-toll", marks=pytest.mark.slow),
    ],
)
def test_the_evaluators_agree(scenario, name):
    problem = scgray.load(scenario(name))
    objective, engine = Objective(problem), Engine(problem)
    scale = find_references(engine, objective).scale
    decisions = list(np.random.default_rng(0).random((3, len(scale))) * scale)
    by_igp = Grid().evaluator_named("igp")(engine, objective, decisions)
    on_torch = Engine(problem, LocalShards(problem, Kernels("torch")))
    by_ild = Grid().evaluator_named("ild")(on_torch, objective, decisions)
    np.testing.assert_allclose(by_ild[:, 0], by_igp[:, 0], rtol=1e-4)
