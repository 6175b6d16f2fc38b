"""No output depends on the order of classes or rows, or on the units, and revenue is Σ toll × flow."""

import re

import numpy as np
import pandas as pd
import pytest

import scgray
from tests.studies import PERIODS

pytestmark = pytest.mark.filterwarnings("ignore::scgray.ScgrayWarning")

_TIME = {"time", "vehicle_time", "vehicle_time_before", "total_travel_time", "baseline_total_travel_time"}
_TIME |= {"cost", "objective", "baseline_objective", "beckmann"}
_COUNTS = "flow|share_|vehicle_distance|(trips|trips_before|starting|ending|weight|distance)$"
_TOTALS = ["objective", "baseline_objective", "beckmann", "total_travel_time", "revenue", "investment"]
_TOTALS += ["existing_toll_revenue", "baseline_existing_toll_revenue"]


def draw(seed):
    """The tables of a random study on a grid of 3 × 3 junctions, and a decision."""
    rng = np.random.default_rng(seed)

    def maybe():
        return rng.random() < 0.5

    ends = [(a, b) for a in range(9) for b in range(9) if abs(a // 3 - b // 3) + abs(a % 3 - b % 3) == 1]
    links = pd.DataFrame(np.array(ends) + 1, columns=["from", "to"])
    size = len(links)
    links = links.assign(
        link=[f"L{at}" for at in range(size)],
        capacity=rng.uniform(150, 400, size),
        time=rng.uniform(3, 6, size),
        b=0.5,
        power=rng.choice([1, 2], size),
        length=rng.uniform(1, 4, size),
        toll=rng.uniform(0.1, 0.8, size) * (rng.random(size) < 0.3) * maybe(),
    )
    pairs = [(a, b) for a in (1, 2, 3, 7, 9) for b in (1, 3, 7, 8, 9) if a != b]
    demand = pd.DataFrame(pairs, columns=["origin", "destination"]).assign(
        trips=rng.uniform(50, 250, len(pairs))
    )
    network = {"links": links, "demand": demand, "toll_factor": 3.0, "distance_factor": 0.3 * maybe()}
    if maybe() and maybe():
        network |= {"demand": demand.assign(slope=demand["trips"] / 80), "demand_function": "linear"}
    elif maybe():
        network["elasticity"] = -0.4
    if maybe():
        turns = {"from_node": [2, 4, 6], "via_node": 5, "to_node": [4, 8, 2], "penalty": rng.uniform(0, 2, 3)}
        network["turns"] = pd.DataFrame(turns)
    shares = rng.dirichlet(np.full(rng.integers(1, 4), 5))
    classes = [
        {"name": name, "share": share, "value_of_time": rng.choice([0.2, 0.5]), "pce": rng.choice([1.0, 2.5])}
        for name, share in zip("abc", shares, strict=False)
    ]
    for own in classes:
        own |= {"toll_factor": rng.choice([0, 1 / own["value_of_time"]])} if maybe() else {}
    chosen = rng.choice(links["link"], 3, replace=False)
    if maybe():
        leader = {"kind": "toll", "candidates": pd.DataFrame({"link": chosen})}
        decision = pd.DataFrame({"link": chosen, "value": rng.uniform(0, 1, 3)})
    else:
        projects = [
            {"project": "P", "action": "change", "link": chosen[0], "capacity": 600, "toll": 0.4},
            {"project": "Q", "action": "change", "link": chosen[1], "capacity": 700},
            {"project": "R", "action": "add", "link": "new", "from": 1, "to": 9, "capacity": 200, "time": 12}
            | {"b": 0.5, "power": 2, "length": 7, "toll": 0.9},
        ]
        leader = {"kind": "projects", "candidates": pd.DataFrame(projects).assign(cost=1)}
        decision = pd.DataFrame({"project": list("PQR"), "value": [1, int(maybe()), int(maybe())]})
    return {
        "network": network,
        "classes": classes,
        "leader": leader,
        "periods": PERIODS if maybe() else None,
    }, decision


def shuffled(value, rng):
    if isinstance(value, pd.DataFrame):
        return value.iloc[rng.permutation(len(value))].reset_index(drop=True)
    if isinstance(value, dict):
        return {key: shuffled(own, rng) for key, own in value.items()}
    return value[::-1] if isinstance(value, list) else value


def in_other_units(tables, decision, time, money):
    def repriced(table, column):
        return table.assign(**{column: table[column] * money}) if column in table else table

    def rates(keys):
        factors = {"toll_factor": 1 / money, "value_of_time": money / time}
        return keys | {key: keys[key] * factor for key, factor in factors.items() if key in keys}

    network, leader = tables["network"], tables["leader"]
    changed = {
        "network": rates(network) | {"time_scale": time, "links": repriced(network["links"], "toll")},
        "classes": list(map(rates, tables["classes"])),
        "leader": leader | {"candidates": repriced(leader["candidates"], "toll")},
    }
    return tables | changed, repriced(decision, "value") if leader["kind"] == "toll" else decision


def outputs(tables, decision, time=1.0, money=1.0):
    """Each table by its text columns, in the first units."""
    result = scgray.assign(
        scgray.load(**tables),
        decision=decision,
        appraise=True,
        skims=True,
        select_links=["L3", "L12"],
        gap=1e-12,
    )
    found = {
        name: getattr(result, name) for name in ("flows", "appraisal", "zones", "route_skims", "select_link")
    }
    found["classes"] = pd.DataFrame(result.summary.get("classes", []))
    found["totals"] = pd.DataFrame([{key: result.summary.get(key, 0.0) for key in _TOTALS}])
    for name, table in found.items():
        figures = table.select_dtypes("number")
        keys = sorted(set(table) - set(figures))
        units = [time if key in _TIME else 1.0 if re.match(_COUNTS, key) else money for key in figures]
        found[name] = (figures / units).set_index([table[key] for key in keys]) if keys else figures / units
    return found


def assert_same(found, expected):
    for name, table in expected.items():
        one, other = (own.fillna(0.0) for own in found[name].align(table))
        pd.testing.assert_frame_equal(one, other, rtol=1e-5, atol=2e-3, check_dtype=False, obj=name)


def takings(tables, decision):
    """Σ toll × flow from the input and flows.csv alone."""
    flows = scgray.assign(scgray.load(**tables), decision=decision, gap=1e-12).flows
    old, new = tables["network"]["links"].set_index("link")["toll"], pd.Series(dtype=float)
    if decision is not None and "link" in decision:
        new = decision.set_index("link")["value"]
    elif decision is not None:
        built = tables["leader"]["candidates"].merge(decision[decision["value"] == 1])
        old = built.set_index("link")["toll"].combine_first(old)
    weight = flows["period"].map({own["name"]: own["weight"] for own in PERIODS}) if tables["periods"] else 1
    old, new = (flows["link"].map(tolls).fillna(0) for tolls in (old, new))
    return sum(
        (
            weight
            * flows.get(f"flow_{own['name']}", flows["flow"])
            * (new + old * (own.get("toll_factor") != 0))
        ).sum()
        for own in tables["classes"]
    )


@pytest.mark.parametrize(
    "seed", [*range(10), *(pytest.param(n, marks=pytest.mark.slow) for n in range(10, 150))]
)
def test_outputs_keep_through_orders_and_units(seed):
    tables, decision = draw(seed)
    expected, rng = outputs(tables, decision), np.random.default_rng(seed)
    assert_same(outputs(shuffled(tables, rng), shuffled(decision, rng)), expected)
    assert_same(outputs(*in_other_units(tables, decision, 60.0, 100.0), 60.0, 100.0), expected)
    after, before, totals = takings(tables, decision), takings(tables, None), expected["totals"].iloc[0]
    assert totals["revenue"] + totals["existing_toll_revenue"] == pytest.approx(after, abs=1e-3)
    total = expected["appraisal"].iloc[0]
    assert total["revenue"] == pytest.approx(after - before, abs=1e-3)
    assert expected["zones"]["benefit"].sum() == pytest.approx(total["consumer_surplus"], abs=1e-2)
