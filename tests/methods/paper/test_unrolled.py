"""DolMD and SilMD with their automatic steps, against the paper's scores."""

import numpy as np
import pytest

import scgray
from tests.methods.variants import percent

slow = pytest.mark.slow
# Scenario, method, the paper's score in percent, and the points by which ours may exceed it.
PAPER = [
    ("sioux-falls-capacity", "dolmd", 2.83, 0.03),
    ("sioux-falls-capacity", "silmd", 2.97, 0.2),
    ("barcelona-capacity", "dolmd", 2.62, 0.03),
    ("barcelona-capacity", "silmd", 2.65, 0.2),
    pytest.param("chicago-capacity", "dolmd", 3.39, 0.03, marks=slow),
    pytest.param("chicago-capacity", "silmd", 3.40, 0.2, marks=slow),
]
PAPER_TOLLS = [
    *((name, method, 97.6) for name in ("hearn-toll-2", "hearn-toll-3") for method in ("dolmd", "silmd")),
    ("sioux-falls-toll", "dolmd", 21.3),
    ("sioux-falls-toll", "silmd", 23.7),
    ("barcelona-toll", "dolmd", 74.5),
    ("barcelona-toll", "silmd", 76.0),
    pytest.param("chicago-toll", "dolmd", 91.8, marks=slow),
    pytest.param("chicago-toll", "silmd", 92.3, marks=slow),
]


@pytest.mark.parametrize(("name", "method", "paper", "allowance"), PAPER)
def test_capacity_scores(scenario, name, method, paper, allowance):
    result = scgray.solve(scenario(name), method=method)
    assert result.status == "converged"
    assert percent(result) <= paper + allowance


@pytest.mark.parametrize("other_units", [False, True], ids=["as given", "time x 60, flow x 1000"])
@pytest.mark.parametrize(("name", "method", "paper"), PAPER_TOLLS)
def test_toll_scores_in_any_units(scenario, name, method, paper, other_units):
    problem = scgray.load(scenario(name))
    if other_units:
        given = problem.tables["network"]
        factors = {"time_scale": 60, "demand_scale": 1000, "capacity_scale": 1000}
        baseline = scgray.assign(problem).objective
        problem = scgray.load(problem, network={key: given.get(key, 1) * by for key, by in factors.items()})
        assert scgray.assign(problem).objective == pytest.approx(60_000 * baseline, rel=1e-6)
    result = scgray.solve(problem, method=method)
    assert result.status == "converged"
    assert percent(result) <= paper + 2


@pytest.mark.parametrize(
    "options", [{}, {"inner_start": "equal"}, {"engine": "torch"}, {"engine": "reference"}], ids=str
)
def test_dolmd_on_braess(options):
    result = scgray.solve("braess-capacity", method="dolmd", **options)
    assert result.objective <= 28.921
    assert result.decision["value"].tolist() == pytest.approx([0.931, 0.016, 0.016, 0, 0.931], abs=0.01)


def test_silmd_one_day_ahead_beats_the_system_optimal_design():
    result = scgray.solve("braess-capacity", method="silmd", horizon=1)
    assert 28.9198 < result.objective < 29.275
    assert result.decision["value"][3] == 0


def test_given_steps_are_the_papers_rule():
    def second_decision(leader_step):
        solved = scgray.solve("braess-capacity", method="silmd", leader_step=leader_step, max_iter=2)
        assert solved.summary["details"]["leader_step"] == leader_step
        return solved.decision["value"]

    np.testing.assert_allclose(second_decision(0.02), 2 * second_decision(0.01))


@pytest.mark.parametrize("method", ["dolmd", "silmd"])
@pytest.mark.parametrize(
    ("name", "steps"), [("hearn-toll-3", {"follower_step": 50.0}), ("braess-capacity", {"leader_step": 1e6})]
)
def test_divergence_is_an_error(method, name, steps):
    with pytest.raises(scgray.SolverError, match=r"diverged.*leave (it|them) out"):
        scgray.solve(name, method=method, **steps)


@pytest.mark.parametrize("method", ["dolmd", "silmd", "auto"])
def test_the_same_seed_gives_the_same_result(method):
    city = scgray.demo_city(links=300, od_pairs=600)
    first, second = (scgray.solve(city, method=method, seed=5, max_iter=8) for _ in range(2))
    assert first.objective == second.objective
    assert first.decision.equals(second.decision)
    assert first.history["objective"].equals(second.history["objective"])
