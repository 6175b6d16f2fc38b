"""`compare`: several methods on one problem, all evaluated by the same equilibrium solver."""

from collections.abc import Mapping, Sequence
from typing import Any, Unpack

from scgray.api.arguments import SearchArguments, lists_compute, split_compute
from scgray.api.load import ScenarioLike
from scgray.api.plan import check_seed, resolve_start, run_settings
from scgray.api.posing import searchable
from scgray.methods.catalogue import METHODS, applicable, checked, given_options, make_method
from scgray.methods.contest import Entrant, Entry
from scgray.methods.method import Method
from scgray.methods.search import Limits
from scgray.model.errors import InputError, TooLarge, warn
from scgray.model.problem import Problem
from scgray.runs.campaign.dispatch import Dispatch, whole
from scgray.runs.campaign.queue import Run
from scgray.runs.comparison import Comparison
from scgray.runs.compute import Compute
from scgray.runs.keeping import run_folder
from scgray.runs.outputs.summary import solve_result
from scgray.runs.progress import harmless
from scgray.runs.result import Result
from scgray.runs.storage.folder import COMPARE_FILES, SEARCH_FILES, PathLike
from scgray.runs.workbench import Progress

# For each run of the default list, in which some methods would take hours on a large network.
DEFAULT_TIME_LIMIT = 60.0

Chain = tuple[Method[Any], ...]


@lists_compute
def compare(
    scenario: ScenarioLike,
    *,
    methods: str | Sequence[str] | None = None,
    max_iter: int | None = None,
    max_evals: int | None = None,
    time_limit: float | None = None,
    seed: int = 0,
    out: PathLike | None = None,
    overwrite: bool = False,
    report: bool = True,
    progress: Progress | None = None,
    **options: Unpack[SearchArguments],
) -> Result:
    """Run several methods from zero, and return the best run, whose `comparison` has a row for each.

    `methods` is a list of names, or one string of them with commas; "rmct+dolmd" starts DolMD from rMCT's
    answer. The default is every method that applies and fits, with 60 s for each unless `time_limit`
    is given. Limits hold for each run, and an option goes to every method that takes it. With `workers`, runs
    go side by side, one to an engine.

    A method that fails, or refuses the problem's size, is a row with its reason. Ctrl-C or SIGTERM returns the
    best of the runs so far, with status "interrupted". Raises `InputError` for unusable input or a method that
    does not apply, and `SolverError` if every method fails.
    """
    problem = searchable(scenario)
    if methods is None and time_limit is None:
        time_limit = DEFAULT_TIME_LIMIT
    limits = checked(Limits, {"max_iter": max_iter, "max_evals": max_evals, "time_limit": time_limit})
    compute, method_options = split_compute(options)
    labels = applicable(problem) if methods is None else _labels(methods)
    given = given_options(method_options, [name for label in labels for name in label.split("+")])
    chains, refusals = _chains(labels, problem, given)
    check_seed(seed)
    files = [*COMPARE_FILES, *(f"{label}/{name}" for label in chains for name in SEARCH_FILES)]
    with run_folder(out, problem, files, overwrite=overwrite, report=report) as folder:
        comparison = Comparison(labels, folder)
        for label, reason in refusals.items():
            comparison.note(label, Entry("failed", reason, error=TooLarge))
        _run_all(problem, compute, chains, limits, seed, comparison, harmless(progress))
        return comparison.result(report)


def _run_all(
    problem: Problem,
    compute: Compute,
    chains: Mapping[str, Chain],
    limits: Limits,
    seed: int,
    comparison: Comparison,
    progress: Progress | None,
) -> None:
    _, zero = resolve_start("zero", problem)
    runs = [Run(problem, Entrant(label, chain, zero, limits, seed)) for label, chain in chains.items()]

    def finished(index: int, entry: Entry) -> None:
        label, chain = runs[index].entrant.name, runs[index].entrant.chain
        settings = run_settings(label.rpartition("+")[0] or "zero", chain, limits, seed, compute)
        comparison.note(label, entry, solve_result(problem, *entry.run, settings) if entry.run else None)
        if progress:
            done = {"done": comparison.finished, "total": len(comparison)}
            progress({"stage": "compare", "method": f"{label}: {entry.status}", **done})

    Dispatch(runs, whole, finished).run(compute, progress)


def _labels(methods: str | Sequence[str]) -> list[str]:
    """Each run once, without spaces."""
    parts = methods.split(",") if isinstance(methods, str) else methods
    labels = list(dict.fromkeys("".join(str(part).split()) for part in parts if str(part).strip()))
    if not labels:
        raise InputError(f"Name at least one method to compare. Choose from {', '.join(METHODS)}.")
    return labels


def _chains(
    labels: Sequence[str], problem: Problem, options: Mapping[str, Any]
) -> tuple[dict[str, Chain], dict[str, str]]:
    """The runs to make, and why the problem is too large for the others."""
    chains, refusals = {}, {}
    for label in labels:
        try:
            chains[label] = tuple(make_method(name, problem, options) for name in label.split("+"))
        except TooLarge as error:
            refusals[label] = str(error)
            continue
        for method in chains[label][1:]:
            if not method.uses_start:
                warn(f"In {label}, {method.name} does not use a start.")
    if not chains:
        raise TooLarge("\n".join(refusals.values()))
    return chains, refusals
