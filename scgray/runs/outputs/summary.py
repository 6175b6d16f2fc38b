"""Turn flows and decisions into the summary and tables of a `Result`."""

import platform
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from importlib.metadata import version
from typing import Any

import pandas as pd

from scgray._version import __version__
from scgray.engine.proportional import split_cautions
from scgray.engine.usage import Usage
from scgray.methods.evaluation import ILD_EXACT_GAP
from scgray.methods.findings import Outcome
from scgray.methods.job import Job, Solved
from scgray.model.arrays import Floats
from scgray.model.costs import LinkCosts
from scgray.model.errors import warn
from scgray.model.leaders.projects import Projects
from scgray.model.money import existing_tolls, leader_tolls, values_time_alike
from scgray.model.objective import Objective, controls_of
from scgray.model.problem import Problem
from scgray.model.wording import listed
from scgray.runs.outputs.findings import findings_outputs
from scgray.runs.outputs.link_tables import link_tables
from scgray.runs.outputs.project_set import project_set
from scgray.runs.outputs.requirements import REQUIREMENT_COLUMNS, requirement_rows, trade_off_tables, unmet
from scgray.runs.result import Result
from scgray.runs.storage.folder import FORMAT_VERSION, plain
from scgray.runs.study.appraisal import appraise
from scgray.runs.study.select_link import select_link_tables
from scgray.scenario.leader.kinds import kind_of

_HISTORY_COLUMNS = ["iteration", "method", "seconds", "evaluations", "objective", "relative_gap"]
_NOT_NET_BENEFIT = (
    "The search was for least travel time, which is not the greatest net benefit, since classes value time "
    'differently. For that, set leader.objective = "net_benefit".'
)


def solve_result(problem: Problem, job: Job, solved: Solved, settings: Mapping[str, Any]) -> Result:
    answer, outcome, references = solved.answer, solved.outcome, job.references
    if answer.gap > ILD_EXACT_GAP:
        warn(f"The decision was priced at a relative gap of {answer.gap:.1e}, short of {ILD_EXACT_GAP:.0e}.")
    for remark in outcome.limited_starts:
        warn(remark)
    details, tables = findings_outputs(problem, references, solved)
    if details.get("proven_bound") is not None:
        references = references.with_bound(min(details["proven_bound"], answer.objective))
    baseline, bound = references.baseline.objective, references.lower_bound
    figures: dict[str, Any] = {
        "method": outcome.method,
        "status": outcome.status,
        "message": outcome.message,
        "objective": answer.objective,
        "baseline_objective": baseline,
        "lower_bound": bound,
        "score": references.score(answer.objective, problem.require_leader()),
        "gain_captured": references.gain_captured(answer.objective),
        "relative_gap": answer.gap,
        "iterations": len(solved.history),
        "evaluations": solved.evaluations,
        "seconds": outcome.seconds,
        "details": details,
        "compute": solved.kernels and asdict(solved.kernels),
    }
    if limits := references.limits:
        figures["requirements"] = rows = requirement_rows(
            problem, limits, answer.traffic, answer.decision, solved.costs
        )
        tables |= trade_off_tables(
            problem, limits, references.baseline, solved.costs.trade_off if solved.costs else ()
        )
        if "trade_off" in tables:
            figures["trade_off"] = tables["trade_off"].to_dict("records")
        if broken := unmet(rows):
            figures |= _infeasible(outcome, broken, len(rows), solved.costs.obstacles if solved.costs else ())
    leader = problem.require_leader()
    if leader.minimises_travel_time and not leader.in_money and not values_time_alike(problem):
        figures["message"] = figures["message"].replace(
            "optimum is global", "optimum is global for travel time"
        )
        figures["objective_note"] = _NOT_NET_BENEFIT
    history = pd.DataFrame(solved.history, columns=_HISTORY_COLUMNS)
    result = make_result(problem, figures, settings, answer.decision, history, solved.usage)
    return Result(result.summary, result._tables | tables)


def _infeasible(outcome: Outcome, broken: str, count: int, obstacles: Sequence[str]) -> dict[str, str]:
    which = "the requirement" if count == 1 else "all the requirements together"
    found = f"No decision found meets {which}. In the nearest, {broken}."
    if obstacles:
        found += f" It keeps {listed(obstacles)}, without which a search comes nearer."
    if outcome.status == "converged":
        return {"status": "infeasible", "message": found}
    return {
        "status": "interrupted" if outcome.status == "interrupted" else "infeasible",
        "message": f"{found} {outcome.message}",
    }


