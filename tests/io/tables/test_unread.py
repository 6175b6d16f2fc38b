"""No column of any table, and no file beside a GMNS table, goes unread in silence."""

import json
import string
import warnings

import numpy as np
import pandas as pd
import pytest

import scgray
from tests.inputs import ends, read, said, sound, table

TABLES = {
    "links": "link,from,to,capacity,free_flow_time\na,1,2,9,1\nb,2,3,9,1\nc,1,3,9,3",
    "nodes": "node,x,y\n1,0,0\n2,1,1\n3,2,0",
    "demand": "origin,destination,trips\n1,3,8\n1,2,1",
    "period demand": "origin,destination,trips\n1,3,4",
    "turns": "from,via,to,penalty\n1,2,3,0.5",
    "barred": "link\nc",
    "candidates": "link,upper\na,1\nb,1",
    "decision": "link,value\na,0.5",
    "decision by period": "link,period,value\na,am,0.5",
    "projects": "project,action,cost,from,to,capacity,free_flow_time\nP,add,1,3,1,9,1",
    "project decision": "project,value\nP,1",
}


def assign_warnings(tables, kind, **keys):
    """Those of a scenario that reads the table of this kind."""
    leader, decision, periods = {"kind": "toll", "candidates": tables["candidates"]}, tables["decision"], None
    if "project" in kind:
        leader, decision = {"kind": "projects", "candidates": tables["projects"]}, tables["project decision"]
    if "period" in kind:
        leader, decision = {**leader, "per_period": True}, tables["decision by period"]
        periods = [{"name": "am"}, {"name": "pm", "demand": tables["period demand"]}]
    network = {name: tables[name] for name in ("links", "nodes", "demand", "turns")} | keys
    classes = [{"name": "cars", "barred": tables["barred"]}]
    with warnings.catch_warnings(record=True, action="always") as caught:
        problem = scgray.load(network=network, leader=leader, classes=classes, periods=periods)
        scgray.assign(problem, decision=decision)
    return [str(found.message) for found in caught if found.category is scgray.ScgrayWarning]


@pytest.mark.parametrize("kind", TABLES)
@pytest.mark.parametrize("form", ["frame", "csv"])
def test_an_unknown_column_of_any_table_is_named(tmp_path, kind, form):
    random = np.random.default_rng([list(TABLES).index(kind), len(form)])
    tables = {name: table(text) for name, text in TABLES.items()}
    frame, name = tables[kind], "".join(random.choice(list(string.ascii_letters), 7))
    values = [random.random(len(frame)), 0, 1, "word"][random.integers(4)]
    frame.insert(int(random.integers(frame.shape[1] + 1)), name, values)
    frame["Notes"], frame["left blank"] = "harmless", None
    if form == "csv":
        frame.to_csv(tmp_path / "table.csv", index=False)
        tables[kind] = tmp_path / "table.csv"
    (warning,) = assign_warnings(tables, kind)
    assert f"the column '{name}' is ignored" in warning
    assert "Notes" not in warning
    assert "left blank" not in warning
    assert assign_warnings(tables, kind, ignore_columns=[name]) == []


def test_one_warning_names_all_tables_with_what_seems_to_matter_first():
    links = table(TABLES["links"]).assign(aadt=1, terrain="flat")
    demand = table(TABLES["demand"]).assign(trip_mode=["car", "walk"])
    (warning,) = read(links, demand)[1].warnings
    assert warning.index("'trip_mode' is ignored, but seems") < warning.index("'aadt', 'terrain' are ignored")
    sound(links, demand, ignore_columns=["AADT", "t*"])


def test_a_run_keeps_the_warning(tmp_path):
    network = {"links": table(TABLES["links"]).assign(aadt=1), "demand": table(TABLES["demand"])}
    with pytest.warns(scgray.ScgrayWarning, match="'aadt'"):
        problem = scgray.load(
            network=network, leader={"kind": "toll", "candidates": table(TABLES["candidates"])}
        )
    scgray.solve(problem, max_iter=1, out=tmp_path / "run")
    assert "'aadt'" in said(json.loads((tmp_path / "run" / "result.json").read_text())["warnings"])


