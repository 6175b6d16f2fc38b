"""Batches of equilibria on known routes, against single solves."""

import numpy as np
import pytest

import scgray
from scgray.engine.batch import equilibrate_each
from scgray.engine.engine import Engine
from scgray.engine.equilibrium import solve_by_igp
from scgray.model.costs import Controls, base_controls

CLASSES = [{"name": "cars", "share": 0.7}, {"name": "vans", "share": 0.3, "value_of_time": 3}]


@pytest.mark.parametrize("marginal", [0.0, 1.0])
def test_members_match_single_solves_and_their_gaps_see_missing_routes(marginal):
    problem = scgray.load(scgray.demo_city(links=200, od_pairs=300), classes=CLASSES)
    base, random, engine = base_controls(problem), np.random.default_rng(0), Engine(problem)
    batch = Controls(
        random.uniform(0, 0.3, (3, *base.toll.shape)),
        *(values * random.uniform(0.7, 1.3, (3, len(values))) for values in base[1:]),
    )
    solve_by_igp(engine, base, 1e-6, marginal)
    flow, cost, _ = equilibrate_each(engine.bundles(), engine.costs, batch, 1e-10, marginal)
    gaps = engine.gaps(flow, cost)
    assert gaps.min() > 1e-4
    assert gaps == pytest.approx(list(map(engine.search, flow, cost)))

    engine.keeps_idle_routes = True
    alone = [solve_by_igp(engine, Controls(*own), 1e-11, marginal).flow for own in zip(*batch, strict=True)]
    flow, cost, _ = equilibrate_each(engine.bundles(), engine.costs, batch, 1e-10, marginal)
    assert engine.gaps(flow, cost).max() < 1e-8
    assert flow.sum(1) == pytest.approx(np.sum(alone, 1), abs=1e-4 * flow.max())
