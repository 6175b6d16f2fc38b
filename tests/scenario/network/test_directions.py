import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.inputs import ends, read, said, sound, table

RING = "from,to,capacity,time,{}\n1,2,900,1,{}\n2,3,900,1,{}\n1,3,900,1,{}"
LINKS = [("1", "2"), ("2", "1"), ("2", "3"), ("3", "1")]


@pytest.mark.parametrize(
    "column",
    ["direction,0,1,-1", "Dir,0.0,1.0,-1.0", "oneway,no,yes,-1", "oneway,,True,reverse", "oneway,B,F,T"],
)
def test_a_row_for_both_ways(write, column):
    problem = sound(write("l.csv", RING.format(*column.split(","))))
    assert ends(problem) == LINKS
    assert problem.network.link_ids.tolist() == ["1", "1", "2", "3"]


@pytest.mark.parametrize(
    ("header", "keys"),
    [
        ("capacity_ab,capacity_ba,travel_time_ab,travel_time_ba", {}),
        ("AB_Capacity,BA_Capacity,ABTime,BATime", {}),
        ("AB_AMCAP,BA_AMCAP,T_AB_1,T_BA_1", {"columns": {"capacity": "AMCAP", "free_flow_time": "T_BA_1"}}),
    ],
)
@pytest.mark.parametrize("absent", ["", "0", "NULL"])
def test_a_column_for_each_way(write, header, keys, absent):
    rows = "1,2,900,800,1,2\n2,3,700,_,3,3\n1,3,_,600,_,4".replace("_", absent)
    problem = sound(write("l.csv", f"from,to,{header}\n{rows}"), **keys)
    assert ends(problem) == LINKS
    assert problem.network.capacity.tolist() == [900, 800, 700, 600]
    assert problem.network.free_flow_time.tolist() == [1, 2, 3, 4]


def test_a_column_for_both_ways_fills_the_gaps():
    links = table("from,to,dir,time,cap,cap_ab,cap_ba\n1,2,0,1,500,,800")
    assert sound(links).network.capacity.tolist() == [500, 800]


def test_a_table_that_lists_both_directions_gains_no_links():
    links = table("u,v,oneway,capacity,time\n1,2,False,9,1\n2,1,False,9,1\n2,3,True,9,1")
    assert sound(links).network.link_count == 3
    links = links.rename(columns={"oneway": "dir"}).astype({"dir": int})
    problem, findings = read(links)
    assert problem.network.link_count == 3
    assert "each direction has a row already" in said(findings.warnings)
    assert sound(links, columns={"direction": "dir"}).network.link_count == 5


def test_columns_that_only_look_like_directions(write):
    assert sound(write("l.csv", RING.format("direction", "NB", "EB", "West"))).network.link_count == 3
    assert "'direction' is ignored" in said(
        read(write("l.csv", RING.format("direction", *"pqr")))[1].warnings
    )
    assert "line 4: Dir is '7'" in said(read(write("l.csv", RING.format("Dir", 0, 1, 7)))[1].errors)
    ignored = sound(write("l.csv", RING.format("Dir", 0, 1, 7)), ignore_columns=["dir"])
    assert ignored.network.link_count == 3


def test_a_two_way_row_needs_values_for_both_ways():
    findings = read(table("from,to,dir,cap_ab,cap_ba,time\n1,2,0,9,,1\n2,3,1,9,,1"))[1]
    assert len(findings.errors) == 1
    assert "row 1: cap_ab or cap_ba is empty" in findings.errors[0]


@given(st.lists(st.tuples(st.sampled_from([-1, 0, 1]), st.integers(1, 999), st.integers(1, 999)), max_size=8))
def test_two_way_rows_equal_the_links_written_out(rows):
    rows = [(1, 9, 9), *rows]
    wide = pd.DataFrame(rows, columns=["direction", "capacity_ab", "capacity_ba"]).assign(time=1)
    wide["from"], wide["to"] = np.arange(len(rows)) + 1, np.arange(len(rows)) + 2
    expected = []
    for node, (direction, forward, backward) in enumerate(rows, start=1):
        expected += [((str(node), str(node + 1)), forward)] * (direction >= 0)
        expected += [((str(node + 1), str(node)), backward)] * (direction <= 0)
    problem = sound(wide)
    assert list(zip(ends(problem), problem.network.capacity, strict=True)) == expected
