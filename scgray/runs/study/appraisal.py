"""What a decision is worth and to whom, by the formulas of `model.money`."""

from typing import Any

import numpy as np
import pandas as pd

from scgray.engine.usage import Usage
from scgray.model import money
from scgray.model.arrays import Floats
from scgray.model.objective import Objective, controls_of
from scgray.model.problem import Problem

_UNCHANGED = 1e-4  # a loss below this part of a trip's cost may be an equilibrium's error


def appraise(problem: Problem, decision: Floats, usage: Usage) -> tuple[dict[str, Any], pd.DataFrame]:
    """The entry of result.json, and zones.csv. Totals weigh the periods; a period's own figures do not."""
    assert usage.baseline_flow is not None
    pairs = _pair_figures(problem, usage)
    forgone = problem.by_class_and_period(pairs.pop("forgone"))
    before = money.spent(problem, controls_of(problem), usage.baseline_flow)
    after = money.spent(problem, controls_of(problem, decision), usage.flow, forgone)
    cells = {
        "vehicle_time_before": before.time,
        "vehicle_time": after.time,
        "vehicle_distance_before": before.distance,
        "vehicle_distance": after.distance,
    }
    if problem.emissions:
        cells |= {"co2_before": before.co2, "co2": after.co2}
    cells |= money.accounts(problem, before, after)
    if not money.needs_adjustment(problem):
        del cells["toll_factor_adjustment"]
    refund = cells["revenue"].sum() / (pairs["trips_before"].sum() or np.inf)
    for name, returned in (("worse_off", 0.0), ("worse_off_with_refund", refund)):
        loses = pairs["benefit"] + returned * pairs["trips_before"] < -_UNCHANGED * pairs["cost_before"]
        pairs[name] = pairs["trips_before"] * loses
    counts = ("trips_before", "trips", "worse_off", "worse_off_with_refund")
    cells = {name: problem.by_class_and_period(pairs[name]) for name in counts} | cells

    investment = Objective(problem).investment(decision)
    if not problem.require_leader().in_money:
        investment *= money.mean_value_of_time(problem)
    total = _row(cells, np.s_[:, :])
    total |= {
        "investment": investment,
        "net_benefit": total["net_benefit"] - investment,
        "refund_per_trip": refund,
    }
    if len(problem.classes) > 1:
        total["classes"] = [
            {"name": c.name, **_row(cells, np.s_[at, :])} for at, c in enumerate(problem.classes)
        ]
    if problem.periods:
        total["periods"] = [
            {"name": period.name, "weight": period.weight, **_row(cells, np.s_[:, at], period.weight)}
            for at, period in enumerate(problem.periods)
        ]
    return total, _zones(problem, pairs, refund)


def _pair_figures(problem: Problem, usage: Usage) -> dict[str, Floats]:
    """Each is [pair]. `benefit` is the change in consumer surplus; it and `cost_before` are money in all."""
    assert usage.costs is not None
    cost_before, cost = usage.costs
    trips_before, trips, forgone = problem.trips, usage.trips, 0 * usage.trips
    if problem.demand_curve is not None:
        curve = problem.demand_curve.through(cost_before)
        trips_before = curve.trips(cost_before)
        forgone = curve.forgone_worth(trips) - curve.forgone_worth(trips_before)
    value_of_time = money.by_class(problem, "value_of_time")[problem.pair_class, 0]
    to_cash = (money.shared_toll_weight(problem) - 1) * usage.network_tolls
    spent_before = trips_before * cost_before
    return {
        "trips_before": trips_before,
        "trips": trips,
        "forgone": forgone,
        "cost_before": value_of_time * spent_before,
        "benefit": value_of_time * (spent_before - trips * cost - forgone) + to_cash,
    }


def _row(cells: dict[str, Floats], part: Any, weight: float = 1.0) -> dict[str, Any]:
    row = {name: float(values[part].sum()) / weight for name, values in cells.items()}
    for name in ("worse_off", "worse_off_with_refund"):
        row[f"share_{name}"] = row.pop(name) / (row["trips_before"] or np.inf)
    return row


def _zones(problem: Problem, pairs: dict[str, Floats], refund: float) -> pd.DataFrame:
    """A row per origin zone, over all classes and periods."""
    network = problem.network
    code, zones = pd.factorize(network.zone_ids)
    zone_of_node = np.zeros(network.node_count, np.int64)
    zone_of_node[network.zone_nodes] = code
    origin = zone_of_node[problem.pair_ends[0]]
    sums = pd.DataFrame({name: np.bincount(origin, values, len(zones)) for name, values in pairs.items()})
    trips_before = sums["trips_before"].where(sums["trips_before"] > 0)
    table = sums[["trips_before", "trips", "benefit"]].assign(
        benefit_per_trip=sums["benefit"] / trips_before,
        benefit_per_trip_with_refund=sums["benefit"] / trips_before + refund,
        share_worse_off=sums["worse_off"] / trips_before,
        share_worse_off_with_refund=sums["worse_off_with_refund"] / trips_before,
    )
    table.insert(0, "zone", zones)
    return table[(sums["trips_before"] > 0) | (sums["trips"] > 0)].reset_index(drop=True)
