import os
import signal
import time
from contextlib import contextmanager, suppress

import numpy as np
import pytest
import ray

import scgray
from scgray.distributed import journal
from scgray.engine.engine import Engine
from scgray.engine.equilibrium import largest_follower_step, solve_system_optimum
from scgray.engine.follower import solve_equilibrium
from scgray.engine.ild.dynamic import Unrolling
from scgray.engine.shard import Shard
from scgray.methods.evaluation import evaluate, true_gradient
from scgray.methods.job import Job, solve_job
from scgray.methods.paper.silmd import SilMD
from scgray.methods.references import find_references
from scgray.methods.search import Limits, Search
from scgray.model.costs import base_controls
from scgray.model.objective import Objective
from scgray.model.traffic import Traffic
from scgray.routes.bundles import join_bundles
from scgray.runs.compute import Compute, open_engines
from tests.networks import flow_on_the_shards

pytestmark = [
    pytest.mark.usefixtures("embedded_ray"),
    pytest.mark.filterwarnings("ignore:.*take turns"),
]


@contextmanager
def sharded(problem, shards=2, **compute):
    with open_engines(problem, Compute(shards=shards, threads=1, device="cpu", **compute)) as (engine, _):
        yield engine


@pytest.fixture(scope="module")
def two_shards(embedded_ray, town):
    with sharded(town) as engine:
        yield engine


def on_shard(engine, index, function):
    return ray.get(engine.shards.actors[index].__ray_call__.remote(function))


def kill(actor):
    """After `ray.kill` alone, an actor may still answer a call."""
    ray.kill(actor)
    with suppress(ray.exceptions.RayActorError):
        for _ in range(600):
            ray.get(actor.__ray_ready__.remote())
            time.sleep(0.1)
        pytest.fail("The actor outlived its kill.")


def assert_same_pass(engine):
    """As one shard in this process gives it, from equal shares on the same routes."""
    controls, alone = base_controls(engine.problem), Engine(engine.problem)
    solve_equilibrium(alone, controls, 1e-4)
    routes, plan = alone.snapshot(), Unrolling(largest_follower_step(alone, controls) / 1e3, 30, 30)
    passes = []
    for each in (alone, engine):
        each.restore(routes)
        each.mix_shares(1.0)
        flow = each.forward(controls, plan).flow
        passes.append([flow, *each.reverse(Traffic(flow)).controls])
    for expected, found in zip(*passes, strict=True):
        assert np.abs(expected).max() > 0
        assert np.abs(found - expected).max() <= 1e-9 * np.abs(expected).max()


def test_one_and_two_shards_agree_on_a_pass(two_shards):
    assert_same_pass(two_shards)


def test_the_drivers_copy_of_the_bundles_is_always_that_of_the_shards(two_shards):
    engine, controls = two_shards, base_controls(two_shards.problem)
    flow = solve_equilibrium(engine, controls, 1e-3).flow
    kept = engine.bundles()
    engine.search(flow, engine.costs.cost(2 * flow, controls))
    assert engine.bundles() is kept
    for change in (
        lambda: engine.renew_routes(0.0, 0.1),
        lambda: engine.set_shares(engine.bundles().equal_shares()),
        lambda: engine.forward(controls, Unrolling(1e-3, 2, 2)),
        lambda: engine.mix_shares(0.5),
        lambda: engine.set_trips(2 * engine.problem.trips),
        lambda: engine.set_trips(engine.problem.trips),
        lambda: engine.restore(None),
    ):
        change()
        for held, own in zip(engine.bundles(), join_bundles(engine.shards.call(Shard.bundles)), strict=True):
            assert held.flags.writeable
            assert np.array_equal(held, own)


def test_three_torch_shards_agree_with_a_users_delay_function(town):
    power = 4  # a closure, which plain pickle could not send

    def delay(flow, capacity, free_flow_time):
        return free_flow_time * (1 + 0.15 * (flow.sum(0) / capacity) ** power)

    with sharded(scgray.load(town, network={"delay": delay}), 3, engine="torch") as engine:
        assert_same_pass(engine)


def test_each_shard_holds_about_half_of_the_routes(two_shards, town):
    solve_equilibrium(two_shards, base_controls(town), 1e-6)
    counts = two_shards.shards.call(Shard.route_count)
    assert min(counts) > 0.35 * sum(counts)


def test_a_regions_equilibrium_and_gradient_leave_the_bundles_in_the_shards(two_shards, town, monkeypatch):
    objective, alone = Objective(town), Engine(town)
    tolls = np.full(objective.leader.size, 0.3)
    expected = true_gradient(alone, objective, evaluate(alone, objective, tolls, 1e-12))
    monkeypatch.setattr(Engine, "is_regional", True)
    monkeypatch.delattr(Engine, "bundles")
    two_shards.restore(None)
    found = true_gradient(two_shards, objective, evaluate(two_shards, objective, tolls, 1e-12))
    np.testing.assert_allclose(found, expected, atol=1e-4 * np.abs(expected).max())


