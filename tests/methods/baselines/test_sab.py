"""SAB's gradient against finite differences and the unrolled one, and its limit on memory."""

import numpy as np
import pytest

import scgray
from scgray.engine import dense_sensitivity
from scgray.engine.engine import Engine
from scgray.engine.ild.dynamic import Unrolling
from scgray.methods.baselines.sab import sensitivity_gradient
from scgray.methods.evaluation import evaluate
from scgray.model.objective import Objective
from tests.methods.variants import VARIANTS, percent, variant

WAYS = ["qr", "extreme-point"]
# Where cars and trucks share tolled routes, their split is not unique, and neither is total travel time.
WITHOUT_GRADIENT = ("autonomy", "trucks")


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("name", [name for name in VARIANTS if name not in WITHOUT_GRADIENT])
def test_gradient_matches_finite_differences(name, way):
    problem = variant(name)
    engine, objective = Engine(problem), Objective(problem)
    decision = np.random.default_rng(1).uniform(0.2, 1.5, problem.leader.size)

    def value(at):
        return evaluate(engine, objective, at, 1e-14).objective

    expected = [
        (value(decision + step) - value(decision - step)) / 2e-4 for step in 1e-4 * np.eye(len(decision))
    ]
    gradient = sensitivity_gradient(engine, objective, evaluate(engine, objective, decision, 1e-14), way)
    np.testing.assert_allclose(gradient, expected, rtol=1e-4, atol=1e-5)


@pytest.mark.parametrize("way", WAYS)
def test_gradient_matches_the_unrolled_one_on_sioux_falls(scenario, way):
    problem = scgray.load(scenario("sioux-falls-capacity"))
    engine, objective, decision = Engine(problem), Objective(problem), np.linspace(1, 3, 10)
    gradient = sensitivity_gradient(engine, objective, evaluate(engine, objective, decision, 1e-12), way)

    controls = objective.controls(decision)
    stiffness, _ = engine.stiffness(controls, np.random.default_rng(0).normal(size=controls.toll.shape), 50)
    flow = engine.forward(controls, Unrolling(1.4 / stiffness, 50_000, 50_000)).flow
    by_traffic, by_decision = objective.partials(engine.traffic(flow), decision)
    unrolled = by_decision + objective.pull_back(engine.reverse(by_traffic).controls)
    np.testing.assert_allclose(gradient, unrolled, rtol=1e-6)


@pytest.mark.parametrize("way", WAYS)
def test_sioux_falls(scenario, way):
    result = scgray.solve(scenario("sioux-falls-capacity"), method="sab", sensitivity=way)
    assert result.status == "converged"
    assert percent(result) <= 2.84


def test_what_cannot_fit_is_refused_with_a_method_that_can(monkeypatch):
    monkeypatch.setattr(dense_sensitivity, "MOST_BYTES", 100)
    with pytest.raises(scgray.InputError, match=r"sab needs .* GiB .* Use dolmd"):
        scgray.solve("hearn-toll-3", method="sab")


@pytest.mark.slow
def test_it_works_on_chicago(scenario):
    result = scgray.solve(scenario("chicago-capacity"), method="sab", max_iter=5)
    assert result.history["objective"].is_monotonic_decreasing
    assert result.objective < result.baseline_objective
