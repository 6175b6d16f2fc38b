import itertools
import json

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize

import scgray
from tests.inputs import one_pair, read, said, sound, table

# From 1 to 2: through junction 3 in 2 minutes, by way of 4 in 5, or straight in 10.
LINKS = """link_id,from_node_id,to_node_id,capacity,vdf_fftt,vdf_alpha
a,1,3,900,1,0
b,3,2,900,1,0
c,3,4,900,2,0
d,4,2,900,2,0
e,1,2,900,10,0
"""
MOVEMENTS = "mvmt_id,node_id,ib_link_id,ob_link_id,type,penalty,allowed_uses\n"


def time(problem):
    return scgray.assign(problem).total_travel_time


@pytest.mark.parametrize(
    ("turns", "expected"),
    [
        ("from,via,to\n1,3,2", 5),
        ("A,B,C,penalty\n1,3,2,-1\n1,3,4,0.5", 5.5),
        ("from,via,to,penalty\n1,3,2,banned\n3,4,2,inf", 10),
        ("from,via,to,penalty (s)\n1,3,2,30", 2.5),
        ("from_link,to_link,penalty,banned\na,b,,no\na,c,,yes", 2),
        ("from_link,to_link,restriction\na,c,only_left_turn", 5),
        ("from_link,to_link", 2),
    ],
)
def test_a_plain_table(write, turns, expected):
    assert time(sound(write("link.csv", LINKS), turns=write("t.csv", turns))) == pytest.approx(expected)


def test_gmns_lists_the_turns_that_exist(write):
    links = write("link.csv", LINKS)
    write("movement.csv", MOVEMENTS + "1,3,a,c,left,30,\n2,3,a,c,left,90,\n3,3,a,b,thru,,bike")
    assert time(sound(links)) == pytest.approx(5.5)
    assert time(sound(links, time_scale=60, time_unit="s")) == pytest.approx(330)
    assert time(sound(links, turns=False)) == pytest.approx(2)
    write("movement.csv", MOVEMENTS + "1,3,a,c,left,30,")
    assert time(sound(links, unlisted_turns="allowed")) == pytest.approx(2)


def test_a_turn_for_one_use(write):
    write("movement.csv", MOVEMENTS + "1,3,a,c,left,,\n2,3,a,b,thru,60,auto")
    links = write("link.csv", table(LINKS).assign(allowed_uses="all").to_csv(index=False))
    classes = [{"name": use, "use": use, "share": 0.5} for use in ("auto", "truck")]
    assert time(sound(links, one_pair(1, 2, 2), classes=classes)) == pytest.approx(3 + 5)


def test_a_u_turn_gets_round_a_ban_unless_it_is_banned_too():
    links, turns = table(LINKS + "f,4,3,900,0.1,0"), table("from,via,to\n1,3,2")
    assert time(sound(links, turns=turns)) == pytest.approx(4.1)
    assert time(sound(links, turns=turns, u_turns=False)) == pytest.approx(5)


def test_faults_and_doubts_in_turns(write):
    links = write("link.csv", LINKS)
    found = said(
        read(links, turns=write("t.csv", "from,via,to,penalty\n1,9,2,\n1,4,2,\n1,3,2,soon"))[1].errors
    )
    assert "line 2: the network has no node '9'" in found
    assert "line 3: the network has no turn from node '1' to node '2' at node '4'" in found
    assert "line 4: penalty 'soon' is not a number" in found
    assert "If they are seconds" in said(
        read(links, turns=table("from,via,to,penalty\n1,3,2,30"))[1].warnings
    )
    problem, findings = read(links, turns=table("from,via,to,penalty\n1,3,2,\n1,3,4,1"))
    assert time(problem) == pytest.approx(6)
    assert "row 1: penalty is empty, which is taken for a ban" in said(findings.warnings)
    write("movement.csv", MOVEMENTS + "1,3,a,b,thru,,walk")
    assert "but none from it, so it leads nowhere" in said(read(links)[1].warnings)


