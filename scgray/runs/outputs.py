"""Turn flows and decisions into the summary and tables of a `Result`."""

import platform
from collections.abc import Mapping
from importlib.metadata import version
from typing import Any

import numpy as np
import pandas as pd

from scgray._version import __version__
from scgray.methods.evaluation import ILD_PRICING_GAP
from scgray.methods.job import Job, Solved
from scgray.model.arrays import Floats
from scgray.model.costs import LinkCosts
from scgray.model.errors import warn
from scgray.model.objective import Objective, controls_of
from scgray.model.problem import Problem
from scgray.runs.result import Result
from scgray.runs.storage.folder import FORMAT_VERSION, plain
from scgray.scenario.leader.decision_table import link_columns
from scgray.scenario.leader.kinds import kind_of
from scgray.scenario.network.plausibility import placeholder_capacity

_HISTORY_COLUMNS = ["iteration", "method", "seconds", "evaluations", "objective", "relative_gap"]


def solve_result(problem: Problem, job: Job, solved: Solved, settings: Mapping[str, Any]) -> Result:
    answer, outcome, references = solved.answer, solved.outcome, job.references
    if answer.gap > ILD_PRICING_GAP:
        warn(
            f"The decision was priced at a relative gap of {answer.gap:.1e}, short of {ILD_PRICING_GAP:.0e}."
        )
    details: dict[str, Any] = dict(outcome.details)
    tables = details.pop("tables", {})
    if details.get("proven_bound") is not None:
        references = references.with_bound(min(details["proven_bound"], answer.objective))
    baseline, bound = references.baseline.objective, references.lower_bound
    figures = {
        "method": job.chain[-1].name,
        "status": outcome.status,
        "message": outcome.message,
        "objective": answer.objective,
        "baseline_objective": baseline,
        "lower_bound": bound,
        "score": references.score(answer.objective, problem.require_leader().kind),
        "gain_captured": (baseline - answer.objective) / references.stake if bound is not None else None,
        "baseline_total_travel_time": LinkCosts.of(problem).total_travel_time(
            references.baseline.flow, controls_of(problem)
        ),
        "relative_gap": answer.gap,
        "iterations": len(solved.history),
        "evaluations": solved.evaluations,
        "seconds": outcome.seconds,
        "details": details,
    }
    history = pd.DataFrame(solved.history, columns=_HISTORY_COLUMNS)
    result = make_result(
        problem, figures, settings, answer.flow, answer.decision, history, references.baseline.flow
    )
    return Result(result.summary, result._tables | tables)


def make_result(
    problem: Problem,
    figures: Mapping[str, Any],
    settings: Mapping[str, Any],
    flow: Floats,
    decision: Floats | None,
    history: pd.DataFrame,
    baseline_flow: Floats | None = None,
) -> Result:
    costs = LinkCosts.of(problem)
    controls = controls_of(problem, decision)
    time = costs.time(flow, controls)
    summary = summary_header(problem) | {**figures, "total_travel_time": (flow * time).sum()}
    tables = {
        "flows": _flow_table(problem, flow, time),
        "history": history,
        "map_links": _map_links(problem, costs, decision, flow, baseline_flow),
        "map_nodes": _map_nodes(problem),
    }
    if decision is not None:
        objective = Objective(problem)
        summary |= {
            "investment": objective.investment(decision),
            "revenue": objective.revenue(flow, decision),
        }
        tables["decision"] = kind_of(problem).decision_table(problem, decision)
    if len(problem.classes) > 1:
        summary["classes"] = [
            {
                "name": travellers.name,
                "trips": travellers.demand.trips.sum(),
                "total_travel_time": (own_flow * time).sum(),
                "tolls_paid": (own_flow * toll).sum(),
            }
            for travellers, own_flow, toll in zip(problem.classes, flow, controls.toll, strict=True)
        ]
        if baseline_flow is not None:
            totals = baseline_flow @ costs.time(baseline_flow, controls_of(problem))
            for entry, total in zip(summary["classes"], totals, strict=True):
                entry["baseline_total_travel_time"] = total
    return Result(plain(summary | provenance(problem, settings)), tables)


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


def capacity_scale(problem: Problem) -> float:
    return problem.tables.get("network", {}).get("capacity_scale", 1.0)


def _flow_table(problem: Problem, flow: Floats, time: Floats) -> pd.DataFrame:
    listed = problem.network.listed_links
    columns = {**link_columns(problem, listed), "flow": flow.sum(0)[listed], "time": time[listed]}
    if len(problem.classes) > 1:
        columns |= {f"flow_{c.name}": own[listed] for c, own in zip(problem.classes, flow, strict=True)}
    return pd.DataFrame(columns)


def _map_links(
    problem: Problem, costs: LinkCosts, decision: Floats | None, flow: Floats, baseline_flow: Floats | None
) -> pd.DataFrame:
    """What reports need beyond flows.csv: its rows in the same order, then any generated connectors."""
    network, base, controls = problem.network, controls_of(problem), controls_of(problem, decision)
    columns = {
        **link_columns(problem, slice(None)),
        "generated": np.arange(network.link_count) >= network.listed_links.stop,
        "congestible": network.congestible,
        "placeholder": placeholder_capacity(network, capacity_scale(problem)),
        "capacity": network.capacity + (controls.capacity - base.capacity),
        "free_flow_time": network.free_flow_time,
        "volume": costs.volume(flow),
    }
    if decision is not None and not (leader := problem.require_leader()).continuous:
        columns["decision"] = np.full(network.link_count, np.nan)  # its table names no links
        np.fmax.at(columns["decision"], leader.link, decision[leader.variable])
    if baseline_flow is not None:
        columns |= {
            "baseline_flow": baseline_flow.sum(0),
            "baseline_volume": costs.volume(baseline_flow),
            "baseline_capacity": network.capacity,
            "baseline_time": costs.time(baseline_flow, base),
        }
    return pd.DataFrame(columns)


def _map_nodes(problem: Problem) -> pd.DataFrame:
    network = problem.network
    xy = np.full((network.node_count, 2), np.nan) if network.coordinates is None else network.coordinates
    zone = np.full(network.node_count, "", object)
    zone[network.zone_nodes] = network.zone_ids
    return pd.DataFrame(
        {"node": network.node_ids, "x": xy[:, 0], "y": xy[:, 1], "zone": zone, "through": network.through}
    )
