"""What the input tests share."""

import io
from pathlib import Path

import numpy as np
import pandas as pd

import scgray
from scgray.io.findings import Findings
from scgray.scenario.assemble import assemble
from scgray.scenario.draft import Draft

SAMPLES = Path(__file__).resolve().parent / "samples" / "inputs"
TOWN = SAMPLES / "town"
TOWN_SCENARIO = TOWN / "town.toml"
LINK_VALUES = ("capacity", "free_flow_time", "b", "power", "length", "toll")


def ends(problem):
    network = problem.network
    return list(zip(network.node_ids[network.tail], network.node_ids[network.head], strict=True))


def trips(problem, position=0):
    """Trips by pair of zone labels."""
    demand, network = problem.classes[position].demand, problem.network
    zone = dict(zip(network.zone_nodes.tolist(), network.zone_ids, strict=True))
    pairs = zip(demand.origin.tolist(), demand.destination.tolist(), demand.trips.tolist(), strict=True)
    return {(zone[origin], zone[destination]): volume for origin, destination, volume in pairs}


def assert_same(problem, expected):
    assert ends(problem) == ends(expected)
    for name in (*LINK_VALUES, "through"):
        np.testing.assert_array_equal(getattr(problem.network, name), getattr(expected.network, name), name)
    assert len(problem.classes) == len(expected.classes)
    for position in range(len(expected.classes)):
        assert trips(problem, position) == trips(expected, position)


def town(**network):
    """The sample town with some of its network keys replaced."""
    return scgray.load(TOWN_SCENARIO, network=network)


def errors(scenario=TOWN_SCENARIO, **tables):
    return "\n".join(scgray.check(scenario, **tables).errors)


def one_pair(origin, destination, volume=1.0):
    return pd.DataFrame({"origin": [origin], "destination": [destination], "trips": [volume]})


def read(links, demand=None, *, classes=None, **keys):
    """The problem, or None, and the findings. Trips go from node 1 to node 2 unless `demand` is given."""
    network = {"links": links, "demand": one_pair(1, 2) if demand is None else demand, **keys}
    findings = Findings()
    problem = assemble(Draft().overridden(network=network, classes=classes), findings)
    return None if findings.errors else problem, findings


def sound(links, demand=None, **keys):
    """The problem, which must load with no error or warning."""
    problem, findings = read(links, demand, **keys)
    assert findings.errors + findings.warnings == [], said(findings.errors + findings.warnings)
    return problem


def said(messages):
    return "\n".join(messages)


def table(text):
    return pd.read_csv(io.StringIO(text), skipinitialspace=True)
