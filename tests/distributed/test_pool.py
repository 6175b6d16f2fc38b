import os
import signal
import threading
import time

import numpy as np
import pytest

import scgray
from scgray.distributed.tasks import objective_at
from scgray.engine.engine import Engine
from scgray.model.errors import Diverged, warn
from scgray.runs.compute import Compute, open_engines

pytestmark = [
    pytest.mark.usefixtures("embedded_ray"),
    pytest.mark.filterwarnings("ignore:.*take turns"),
]


@pytest.fixture(scope="module")
def pool(embedded_ray, town):
    with scgray.Pool(town, workers=2, threads=1, device="cpu") as opened:
        yield opened


def some_decisions(pool, count):
    lower, upper = pool.bounds
    return np.random.default_rng(0).uniform(lower, np.minimum(upper, lower + 1), (count, len(lower)))


def in_process(problem, decisions):
    engine = Engine(problem)
    return [objective_at(engine, decision, gap=1e-10) for decision in decisions]


def test_objectives_are_those_of_one_engine(pool, town):
    decisions = some_decisions(pool, 6)
    assert pool.objectives(decisions, gap=1e-10) == pytest.approx(in_process(town, decisions), rel=1e-8)
    assert pool.objectives([]).shape == (0,)


def test_gradients_match_finite_differences(pool):
    decision, direction = some_decisions(pool, 2)
    objectives, gradients = pool.gradients([decision], gap=1e-12)
    below, at, above = pool.objectives([decision + step * direction for step in (-1e-5, 0, 1e-5)], gap=1e-12)
    assert objectives[0] == pytest.approx(at, rel=1e-9)
    assert gradients[0] @ direction == pytest.approx((above - below) / 2e-5, rel=1e-3)


def test_gradients_without_a_potential_go_through_ild():
    def delay(flow, capacity, free_flow_time):
        return free_flow_time * (1 + 0.15 * (flow.sum(0) / capacity) ** 4)

    decisions = [[1.0, 0.5, 2.0]]
    with scgray.Pool("hearn-toll-3", workers=1, threads=1) as exact:
        expected = exact.gradients(decisions, gap=1e-12)
    with scgray.Pool(scgray.load("hearn-toll-3", network={"delay": delay}), workers=1, threads=1) as unrolled:
        found = unrolled.gradients(decisions)
    assert found[0] == pytest.approx(expected[0], rel=1e-6)
    assert found[1] == pytest.approx(expected[1], rel=1e-3, abs=1e-3)
    with pytest.raises(scgray.InputError, match="closed"):
        unrolled.objectives(decisions)


def test_solves_side_by_side_are_those_of_solve(pool, town):
    runs = [{"method": "silmd", "max_iter": 5, "horizon": 10}, {"method": "dolmd", "max_iter": 3}]
    for run, result in zip(runs, pool.solve(runs), strict=True):
        alone = scgray.solve(town, device="cpu", **run)
        assert (result.method, result.objective) == (alone.method, alone.objective)
        assert result.decision.equals(alone.decision)


def test_an_actor_killed_mid_batch_costs_only_its_task(pool, town, tmp_path):
    decisions = some_decisions(pool, 12)

    def task(engine, index):
        if index == 5 and not (tmp_path / "killed").exists():
            (tmp_path / "killed").touch()
            os.kill(os.getpid(), signal.SIGKILL)
        with (tmp_path / "evaluated").open("a") as log:
            print(index, file=log)
        return objective_at(engine, decisions[index], gap=1e-10)

    answered = []
    with pytest.warns(scgray.ScgrayWarning, match="A worker was lost"):
        objectives = pool._workers.map(task, range(12), on_answer=lambda index, _: answered.append(index))
    assert objectives == pytest.approx(in_process(town, decisions), rel=1e-8)
    assert (
        sorted(answered) == sorted(map(int, (tmp_path / "evaluated").read_text().split())) == list(range(12))
    )
    pool._workers.wait_until_warm()
    assert all(worker.started for worker in pool._workers.workers)


