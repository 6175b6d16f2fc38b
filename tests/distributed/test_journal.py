"""A replay of the journal must bring a new shard to the same state, whenever the routes were saved."""

import pickle

import numpy as np
import pytest

from scgray.distributed.journal import Call, Journal, OnDisk
from scgray.engine.ild.dynamic import StepRule, Unrolling
from scgray.engine.link_kernels import link_table
from scgray.engine.shard import Kernels, Shard
from scgray.model.costs import LinkCosts, base_controls


def script(problem):
    controls = base_controls(problem)
    free = LinkCosts.of(problem).cost(np.zeros_like(controls.toll), controls)
    costs = free * np.random.default_rng(0).uniform(1, 2, (3, *free.shape))
    forward = (Shard.forward, controls, Unrolling(0.01, 5, 5))
    return [
        (Shard.sample, 4.0),
        (Shard.search, costs[2], 0.0),
        (Shard.renew, 0.0, 0.0),
        (Shard.sample, 0.0),
        (Shard.search, costs[0], 0.0),
        (Shard.renew, 0.0, 0.0),
        (Shard.set_trips, 1.1 * problem.classes[0].demand.trips),
        (Shard.begin_sweeps, link_table(LinkCosts.of(problem), controls)),
        (Shard.search, costs[1], 0.0),
        forward,
        (Shard.renew, 0.0, 0.3),
        (Shard.forward_stably, *forward[1:], StepRule(free, 3, 1.4, 1.0)),
        (Shard.mix_shares, 0.5),
        (Shard.sweep, controls.capacity[None], 3.0),
        (Shard.search, costs[2], 0.0),
    ]


def state(shard, problem):
    """Its tape, the routes that it has found, and its routes, shares and trips."""
    gradient = shard.reverse(np.arange(problem.network.link_count, dtype=float)[None]).controls.toll
    return [gradient, shard.renew(0.0, 0.1), *shard.table(), shard.bundles().link_flow()]


@pytest.mark.parametrize("saved_after", [(), *((step,) for step in range(15)), range(15)])
def test_replay(town, saved_after):
    shard, journal = Shard(town, Kernels()), Journal()
    for step, (method, *arguments) in enumerate(script(town)):
        method(shard, *arguments)
        journal.note(Call(method, [tuple(arguments)]), 0.0)
        if step in saved_after:
            journal.note_saved([OnDisk(shard.saved())], 0, 0.0)
    rebuilt = Shard(town, Kernels())
    for call in journal.calls:
        call.method(rebuilt, *pickle.loads(pickle.dumps(call.arguments[0])))
    for expected, found in zip(state(shard, town), state(rebuilt, town), strict=True):
        assert np.array_equal(expected, found)


def test_the_journal_stays_short():
    journal = Journal()
    for _ in range(2000):
        if journal.is_long:
            journal.note_saved([None], 0, 0.0)
        for method in (Shard.search, Shard.renew, Shard.forward, Shard.reverse):
            journal.note(Call(method, [()]), 0.0)
    assert len(journal.calls) < 400


def test_arrays_count_towards_its_length_however_they_are_nested():
    journal, shares = Journal(), np.empty(2**24)
    for _ in range(2):
        assert not journal.is_long
        journal.note(Call(Shard.set_listed_shares, [([(shares, shares)],)]), 0.0)
    assert journal.is_long
