"""Whatever a cell holds, reading gives a sound network or an error."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.inputs import read

TABLES = {
    "links": [
        "link_id from_node_id to_node_id dir allowed_uses facility_type capacity_ab capacity_ba lanes length "
        "free_speed vdf_fftt preload vdf_plf restricted_turn_nodes geometry",
        "a 1 3 0 auto primary 900 800 2 0.7 50 _ 10 1 4 LINESTRING(7.1~50.1,7.105~50.101,7.11~50.1)",
        "b 3 2 1 all primary 900 _ 1 0.7 50 0.9 0 0.9 _ _",
        "c 4 3 -1 auto connector _ 700 1 1.1 50 _ 0 1 _ _",
        "d 4 2 0 _ _ 900 900 1 1.3 50 1.5 _ _ _ _",
    ],
    "nodes": [
        "node_id zone_id x_coord y_coord",
        "1 1 7.1 50.1",
        "2 2 7.12 50.1",
        "3 _ 7.11 50.1",
        "4 4 7.11 50.11",
    ],
    "turns": [
        "node_id ib_link_id ob_link_id penalty allowed_uses",
        "3 a b 10 auto",
        "3 a c _ _",
        "4 c d 5 _",
    ],
}
CELLS = [
    "",
    "0",
    "-1",
    "1",
    "2",
    "3",
    "a",
    "NaN",
    "inf",
    "-inf",
    "1e308",
    "1e-320",
    "walk",
    "POINT(1 2)",
    "1,5",
    "é",
]


@pytest.mark.parametrize("name", TABLES)
@settings(max_examples=20)
@given(st.lists(st.tuples(st.integers(0, 4), st.integers(0, 15), st.sampled_from(CELLS)), max_size=3))
def test_any_cell_gives_a_network_or_an_error(name, changes):
    rows = {
        key: [[cell.replace("~", " ") * (cell != "_") for cell in row.split()] for row in table]
        for key, table in TABLES.items()
    }
    for row, column, cell in changes:
        changed = rows[name][row % len(rows[name])]
        changed[column % len(changed)] = cell
    problem, findings = read(
        **{key: pd.DataFrame(body, columns=header) for key, (header, *body) in rows.items()}
    )
    assert problem or (changes and findings.errors)
    if problem:
        network = problem.network
        for values in (network.capacity, network.free_flow_time, network.length, network.preload):
            assert values is None or (np.isfinite(values) & (values >= 0)).all()
        assert (network.capacity[network.congestible] > 0).all()
