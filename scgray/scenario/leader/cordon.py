"""The leader who draws a cordon, from its scenario keys, and a cordon from a decision table."""

from dataclasses import replace

import numpy as np
import pandas as pd

from scgray.io.tables.ids import MISSING, positions
from scgray.io.tables.sources import Reading
from scgray.model.arrays import Bools, Floats, Ints
from scgray.model.errors import InputError
from scgray.model.leaders.cordon import Cordon
from scgray.model.leaders.tolls import Tolls
from scgray.model.network import Network
from scgray.model.problem import Problem, cordon_of
from scgray.model.roads import Roads
from scgray.model.wording import counted, listed, quoted
from scgray.scenario.leader.candidates import add_candidates
from scgray.scenario.leader.decisions import DecisionSource, decision_from, open_decision, within_limits
from scgray.scenario.schema import Scenario
from scgray.scenario.traffic import Traffic

_ROUNDING = 1e-6  # relative: a spreadsheet saves fewer digits than it read


def add_cordon(scenario: Scenario, traffic: Traffic, reading: Reading) -> Problem:
    keys, network = scenario.leader, traffic.problem.network
    assert keys is not None
    free = keys.model_copy(update={"kind": "toll", "max_links": None})
    problem = add_candidates(Tolls, scenario.model_copy(update={"leader": free}), traffic, reading)
    tolls = problem.leader
    assert isinstance(tolls, Tolls)
    links, road = np.unique(tolls.first_links, return_inverse=True)
    roads, around = _roads(network, links, keys.around)
    first = np.unique(tolls.variable, return_index=True)[1]
    period = 0 if tolls.period is None else pd.factorize(tolls.period[first])[0]
    _, example, charge = np.unique(
        period * (len(problem.classes) + 1) + tolls.traveller_class[first], True, True
    )
    charges = tolls.feasible.among(example)
    tolls = replace(tolls, feasible=replace(tolls.feasible, lower=np.zeros(tolls.size)))
    cordon = Cordon(
        **vars(tolls),
        roads=roads,
        around=around,
        centroids=np.setdiff1d(positions(keys.around, network.node_ids), [MISSING, *roads.nodes]),
        road=road,
        which_charge=charge,
        charges=charges,
        max_gates=keys.max_links or np.inf,
    )
    return replace(problem, leader=cordon)


def _roads(network: Network, links: Ints, around: list[str]) -> tuple[Roads, Bools]:
    """The piece of these links that holds `around`, or else the largest. Others become loops, never gates."""
    tail, head = (end[links] for end in network.ends)
    every = Roads(np.arange(network.node_count), tail, head, network.free_flow_time[links])
    on_roads = np.isin(every.nodes, np.append(tail, head))
    named = _named_nodes(network, on_roads, around)
    piece = every.piece(on_roads, named)
    if piece is None:
        raise InputError(f"leader.around: no roads join the nodes {listed(around)}, so no cordon holds them.")
    if (piece & ~named).sum() < 1 or piece.sum() < 2:
        raise InputError("leader.around holds every node of the roads, which leaves no outside.")
    number = (np.cumsum(piece) - 1) * piece
    return replace(every, nodes=every.nodes[piece], tail=number[tail], head=number[head]), named[piece]


def _named_nodes(network: Network, on_roads: Bools, names: list[str]) -> Bools:
    """[node] A name is a node's or else a zone's. One that is off the roads stands for the ends of its connectors."""
    (tail, head), named = network.ends, np.zeros(network.node_count, bool)
    for name, node, zone in zip(
        names, positions(names, network.node_ids), positions(names, network.zone_ids), strict=True
    ):
        if node == zone == MISSING:
            raise InputError(f"leader.around: the network has no node or zone {quoted(name)}.")
        own = np.arange(network.node_count) == (network.zone_nodes[zone] if node == MISSING else node)
        for _ in range(2):  # a zone with several nodes is two links from the roads
            off = own & ~on_roads
            own[np.append(head[off[tail]], tail[off[head]])] = True
        if not (own & on_roads).any():
            raise InputError(
                f"leader.around: {quoted(name)} is on no road, and no connector joins it to one."
            )
        named |= own & on_roads
    return named


def read_cordon_decision(source: DecisionSource, problem: Problem) -> Floats:
    """The tolls, which must be one charge on all the gates of a cordon that the scenario allows."""
    table, leader = open_decision(source, problem), cordon_of(problem)
    tolls = within_limits(table, decision_from(table, problem), leader.feasible)
    if not tolls.any():
        return tolls
    inside, charges, gates = leader.inside_of(tolls), leader.charges_of(tolls), leader.gates_of(tolls).sum()
    if inside is None:
        which = "a cordon round leader.around" if leader.around.any() else "one cordon"
        fault = f"its links are not all the roads into {which}, with inside and outside each in one piece"
    elif not np.allclose(tolls, leader.decision(inside, charges), rtol=_ROUNDING, atol=0):
        fault = "its gates differ in their charge"
    elif gates > leader.max_gates:
        fault = f"it has {counted(gates, 'gate')}, which exceeds leader.max_links, {leader.max_gates:g}"
    elif (charges < leader.charges.lower * (1 - _ROUNDING)).any():
        fault = f"its charge of {charges.min():g} is below leader.lower, {leader.charges.lower[0]:g}"
    else:
        return leader.decision(inside, charges)
    raise InputError(f'{table.name}: {fault}. To price tolls on any links, set leader.kind = "toll".')
