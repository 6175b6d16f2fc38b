"""Small problems with narrow optima, and what `auto` does when parts of it fail."""

from pathlib import Path

import numpy as np
import pytest

import scgray
from benchmarks.small import contest, stored_bests
from benchmarks.small_problems import small_problem
from scgray.engine.engine import Engine
from scgray.methods.auto import local_searches
from scgray.methods.evaluation import evaluate_exactly
from scgray.methods.multistart.population import collect_routes, objectives_on, pulled_inside
from scgray.methods.references import find_references
from scgray.methods.search import Search
from scgray.model.objective import Objective
from tests.studies import study

CASES = Path(__file__).parents[2] / "cases" / "solving"
SEEDS = [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(1, 6))]


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("case", ["auto-miss-toll", "auto-miss-mix"])
def test_an_optimum_that_needs_two_tolls_to_move_together(case, seed):
    better = scgray.assign(CASES / case / "s.toml", decision=CASES / case / "better.csv")
    assert scgray.solve(CASES / case / "s.toml", seed=seed).objective <= better.objective + 0.5


@pytest.mark.parametrize("seed", SEEDS)
def test_a_problem_on_which_ild_wanders(seed):
    result = scgray.solve(CASES / "auto-dies-in-dolmd" / "s.toml", seed=seed)
    assert result.objective <= 54_311
    assert "failed_attempts" not in result.summary["details"]


def test_dolmd_shortens_a_step_at_which_its_gradient_explodes():
    assert scgray.solve(CASES / "auto-dies-in-dolmd" / "s.toml", method="dolmd").objective <= 54_330


@pytest.mark.parametrize("seed", SEEDS)
def test_a_toll_is_no_higher_than_its_flows_need(seed):
    result = scgray.solve(CASES / "needless-huge-toll" / "s.toml", seed=seed)
    assert result.objective == pytest.approx(326_955.08, abs=0.01)
    assert result.summary["revenue"] <= 54_835
    assert result.decision["value"].max() <= 6.73


@pytest.mark.parametrize("seed", SEEDS)
def test_tolls_by_class_gain_what_is_reported(seed):
    scenario = CASES / "class-toll-stall" / "s.toml"
    result = scgray.solve(scenario, seed=seed)
    exact = scgray.assign(scenario, decision=result.decision, gap=1e-12)
    assert exact.summary["relative_gap"] <= 1e-12
    assert result.objective == pytest.approx(exact.objective, abs=0.02)
    assert exact.objective <= result.baseline_objective


@pytest.mark.parametrize("number", range(8))
def test_no_rival_is_ahead_on_a_random_problem(number):
    assert contest(small_problem(number), stored_bests()[number])["missed"] <= 0.01


@pytest.mark.parametrize("name", [*range(8), "periods"])
def test_a_batch_on_known_routes_agrees_with_cold_equilibria(name):
    problem = study(name) if name == "periods" else small_problem(name)
    engine, objective = Engine(problem), Objective(problem)
    search = Search(engine, find_references(engine, objective))
    feasible = search.feasible
    decisions = pulled_inside(
        feasible, np.random.default_rng(0).uniform(0, 2, (6, feasible.size)) * search.references.scale
    )
    np.testing.assert_allclose([feasible.project(decision) for decision in decisions], decisions, rtol=1e-9)

    collect_routes(search, decisions)
    batch = objectives_on(engine.bundles(), objective, decisions)[0]
    cold = [evaluate_exactly(engine, objective, decision).objective for decision in decisions]
    np.testing.assert_allclose(batch, cold, atol=1e-5 * search.references.potential_gain, rtol=1e-6)


def test_effort_scales_the_search_and_more_is_never_worse():
    less, more = (scgray.solve(CASES / "auto-miss-toll" / "s.toml", effort=effort) for effort in (0.2, 1.5))
    assert less.status == more.status == "converged"
    assert 2 * less.iterations < more.iterations
    assert more.objective <= less.objective + 0.01


def test_failed_attempts_are_counted_and_the_others_go_on(monkeypatch):
    monkeypatch.setattr(local_searches, "descend_penalised", lambda *_: 1 / 0)
    with pytest.warns(scgray.ScgrayWarning, match="attempts failed. The first: ZeroDivisionError"):
        result = scgray.solve("hearn-toll-2", effort=0.3)
    assert result.status == "converged"
    assert result.summary["details"]["failed_attempts"] >= 1
    assert result.objective <= 2451.05


def test_the_best_decision_survives_when_everything_after_it_fails(monkeypatch):
    evaluate, seen = Search.evaluate, []

    def failing(search, decision, gap):
        if len(seen) >= 5:
            raise FloatingPointError("overflow")
        found = evaluate(search, decision, gap)
        seen.append(found.objective)
        return found

    monkeypatch.setattr(Search, "evaluate", failing)
    with pytest.warns(scgray.ScgrayWarning, match="FloatingPointError: overflow"):
        result = scgray.solve("braess-capacity", effort=0.1)
    assert result.objective == pytest.approx(min(seen), rel=1e-6)
    assert result.objective < result.baseline_objective
