"""Every baseline on every feature of the model: it copes, or it says why not."""

import numpy as np
import pytest

import scgray
from scgray.methods.catalogue import applicable
from tests.methods.variants import CAPACITY, TOLLS, VARIANTS, traced, variant

OPTIMISERS = ["sab", "cp", "da", "grid"]
TOLL_HEURISTICS, CAPACITY_HEURISTICS = ["rmct", "emcdt", "ct"], ["ioa", "so"]
BASELINES = OPTIMISERS + TOLL_HEURISTICS + CAPACITY_HEURISTICS
RULED_OUT = {
    "trucks": TOLL_HEURISTICS,
    "revenue": TOLL_HEURISTICS,
    "capacity for trucks": ["so"],
    "autonomy": ["sab", "so"],
}


@pytest.mark.parametrize("name", VARIANTS)
def test_iterates_are_feasible_and_the_global_methods_agree(name):
    problem = variant(name)
    feasible, objectives = problem.leader.feasible, {}
    heuristics = TOLL_HEURISTICS if problem.leader.kind == "toll" else CAPACITY_HEURISTICS
    expected = [method for method in OPTIMISERS + heuristics if method not in RULED_OUT.get(name, [])]
    assert {*applicable(problem)} & {*BASELINES} == {*expected}
    for method in expected:
        most = (800 if problem.has_potential else 200) if method in ("da", "grid") else None
        solved, iterates = traced(problem, method, max_evals=most)
        assert solved.outcome.status == "converged" or most, method
        assert (iterates >= feasible.lower).all(), method
        assert (iterates <= feasible.upper).all(), method
        assert max(map(feasible.spending, iterates)) <= (feasible.budget or np.inf), method
        objectives[method] = solved.answer.objective
    # With tolls on trucks, the objective depends on which of many equilibria is found.
    for method in ("cp", "da") if name != "trucks" else ():
        assert objectives[method] == pytest.approx(min(objectives.values()), rel=2e-3), objectives


@pytest.mark.filterwarnings("ignore::scgray.ScgrayWarning")
@pytest.mark.parametrize(
    ("scenario", "method"),
    [(TOLLS, name) for name in OPTIMISERS + TOLL_HEURISTICS]
    + [(CAPACITY, name) for name in CAPACITY_HEURISTICS],
)
def test_defaults_work_in_any_units(scenario, method):
    vehicles, time, money = 1024, 1 / 64, 4096
    is_toll = scenario == TOLLS
    rescaled = scgray.load(
        scenario,
        network={"demand_scale": vehicles, "capacity_scale": vehicles, "time_scale": time},
        leader={"value_of_time": money} if is_toll else {"investment_weight": time / vehicles},
    )
    plain, scaled = (scgray.solve(problem, method=method, max_evals=600) for problem in (scenario, rescaled))
    assert scaled.objective / (vehicles * time) == pytest.approx(plain.objective, rel=1e-5)
    unit = time * money if is_toll else vehicles
    np.testing.assert_allclose(scaled.decision["value"] / unit, plain.decision["value"], atol=0.02)


@pytest.mark.parametrize(
    ("scenario", "method", "one_that_applies"),
    [(TOLLS, "ioa", "rmct"), (TOLLS, "so", "ct"), (CAPACITY, "emcdt", "ioa")],
)
def test_a_method_for_the_other_kind_names_those_that_apply(scenario, method, one_that_applies):
    with pytest.raises(
        scgray.InputError, match=rf"problems only\. Methods that apply .*\b{one_that_applies}\b"
    ):
        scgray.solve(scenario, method=method)


@pytest.mark.parametrize("method", OPTIMISERS + TOLL_HEURISTICS)
def test_bounds_that_leave_no_choice(method):
    result = scgray.solve(scgray.load(TOLLS, leader={"lower": 1, "upper": 1}), method=method)
    assert result.status == "converged"
    assert result.decision["value"].tolist() == [1, 1, 1]


@pytest.mark.parametrize(
    ("scenario", "method"),
    [(TOLLS, name) for name in ["sab", "cp", "grid", *TOLL_HEURISTICS]]
    + [(CAPACITY, name) for name in CAPACITY_HEURISTICS],
)
def test_a_resumed_run_ends_where_an_unbroken_one_does(scenario, method, tmp_path):
    options = {"method": method, "max_evals": 1000}
    stopped = scgray.solve(scenario, max_iter=3, out=tmp_path, report=False, **options)
    assert (stopped.status, stopped.iterations) == ("limit", 3)
    resumed = scgray.solve(scenario, out=tmp_path, resume=True, report=False, **options)
    assert resumed.history["objective"][:3].tolist() == stopped.history["objective"].tolist()
    assert resumed.objective == pytest.approx(scgray.solve(scenario, **options).objective, rel=1e-5)
