"""`assign`: the travellers' equilibrium, or the system optimum, under a fixed decision."""

from collections.abc import Iterable
from typing import Unpack

import pandas as pd

from scgray.api.arguments import ComputeArguments, lists_compute
from scgray.api.candidates import with_default_weights
from scgray.api.load import ScenarioLike, load
from scgray.methods.catalogue import checked
from scgray.methods.evaluation import EXACT_GAP, ILD_EXACT_GAP
from scgray.model.errors import InputError
from scgray.runs.assignment import Request, run_assignment
from scgray.runs.compute import Compute
from scgray.runs.keeping import keep, run_folder
from scgray.runs.progress import harmless
from scgray.runs.result import Result
from scgray.runs.storage.folder import ASSIGN_FILES, SEARCH_FILES, PathLike
from scgray.runs.study.select_link import links_named
from scgray.runs.workbench import Progress
from scgray.scenario.leader.kinds import read_given_decision


@lists_compute
def assign(
    scenario: ScenarioLike,
    *,
    gap: float | None = None,
    system_optimum: bool = False,
    decision: PathLike | pd.DataFrame | None = None,
    appraise: bool = False,
    select_links: Iterable[str | int] = (),
    skims: bool = False,
    out: PathLike | None = None,
    overwrite: bool = False,
    progress: Progress | None = None,
    **arguments: Unpack[ComputeArguments],
) -> Result:
    """Load the trips onto the network, to a relative gap of `gap`.

    `decision` is a table like decision.csv, or its file; without it there are no new tolls or capacity.
    The default gap is that at which `solve` prices its answers: 1e-9, or 1e-7 for a model that only ILD solves.

    `appraise` compares the decision with doing nothing, as `solve` does. `select_links` are the ids of links
    whose OD pairs to list, and `skims` adds what drivers meet between each two zones.
    """
    problem = load(scenario)
    default_gap = EXACT_GAP if problem.has_potential else ILD_EXACT_GAP
    asked = {"system_optimum": system_optimum, "appraise": appraise, "skims": skims}
    request = checked(Request, {"gap": default_gap if gap is None else gap, **asked})
    if appraise and (decision is None or system_optimum):
        raise InputError("An appraisal compares two equilibria. Give a --decision, and no --system-optimum.")
    links = links_named(problem, select_links)
    compute = Compute.of(**arguments)
    chosen = None
    if decision is not None:
        problem, chosen = read_given_decision(decision, with_default_weights(problem))
    files = ASSIGN_FILES if chosen is None else SEARCH_FILES
    with run_folder(out, problem, files, overwrite=overwrite) as folder:
        return keep(run_assignment(problem, chosen, request, links, compute, harmless(progress)), folder)