def test_a_name_alone_does_not_take_a_leader_s_column_with_it():
    def upper(*ignored):
        links = table(TABLES["links"]).assign(upper=5)
        network = {"links": links, "demand": table(TABLES["demand"]), "ignore_columns": list(ignored)}
        leader = {"kind": "toll", "candidates": table(TABLES["candidates"]), "upper": 7}
        return scgray.load(network=network, leader=leader).leader.feasible.upper.tolist()

    assert upper("upper") == [1, 1]
    assert upper("links.upper", "candidates.upper") == [7, 7]


def test_ignoring_a_needed_column_is_named_as_the_cause():
    (error,) = read(table(TABLES["links"]), ignore_columns=["trips"])[1].errors
    assert "network.ignore_columns leaves the demand table no column for 'trips'" in error


def test_a_column_with_no_name_is_named_by_its_place(write):
    links = write("l.csv", ",from,to,,capacity,time\n0,1,2,5,9,1")
    assert "the column 'column 4' is ignored." in said(read(links)[1].warnings)


def test_the_exact_name_wins():
    links = pd.DataFrame({"from": [1], "to": 2, "_capacity": 5, "capacity": 9, "time": 1})
    problem, findings = read(links)
    assert problem.network.capacity[0] == 9
    assert "read from the column 'capacity', not from '_capacity'" in said(findings.warnings)
    assert sound(links, ignore_columns=["_capacity"]).network.capacity[0] == 9
    (error,) = read(links.rename(columns={"capacity": "capacity_"}))[1].errors
    assert "'_capacity' and 'capacity_' could each be capacity" in error
    assert "columns.capacity" in error


def test_the_same_in_another_unit_is_no_rival():
    links = table(TABLES["links"]).assign(length_km=[1.61, 3.22, 16.1], length_mi=[1, 2, 10])
    sound(links)
    assert "'length_mi' is ignored" in said(read(links.assign(length_mi=[1, 5, 1]))[1].warnings)


@pytest.mark.parametrize(
    ("header", "name"),
    [("", "column 11"), ("~ a_node b_node cap len fft b power speed toll type grip", "grip")],
)
def test_tntp_s_further_columns_are_named(write, header, name):
    links = write("net.tntp", f"<NUMBER OF LINKS> 1\n{header}\n1 2 9 1 1 0.15 4 50 0 1 7 ;\n")
    assert f"the column '{name}' is ignored." in said(read(links)[1].warnings)
    sound(links, ignore_columns=[name])


def test_files_beside_a_gmns_table_are_named(write):
    links = write("link.csv", "link_id,from_node_id,to_node_id,capacity,free_flow_time\na,1,2,9,1")
    demand = write("demand.csv", "o,d,trips\n1,2,1")
    write("zone.csv", "zone_id,name\n1,x")
    write("tolls.csv", "link,value\na,1")
    sound(links, demand)
    write("extra.csv", "a,b\n1,2")
    write("signal_phase_mvmt.csv", "a,b\n1,2")
    (warning,) = read(links, demand)[1].warnings
    assert warning.index("'signal_phase_mvmt.csv' beside it is ignored, but") < warning.index("'extra.csv'")
    sound(links, demand, ignore_columns=["extra.csv", "signal*"])


@pytest.mark.parametrize("name", ["NA", "None", "nan"])
def test_a_node_may_be_named_as_a_missing_value_is(write, name):
    links = write("l.csv", f"link,from,to,capacity,time\na,1,{name},9,1\nb,{name},2,9,1")
    rows = f"P,add,1,,{name},1,9,1\nQ,change,1,a,NULL,NULL,20,NULL"
    projects = write("p.csv", f"project,action,cost,link,from,to,capacity,time\n{rows}")
    network = {"links": links, "demand": write("d.csv", f"o,d,trips\n{name},2,1")}
    assert (name, "1") in ends(
        scgray.load(network=network, leader={"kind": "projects", "candidates": projects})
    )
