from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
import scipy.optimize
from hypothesis import given
from hypothesis import strategies as st

from scgray.model.leaders.feasible import FeasibleSet

seeds, exponents = st.integers(0, 10**6), st.sampled_from([1, 2])


def random_set(random, exponent, size=5):
    lower = random.uniform(0, 0.5, size) * (random.random(size) < 0.5)
    upper = np.where(random.random(size) < 0.5, np.inf, lower + random.uniform(0, 2, size))
    weight = random.uniform(0.1, 3, size) * (random.random(size) < 0.9)
    return FeasibleSet(lower, upper, weight, exponent, weight @ lower**exponent + random.uniform(0.01, 3))


def is_feasible(feasible, z):
    return (
        (feasible.lower <= z).all()
        and (z <= feasible.upper).all()
        and feasible.spending(z) <= feasible.budget
    )


@given(seeds, exponents)
def test_projection_is_the_nearest_feasible_point(seed, exponent):
    random = np.random.default_rng(seed)
    feasible, point, metric = random_set(random, exponent), random.normal(1, 2, 5), random.uniform(0.2, 5, 5)
    nearest = scipy.optimize.minimize(
        lambda z: ((z - point) ** 2 / metric).sum(),
        feasible.lower,
        bounds=scipy.optimize.Bounds(feasible.lower, feasible.upper),
        constraints={"type": "ineq", "fun": lambda z: feasible.budget - feasible.spending(z)},
        tol=1e-12,
    )
    projected = feasible.project(point, metric)

    assert is_feasible(feasible, projected)
    np.testing.assert_allclose(projected, nearest.x, atol=1e-4)


@given(seeds, exponents)
def test_entropic_steps_stay_feasible(seed, exponent):
    random = np.random.default_rng(seed)
    feasible = random_set(random, exponent)
    decision = feasible.project(random.uniform(0, 2, 5))
    for _ in range(5):
        decision = feasible.entropic_step(decision, random.normal(0, 3, 5))
        assert is_feasible(feasible, decision)


def test_the_entropic_step_is_a_softmax_with_the_unspent_budget():
    weight, decision, log_factor = np.array([1.0, 2.0]), np.array([2.0, 1.5]), np.array([0.7, -0.2])
    feasible = FeasibleSet(np.zeros(2), np.full(2, np.inf), weight, 1, 10.0)
    spending = np.append(weight * decision * np.exp(log_factor), 5.0)

    assert weight * feasible.entropic_step(decision, log_factor) == pytest.approx(
        10 * spending[:2] / spending.sum()
    )


@pytest.mark.parametrize("exponent", [1, 2])
def test_a_budget_of_zero_leaves_only_what_is_free(exponent):
    feasible = FeasibleSet(np.zeros(2), np.full(2, np.inf), np.array([1.0, 0.0]), exponent, 0.0)
    assert feasible.project(np.array([3.0, 4.0])).tolist() == [0.0, 4.0]


@given(seeds, st.integers(1, 4))
def test_projection_under_a_limit_is_the_nearest_over_all_sets(seed, room):
    random = np.random.default_rng(seed)
    free = replace(random_set(random, 1, size=7), budget=None)
    forced, point, metric = free.lower > 0, random.normal(1, 2, 7), random.uniform(0.2, 5, 7)
    distances = [
        ((free.clip(point) * (forced | np.isin(np.arange(7), added)) - point) ** 2 / metric).sum()
        for added in combinations(range(7), room)
    ]
    projected = free.limited_to(forced.sum() + room).project(point, metric)

    assert np.count_nonzero(projected) <= forced.sum() + room
    assert ((projected - point) ** 2 / metric).sum() == pytest.approx(min(distances))


@given(seeds, exponents, st.integers(0, 3))
def test_projection_keeps_a_limit_and_a_budget_together(seed, exponent, room):
    random = np.random.default_rng(seed)
    free = random_set(random, exponent, size=8)
    most = int((free.lower > 0).sum()) + room
    feasible, metric = free.limited_to(most), random.uniform(0.2, 5, 8)
    projected = feasible.project(random.normal(1, 2, 8), metric)

    assert is_feasible(feasible, projected)
    assert np.count_nonzero(projected) <= most
    np.testing.assert_allclose(feasible.project(projected, metric), projected, atol=1e-12)
