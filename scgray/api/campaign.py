"""`campaign`: every combination of scenarios, variations, methods and seeds."""

import time
from collections import Counter
from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import asdict
from pathlib import Path
from typing import Any, Unpack

from scgray.api.arguments import ComputeArguments, lists_compute
from scgray.api.campaign_plan import CampaignPlan, PlanLike, read_plan
from scgray.model.errors import InputError, warn
from scgray.model.wording import counted
from scgray.runs.campaign.dispatch import Dispatch
from scgray.runs.campaign.queue import Run
from scgray.runs.campaign.record import Journal, Key, Record, Series, record_of, seeded, without_result
from scgray.runs.campaign.tables import campaign_tables
from scgray.runs.compute import Compute
from scgray.runs.keeping import input_files, keep
from scgray.runs.outputs.summary import provenance
from scgray.runs.progress import harmless
from scgray.runs.result import Result
from scgray.runs.storage.folder import CAMPAIGN_FILES, FORMAT_VERSION, JOURNAL, REPORT, PathLike, plain
from scgray.runs.storage.owner import claim_folder
from scgray.runs.workbench import Progress

_NOT_YET = without_result("interrupted", "The campaign was interrupted before this run had a result.")


@lists_compute
def campaign(
    plan: PlanLike,
    *,
    out: PathLike | None = None,
    overwrite: bool = False,
    resume: bool = False,
    report: bool = True,
    progress: Progress | None = None,
    **arguments: Unpack[ComputeArguments],
) -> Result:
    """Run every combination in a plan: a TOML file, or a dict of its keys.

    In a dict, a scenario may be a `Problem` and a method a class or an instance of your own. The result's
    `runs`, `means`, `decisions` and `run_curves` are its tables. With `workers`, runs go side by side; without,
    they run in this process. With `resume`, only the runs that `out` lacks are made, so the plan may have grown.

    A run that fails is a row with its reason. Ctrl-C or SIGTERM returns the rows so far, with the status
    "interrupted". Raises one `InputError`, before any work, for all that is wrong with the plan.
    """
    began, compute = time.perf_counter(), Compute.of(**arguments)
    compute.check()
    if resume and out is None:
        raise InputError("Resuming needs the campaign's folder: pass it as `out`.")
    checked = read_plan(plan, compute)
    problems = dict.fromkeys(series.problem for series in checked.series)
    for name in {one.name: None for one in problems if any(len(own.limits) > 1 for own in one.requirements)}:
        warn(f"A campaign keeps only the first of {name}'s list of limits. For the trade-off, use solve.")
    inputs = {path for problem in problems for path in input_files(problem)}
    inputs |= {Path(checked.source)} if checked.source else set()
    needs, resumes = [*CAMPAIGN_FILES, *[REPORT] * report], JOURNAL if resume else None
    claim = (
        None if out is None else claim_folder(out, needs, overwrite=overwrite, resumes=resumes, inputs=inputs)
    )
    with claim or nullcontext() as folder:
        journal = Journal(folder, resume)
        reused = _run_missing(checked, compute, journal, harmless(progress))
        runs = [
            (series, seed, journal.records.get(series.key(seed), _NOT_YET))
            for series in checked.series
            for seed in checked.seeds
        ]
        summary = {
            "format_version": FORMAT_VERSION,
            "campaign": checked.name,
            **_ending(runs),
            "reused": reused,
            "seconds": time.perf_counter() - began,
            "settings": asdict(compute),
            "versions": provenance(checked.series[0].problem, {})["versions"],
            "source": checked.source,
            "warnings": list(dict.fromkeys(doubt for problem in problems for doubt in problem.warnings)),
        }
        return keep(Result(plain(summary), campaign_tables(runs)), folder, report=report)


def _run_missing(plan: CampaignPlan, compute: Compute, journal: Journal, progress: Progress | None) -> int:
    """Returns how many runs the journal had already."""
    keys: list[Key] = []
    runs: list[Run] = []
    stored, reused = len(journal.records), 0
    for series, seed in ((series, seed) for series in plan.series for seed in plan.seeds):
        if (key := series.key(seed)) in journal.records:
            reused += 1
        elif series.entrant is None:
            journal.add(key, without_result("failed", series.refusal))
        else:
            keys.append(key)
            runs.append(Run(series.problem, seeded(series.entrant, seed)))
    if stored > reused:
        warn(
            f"The tables leave out {counted(stored - reused, 'stored run')} that the plan no longer has, or whose "
            f"inputs or settings have changed. {JOURNAL} keeps them."
        )
    total = len(plan.series) * len(plan.seeds)
    done = total - len(runs)

    def show(**more: float) -> None:
        if progress:
            progress(
                {"stage": "campaign", "method": f"{done:,} of {total:,} runs", "done": done, "total": total}
                | more
            )

    def finished(index: int, record: Record) -> None:
        nonlocal done
        journal.add(keys[index], record)
        done += 1
        show(seconds_left=dispatch.seconds_left())

    dispatch = Dispatch(runs, record_of, finished)
    show()
    dispatch.run(compute)
    return reused


def _ending(runs: Sequence[tuple[Series, int, Record]]) -> dict[str, Any]:
    statuses = Counter(record["status"] for _, _, record in runs)
    failed, left = statuses["failed"], statuses["interrupted"]
    message = f"{len(runs) - failed - left:,} of {counted(len(runs), 'run')} gave a result."
    if failed:
        series, seed, record = next(run for run in runs if run[2]["status"] == "failed")
        name = f"{series.method} on {series.problem.name}, {series.variation}, seed {seed}"
        warn(f"{counted(failed, 'run')} failed. The first is {name}: {record['message']}")
        message += f" {failed:,} failed."
    if infeasible := statuses["infeasible"]:
        unmet = f"The requirements are not met in {counted(infeasible, 'run')}, which the means leave out."
        warn(unmet)
        message += f" {unmet}"
    if left:
        message = f"Interrupted. {message} --resume runs the other {left:,}."
    status = "interrupted" if left else "failed" if failed == len(runs) else "complete"
    return {"status": status, "message": message, "runs": len(runs), "failed": failed}