def test_kernels_never_meet_read_only_arrays(two_shards):
    assert_same_pass(two_shards)

    def signatures(actor):
        import gc

        from numba.core.dispatcher import Dispatcher

        return [str(item.signatures) for item in gc.get_objects() if issubclass(type(item), Dispatcher)]

    found = " ".join(on_shard(two_shards, 1, signatures))
    assert "Array(float64, 2, 'C', False" in found
    assert "'C', True" not in found  # numba prints whether an array is read-only after its layout


def test_three_shards_agree_on_a_pass(town):
    with sharded(town, 3) as engine:
        assert_same_pass(engine)


def test_an_iteration_of_silmd_takes_two_trips_to_the_shards(two_shards, town, monkeypatch):
    search, method = Search(two_shards, find_references(Engine(town), Objective(town))), SilMD()
    state = method.start(search, search.references.baseline.decision)
    trips, send = [], two_shards.shards._send
    monkeypatch.setattr(two_shards.shards, "_send", lambda calls: trips.append(calls) or send(calls))
    monkeypatch.setattr(journal.Journal, "is_long", False)
    for _ in range(3):
        state = method.step(search, state)
    assert len(trips) == 6


@pytest.mark.parametrize("most_calls", [10**6, pytest.param(7, id="journal refreshed")])
def test_a_shard_killed_mid_pass_changes_nothing(two_shards, town, monkeypatch, most_calls):
    monkeypatch.setattr(journal, "_MOST_CALLS", most_calls)
    assert_a_kill_changes_nothing(two_shards, town)


def test_a_shard_killed_inside_gloo_changes_nothing(town):
    with sharded(town, engine="torch") as engine:
        assert on_shard(engine, 0, lambda actor: type(actor._sum_shards).__name__) == "_SumOverNetwork"
        assert_a_kill_changes_nothing(engine, town)


def assert_a_kill_changes_nothing(two_shards, town):
    references = find_references(Engine(town), Objective(town))
    job = Job((SilMD(),), references.baseline.decision, references, Limits(max_iter=10), 0)
    unbroken = solve_job(two_shards, job)

    def die_during_the_reverse_pass(actor):
        dynamic, sums = actor._shard._dynamic, iter(range(60))
        sum_shards = dynamic.sum_shards

        def fatal(values):
            if next(sums, None) is None:
                os.kill(os.getpid(), signal.SIGKILL)
            return sum_shards(values)

        dynamic.sum_shards = fatal

    def progress(row, decision):
        if row["iteration"] == 5:
            on_shard(two_shards, 1, die_during_the_reverse_pass)

    with pytest.warns(scgray.ScgrayWarning, match="A shard was lost"):
        broken = solve_job(two_shards, job, progress=progress)
    assert [row["objective"] for row in broken.history] == [row["objective"] for row in unbroken.history]
    assert np.array_equal(broken.answer.decision, unbroken.answer.decision)


@pytest.mark.parametrize("regional", [False, True])
def test_a_shard_killed_during_an_assignment_changes_nothing(two_shards, town, monkeypatch, regional):
    monkeypatch.setattr(Engine, "is_regional", regional)
    controls, gaps = base_controls(town), []

    def kill_in_the_third_round(gap):
        gaps.append(gap)
        if len(gaps) == 3:
            kill(two_shards.shards.actors[1])

    two_shards.restore(None)
    unbroken = solve_equilibrium(two_shards, controls, 1e-9)
    engine = Engine(town, two_shards.shards)
    engine.restore(None)
    engine.on_round = kill_in_the_third_round
    with pytest.warns(scgray.ScgrayWarning, match="A shard was lost"):
        broken = solve_equilibrium(engine, controls, 1e-9)
    assert np.array_equal(broken.flow, unbroken.flow)


def test_the_auxiliary_lives_on_the_shards_and_survives_their_loss(two_shards, town):
    controls, auxiliary = base_controls(town), two_shards.auxiliary
    selfish = solve_equilibrium(two_shards, controls, 1e-9).flow
    auxiliary.take_routes_of(two_shards)
    assert auxiliary.shards.call(Shard.route_count) == two_shards.shards.call(Shard.route_count)
    optimal = solve_system_optimum(auxiliary, controls, 1e-9).flow
    kill(two_shards.shards.actors[0])

    with pytest.warns(scgray.ScgrayWarning, match="A shard was lost"):
        np.testing.assert_allclose(flow_on_the_shards(auxiliary), optimal.ravel(), rtol=1e-12)
    np.testing.assert_allclose(flow_on_the_shards(two_shards), selfish.ravel(), rtol=1e-12)
    alone = solve_system_optimum(Engine(town), controls, 1e-9).flow
    total = two_shards.costs.total_travel_time
    assert total(optimal, controls) == pytest.approx(total(alone, controls), rel=1e-8)
    assert total(optimal, controls) < total(selfish, controls)


def test_an_error_in_one_shard_keeps_its_type_and_hangs_no_other(two_shards):
    def fail(actor):
        def forward(*arguments):
            raise MemoryError("too many routes")

        actor._shard._dynamic.forward = forward

    on_shard(two_shards, 0, fail)
    with pytest.raises(MemoryError, match="too many routes"):
        assert_same_pass(two_shards)
    assert two_shards.shards.actors == []
