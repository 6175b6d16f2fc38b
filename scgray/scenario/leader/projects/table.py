"""The leader, from its scenario keys and its table of projects."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from scgray.io.inputs import read_input
from scgray.io.tables.columns import LINKS
from scgray.io.tables.ids import Ids, repeated
from scgray.io.tables.layout import Layout, Telltale
from scgray.io.tables.sources import Reading
from scgray.io.tables.table import Table
from scgray.model.arrays import Bools, Floats, Ints
from scgray.model.errors import InputError
from scgray.model.leaders.base import EVERY_CLASS
from scgray.model.leaders.feasible import FeasibleSet
from scgray.model.leaders.projects import Effects, Projects
from scgray.model.network import Network
from scgray.model.problem import Problem
from scgray.model.wording import quoted
from scgray.scenario.keys.leader import LeaderKeys
from scgray.scenario.leader.projects.rules import find_rivals, read_rules
from scgray.scenario.leader.projects.works import ADD, ATTRIBUTES, CLOSE, read_works
from scgray.scenario.schema import Scenario

_MOST_PROJECTS = 2000  # the rules are dense matrices

PROJECTS = Layout(
    "projects",
    texts={
        "project": "project_id project_name",
        "action": "",
        **{field: LINKS.fields[field] for field in ("from", "to", "directed")},
        "link": "link_id",
        "requires": "",
        "excludes": "",
    },
    numbers={"cost": "price", **{field: LINKS.fields[field] for field in (*ATTRIBUTES, "speed", "lanes")}},
    needs=(("project", "action", "cost", "from", "to"), ("project", "action", "cost", "link")),
    suffixes=LINKS.suffixes,
    gappy=(*ATTRIBUTES, "speed", "lanes", "directed", "from", "to"),
    telltales=(
        Telltale(
            r"oneway|twoway|bothways|bidir|direction", "the directions", "Use a column 'directed'.", None
        ),
        Telltale(r"uses?$|modes?$|barred", "who may use a link", "New links are open to every class.", None),
    ),
)


def add_projects(scenario: Scenario, problem: Problem, reading: Reading) -> Problem:
    """The problem with its leader, on a network that has every link that a project could add."""
    keys = scenario.leader
    assert keys is not None
    _reject_idle_keys(keys, reading)
    table = read_input(keys.candidates, "leader.candidates", PROJECTS, reading)
    projects = _in_row_order(table.ids("project", required=True))
    count = len(projects.names)
    if not 0 < count <= _MOST_PROJECTS:
        raise InputError(f"{table.name}: has {count:,} projects, and must have 1 to {_MOST_PROJECTS:,}.")
    cost = _read_costs(table, projects)
    needs, clashes = read_rules(table, projects)
    network, works = read_works(table, projects, problem.network, scenario.network)
    rivals = find_rivals(table, projects, works, clashes, network)
    if reading.findings.errors:
        return problem

    network, candidates = _candidates(network, works, rivals)
    link, original = candidates["link"].to_numpy(), candidates["original"].to_numpy()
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
        replace(travellers, barred=_barred(travellers.barred, problem.network, network, link, original))
        for travellers in problem.classes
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


def _candidates(network: Network, works: pd.DataFrame, rivals: Bools) -> tuple[Network, pd.DataFrame]:
    """The network with the replacements that `Effects` describes, and a row for each project on each link."""
    candidates: list[dict[str, Any]] = []
    replacements: list[dict[str, Any]] = []
    congestible = network.congestible
    for link, on_link in works.groupby("link"):
        controlled = ["capacity", "free_flow_time"] if congestible[link] else []
        rebuilt = [name for name in ATTRIBUTES if name not in controlled]
        settings = on_link.groupby("project")[rebuilt].first().dropna(how="all")
        for built in _compatible_sets(settings.index.tolist(), rivals):
            version = network.link_count + len(replacements) if built else link
            if built:
                own = {name: getattr(network, name)[link] for name in ATTRIBUTES}
                replacements.append({"original": link, **own, **settings.loc[built].max().dropna()})
            candidates += [
                {
                    "row": work["row"],
                    "link": version,
                    "original": link,
                    "project": work["project"],
                    "supplies": work["action"] == ADD or work["project"] in built,
                    "removes": work["action"] == CLOSE
                    or (work["project"] in settings.index and work["project"] not in built),
                    "capacity_factor": work["capacity"] / network.capacity[link] if controlled else np.nan,
                    "free_flow_time": work["free_flow_time"] if controlled else np.nan,
                }
                for work in on_link.to_dict("records")
            ]
    if replacements:
        frame = pd.DataFrame(replacements)
        like = network.select_links(frame["original"].to_numpy())
        values = {name: frame[name].to_numpy() for name in ATTRIBUTES}
        network = network.with_generated_links(
            like.tail, like.head, link_ids=like.link_ids, preload=like.preload, **values
        )
    return network, pd.DataFrame(candidates).sort_values("row", kind="stable")


def _compatible_sets(projects: list[int], rivals: Bools) -> list[list[int]]:
    """Those in which no two are rivals, the empty one first."""
    sets: list[list[int]] = [[]]
    for project in projects:
        sets += [[*chosen, project] for chosen in sets if not rivals[project, chosen].any()]
    return sets


def _barred(barred: Bools | None, old: Network, new: Network, link: Ints, original: Ints) -> Bools | None:
    """[link of the new network] New links are open to every class, and a replacement is as its original."""
    if barred is None:
        return None
    added = new.listed_links.stop - old.listed_links.stop
    barred = np.insert(barred, old.listed_links.stop, np.zeros(added, bool))
    barred = np.pad(barred, (0, new.link_count - len(barred)))
    barred[link] = barred[original]
    return barred
