"""Equilibria with route generation: by the paper's iGP, or as the limit of ILD."""

from collections.abc import Callable
from functools import partial

import numpy as np

from scgray.engine.balance import Balanced, balance
from scgray.engine.engine import Engine, Equilibrium
from scgray.engine.link_kernels import LinkTable, link_table
from scgray.engine.policy import POLICY
from scgray.model.arrays import Floats
from scgray.model.costs import Controls
from scgray.model.errors import InputError
from scgray.model.objective import controls_of

# Rounds without a better gap after which rounding, not effort, is taken to be the limit.
_PATIENCE = 15
_CALIBRATION_GAP = 1e-10
_MOST_ROUNDS = 500
# How far below the last true gap known routes are swept, and the largest gap whose routes may wait. With few
# pairs a round's fixed costs outweigh those of its sweeps and routes.
_FEW_PAIRS = 100_000
_PACE_WITH_FEW, _PACE_WITH_MANY = (60, 0.02), (20, 0.2)
# A route that has just lost its flow is often wanted again. Large pairs are few, and keep theirs for a while.
_LARGE_PAIR = 1.5  # times the mean trips
_ROUNDS_BETWEEN_PURGES = 4
_MOST_GAP_TO_KEEP = 0.1
_TOO_FAR = 0.02  # a warm start's gap: every pair would get a route at once, which doubles a region's memory
_MOST_ILD_ROUNDS = 60
_MOST_ILD_STEPS = 1000

# Given a round's flow and gap, whether they are good enough to end the solve early.
GoodEnough = Callable[[Floats, float], bool]


def solve_system_optimum(
    engine: Engine, controls: Controls, gap: float, settled: GoodEnough | None = None
) -> Equilibrium:
    """The flow of least total travel time, warm-started."""
    if not engine.problem.has_system_optimum:
        raise InputError(
            "The system optimum needs a convex total travel time: a built-in delay function, "
            "no autonomy gain, and one passenger-car equivalent for all classes."
        )
    return solve_by_igp(engine, controls, gap, marginal=1.0, settled=settled)


def solve_by_igp(
    engine: Engine, controls: Controls, gap: float, marginal: float = 0.0, settled: GoodEnough | None = None
) -> Equilibrium:
    """Alternate a search for routes with Newton sweeps, until the relative gap is at most `gap`.

    Each round sweeps until the gap among known routes is a small part of the last true gap. `marginal` is the
    weight that travellers give to the delay they cause others (see `link_table`).
    """
    calibrate(engine)
    return _run_igp(engine, controls, gap, marginal, settled)


def calibrate(engine: Engine) -> None:
    """Fix a demand curve that passes through the equilibrium with nothing decided, unless that is done."""
    curve, calibration = engine.problem.demand_curve, engine.problem.calibration
    if curve is not None and calibration.curve is None:
        before = controls_of(engine.problem)
        engine.restore(None)
        flow = _run_igp(engine, before, _CALIBRATION_GAP, 0.0).flow
        calibration.curve = curve.through(engine.shortest_cost(engine.costs.cost(flow, before)))
        engine.restore(None)  # so that no result depends on which solve came first


def _run_igp(
    engine: Engine, controls: Controls, gap: float, marginal: float, settled: GoodEnough | None = None
) -> Equilibrium:
    table = link_table(engine.costs, controls, marginal)
    samples = engine.is_regional and not engine.is_sampled
    if engine.has_routes:
        too_far = max(_TOO_FAR, gap) if samples else np.inf
        found = _run_rounds(engine, controls, table, gap, 0.0, settled, too_far)
        if found.gap <= too_far or found.rounds > 1:
            return found
        engine.restore(None)
    cost = table.surcharge + controls.free_flow_time
    if samples:
        # A sample takes the first rounds, whose routes are many and soon dead, and the rest start from its costs.
        with engine.sampled(1 / POLICY.cold_start_sample):
            engine.ensure_routes(cost)
            flow = _run_rounds(engine, controls, table, max(gap, POLICY.cold_start_gap), 1.0, None).flow
        cost = _cost_at(engine, controls, table, flow)
    engine.ensure_routes(cost)
    return _run_rounds(engine, controls, table, gap, 1.0, settled)


