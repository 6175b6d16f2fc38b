"""How link flows fall with link costs, with congestion held fixed.

The exact derivative sees only the routes that tie, and a toll worth having goes far beyond ties. So this one is
measured over finite steps: link costs are shaken at random, and the pairs that change routes are counted.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from scgray.engine.engine import Engine
from scgray.model.arrays import Floats
from scgray.model.sampling import sampled
from scgray.routes.bundles import Bundles
from scgray.routes.compiled import starts_of

_MOST_PAIRS = 20_000
_SHAKES = 32
_SHAKE = 0.5  # of the delay that a vehicle causes on the link
_SHAKE_EVERYWHERE = 0.02  # of the link's cost


class Response(NamedTuple):
    """Factors F of the matrices FᵀF = −∂flow/∂cost, over class × link count + link. A region's would fill gigabytes."""

    switching: sparse.csc_array  # by changing routes
    leaving: sparse.csc_array  # by giving up trips


def measure_response(engine: Engine, cost: Floats, external: Floats, random: np.random.Generator) -> Response:
    """Near cost[class, link], on a sample of the pairs. The engine's own routes stay as they are."""
    problem = replace(
        engine.problem, leader=None, demand_curve=engine.elastic.curve if engine.elastic else None
    )
    if problem.pair_count > _MOST_PAIRS:
        problem = sampled(problem, _MOST_PAIRS)
    sample = Engine(replace(problem, demand_curve=None))
    sample.on_round = lambda gap: engine.on_round(np.nan)
    sample.ensure_routes(cost)
    leaving = sparse.csc_array((0, cost.size))
    if problem.demand_curve is not None:
        leaving = _leaving(sample, problem.demand_curve.fall(sample.mean_cost(cost)), cost.size)
    deviation = np.minimum(_SHAKE * external + _SHAKE_EVERYWHERE * cost, 0.5 * cost)
    return Response(_switching(sample, cost, deviation, random), leaving)


def _switching(
    engine: Engine, cost: Floats, deviation: Floats, random: np.random.Generator
) -> sparse.csc_array:
    """For Σ n·d·dᵀ, where d is the difference of two routes and n the trips per unit of cost near indifference.

    If a shake moves the cost of d by a normal amount with deviation σ, n·σ·√(2/π) trips switch on average.
    """
    rows = []
    for _ in range(_SHAKES // 2):
        shake = random.standard_normal(cost.shape[1]) * deviation
        for shaken in (cost + shake, cost - shake):
            engine.search(0 * cost, np.maximum(shaken, 0.01 * cost))
            engine.renew_routes(0.0, 0.0)  # the last shake's routes go, as they carry nothing
            difference, trips = _switches(engine.bundles())
            spread = np.sqrt(abs(difference) @ deviation.ravel() ** 2) + 1e-100
            rows.append(
                sparse.diags_array(np.sqrt(trips / spread * np.sqrt(np.pi / 2) / _SHAKES)) @ difference
            )
    return sparse.csc_array(sparse.vstack(rows, format="csr"))


def _switches(bundles: Bundles) -> tuple[sparse.csr_array, Floats]:
    """[switch, link] each other segment of a bundle less its first, and [switch] the trips concerned."""
    entries = np.ones(len(bundles.entry_link)), bundles.entry_link, bundles.entry_start
    segments = sparse.csr_array(entries, (len(bundles.share), len(bundles.fixed_flow)))
    bundle = bundles.segment_bundle()
    first = bundles.segment_start[bundle]
    others = np.flatnonzero(first != np.arange(len(first)))
    return segments[others] - segments[first[others]], bundles.demand[bundle[others]]


def _leaving(engine: Engine, fall: Floats, size: int) -> sparse.csc_array:
    """For Σ fall·r·rᵀ over the pairs, each of which has the one route r."""
    table = engine.snapshot()
    assert table is not None
    entries = np.repeat(np.sqrt(fall), table.length), table.links, starts_of(table.length)
    return sparse.csr_array(entries, (len(fall), size)).tocsc()
