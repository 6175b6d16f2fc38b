"""The closing summary of a run."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from scgray.cli.terminal import exit_for, say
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

    print(to_json(value))


def finish(result: "Result", as_json: bool, quiet: bool) -> None:
    """Print the result in the form asked for, and exit as its status demands."""
    from scgray.runs.storage.folder import REPORT

    if as_json:
        show_json(result.summary)
    elif not quiet:
        summary = result.summary
        say(f"{summary['scenario']}: {result.method}, {result.status}. {result.message}")
        show_rows(
            [
                *(_assignment_rows(summary) if "beckmann" in summary else _decision_rows(result)),
                ("Revenue", summary.get("revenue") or None),
                ("Investment", summary.get("investment") or None),
                ("Effort", _effort(result)),
                ("Repeat with", summary.get("repeat_command")),
                ("Files", result.folder),
                ("Report", page if result.folder and (page := result.folder / REPORT).exists() else None),
            ]
        )
    exit_for(result.status, result.message)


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
