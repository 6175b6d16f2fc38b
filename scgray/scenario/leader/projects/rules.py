"""Which projects need and exclude each other."""

from itertools import pairwise

import numpy as np
import pandas as pd
from scipy.sparse import csr_array
from scipy.sparse.csgraph import shortest_path

from scgray.io.tables.ids import MISSING, Ids, match_key
from scgray.io.tables.table import Table
from scgray.model.arrays import Bools, Ints
from scgray.model.network import Network
from scgray.model.wording import quoted, suggestion
from scgray.scenario.leader.projects.works import SETTINGS
from scgray.scenario.network.link_references import describe_link


def read_rules(table: Table, projects: Ids) -> tuple[Bools, Bools]:
    """`needs` and `clashes` [project, project], as `Projects` defines them."""
    requiring_row, excluding_row = (
        _stating_rows(table, field, projects) for field in ("requires", "excludes")
    )
    steps, previous = shortest_path(
        csr_array(requiring_row != MISSING), unweighted=True, return_predecessors=True
    )
    needs = np.isfinite(steps)
    excludes = (excluding_row != MISSING) | (excluding_row != MISSING).T
    needed = csr_array(needs)
    clashes = (needed @ csr_array(excludes) @ needed.T).toarray()
    names = [quoted(name) for name in projects.names]

    def chain(first: int, last: int) -> list[int]:
        return [first] if first == last else [*chain(first, previous[first, last]), last]

    def story(*chains: list[int]) -> list[str]:
        pairs = dict.fromkeys(pair for path in chains for pair in pairwise(path))
        return [f"{names[a]} requires {names[b]} ({table.line(requiring_row[a, b])})" for a, b in pairs]

    def contradiction(row: int) -> str:
        project = projects.codes[row]
        one, other = np.argwhere((excluding_row != MISSING) & np.outer(needs[project], needs[project]))[0]
        causes = story(chain(project, one), chain(project, other))
        causes.append(f"{names[one]} excludes {names[other]} ({table.line(excluding_row[one, other])})")
        return f"the requirements of {names[project]} cannot be met: {', and '.join(causes)}."

    mutual = needs & needs.T & ~np.eye(len(names), dtype=bool)

    def circle(row: int) -> str:
        project = projects.codes[row]
        other = int(np.argmax(mutual[project]))
        causes = story(chain(project, other), chain(other, project))
        return f"a circle of requirements is built whole or not at all: {', and '.join(causes)}."

    def first_rule(chosen: Bools) -> Bools:
        """[row] whether it is the first that states a rule of a chosen project."""
        rows = np.hstack([requiring_row, excluding_row])[chosen]
        return np.isin(np.arange(len(table)), np.where(rows == MISSING, len(table), rows).min(1))

    impossible = clashes.diagonal()
    table.reject(first_rule(impossible), contradiction)
    table.caution(first_rule(mutual.any(1) & ~impossible), circle)
    return needs, clashes


def find_rivals(table: Table, projects: Ids, works: pd.DataFrame, clashes: Bools, network: Network) -> Bools:
    """[project, project] whether they set one attribute of a link, which only those that clash may do."""
    works = works.assign(length=works["length"].mask(works["reads_length"], 0.0))
    settings = works.melt(["row", "project", "link"], SETTINGS, "attribute").dropna()
    pairs = settings.merge(settings, on=["link", "attribute"], suffixes=("", "_before"))
    pairs = pairs[pairs["row"] > pairs["row_before"]]
    faults = (
        pairs[~clashes[pairs["project"], pairs["project_before"]]].drop_duplicates("row").set_index("row")
    )

    def cause(row: int) -> str:
        link, attribute, before = faults.loc[row, ["link", "attribute", "row_before"]]
        remedy = " If they are alternatives, let one exclude the other." * (projects[before] != projects[row])
        return (
            f"{quoted(projects[row])} sets the {attribute} of {describe_link(network, link)}, which "
            f"{quoted(projects[before])} sets on {table.line(before)}.{remedy}"
        )

    table.reject(np.isin(np.arange(len(table)), faults.index), cause)
    rivals = np.zeros_like(clashes)
    rivals[pairs["project"], pairs["project_before"]] = True
    return rivals | rivals.T


def _stating_rows(table: Table, field: str, projects: Ids) -> Ints:
    """[project, other] the row on which the project names the other in this column, or MISSING."""
    position = {match_key(name): index for index, name in enumerate(projects.names)}
    cells, rows = table.ids(field), np.full((len(position),) * 2, MISSING)
    unknown = {}
    for row in np.flatnonzero(cells.given & projects.given)[::-1]:
        for name in _names_in(cells[row], position):
            if match_key(name) in position:
                rows[projects.codes[row], position[match_key(name)]] = row
            else:
                unknown[row] = name
    table.reject(
        np.isin(np.arange(len(table)), list(unknown)),
        lambda row: (
            f"{field} {quoted(unknown[row])}, but there is no such project."
            f"{suggestion(unknown[row], projects.names)}"
        ),
    )
    return rows


def _names_in(cell: str, known: dict[str, int]) -> list[str]:
    """Names may hold separators themselves, so text is split only as far as it takes to find them."""
    if match_key(cell) in known:
        return [cell]
    for separator in ";|,":
        if separator in cell:
            parts = filter(None, map(str.strip, cell.split(separator)))
            return [name for part in parts for name in _names_in(part, known)]
    return cell.split() if all(match_key(word) in known for word in cell.split()) else [cell]
