"""`appraise`: given decisions side by side, under each of the scenario's variations."""

import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import asdict
from pathlib import Path
from typing import Any, Unpack

import pandas as pd

from scgray.api.arguments import ComputeArguments, lists_compute
from scgray.api.load import ScenarioLike, load
from scgray.api.options import Case, Options, check_costs, named_options, read_cases
from scgray.methods.contest import Entrant
from scgray.methods.evaluation import ILD_EXACT_GAP
from scgray.methods.search import Limits
from scgray.model.errors import InputError, SolverError, warn
from scgray.model.wording import counted, listed, quoted
from scgray.runs.campaign.dispatch import Dispatch
from scgray.runs.campaign.queue import Run
from scgray.runs.compute import Compute
from scgray.runs.keeping import input_files, keep
from scgray.runs.outputs.options import Appraised, appraised
from scgray.runs.outputs.summary import provenance
from scgray.runs.progress import harmless
from scgray.runs.result import Result
from scgray.runs.storage.change import is_among
from scgray.runs.storage.folder import FORMAT_VERSION, REPORT, SUMMARY, PathLike, plain
from scgray.runs.storage.owner import claim_folder
from scgray.runs.study.present_values import present_value_tables
from scgray.runs.workbench import Progress
from scgray.scenario.keys.appraisal import AppraisalKeys, ForecastKeys
from scgray.scenario.options import Posed
from scgray.scenario.schema import Scenario
from scgray.scenario.variation import in_words


@lists_compute
def appraise(
    scenario: ScenarioLike,
    *options: Options,
    kind: str | None = None,
    out: PathLike | None = None,
    overwrite: bool = False,
    report: bool = True,
    progress: Progress | None = None,
    **arguments: Unpack[ComputeArguments],
) -> Result:
    """Compare each option with doing nothing, under each of the scenario's `variations`.

    An option is a table like decision.csv or a run's folder, and is named after it. A dict gives the names
    itself, and may also hold DataFrames and results. `kind` says whether the tables hold "toll" or "capacity",
    where that is not the kind of the scenario's leader.

    The result's `options` has a row for each option and variation. With the scenario's `appraisal`, it also has the
    tables "present_values" and "yearly". Raises one `InputError`, before any work, for all that is wrong.
    """
    began, compute = time.perf_counter(), Compute.of(**arguments)
    compute.check()
    named, problem = named_options(options, kind), load(scenario)
    keys = Scenario.model_validate(dict(problem.tables))
    variations = keys.variations or [ForecastKeys(name="base")]
    if keys.appraisal:
        check_costs(keys.appraisal, [option.name for option in named])
    cases = read_cases(problem, named, variations)
    inputs = [*input_files(problem), *(one.source for one in named if isinstance(one.source, Path))]
    needs = [SUMMARY, "options.csv", *[REPORT] * report]
    if out is not None and Path(out, SUMMARY).exists() and is_among(Path(out, "decision.csv"), inputs):
        raise InputError(f"{out} is the run of an option. Choose another --out.")
    claim = None if out is None else claim_folder(out, needs, overwrite=overwrite, inputs=inputs)
    with claim or nullcontext() as folder:
        found = _evaluated(cases, variations[0].name, compute, harmless(progress))
        entries, tables = _outputs(found, cases, variations, keys.appraisal)
        summary = {
            "format_version": FORMAT_VERSION,
            "scenario": problem.name,
            "method": "appraise",
            "status": "converged",
            "message": f"{counted(len(named), 'option')} under {counted(len(variations), 'variation')}.",
            "seconds": time.perf_counter() - began,
            **entries,
            "warnings": list(dict.fromkeys([*problem.warnings, *_doubts(tables, cases, keys)])),
            **provenance(problem, asdict(compute)),
        }
        return keep(Result(plain(summary), tables), folder, report=report)


def _evaluated(
    cases: Mapping[Case, Posed], mapped: str, compute: Compute, progress: Progress | None
) -> dict[Case, Appraised]:
    """Only the variation that is `mapped` keeps its tables."""
    names, found = list(cases), dict[Case, Appraised]()
    runs = [Run(one.problem, Entrant("", (), one.decision, Limits(), 0)) for one in cases.values()]

    def finished(index: int, one: Appraised) -> None:
        option, variation = names[index]
        found[option, variation] = one if variation == mapped else one._replace(tables={})
        if progress:
            done = {"done": len(found), "total": len(runs)}
            progress({"stage": "campaign", "method": f"{option}, {variation}", **done})

    Dispatch(runs, appraised, finished).run(compute)
    for (option, variation), one in found.items():
        if "appraisal" not in one.summary:
            raise SolverError(f"{quoted(option)} under {quoted(variation)}: {one.summary['message']}")
    if len(found) < len(runs):
        raise KeyboardInterrupt
    return {name: found[name] for name in names}


def _outputs(
    found: Mapping[Case, Appraised],
    cases: Mapping[Case, Posed],
    variations: Sequence[ForecastKeys],
    appraisal: AppraisalKeys | None,
) -> tuple[dict[str, Any], dict[str, pd.DataFrame]]:
    """Entries of the summary, and tables. An option's files go by its number, since a name may be anything."""
    rows = [{"option": option, "variation": name, **one.row()} for (option, name), one in found.items()]
    tables, options = {"options": pd.DataFrame(rows)}, list[dict[str, Any]]()
    if appraisal:
        tables |= present_value_tables(tables["options"], variations, appraisal)
    for case, one in found.items():
        if one.tables:
            prefix = f"option{len(options) + 1}_"
            tables |= {prefix + name: table for name, table in one.tables.items()}
            outside = cases[case].outside or None
            options.append({"name": case[0], "files": prefix, "outside": outside, "run": one.summary})
    worlds = [{"name": one.name, "year": one.year, "changes": in_words(one)} for one in variations]
    discounting = appraisal and appraisal.model_dump()
    return {"options": options, "variations": worlds, "discounting": discounting}, tables


def _doubts(tables: Mapping[str, pd.DataFrame], cases: Mapping[Case, Posed], keys: Scenario) -> Iterator[str]:
    """Each is also a warning."""
    rows, costs = tables["options"], keys.appraisal.costs if keys.appraisal else {}
    rough = rows.loc[rows["relative_gap"] > ILD_EXACT_GAP, "option"]
    twice = [name for name in rows.loc[rows["investment"] > 0, "option"] if costs.get(name)]
    unpriced = [
        name
        for (name, _), posed in cases.items()
        if posed.outside and posed.problem.require_leader().kind == "capacity" and name not in costs
    ]
    for names, doubt in (
        (rough, f"An equilibrium stopped short of a relative gap of {ILD_EXACT_GAP:.0e}"),
        (twice, "The present value counts both appraisal.costs and the leader's investment"),
        (unpriced, "No investment is counted for capacity that the scenario's leader could not add"),
    ):
        if len(names):
            warn(message := f"{doubt}: see {listed(dict.fromkeys(names))}.")
            yield message