def _run_rounds(
    engine: Engine,
    controls: Controls,
    table: LinkTable,
    gap: float,
    reached: float,
    settled: GoodEnough | None,
    too_far: float = np.inf,
) -> Equilibrium:
    """`reached` is the gap to expect at first: 1 from a cold start, and 0 from a warm one.

    It gives up if the first round's gap is above `too_far`.
    """
    best, best_round = np.inf, 0
    has_many = engine.problem.pair_count >= _FEW_PAIRS
    gain, most_margin = _PACE_WITH_MANY if has_many else _PACE_WITH_FEW
    trusted, flow = False, None
    for rounds in range(1, _MOST_ROUNDS + 1):
        # No true gap is known in the first round, but a warm start seldom lacks many routes.
        reduction = 3e-3 if rounds == 1 else 0.0
        caution = 4.0 ** (rounds - 1 - best_round)  # above 1 when progress has stalled
        target = max(gap / 4, reached / gain) / caution
        swept = balance(engine, table, target, reduction, flow)
        if engine.elastic:  # more moves as the rounds go on: early ones would fit trips to too few routes
            swept = _settle_trips(engine, controls, table, swept, rounds, reached or np.inf)
        else:
            flow = swept.flow
        if trusted:
            break
        # Routes that together save less than half the last gap can wait.
        margin = min(gain / 2 * swept.target_gap, most_margin)
        if has_many and swept.target_gap <= gap / 4:  # or the waiting routes hold the gap just above its goal
            margin = min(margin, max(gap, reached / 2))
        reached = engine.search(swept.flow, swept.cost, margin)
        if rounds == 1 and reached > too_far:
            break
        if reached < 0.9 * best:
            best, best_round = reached, rounds
        if reached <= gap or rounds - best_round >= _PATIENCE or (settled and settled(swept.flow, reached)):
            break
        trusted = reached <= engine.trusted_gain * gap
        spares_large = rounds % _ROUNDS_BETWEEN_PURGES != 1 and reached < _MOST_GAP_TO_KEEP
        engine.renew_routes(
            -1.0 if engine.keeps_idle_routes else 0.0, 0.0, _LARGE_PAIR if spares_large else np.inf
        )
    return Equilibrium(engine.traffic(swept.flow), reached, rounds)


def _cost_at(engine: Engine, controls: Controls, table: LinkTable, flow: Floats) -> Floats:
    external = table.marginal * engine.costs.external_time(flow, controls) if table.marginal else 0.0
    return table.surcharge + engine.costs.time(flow, controls) + external


def _settle_trips(
    engine: Engine, controls: Controls, table: LinkTable, swept: Balanced, most_moves: int, last_gap: float
) -> Balanced:
    """Move trips and sweep in turn, until the trips' error is within the sweeps' target."""
    demand, cost_at = engine.elastic, partial(_cost_at, engine, controls, table)
    assert demand is not None
    for _ in range(most_moves):
        error = demand.follow(swept.flow, cost_at, swept.target_gap)[1]
        if not error > swept.target_gap:
            break
        swept = balance(engine, table, swept.target_gap)
        if error < last_gap / 2:  # missing routes, not trips, make most of the gap
            break
    return swept


def solve_by_ild(engine: Engine, batch: list[Controls], gap: float) -> list[Equilibrium]:
    """Equilibria for several controls in one device-resident run of ILD, warm-started.

    A cold start puts everyone on the free-flow shortest route. After each run of steps, every member's shortest
    routes join the common set with a small share, and the members go on from their mean shares.
    """
    calibrate(engine)
    if engine.elastic and len(batch) > 1:  # members would share their trips
        return [solve_by_ild(engine, [member], gap)[0] for member in batch]
    controls = Controls(*map(np.array, zip(*batch, strict=True)))
    free_flow_cost = engine.costs.cost(np.zeros_like(controls.toll), controls)
    engine.ensure_routes(free_flow_cost[0])
    most_step = largest_follower_step(engine, batch[0])
    step, gaps = np.full(len(batch), most_step / 1e4), [1e-3]
    engine.mix_shares(1e-4)  # ILD never revives a route whose share is 0
    for rounds in range(1, _MOST_ILD_ROUNDS + 1):
        relaxed = engine.relax(controls, step, most_step, max(gap / 2, max(gaps) / 10), _MOST_ILD_STEPS)
        if engine.elastic:
            cost_at = partial(engine.costs.cost, controls=batch[0])
            moved = engine.elastic.follow(relaxed.flow[0], cost_at, 0.0)[0]
            relaxed = relaxed._replace(flow=moved[None], cost=cost_at(moved)[None])
        step, gaps = relaxed.step, []
        for member, (flow, cost) in enumerate(zip(relaxed.flow, relaxed.cost, strict=True)):
            gaps.append(engine.search(flow, cost))
            if len(batch) > 1 or (gaps[0] > gap and rounds < _MOST_ILD_ROUNDS):
                seed = min(100 * max(*gaps, gap), 0.1)  # too small a share takes long to grow
                engine.renew_routes(seed / 1000 if member == 0 else 0.0, seed)
        if max(gaps) <= gap:
            break
    return [
        Equilibrium(engine.traffic(flow), reached, rounds)
        for flow, reached in zip(relaxed.flow, gaps, strict=True)
    ]


def largest_follower_step(engine: Engine, controls: Controls) -> float:
    """A cap on ILD's r for when few routes compete: 100 over the mean time of a trip."""
    bundles = engine.bundles()
    flow = bundles.link_flow().reshape(controls.toll.shape)
    trips = float(engine.problem.trips.sum())
    return 100 * trips / max(float((flow * engine.costs.cost(0 * flow, controls)).sum()), 1e-100)
