"""`candidates`: the links most worth a toll or added capacity, and a scenario to solve for them."""

import glob
import re
import textwrap
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Literal

import numpy as np
import pandas as pd
import pydantic

from scgray.api.load import ScenarioLike, load
from scgray.engine.adjoint import exact_sensitivity
from scgray.engine.equilibrium import solve_system_optimum
from scgray.engine.follower import solve_equilibrium
from scgray.io.tables.csv_output import write_csv
from scgray.methods.catalogue import checked
from scgray.model.arrays import Bools, Floats, Ints
from scgray.model.costs import LinkCosts, base_controls
from scgray.model.errors import InputError, warn
from scgray.model.problem import Problem
from scgray.model.traffic import Traffic
from scgray.runs.compute import Compute, open_engines
from scgray.runs.outputs.link_tables import capacity_scale
from scgray.runs.storage.folder import PathLike
from scgray.runs.storage.scenario_output import write_scenario
from scgray.runs.workbench import Progress
from scgray.scenario.leader.candidates import eligible_links
from scgray.scenario.leader.decision_table import link_columns
from scgray.scenario.leader.period_decisions import alone

_EQUILIBRIUM_GAP, _OPTIMUM_GAP = 1e-8, 1e-6
_ROUNDING = 1e-7  # a promise below this part of total travel time is the equilibrium's error
_TYPICAL_WIDENING = 0.25
_USUAL_TOP = 20  # the links that set the price of capacity where there is no limit
# The saving from capacity c·(1 + f) falls off about as (1 + f)^-2: more slowly than delay, as traffic moves in.
_FALL_OFF = 2


@dataclass(frozen=True)
class _Settings:
    kind: Literal["toll", "capacity"]
    top: Annotated[int, pydantic.Field(ge=1)]


@dataclass(frozen=True, eq=False)
class Shortlist:
    table: pd.DataFrame
    explanation: str
    files: list[Path]  # the scenario first


@dataclass(frozen=True, eq=False)
class _Survey:
    """The network at equilibrium, with nothing decided. Arrays are [link]."""

    total_travel_time: float
    flow: Floats
    external_time: Floats  # the delay that one more vehicle causes the others
    gradient: Floats  # of total travel time or social cost, in a toll on all classes or in capacity
    excess_flow: Floats | None  # over the system optimum, where there is one


@dataclass(frozen=True, eq=False)
class _Prices:
    weight: Floats  # [link] of added capacity
    ranked: Ints  # the links worth widening, best first
    explanation: str


def candidates(scenario: ScenarioLike, *, kind: str, top: int, out: PathLike | None = None) -> pd.DataFrame:
    """The `top` links where a "toll" or added "capacity" promises to cut total travel time most, best first.

    The table can be given as `leader["candidates"]`. With `out`, it is written to that folder as NAME-KIND.csv,
    beside NAME-KIND.toml, a scenario that `solve` runs as it is. No file is ever replaced.
    """
    return shortlist(load(scenario), kind, top, out).table


def shortlist(
    problem: Problem, kind: str, top: int, out: PathLike | None, progress: Progress | None = None
) -> Shortlist:
    checked(_Settings, {"kind": kind, "top": top})
    if not problem.has_potential:
        raise InputError(
            "Ranking links needs the exact gradient, which a delay function of your own or an autonomy gain "
            "rules out. Rank without them, and give the table as leader.candidates."
        )
    roads = _one_period(problem)
    eligible = eligible_links(roads, kind, capacity_scale(problem))
    path = None if out is None else _claim(Path(out), re.sub(r"[^\w.+-]+", "-", f"{problem.name}-{kind}"))
    survey = _survey(problem, kind, progress)
    rank = _rank_tolls if kind == "toll" else _rank_capacity
    links, columns, explanation = rank(roads, survey, eligible, top)
    if len(links) < top:
        warn(f"Only {len(links):,} of the links promise a gain, not {top:,}.")
    columns |= {"flow": survey.flow, "gradient": survey.gradient}
    if survey.excess_flow is not None:
        columns["excess_flow"] = survey.excess_flow
    table = pd.DataFrame(
        link_columns(roads, links) | {name: values[links] for name, values in columns.items()}
    )
    return Shortlist(table, explanation, _write(problem, kind, table, explanation, path) if path else [])


