"""The closing summary of a run."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from scgray.cli.terminal import exit_for, outlet, say
from scgray.model.wording import counted

if TYPE_CHECKING:
    from scgray.runs.result import Result


def show_rows(rows: Iterable[tuple[str, Any]]) -> None:
    """Labels and values in two columns, leaving out what is None."""
    present = [(label, value) for label, value in rows if value is not None]
    width = max(len(label) for label, _ in present)
    for label, value in present:
        say(f"  {label:<{width}}  {f'{value:,.10g}' if isinstance(value, int | float) else value}")


def show_json(value: Any) -> None:
    from scgray.runs.storage.folder import to_json

    print(to_json(value), file=outlet())


def finish(result: "Result", as_json: bool, quiet: bool) -> None:
    """Print the result in the form asked for, and exit as its status demands."""
    if as_json:
        show_json(result.summary)
    elif not quiet:
        _show_summary(result)
    exit_for(result.status, result.message)


@contextmanager
def shown_if_unsaved(as_json: bool) -> Iterator[None]:
    """When the folder cannot take a result, the terminal is the only place left for it and its decision."""
    from scgray.runs.keeping import NotSaved

    try:
        yield
    except NotSaved as error:
        decision = error.result.decision
        if as_json:
            show_json(error.result.summary | {"decision": decision.to_dict("records")})
        else:
            _show_summary(error.result)
            if len(decision):
                say("\ndecision.csv:\n" + decision.to_csv(index=False, lineterminator="\n"))
        raise


def _show_summary(result: "Result") -> None:
    summary = result.summary
    say(f"{summary['scenario']}: {result.method}, {result.status}. {result.message}")
    show_rows(
        [
            *(_assignment_rows(summary) if "beckmann" in summary else _decision_rows(result)),
            ("Revenue", summary.get("revenue") or None),
            ("Investment", summary.get("investment") or None),
            ("Effort", _effort(result)),
            ("Repeat with", summary.get("repeat_command")),
            *(_file_rows(result.folder) if result.folder else ()),
        ]
    )


def _file_rows(folder: Path) -> list[tuple[str, Any]]:
    from scgray.runs.storage.folder import REPORT
    from scgray.runs.storage.manifest import listed

    report = listed(folder).get(REPORT)
    return [("Files", folder), ("Report", report and folder / report.file)]


def _effort(result: "Result") -> str:
    counts = counted(result.iterations, "iteration"), counted(result.evaluations, "evaluation")
    return ", ".join([*counts, f"{result.seconds:.2f} s"])


def _assignment_rows(summary: dict[str, Any]) -> list[tuple[str, Any]]:
    differs = summary["objective"] != summary["total_travel_time"]
    return [
        ("Total travel time", summary["total_travel_time"]),
        ("Leader's objective", summary["objective"] if differs else None),
        ("Beckmann objective", summary["beckmann"]),
    ]


def _decision_rows(result: "Result") -> list[tuple[str, Any]]:
    before, captured = result.baseline_objective, result.summary["gain_captured"]
    change = f"  ({(result.objective - before) / abs(before):+.3%})" if before else ""
    values = result.decision["value"]
    return [
        ("Before", before),
        ("After", f"{result.objective:,.10g}{change}"),
        ("Lower bound", result.lower_bound),
        (
            "Gain captured",
            None if captured is None else f"{captured:.2%} of the way from before to the bound",
        ),
        ("Decision", f"{result.summary['kind']} on {(values > 0).sum():,} of {len(values):,} candidates"),
    ]
