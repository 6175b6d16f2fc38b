"""One assignment: an equilibrium or a system optimum, and whatever is asked about it."""

import time
from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from functools import partial
from typing import Annotated, Any

import pandas as pd
import pydantic

from scgray.engine.engine import Engine, Equilibrium
from scgray.engine.equilibrium import solve_system_optimum
from scgray.engine.follower import solve_equilibrium
from scgray.engine.periods import can_split, join_periods, solve_period
from scgray.engine.proportional import ProportionalSplit
from scgray.engine.usage import Routing, routing_of, survey
from scgray.engine.warm_up import load_kernels
from scgray.methods.pool import Pool
from scgray.model.arrays import Floats
from scgray.model.costs import LinkCosts
from scgray.model.errors import warn
from scgray.model.objective import controls_of, objective_of, situation_of
from scgray.model.problem import Problem
from scgray.runs.compute import Compute, open_engines
from scgray.runs.outputs.requirements import requirement_rows, unmet
from scgray.runs.outputs.summary import make_result
from scgray.runs.result import Result
from scgray.runs.signals import deferred_interrupts
from scgray.runs.study.omx import SKIMS_FILE, omx_bytes
from scgray.runs.study.route_skims import every_zone, route_skims
from scgray.runs.workbench import Progress, warn_of_ties


@dataclass(frozen=True)
class Request:
    gap: Annotated[float, pydantic.Field(gt=0, lt=1)]
    system_optimum: bool
    appraise: bool
    skims: bool


def run_assignment(
    problem: Problem,
    decision: Floats | None,
    request: Request,
    links: list[int],
    compute: Compute,
    progress: Progress | None,
) -> Result:
    """`links` are those to select."""
    warn_of_ties(problem)
    controls = controls_of(problem, decision)
    solver = solve_system_optimum if request.system_optimum else solve_equilibrium
    needs_baseline = request.appraise or (
        problem.requirements and (decision is not None or request.system_optimum)
    )
    needs_routes = needs_baseline or request.skims or links
    baseline, skims = None, None
    with open_engines(problem, compute) as (engine, pool), deferred_interrupts() as interrupted:
        log = _Log(interrupted, progress)
        engine.on_round = log.check
        if pool is not None and can_split(problem) and not needs_routes:
            task = partial(solve_period, solver=solver, controls=controls, gap=request.gap)
            pool.wait_until_warm(log.check)
            log.start(engine)
            found, trips = _side_by_side(problem, pool, task, log)
            log.stop(engine)
            split = ProportionalSplit(
                problem, controls, found.flow, trips, found.gap, log.check, request.system_optimum
            )
            usage = survey(engine, decision, Routing(engine, split), links=[])
        else:
            if needs_baseline:
                baseline = solve_equilibrium(engine, controls_of(problem), request.gap)
            else:
                load_kernels(engine, controls)
            engine.restore(None)
            log.start(engine)
            found = solver(engine, controls, request.gap)
            log.stop(engine)
            by_rule = True if request.skims or links else None
            routing = routing_of(engine, controls, found.flow, found.gap, by_rule, request.system_optimum)
            before = None if baseline is None else (baseline.flow, baseline.gap)
            usage = survey(
                engine, decision, routing, before, links if links or not request.appraise else None
            )
            skims = route_skims(engine, decision, routing) if request.skims else None
        kernels = engine.shards.kernels
    found = found._replace(traffic=found.traffic._replace(flow=usage.flow))
    if baseline is not None and usage.baseline_flow is not None:
        baseline = baseline._replace(traffic=baseline.traffic._replace(flow=usage.baseline_flow))
    figures = _figures(problem, decision, request, found, baseline)
    if problem.requirements:
        at_first = situation_of(problem, (baseline or found).traffic)
        limits = [requirement.against(at_first) for requirement in problem.requirements]
        figures["requirements"] = requirement_rows(problem, limits, found.traffic, decision)
        if decision is not None and (broken := unmet(figures["requirements"])):
            warn(f"The decision does not meet the requirements: {broken}.")
    figures |= {"seconds": log.seconds, "compute": asdict(kernels)}
    settings, history = asdict(request) | asdict(compute), pd.DataFrame(log.rows)
    result = make_result(problem, figures, settings, decision, history, usage)
    if skims is None:
        return result
    matrices = {SKIMS_FILE: omx_bytes(skims, every_zone(problem))}
    return replace(result, _tables=result._tables | {"route_skims": skims}, _attachments=matrices)


class _Log:
    """The history of rounds, on a clock that covers the assignment alone."""

    def __init__(self, interrupted: Callable[[], bool], progress: Progress | None) -> None:
        self._interrupted, self._progress = interrupted, progress
        self._started, self.seconds = time.perf_counter(), 0.0
        self.rows: list[dict[str, float]] = []

    def start(self, engine: Engine) -> None:
        self._started, engine.on_round = time.perf_counter(), self.note

    def stop(self, engine: Engine) -> None:
        self.seconds, engine.on_round = time.perf_counter() - self._started, self.check

    def check(self, gap: float = 0.0) -> None:
        if self._interrupted():
            raise KeyboardInterrupt

    def note(self, gap: float) -> None:
        self.check()
        self.seconds = time.perf_counter() - self._started
        self.rows.append({"iteration": len(self.rows) + 1, "seconds": self.seconds, "relative_gap": gap})
        if self._progress:
            self._progress({"stage": "assign", **self.rows[-1]})


def _side_by_side(
    problem: Problem, pool: Pool, task: Callable[..., Any], log: _Log
) -> tuple[Equilibrium, Floats]:
    """The history has a row for each period as it ends."""
    parts = pool.map(task, range(len(problem.periods)), log.check, lambda _, part: log.note(part[0].gap))
    return join_periods(problem, parts)


def _figures(
    problem: Problem,
    decision: Floats | None,
    request: Request,
    found: Equilibrium,
    baseline: Equilibrium | None,
) -> dict[str, Any]:
    objective, converged = objective_of(problem, found.traffic, decision), found.gap <= request.gap
    before = objective if decision is None and not request.system_optimum else None
    controls = controls_of(problem, decision)
    return {
        "method": "system-optimum" if request.system_optimum else "assign",
        "status": "converged" if converged else "limit",
        "message": f"The relative gap is {found.gap:.1e}"
        + ("." if converged else f", and more rounds do not bring it to {request.gap:g}."),
        "objective": objective,
        "baseline_objective": before if baseline is None else objective_of(problem, baseline.traffic),
        "lower_bound": None,
        "beckmann": LinkCosts.of(problem).beckmann(found.traffic, controls)
        if problem.has_potential
        else None,
        "relative_gap": found.gap,
        "iterations": found.rounds,
        "evaluations": 1 if baseline is None else 2,
    }