def with_default_weights(problem: Problem) -> Problem:
    """If any road may be widened, the problem at the prices that `candidates` sets. Any other is left as it is."""
    leader = problem.leader
    if leader is None or leader.kind != "capacity" or not leader.every_link:
        return problem
    if not problem.has_potential:
        raise InputError(
            'Capacity on "all" links takes its weights from the exact gradient, which a delay function of your '
            "own or an autonomy gain rules out. Give leader.candidates as a table with a weight column."
        )
    top = max(leader.link_counts, default=leader.feasible.max_links or _USUAL_TOP)
    roads, survey = _one_period(problem), _survey(problem, "capacity", None, with_optimum=False)
    link, factor = roads.require_leader().link, roads.require_leader().factors  # one for each variable
    prices = _price_capacity(roads, survey, np.isin(np.arange(roads.network.link_count), link), top)
    weight = prices.weight[link] * factor**2
    note = prices.explanation
    if leader.feasible.exponent == 1:  # the same marginal cost at the typical widening
        weight = 2 * _TYPICAL_WIDENING * (prices.weight * roads.network.capacity)[link] * factor
        note += f" A linear investment costs what that does at the margin, at {_TYPICAL_WIDENING:.0%}."
    warn(f"{note} For your own costs, give leader.candidates as a table with a weight column.")
    return replace(problem, leader=replace(leader, feasible=replace(leader.feasible, weight=weight)))


def _one_period(problem: Problem) -> Problem:
    return alone(problem) if problem.periods else problem


def _survey(problem: Problem, kind: str, progress: Progress | None, with_optimum: bool = True) -> _Survey:
    costs, controls = LinkCosts.of(problem), base_controls(problem)
    with open_engines(replace(problem, leader=None), Compute(device="cpu")) as (engine, _):
        if progress:
            engine.on_round = lambda gap: progress({"stage": "assign", "relative_gap": gap})
        flow = solve_equilibrium(engine, controls, _EQUILIBRIUM_GAP).flow
        external_time, by_capacity, _ = costs.pull_back_time(flow, controls, flow.sum(0))
        by_flow = costs.social_cost(costs.time(flow, controls)) + external_time
        response = exact_sensitivity(engine, controls, flow, Traffic(by_flow, forgone=1.0)).controls
        excess = None
        if with_optimum and problem.has_system_optimum:
            excess = (flow - solve_system_optimum(engine, controls, _OPTIMUM_GAP).flow).sum(0)
    gradient = response.toll.sum(0) if kind == "toll" else by_capacity + response.capacity
    survey = _Survey(
        costs.total_travel_time(flow, controls), flow.sum(0), external_time.mean(0), gradient, excess
    )
    return _over_periods(problem, survey, kind) if problem.periods else survey


def _over_periods(problem: Problem, survey: _Survey, kind: str) -> _Survey:
    """For one decision that serves all periods: their weighted sum, on the links of the first."""
    network = alone(problem).network

    def by_period(values: Floats) -> Floats:
        rows = np.zeros((len(problem.periods), network.link_count))
        for row, period in zip(rows, problem.periods, strict=True):
            row[network.listed_links] = values[period.links][network.listed_links]
        return rows

    flow, gradient = by_period(survey.flow), by_period(survey.gradient)
    if kind == "capacity":  # what is added is scaled as the rest of the road's capacity is
        gradient *= by_period(problem.network.capacity) / np.where(
            network.capacity > 0, network.capacity, 1.0
        )
    return _Survey(
        survey.total_travel_time,
        flow.sum(0),
        (flow * by_period(survey.external_time)).sum(0) / (flow.sum(0) + 1e-100),
        gradient.sum(0),
        None if survey.excess_flow is None else by_period(survey.excess_flow).sum(0),
    )


def _rank_tolls(
    problem: Problem, survey: _Survey, eligible: Bools, top: int
) -> tuple[Ints, dict[str, Floats], str]:
    """The gradient says where a first cent helps, but not how far that goes. The excess flow says that."""
    value_of_time = np.mean([travellers.value_of_time for travellers in problem.classes])
    saving = -survey.gradient * survey.external_time * value_of_time
    promising = _promising(problem, survey, saving, eligible)
    if survey.excess_flow is None:
        explanation = "Ranked by the gradient of total travel time × the link's marginal-cost toll."
        return _ranked(promising, saving)[:top], {}, explanation
    excess_delay = np.maximum(survey.excess_flow, 0) * survey.external_time
    explanation = (
        "These are links where a small toll cuts total travel time, ranked by the delay that their flow "
        "beyond the system optimum causes."
    )
    return _ranked(promising, excess_delay, saving)[:top], {}, explanation