def random_grid(seed):
    """Links, turn penalties and trips on three rows of three nodes. Every node is a zone."""
    rng = np.random.default_rng(seed)
    pairs = [
        (a, b)
        for a, b in itertools.permutations(range(9), 2)
        if abs(a // 3 - b // 3) + abs(a % 3 - b % 3) == 1
    ]
    links = pd.DataFrame(pairs, columns=["from", "to"])
    links = links.assign(capacity=rng.uniform(20, 40, len(links)), time=rng.uniform(1, 2, len(links)))
    every = [(a, b, c) for a, b in pairs for via, c in pairs if via == b]
    turns = {
        every[at]: rng.choice([np.inf, np.inf, 0.3, 1.0]) for at in rng.choice(len(every), 16, replace=False)
    }
    return links, turns, pd.DataFrame({"origin": [0, 2, 4, 7], "destination": [8, 6, 0, 1], "trips": 40.0})


def solved_over_every_route(links, turns, demand):
    """Link flows and total time that minimise Beckmann's function, with the routes listed one by one."""
    pairs = list(zip(links["from"], links["to"], strict=True))

    def walks(nodes, end, paid):
        if nodes[-1] == end:
            yield [pairs.index(pair) for pair in itertools.pairwise(nodes)], paid
        elif len(nodes) <= 8:
            for tail, head in pairs:
                penalty = turns.get((*nodes[-2:], head), 0.0)
                if tail == nodes[-1] and penalty < np.inf and (tail, head) not in itertools.pairwise(nodes):
                    yield from walks([*nodes, head], end, paid + penalty)

    routes = [
        (pair, *walk) for pair, (o, d, _) in enumerate(demand.to_numpy(int)) for walk in walks([o], d, 0.0)
    ]
    uses = np.array([np.bincount(route, minlength=len(links)) for _, route, _ in routes], float)
    serves = np.array([[own == pair for own, _, _ in routes] for pair in range(len(demand))], float)
    penalty, capacity, free = (
        np.array([paid for *_, paid in routes]),
        links["capacity"].values,
        links["time"].values,
    )

    def cost(flow):
        return uses @ (free * (1 + 0.15 * (flow @ uses / capacity) ** 4)) + penalty

    flow, chosen = np.zeros(len(routes)), np.zeros(len(routes), dtype=bool)
    while True:
        cheapest = np.where(serves > 0, cost(flow), np.inf).argmin(axis=1)
        if chosen[cheapest].all():
            return flow @ uses, flow @ cost(flow)
        chosen[cheapest] = True

        def beckmann(some):
            flow[chosen] = some
            volume = flow @ uses
            return free @ (volume + 0.03 * volume**5 / capacity**4) + penalty @ flow, cost(flow)[chosen]

        share = serves[:, chosen]
        met = {"type": "eq", "fun": lambda some, share=share: share @ some - demand["trips"].values}
        start, bounds = (demand["trips"].values / share.sum(1)) @ share, [(0, None)] * chosen.sum()
        flow[chosen] = minimize(beckmann, start, jac=True, bounds=bounds, constraints=met, tol=1e-13).x


def as_table(turns):
    return pd.DataFrame(
        [(*nodes, penalty) for nodes, penalty in turns.items()], columns=["a", "b", "c", "penalty"]
    )


@pytest.mark.parametrize("seed", range(4))
def test_flows_match_a_solution_over_listed_routes(seed):
    links, turns, demand = random_grid(seed)
    result = scgray.assign(sound(links, demand, turns=as_table(turns)), gap=1e-10)
    flows, total = solved_over_every_route(links, turns, demand)
    assert result.flows[["from", "to"]].astype(int).equals(links[["from", "to"]])
    assert result.flows["flow"].to_numpy() == pytest.approx(flows, abs=1e-3)
    assert result.total_travel_time == pytest.approx(total, rel=1e-6)
    assert total > 1.001 * scgray.assign(sound(links, demand)).total_travel_time


@pytest.fixture(scope="module")
def tolled():
    links, turns, demand = random_grid(1)
    nodes = pd.DataFrame(
        {"node": range(9), "x": 7.1 + np.arange(9) % 3 / 100, "y": 50 + np.arange(9) // 3 / 100}
    )
    network = {"links": links.assign(preload=5.0), "turns": as_table(turns), "demand": demand, "nodes": nodes}
    return scgray.load(network=network, leader={"kind": "toll", "candidates": links[["from", "to"]]})


@pytest.mark.filterwarnings("ignore::scgray.ScgrayWarning")
@pytest.mark.parametrize("method", ["adjoint", "silmd", "dolmd"])
def test_methods_work_in_the_user_s_links(tolled, method):
    result = scgray.solve(tolled, method=method, max_iter=25)
    assert result.lower_bound <= result.objective < result.baseline_objective
    assert result.decision[["from", "to"]].equals(result.flows[["from", "to"]])
    assert len(result.flows) == 24


def test_skims_and_exports_keep_the_turns(tolled, tmp_path):
    scgray.assign(tolled, gap=1e-10).save(tmp_path / "run")
    result = scgray.read_result(tmp_path / "run")
    pairs = random_grid(1)[2].astype({"origin": str, "destination": str}).merge(result.skims())
    assert pairs["trips"] @ pairs["time"] == pytest.approx(result.total_travel_time)
    assert len(json.loads(result.geojson(tmp_path / "l.geojson").read_text())["features"]) == 24


def test_a_new_link_at_a_split_junction_has_free_turns():
    network = {"links": table(LINKS), "turns": table("from,via,to\n1,3,2\n1,3,4"), "demand": one_pair(1, 2)}
    projects = table("project,action,cost,from,to,capacity,free_flow_time,b\nramp,add,1,3,4,900,0.5,0")
    problem = scgray.load(network=network, leader={"kind": "projects", "candidates": projects, "budget": 1})
    result = scgray.solve(problem)
    assert (result.baseline_objective, result.objective) == pytest.approx((10, 3.5))


def test_a_ban_gives_the_flows_of_a_network_expanded_by_hand():
    """Link a may not turn into b, so by hand it ends at a node of its own, from which only c can be reached."""
    rows = "link,from,to,capacity,time\na,1,{},500,1\nb,3,2,400,1\nc,{},4,600,2\nd,4,2,500,2\ne,1,2,700,6\nf,5,3,900,1"
    demand = pd.DataFrame({"origin": [1, 5], "destination": [2, 2], "trips": [900.0, 1100.0]})
    banned = sound(table(rows.format(3, 3)), demand, turns=table("from_link,to_link\na,b"))
    by_hand = sound(table(rows.format(30, 31) + "\ng,30,31,900,0\nh,3,31,900,0"), demand)
    flows = [scgray.assign(problem, gap=1e-12).flows["flow"].to_numpy()[:6] for problem in (banned, by_hand)]
    assert flows[0] == pytest.approx(flows[1], rel=1e-6)
    assert (flows[0] > 1).all()


def test_a_time_of_day_table_is_named_as_unread(write):
    links = write("link.csv", LINKS)
    write("link_tod.csv", "link_tod_id,link_id,time_day,lanes\n")
    assert not read(links)[1].warnings
    write("link_tod.csv", "link_tod_id,link_id,time_day,lanes\n1,a,01111100_0700_0900,3")
    assert "'link_tod.csv' beside it is ignored, but seems to hold" in said(read(links)[1].warnings)
