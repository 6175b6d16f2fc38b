from dataclasses import replace

import numpy as np
import pytest
import scipy.optimize
from hypothesis import given
from hypothesis import strategies as st

from scgray.methods.selection.quadratic import Moves, Quadratic
from scgray.model.leaders.feasible import FeasibleSet

seeds, SIZE = st.integers(0, 10**6), 7


def random_model(seed, **limits):
    random = np.random.default_rng(seed)
    factor = random.normal(size=(3 * SIZE, SIZE))
    feasible = FeasibleSet(np.zeros(SIZE), np.full(SIZE, np.inf), random.uniform(0.5, 2, SIZE))
    model = Quadratic(factor.T @ factor / len(factor), replace(feasible, **limits))
    model.linear = -model.hessian @ random.uniform(1, 2, SIZE)
    return model


@given(seeds, st.sampled_from([1, 2]), st.sampled_from([None, 3.0]))
def test_a_fit_is_the_least_within_bounds_and_budget(seed, exponent, budget):
    model = random_model(seed, upper=np.full(SIZE, 1.4), exponent=exponent, budget=budget)
    least = scipy.optimize.minimize(
        model,
        np.zeros(SIZE),
        bounds=[(0, 1.4)] * SIZE,
        constraints={"type": "ineq", "fun": lambda z: (budget or 1e3) - model.feasible.spending(z)},
        tol=1e-12,
    )
    assert model.fit(np.arange(SIZE)).cost == pytest.approx(least.fun, rel=1e-4)


@given(seeds)
def test_moves_are_worth_what_fitting_afresh_gives(seed):
    model = random_model(seed)
    fit = model.fit(np.arange(4))
    moves = Moves(model, fit)
    for place in range(len(fit.members)):
        rest = np.delete(fit.members, place)
        if len((fewer := model.fit(rest)).members) == len(rest):
            assert moves.loss[place] == pytest.approx(fewer.cost - fit.cost)
        if len((swapped := model.fit(np.append(rest, 6))).members) == len(fit.members):
            assert moves.swapping()[place, 6] == pytest.approx(fit.cost - swapped.cost)
    if len((more := model.fit(np.append(fit.members, 6))).members) > len(fit.members):
        assert moves.adding()[6] == pytest.approx(fit.cost - more.cost)


@given(seeds)
def test_learning_fits_the_step_and_stays_positive_definite(seed):
    model, truth = random_model(seed), random_model(seed + 1).hessian
    start, end = np.random.default_rng(seed).uniform(0, 1, (2, SIZE)) * (np.arange(SIZE) != [[0], [1]])
    change = (truth + model.hessian) @ (end - start)
    model.learn(start, end, change, 0.0)
    np.testing.assert_allclose(model.hessian @ (end - start), change, atol=1e-9)
    assert np.linalg.eigvalsh(model.hessian).min() > 0