def _rank_capacity(
    problem: Problem, survey: _Survey, eligible: Bools, top: int
) -> tuple[Ints, dict[str, Floats], str]:
    prices = _price_capacity(problem, survey, eligible, top)
    explanation = (
        f"Ranked by the travel time that widening saves, less its cost. {prices.explanation} "
        "Put your own costs in the weight column."
    )
    return prices.ranked[:top], {"weight": prices.weight, "capacity": problem.network.capacity}, explanation


def _price_capacity(problem: Problem, survey: _Survey, eligible: Bools, top: int) -> _Prices:
    """Widening by a part f costs price × length × capacity × f², and links rank by what is left of the saving."""
    network = problem.network
    promising = _promising(problem, survey, -survey.gradient * network.capacity, eligible)
    has_lengths = (network.length[promising] > 0).all()
    length = network.length if has_lengths else network.free_flow_time
    length = np.where(length > 0, length, np.median(length[promising]))  # or widening it would be free
    capacity = network.capacity[promising]
    saving, size = -survey.gradient[promising] * capacity, length[promising] * capacity

    widening = np.geomspace(1e-3, 10, 80)[:, None]
    saved_part = (1 - (1 + widening) ** -_FALL_OFF) / _FALL_OFF
    last_saving = saving * (1 + _TYPICAL_WIDENING) ** -(_FALL_OFF + 1)
    gain = saving
    for _ in range(3):  # the price depends on the choice of links, and the choice on the price
        chosen = np.argsort(-gain, kind="stable")[:top]
        price = float(f"{np.median((last_saving / (2 * _TYPICAL_WIDENING * size))[chosen]):.2g}")
        gain = (saving * saved_part - price * size * widening**2).max(axis=0)

    merit, weight = np.zeros((2, network.link_count))
    merit[promising], weight[eligible] = gain, price * length[eligible] / network.capacity[eligible]
    measure = "length" if has_lengths else "free-flow time"
    explanation = (
        "Adding capacity z costs weight × z², in units of total travel time, with weight = "
        f"{price:g} × {measure} / capacity. That price is no estimate of building costs: it is set so that "
        f"widening a typical candidate by about {_TYPICAL_WIDENING:.0%} pays."
    )
    return _Prices(weight, _ranked(promising, merit), explanation)


def _promising(problem: Problem, survey: _Survey, saving: Floats, eligible: Bools) -> Ints:
    links = np.flatnonzero(eligible & (saving > _ROUNDING * survey.total_travel_time))
    if not len(links):
        raise InputError(
            f"On no link of {problem.name} does a small change cut total travel time: the network is hardly "
            "congested, or drivers have no other routes. `scgray check` shows the trips and units as read."
        )
    return links


def _ranked(links: Ints, *merits: Floats) -> Ints:
    """Later merits break ties in earlier ones."""
    return links[np.lexsort([-merit[links] for merit in reversed(merits)])]


def _claim(folder: Path, stem: str) -> Path:
    """The scenario's path, once it is sure that neither it nor a table beside it would replace a file."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder}: cannot be used as the output folder: {error.strerror}.") from None
    for ending in (".toml", ".csv", "-links.csv", "-demand.csv", "-nodes.csv", "-class[0-9]*.csv"):
        if taken := next(folder.glob(glob.escape(stem) + ending), None):
            raise InputError(f"{taken} exists already. Choose another --out, or remove the file.")
    return folder / f"{stem}.toml"


def _write(problem: Problem, kind: str, table: pd.DataFrame, explanation: str, path: Path) -> list[Path]:
    listing = path.with_suffix(".csv")
    _, *inputs = write_scenario(problem, path, {"kind": kind, "candidates": listing.name})
    write_csv(table, listing)
    with path.open("a", encoding="utf-8") as file:
        file.write(textwrap.fill(explanation, 100, initial_indent="# ", subsequent_indent="# ") + "\n")
    return [path, listing, *inputs]