def failed_result(problem: Problem, method: str, message: str, settings: Mapping[str, Any]) -> Result:
    failure = {"method": method, "status": "failed", "message": message, "objective": None}
    return Result(summary_header(problem) | failure | provenance(problem, settings))


def make_result(
    problem: Problem,
    figures: Mapping[str, Any],
    settings: Mapping[str, Any],
    decision: Floats | None,
    history: pd.DataFrame,
    usage: Usage,
) -> Result:
    """A `usage` with a baseline gives the appraisal too."""
    flow, baseline_flow, trips = usage.flow, usage.baseline_flow, usage.trips
    costs = LinkCosts.of(problem)
    time = costs.time(flow, controls_of(problem, decision))
    summary = summary_header(problem) | {**figures, "total_travel_time": (flow * time).sum()}
    tables = link_tables(problem, decision, flow, baseline_flow) | {"history": history}
    if "requirements" in figures:
        tables["requirements"] = pd.DataFrame(figures["requirements"], columns=REQUIREMENT_COLUMNS)
    if decision is not None:
        summary |= {
            "investment": Objective(problem).investment(decision),
            "revenue": (flow * leader_tolls(problem, controls_of(problem, decision))).sum(),
        }
        tables["decision"] = kind_of(problem).decision_table(problem, decision)
        if isinstance(problem.leader, Projects) and "details" not in figures:  # a search's details say this
            summary["project_set"] = project_set(problem.leader, decision)
    if baseline_flow is not None:
        summary["baseline_total_travel_time"] = costs.total_travel_time(baseline_flow, controls_of(problem))
    if (existing := existing_tolls(problem)).any():
        summary["existing_toll_revenue"] = (flow * existing).sum()
        if baseline_flow is not None:
            summary["baseline_existing_toll_revenue"] = (baseline_flow * existing).sum()
    if len(problem.classes) > 1:
        summary["classes"] = _classes(problem, decision, flow, baseline_flow, trips)
    if problem.is_elastic:
        summary["trips"] = trips.sum()
    if usage.users:
        tables |= select_link_tables(problem, usage.users)
    if decision is not None and baseline_flow is not None:
        summary["appraisal"], tables["zones"] = appraise(problem, decision, usage)
    return Result(plain(summary | _setting(problem) | provenance(problem, settings)), tables)


def _classes(
    problem: Problem, decision: Floats | None, flow: Floats, baseline_flow: Floats | None, trips: Floats
) -> list[dict[str, Any]]:
    costs, controls = LinkCosts.of(problem), controls_of(problem, decision)
    columns = {
        "name": [travellers.name for travellers in problem.classes],
        "trips": [trips[problem.pair_class == index].sum() for index in range(len(flow))],
        "total_travel_time": (flow * costs.time(flow, controls)).sum(1),
        "tolls_paid": (flow * leader_tolls(problem, controls)).sum(1),
    }
    if any(travellers.pays != 1 for travellers in problem.classes):
        columns["pays"] = [travellers.pays for travellers in problem.classes]
    if baseline_flow is not None:
        columns["baseline_total_travel_time"] = baseline_flow @ costs.time(
            baseline_flow, controls_of(problem)
        )
    return pd.DataFrame(columns).to_dict("records")


def _setting(problem: Problem) -> dict[str, Any]:
    """What a reader must know of the scenario, as far as it departs from the plainest."""
    network, leader = problem.tables.get("network", {}), problem.tables.get("leader", {})
    units = {
        "time": network.get("time_unit"),
        "currency": leader.get("currency"),
        "length": network.get("length_unit"),
    }
    objective = leader.get("objective", "travel_time") if problem.leader else None
    entries = {
        "elastic_demand": problem.is_elastic,
        "periods": [{"name": period.name, "weight": period.weight} for period in problem.periods],
        "units": {name: unit for name, unit in units.items() if unit},
        "every_link": problem.leader and problem.leader.every_link,
        "per_length": leader.get("per_length"),
        "optimises": "custom" if callable(objective) else objective,
        "crs": problem.network.crs,
        "warnings": [*problem.warnings, *split_cautions(problem)],
    }
    return {key: value for key, value in entries.items() if value}


def summary_header(problem: Problem) -> dict[str, Any]:
    kind = problem.leader.kind if problem.leader else None
    return {"format_version": FORMAT_VERSION, "scenario": problem.name, "kind": kind}


def provenance(problem: Problem, settings: Mapping[str, Any]) -> dict[str, Any]:
    versions = {name: version(name) for name in ("numpy", "scipy", "numba", "torch", "ray")}
    return {
        "settings": settings,
        "versions": {"scgray": __version__, "python": platform.python_version(), **versions},
        "source": problem.source,
        "checksums": problem.checksums,
    }
