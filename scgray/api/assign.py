"""`assign`: the travellers' equilibrium, or the system optimum, under a fixed decision."""

import time
from dataclasses import asdict, dataclass
from typing import Annotated, Unpack

import numpy as np
import pandas as pd
import pydantic

from scgray.api.arguments import ComputeArguments, lists_compute
from scgray.api.candidates import with_default_weights
from scgray.api.load import ScenarioLike, load
from scgray.engine.equilibrium import solve_equilibrium, solve_system_optimum
from scgray.methods.catalogue import checked
from scgray.methods.evaluation import ILD_PRICING_GAP, PRICING_GAP
from scgray.model.arrays import Floats
from scgray.model.objective import Objective, controls_of
from scgray.model.problem import Problem
from scgray.runs.compute import Compute, open_engines
from scgray.runs.keeping import keep, run_folder
from scgray.runs.outputs import make_result
from scgray.runs.progress import harmless
from scgray.runs.result import Result
from scgray.runs.signals import deferred_interrupts
from scgray.runs.storage.folder import ASSIGN_FILES, SEARCH_FILES, PathLike
from scgray.runs.workbench import Progress
from scgray.scenario.leader.kinds import kind_of


@dataclass(frozen=True)
class _Settings:
    gap: Annotated[float, pydantic.Field(gt=0, lt=1)]
    system_optimum: bool


@lists_compute
def assign(
    scenario: ScenarioLike,
    *,
    gap: float | None = None,
    system_optimum: bool = False,
    decision: PathLike | pd.DataFrame | None = None,
    out: PathLike | None = None,
    overwrite: bool = False,
    progress: Progress | None = None,
    **arguments: Unpack[ComputeArguments],
) -> Result:
    """Load the trips onto the network, to a relative gap of `gap`.

    `decision` is a table like decision.csv, or its file; without it there are no new tolls or capacity.
    The default gap is that at which `solve` prices its answers: 1e-9, or 1e-7 for a model that only ILD solves.
    """
    problem = load(scenario)
    default_gap = PRICING_GAP if problem.has_potential else ILD_PRICING_GAP
    settings = checked(
        _Settings, {"gap": default_gap if gap is None else gap, "system_optimum": system_optimum}
    )
    compute = Compute.of(**arguments)
    chosen = None
    if decision is not None:
        problem = with_default_weights(problem)
        chosen = kind_of(problem).read_decision(decision, problem)
    files = ASSIGN_FILES if chosen is None else SEARCH_FILES
    with run_folder(out, problem, files, overwrite=overwrite) as folder:
        return keep(_assigned(problem, chosen, settings, compute, harmless(progress)), folder)


def _assigned(
    problem: Problem, chosen: Floats | None, settings: _Settings, compute: Compute, progress: Progress | None
) -> Result:
    controls, system_optimum = controls_of(problem, chosen), settings.system_optimum
    history: list[dict[str, float]] = []
    with open_engines(problem, compute) as (followers, _), deferred_interrupts() as interrupted:
        solver = solve_system_optimum if system_optimum else solve_equilibrium
        solver(followers, controls, 0.999)  # loads the kernels, off the clock
        followers.restore(None)
        started = time.perf_counter()

        def on_round(reached: float) -> None:
            if interrupted():
                raise KeyboardInterrupt
            seconds = time.perf_counter() - started
            history.append({"iteration": len(history) + 1, "seconds": seconds, "relative_gap": reached})
            if progress:
                progress({"stage": "assign", **history[-1]})

        followers.on_round = on_round
        flow, reached, rounds = solver(followers, controls, settings.gap)
        seconds = time.perf_counter() - started

    costs, converged = followers.costs, reached <= settings.gap
    objective = costs.total_travel_time(flow, controls)
    if problem.leader:
        objective = Objective(problem).value(
            flow, np.zeros(problem.leader.size) if chosen is None else chosen
        )
    figures = {
        "method": "system-optimum" if system_optimum else "assign",
        "status": "converged" if converged else "limit",
        "message": f"The relative gap is {reached:.1e}"
        + ("." if converged else f", and more rounds do not bring it to {settings.gap:g}."),
        "objective": objective,
        "baseline_objective": objective if chosen is None and not system_optimum else None,
        "lower_bound": None,
        "beckmann": costs.beckmann(flow, controls) if problem.has_potential else None,
        "relative_gap": reached,
        "iterations": rounds,
        "evaluations": 1,
        "seconds": seconds,
        "compute": asdict(followers.shards.kernels),
    }
    return make_result(
        problem, figures, asdict(settings) | asdict(compute), flow, chosen, pd.DataFrame(history)
    )
