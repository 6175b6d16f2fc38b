"""What the torch engine asks of its device: how many operations, on which memory, and what it reads back."""

import numpy as np
import pytest
import torch
from torch.utils._python_dispatch import TorchDispatchMode
from torch.utils._pytree import tree_leaves, tree_map

import scgray
from scgray.engine.engine import Engine
from scgray.engine.ild.dynamic import STEPS_BETWEEN_CHECKS, Unrolling, alone
from scgray.engine.ild.torch_backend import TorchBackend
from scgray.engine.ild.torch_dynamic import Block
from scgray.engine.shard import Kernels, LocalShards
from scgray.model.costs import Controls, LinkCosts
from scgray.model.traffic import Traffic
from scgray.routes.route_set import RouteSet
from tests.engine.test_gradients import equal_shares

TRUCKS = [{"name": "cars", "share": 0.8}, {"name": "trucks", "share": 0.2, "pce": 2, "value_of_time": 2.7}]
every_built_in_cost = pytest.mark.parametrize(
    ("delay", "classes"),
    [("bpr", None), ("bpr", TRUCKS), ("conical", None), ("conical", TRUCKS)],
    ids=["bpr", "bpr with trucks", "conical", "conical with trucks"],
)


class Recorder(TorchDispatchMode):
    """Every operation that reaches a kernel, with its arguments and its result."""

    def __init__(self):
        super().__init__()
        self.calls = []

    def __torch_dispatch__(self, operation, types, arguments=(), options=None):
        result = operation(*arguments, **options or {})
        if not operation.is_view:
            self.calls.append((operation, arguments, options or {}, result))
        return result

    @property
    def reads(self):
        """Those whose value or shape the host must wait for."""
        waits = {torch.Tag.data_dependent_output, torch.Tag.dynamic_output_shape}
        return [operation for operation, *_ in self.calls if waits & set(operation.tags)]

    def replay(self):
        """As a CUDA graph does: the same kernels on the same memory, with none of the Python in between."""
        for operation, arguments, options, result in self.calls:
            result.copy_(operation(*arguments, **options))


def recorded(function, *arguments):
    with Recorder() as recorder:
        function(*arguments)
    return recorder


def hearn(delay, classes):
    problem = scgray.load("hearn-toll-3", network={"delay": delay}, classes=classes)
    return problem, *equal_shares(problem)


def batch_of(controls, count):
    members = [
        Controls(controls.toll * size, controls.capacity * size, controls[2]) for size in range(1, count + 1)
    ]
    return members, Controls(*map(np.array, zip(*members, strict=True)))


def block_for(problem, table, controls, step):
    routes = RouteSet(problem.network, [travellers.demand for travellers in problem.classes])
    routes.restore(table)
    backend = TorchBackend(LinkCosts.of(problem), "cpu")
    return Block(backend.loading(routes), backend.links(controls), controls.toll.shape, step, alone)


def on_torch(problem, table):
    engine = Engine(problem, LocalShards(problem, Kernels("torch")))
    engine.restore(table)
    return engine


def test_the_recorder_sees_reads():
    values = torch.ones(3)
    assert all(recorded(read).reads for read in (lambda: float(values[0]), values.nonzero))


@every_built_in_cost
@pytest.mark.parametrize("members", [None, 3])
def test_a_step_is_at_most_13_operations_forward_and_18_back_with_no_read(delay, classes, members):
    problem, table, controls, step = hearn(delay, classes)
    block = block_for(problem, table, batch_of(controls, members)[1] if members else controls, step)
    forward, reverse = recorded(block.forward, 1), recorded(block.reverse, 0, 1)
    assert 0 < len(forward.calls) <= 13
    assert 0 < len(reverse.calls) <= 18
    assert forward.reads == reverse.reads == []


