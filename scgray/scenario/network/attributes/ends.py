"""The two nodes of a link that is only a line, as in a layer exported from TransCAD."""

import numpy as np

from scgray.io.shapes import points_of
from scgray.io.tables.cells import Cells
from scgray.io.tables.table import Table
from scgray.model.errors import InputError
from scgray.scenario.network.nodes import Nodes

_REACH = 0.02  # of the line's length


def add_ends_from_lines(table: Table, nodes: Nodes | None) -> None:
    """Give the table the nodes at which its lines start and end, as `from` and `to`."""
    from scipy.spatial import KDTree  # slow to import, and seldom needed

    placed = np.flatnonzero(~np.isnan(nodes.coordinates[:, 0]) & nodes.ids.given) if nodes else ()
    if nodes is None or len(placed) < 2:
        raise InputError(
            f"{table.name}: has no columns for 'from' and 'to'. Name them in network.columns, or give "
            "network.nodes with coordinates, to have each line join the nodes at its ends."
        )
    cells = table.columns["geometry"]
    lines = [np.zeros((1, 2)) if (line := points_of(value)) is None else line for value in cells.values]
    reach = _REACH * np.array([np.hypot(*np.diff(line, axis=0).T).sum() for line in lines])[cells.codes]
    table.reject(reach == 0, lambda _: "has no line, and so no ends.")
    tree, names = KDTree(nodes.coordinates[placed]), nodes.ids.names[nodes.ids.codes[placed]]
    distance, nearest = tree.query(np.array([line[[0, -1]] for line in lines])[cells.codes], k=2)
    near = (distance[..., 0] <= reach[:, None]).all(axis=1)
    table.reject(~near & (reach > 0), lambda _: f"its line has an end at which {nodes.name} has no node.")
    table.reject(
        near & (distance[..., 1] <= 2 * distance[..., 0]).any(axis=1),
        lambda _: "its line has two nodes at one end. Give the links their nodes' ids.",
    )
    table.columns |= {"from": Cells(nearest[:, 0, 0], names), "to": Cells(nearest[:, 1, 0], names)}
    table.findings.notes.append(f"{table.name}: names no nodes, so each line joins those at its ends.")
