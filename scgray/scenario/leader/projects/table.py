"""The leader, from its scenario keys and its table of projects."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import groupby, product
from operator import itemgetter
from typing import Any

import numpy as np
import pandas as pd

from scgray.io.inputs import read_input
from scgray.io.tables.ids import Ids, repeated
from scgray.io.tables.layout import Layout, simplified
from scgray.io.tables.sources import Reading
from scgray.io.tables.table import Table
from scgray.model.arrays import Bools, Floats
from scgray.model.errors import InputError
from scgray.model.leaders.base import EVERY_CLASS
from scgray.model.leaders.feasible import FeasibleSet
from scgray.model.leaders.projects import Effects, Projects
from scgray.model.network import Network
from scgray.model.problem import Problem
from scgray.model.wording import quoted
from scgray.scenario.demand.travellers import caution_idle_tolls
from scgray.scenario.keys.leader import LeaderKeys
from scgray.scenario.keys.network import NetworkKeys
from scgray.scenario.leader.projects.rules import find_rivals, read_rules
from scgray.scenario.leader.projects.works import (
    ADD,
    CLOSE,
    SETTINGS,
    Works,
    as_fields,
    attributes_of,
    read_works,
)
from scgray.scenario.network.attributes.delay import read_conical_alphas
from scgray.scenario.network.links import link_layout
from scgray.scenario.schema import Scenario
from scgray.scenario.traffic import Traffic

_MOST_PROJECTS = 2000  # the rules are dense matrices

_OWN_TEXTS = {"project": "project_id project_name", "action": "", "requires": "", "excludes": ""}
# A plain `id` may be the project's. New links are straight, and open to every turn.
_NOT_OF_PROJECTS = ("link", "geometry", "dir_flag", "banned_next")


def project_layout(keys: NetworkKeys, use: str | None) -> Layout:
    """A link table's columns, also under the names that network.columns gives them, and the projects' own."""
    links, own = link_layout(keys, use), {*_OWN_TEXTS, "cost"}
    chosen = {field: name for field, text in keys.columns.items() if (name := simplified(text)) not in own}

    def named(fields: Mapping[str, str]) -> dict[str, str]:
        return {
            field: f"{chosen.get(field, '')} {names if field in names.split() else f'{field} {names}'}"
            for field, names in fields.items()
            if field not in _NOT_OF_PROJECTS
        }

    return replace(
        links,
        role="projects",
        texts={**_OWN_TEXTS, **named(links.texts), "link": f"link link_id {chosen.get('link', '')}"},
        numbers={"cost": "price", **named(links.numbers)},
        needs=(("project", "action", "cost", "from", "to"), ("project", "action", "cost", "link")),
        mappable=False,
    )


def add_projects(scenario: Scenario, traffic: Traffic, reading: Reading) -> Problem:
    """The problem with its leader, on a network that has every link that a project could add."""
    keys, problem = scenario.leader, traffic.problem
    assert keys is not None
    _reject_idle_keys(keys, reading)
    layout = project_layout(scenario.network, scenario.every_class[0].use)
    table = read_input(keys.candidates, "leader.candidates", layout, reading)
    for end in {"from", "to"} & table.columns.keys():  # NA is a gap, unless a node is so named
        table.columns[end] = table.columns[end].without_gaps(problem.network.node_ids)
    read_conical_alphas(table, scenario.network)
    projects = _in_row_order(table.ids("project", required=True))
    count = len(projects.names)
    if not 0 < count <= _MOST_PROJECTS:
        raise InputError(f"{table.name}: has {count:,} projects, and must have 1 to {_MOST_PROJECTS:,}.")
    cost = _read_costs(table, projects)
    needs, clashes = read_rules(table, projects)
    works = read_works(table, projects, problem.network, traffic.links, scenario.network)
    rivals = find_rivals(table, projects, works.table, clashes, works.network)
    if reading.findings.errors:
        return problem

    if scenario.network.toll_factor is None and any(
        own.toll_factor is None and not travellers.toll_factor
        for own, travellers in zip(scenario.every_class, problem.classes, strict=True)
    ):
        added = works.network.toll[problem.network.listed_links.stop :]
        caution_idle_tolls(table, int((added > 0).sum() + (works.table["toll"] > 0).sum()))
    network, candidates = _candidates(works, rivals)
    link = candidates["link"].to_numpy()
    feasible = FeasibleSet(np.zeros(count), np.ones(count), cost, budget=keys.budget)
    leader = Projects(
        link,
        np.full(len(link), EVERY_CLASS),
        candidates["project"].to_numpy(),
        feasible.limited_to(keys.max_links),
        # A budget is the usual way to count costs, so they join the objective only on request.
        investment_weight=keys.investment_weight if "investment_weight" in keys.model_fields_set else 0.0,
        time_weight=keys.weights[0],
        custom_objective=keys.objective if callable(keys.objective) else None,
        names=projects.names,
        effects=Effects(*(candidates[field].to_numpy() for field in Effects._fields)),
        needs=needs,
        clashes=clashes,
        rivals=rivals,
    )
    classes = [
        replace(travellers, barred=_barred(traffic, index, network, candidates, works.admits[index]))
        for index, travellers in enumerate(problem.classes)
    ]
    return replace(problem, network=network, classes=tuple(classes), leader=leader)


def _reject_idle_keys(keys: LeaderKeys, reading: Reading) -> None:
    for key in sorted({"lower", "upper", "investment"} & keys.model_fields_set):
        reading.findings.error(f"leader.{key} does not apply to projects, which are built or not.")
    if isinstance(keys.max_links, list):
        reading.findings.error("leader.max_links must be one number for projects. Solve once for each.")


def _in_row_order(ids: Ids) -> Ids:
    """A file's ids are numbered as its cells were met, which may have been in `requires`."""
    names = ids.names[pd.unique(ids.codes[ids.given])]
    return Ids(ids.positions_in(names), names)