def test_a_whole_pass_keeps_to_those_counts_and_reads_only_its_last_gap():
    problem, table, controls, step = hearn("bpr", TRUCKS)
    engine, counts = on_torch(problem, table), []
    for steps in (40, 40, 140):  # the first also builds the matrices
        forward = recorded(engine.forward, controls, Unrolling(step, steps, steps))
        reverse = recorded(engine.reverse, Traffic(controls.toll))
        assert (len(forward.reads), len(reverse.reads)) == (1, 0)
        counts.append(np.array([len(forward.calls), len(reverse.calls)]))
    assert ((counts[2] - counts[1]) / 100 <= [13, 18]).all()


@every_built_in_cost
def test_a_recorded_block_can_be_replayed_for_the_next_steps(delay, classes):
    start = hearn(delay, classes)
    run, replayed = block_for(*start), block_for(*start)
    graphs = None
    for _ in range(3):
        run.forward(STEPS_BETWEEN_CHECKS)
        run.by_flow.fill_(1.0)
        run.reverse(0, STEPS_BETWEEN_CHECKS)
        replayed.by_flow.fill_(1.0)
        if graphs is None:
            graphs = [
                recorded(replayed.forward, STEPS_BETWEEN_CHECKS),
                recorded(replayed.reverse, 0, STEPS_BETWEEN_CHECKS),
            ]
        else:
            for graph in graphs:
                graph.replay()
        assert torch.equal(replayed.flow, run.flow)
        assert torch.equal(replayed.links.gradient().toll, run.links.gradient().toll)
        for block in (run, replayed):
            block.taped(STEPS_BETWEEN_CHECKS, with_shares=True)
    assert run.flow[1:].diff(dim=0).abs().max() > 0


def test_a_block_allocates_only_the_bundles_largest_scores():
    block = block_for(*hearn("conical", TRUCKS))
    for recorder in (recorded(block.forward, 2), recorded(block.reverse, 0, 2)):
        for operation, arguments, options, result in recorder.calls:
            given = any(result is argument for argument in tree_leaves((arguments, options)))
            assert given or operation is torch.ops.aten.segment_reduce.default


@every_built_in_cost
def test_a_batch_gives_what_single_passes_give(delay, classes):
    problem, table, controls, step = hearn(delay, classes)
    members, batch = batch_of(controls, 3)
    weights = np.random.default_rng(0).normal(size=batch.toll.shape)

    def one_pass(controls, weight):
        engine = on_torch(problem, table)
        flow = engine.forward(controls, Unrolling(step, 23, 23)).flow
        return tree_leaves([flow, engine.reverse(Traffic(weight))])

    singles = tree_map(lambda *parts: np.array(parts), *map(one_pass, members, weights))
    for together, apart in zip(one_pass(batch, weights), singles, strict=True):
        np.testing.assert_allclose(together, apart, rtol=1e-9, atol=1e-9 * np.abs(apart).max())


@every_built_in_cost
def test_a_batch_relaxes_as_on_the_cpu_engine(delay, classes):
    problem, table, controls, step = hearn(delay, classes)
    on_numba = Engine(problem)
    on_numba.restore(table)
    arguments = batch_of(controls, 3)[1], np.full(3, step / 10), step, 0.0, 20
    found, expected = on_torch(problem, table).relax(*arguments), on_numba.relax(*arguments)
    np.testing.assert_allclose(found.flow, expected.flow, atol=1e-8)
    np.testing.assert_allclose(found.cost, expected.cost, rtol=1e-9)


def test_a_pass_stops_at_the_first_check_that_meets_the_gap():
    problem, table, controls, step = hearn("bpr", None)
    on_numba = Engine(problem)
    on_numba.restore(table)
    plan = Unrolling(step, 15, 5000, 1e-3)
    found, expected = on_torch(problem, table).forward(controls, plan), on_numba.forward(controls, plan)
    assert 15 < found.steps == expected.steps < 5000
    assert (found.gap, found.swings) == (pytest.approx(expected.gap), expected.swings)
