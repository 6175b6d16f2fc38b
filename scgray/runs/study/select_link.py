"""Select link: the OD pairs that use a link."""

from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from scgray.engine.usage import LinkUsers
from scgray.io.tables.ids import match_key
from scgray.model.errors import InputError
from scgray.model.problem import Problem
from scgray.model.wording import quoted
from scgray.runs.study.pairs import pair_columns, pair_weight
from scgray.scenario.leader.decision_table import link_columns


def links_named(problem: Problem, ids: Iterable[object] | str | int) -> list[int]:
    """The id of a two-way row names both directions."""
    names = list(ids) if isinstance(ids, Iterable) and not isinstance(ids, str) else [ids]
    if not names:
        return []
    network = problem.every_period[0].network
    keys = np.array([match_key(name) for name in network.link_ids[network.listed_links]], object)
    links = []
    for name in names:
        found = np.flatnonzero(keys == match_key(str(name).strip())).tolist()
        if not found:
            raise InputError(
                f"{problem.name} has no link {quoted(name)} to select. Use the ids of flows.csv."
            )
        links += found
    return list(dict.fromkeys(links))


def select_link_tables(problem: Problem, selected: Sequence[LinkUsers]) -> dict[str, pd.DataFrame]:
    return {"select_link": _by_pair(problem, selected), "select_link_zones": _by_zone(problem, selected)}


def _by_zone(problem: Problem, selected: Sequence[LinkUsers]) -> pd.DataFrame:
    periods = problem.every_period
    starting, ending = (
        np.array([found.starting for found in selected]),
        np.array([found.ending for found in selected]),
    )
    row, zone = np.nonzero(starting + ending)
    period = np.repeat(np.arange(len(periods)), [len(own.network.zone_ids) for own in periods])[zone]
    weight = np.array([own.weight for own in periods])[period]
    columns = link_columns(problem, np.array([found.link for found in selected])[row])
    if problem.periods:
        columns["period"] = np.array([own.name for own in periods], object)[period]
    flows = {"starting": starting[row, zone] / weight, "ending": ending[row, zone] / weight}
    return pd.DataFrame(columns | {"zone": problem.network.zone_ids[zone]} | flows)


def _by_pair(problem: Problem, selected: Sequence[LinkUsers]) -> pd.DataFrame:
    """A row per link and pair. Where pairs are left out, a row with no zones holds their flow."""
    users = [found.pair for found in selected]
    pairs, links = np.concatenate(users), np.repeat([found.link for found in selected], list(map(len, users)))
    flow = np.concatenate([found.flow for found in selected]) / pair_weight(problem)[pairs]
    table = pd.DataFrame(link_columns(problem, links) | pair_columns(problem, pairs) | {"flow": flow})
    others = [
        link_columns(problem, found.link) | period.label() | {"flow": rest / period.weight}
        for found in selected
        for period, rest in zip(problem.every_period, found.others, strict=True)
        if rest > 0
    ]
    return pd.concat([table, pd.DataFrame(others)], ignore_index=True).fillna("") if others else table