def _read_costs(table: Table, projects: Ids) -> Floats:
    """[project] the sum over its rows, of which one may carry it all."""
    project, named = projects.codes, projects.given
    priced = np.isin(project, project[table.given("cost")])
    table.reject(
        named & ~priced & ~repeated(project),
        lambda row: f"{quoted(projects[row])} has no cost. Write 0 if it is free.",
    )
    return np.bincount(project[named], table.numbers("cost", 0.0)[named]).astype(np.float64)


def _candidates(works: Works, rivals: Bools) -> tuple[Network, pd.DataFrame]:
    """The network with the replacements that `Effects` describes, and a row for each project on each link."""
    candidates: list[dict[str, Any]] = []
    replacements: list[dict[str, Any]] = []
    network, congestible = works.network, works.network.congestible
    records = sorted(works.table.to_dict("records"), key=itemgetter("link"))
    for link, group in groupby(records, itemgetter("link")):
        on_link = list(group)
        controlled = ["capacity", "free_flow_time"] if congestible[link] else []
        rebuilt = [name for name in [*SETTINGS, "time_at_length"] if name not in controlled]
        settings: dict[int, dict[str, Any]] = {}  # by project
        for work, name in product(on_link, rebuilt):
            if pd.notna(work[name]):
                settings.setdefault(work["project"], {}).setdefault(name, work[name])
        for built in _compatible_sets(sorted(settings), rivals):
            version = network.link_count + len(replacements) if built else link
            own: dict[str, Any] = {"uses": works.uses[link]}
            if built:
                changes = dict(pd.DataFrame([settings[project] for project in built]).max())
                own |= attributes_of(network, link)
                own |= {"free_flow_time": changes.get("time_at_length", own["free_flow_time"]), **changes}
                replacements.append({"original": link, **own})
            candidates += [
                {
                    "row": work["row"],
                    "link": version,
                    "original": link,
                    "uses": int(own["uses"]),
                    "project": work["project"],
                    "supplies": work["action"] == ADD or work["project"] in built,
                    "removes": work["action"] == CLOSE
                    or (work["project"] in settings and work["project"] not in built),
                    "capacity_factor": work["capacity"] / network.capacity[link] if controlled else np.nan,
                    "free_flow_time": work["free_flow_time"] if controlled else np.nan,
                }
                for work in on_link
            ]
    if replacements:
        frame = pd.DataFrame(replacements)
        like = network.select_links(frame["original"].to_numpy())
        network = network.with_generated_links(
            like.tail, like.head, link_ids=like.link_ids, **as_fields(frame, network)
        )
    return network, pd.DataFrame(candidates).sort_values("row", kind="stable")


def _compatible_sets(projects: list[int], rivals: Bools) -> list[list[int]]:
    """Those in which no two are rivals, the empty one first."""
    sets: list[list[int]] = [[]]
    for project in projects:
        sets += [[*chosen, project] for chosen in sets if not rivals[project, chosen].any()]
    return sets


def _barred(
    traffic: Traffic, index: int, network: Network, candidates: pd.DataFrame, admits: Bools
) -> Bools | None:
    """[link of the new network] for one class. What its own table bars stays barred, whatever a project does."""
    old = traffic.problem.network
    added = np.zeros(network.listed_links.stop - old.listed_links.stop, bool)

    def extended(marked: Bools | None) -> Bools:
        marked = np.insert(
            np.zeros(old.link_count, bool) if marked is None else marked, old.listed_links.stop, added
        )
        return np.pad(marked, (0, network.link_count - len(marked)))

    barred, banned = extended(traffic.problem.classes[index].barred), extended(traffic.banned[index])
    barred[candidates["link"]] = banned[candidates["original"]] | ~admits[candidates["uses"]]
    return barred if barred.any() else None