@pytest.mark.slow
def test_idle_workers_that_die_together_are_not_blamed_on_the_next_task():
    with scgray.Pool("hearn-toll-2", workers=5, threads=1, device="cpu") as large:
        for process in large._map(lambda engine, _: os.getpid(), range(5))[:4]:
            os.kill(process, signal.SIGKILL)
        with pytest.warns(scgray.ScgrayWarning, match="A worker was lost"):
            assert large._map(lambda engine, item: item, [7]) == [7]


@pytest.mark.slow
def test_a_task_that_kills_every_worker_is_an_error(pool):
    with pytest.warns(scgray.ScgrayWarning), pytest.raises(scgray.SolverError, match="on the same task"):
        pool._map(lambda engine, _: os.kill(os.getpid(), signal.SIGKILL), [0])
    assert pool._map(lambda engine, item: item, [1, 2]) == [1, 2]


def test_errors_and_warnings_come_back_as_themselves(pool):
    def task(engine, item):
        if item == "warn":
            return warn("take care")
        raise Diverged("too far")

    with pytest.raises(Diverged) as caught:
        pool._map(task, ["raise"] * 3)
    assert (type(caught.value), str(caught.value)) == (Diverged, "too far")
    with pytest.warns(scgray.ScgrayWarning, match="take care"):
        pool._map(task, ["warn"])


def test_tasks_are_abandoned_when_the_poll_raises(pool, tmp_path):
    def endless(engine, item):
        (tmp_path / str(item)).touch()
        while True:
            engine.on_round(1.0)
            time.sleep(0.01)

    def poll():
        if len(list(tmp_path.iterdir())) == 2:
            raise TimeoutError

    with pytest.raises(TimeoutError):
        pool._workers.map(endless, range(5), poll)
    assert pool._map(lambda engine, item: engine.on_round(1.0) or item, range(5)) == list(range(5))


def test_a_worker_has_as_many_threads_as_cpus(pool):
    def counts(engine, _):
        import numba
        import ray

        return numba.get_num_threads(), ray.get_runtime_context().get_assigned_resources()["CPU"]

    assert pool._map(counts, range(2)) == [(1, 1)] * 2


def test_workers_compose_with_shards(town):
    with scgray.Pool(town, workers=2, shards=2, threads=1, device="cpu") as sharded:
        decisions = some_decisions(sharded, 4)
        assert sharded.objectives(decisions, gap=1e-10) == pytest.approx(
            in_process(town, decisions), rel=1e-8
        )
        assert sharded._map(lambda engine, _: len(engine.shards), range(2)) == [2, 2]


def test_idle_workers_are_pointed_out():
    problem = scgray.load("hearn-toll-2")
    with (
        pytest.warns(scgray.ScgrayWarning, match="nothing to do"),
        open_engines(problem, Compute(1, workers=1)),
    ):
        pass


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda pool, one: pool.objectives(one), r"Pass one decision as \[decision\]"),
        (lambda pool, one: pool.objectives([one[:-1]]), "rows of"),
        (lambda pool, one: pool.objectives([one - 5]), r"decisions\[0\]\[0\] = .* within its bounds"),
        (lambda pool, one: pool.gradients([one, one * np.nan]), r"decisions\[1\]\[0\] = nan"),
        (lambda pool, one: pool.objectives([one], gap=-1), "gap = -1"),
        (lambda pool, one: pool.solve([{"horizont": 3}]), "Did you mean 'horizon'"),
        (lambda pool, one: pool.solve({"method": "silmd"}), "list of runs"),
    ],
)
def test_bad_arguments_are_named(pool, call, message):
    with pytest.raises(scgray.InputError, match=message):
        call(pool, some_decisions(pool, 1)[0])


def test_an_absurd_request_says_what_was_asked_and_what_exists(town):
    with pytest.raises(scgray.InputError, match=r"5,000 workers × 2 shards .* this machine has \d+ CPU"):
        scgray.Pool(town, workers=5000, shards=2, device="cpu")


def test_a_function_that_cannot_travel_is_bad_input():
    lock = threading.Lock()

    def objective(flow, time, decision):
        with lock:
            return (flow * time).sum()

    with pytest.raises(scgray.InputError, match="cannot be sent"):
        scgray.Pool(scgray.load("hearn-toll-2", leader={"objective": objective}), workers=1, threads=1)
