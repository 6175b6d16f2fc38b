"""The closing summary of a run."""

import json
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rich.table import Table

from scgray.cli.terminal import console, exit_for, literal, outlet, say
from scgray.model.wording import counted

if TYPE_CHECKING:
    from scgray.runs.result import Result

_CURVE_COLUMNS = {
    "max_links": ("At most", ","),
    "links_chosen": ("Links", ","),
    "objective": ("Objective", ",.10g"),
    "gain": ("Gain", ",.7g"),
    "gain_captured": ("Captured", ".2%"),
}
_TRADE_OFF_COLUMNS = {
    "limit": ("Limit", ",.7g"),
    "value": ("Value", ",.7g"),
    **{name: _CURVE_COLUMNS[name] for name in ("objective", "gain")},
    "met": ("Met", ""),
    "unmet": ("", ""),
}
_NAMED_PROJECTS = 12


def show_rows(rows: Iterable[tuple[str, Any]]) -> None:
    """Labels and values in two columns, leaving out what is None."""
    present = [(label, value) for label, value in rows if value is not None]
    width = max(len(label) for label, _ in present)
    for label, value in present:
        say(f"  {label:<{width}}  {f'{value:,.10g}' if isinstance(value, int | float) else value}")


def show_json(value: Any) -> None:
    """In ASCII, which is UTF-8 whatever the stream's encoding."""
    from scgray.runs.storage.folder import plain

    print(json.dumps(plain(value), indent=2), file=outlet())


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
    if curve := summary.get("details", {}).get("curve"):
        show_table(curve, _CURVE_COLUMNS)
    if points := [point for point in summary.get("trade_off", ()) if point.get("objective") is not None]:
        show_table(points, _TRADE_OFF_COLUMNS)
    say(f"{summary['scenario']}: {result.method}, {result.status}. {result.message}")
    show_rows(
        [
            *(_assignment_rows(summary) if "beckmann" in summary else _decision_rows(result)),
            ("Revenue", summary.get("revenue") or None),
            ("Investment", summary.get("investment") or None),
            *_appraisal_rows(summary),
            *map(_requirement_row, summary.get("requirements", ())),
            *_sensitivity_rows(summary),
            *_uncertainty_rows(summary),
            ("Effort", _effort(result)),
            ("Repeat with", summary.get("repeat_command")),
            *(file_rows(result.folder) if result.folder else ()),
        ]
    )


def file_rows(folder: Path) -> list[tuple[str, Any]]:
    from scgray.runs.storage.folder import REPORT
    from scgray.runs.storage.manifest import listed

    files = {name: folder / entry.file for name, entry in listed(folder).items()}
    scenario = next((path for path in files.values() if path.suffix == ".toml"), None)
    return [("Files", folder), ("Scenario", scenario), ("Report", files.get(REPORT))]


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
    # A percentage says nothing of a figure that changes its sign.
    keeps_sign = before and before * result.objective >= 0
    change = f"  ({(result.objective - before) / abs(before):+.3%})" if before and keeps_sign else ""
    return [
        ("Before", before),
        ("After", f"{result.objective:,.10g}{change}"),
        ("Lower bound", result.lower_bound),
        (
            "Gain captured",
            None if captured is None else f"{captured:.2%} of the way from before to the bound",
        ),
        *(_project_rows(result) if result.summary["kind"] == "projects" else [_links_row(result)]),
    ]


def _links_row(result: "Result") -> tuple[str, str]:
    summary, values = result.summary, result.decision["value"]
    chosen, used = int((values != 0).sum()), result.decision[values != 0]
    if chosen and summary["kind"] == "cordon":
        gates, nodes = len(used.drop_duplicates(["link", "from", "to"])), len(result.table("cordon_nodes"))
        charges = ", ".join(f"{value:.6g}" for value in used["value"].unique())
        return (
            "Decision",
            f"charge of {charges} into a cordon round {counted(nodes, 'node')}, at {counted(gates, 'gate')}",
        )
    if chosen and "area" in used and all(used["area"]):
        prices = (f"{row.charge} charge of {row.value:.6g} in {row.area}" for row in used.itertuples())
        return "Decision", "; ".join(dict.fromkeys(prices))
    where = (
        counted(chosen, "link") if summary.get("every_link") else f"{chosen:,} of {len(values):,} candidates"
    )
    return "Decision", f"{summary['kind']} on {where}"


def _project_rows(result: "Result") -> list[tuple[str, Any]]:
    details, decision = result.summary["details"], result.decision
    built = decision.loc[decision["value"] > 0, "project"].tolist()
    names = ", ".join(built[:_NAMED_PROJECTS]) + (", ..." if len(built) > _NAMED_PROJECTS else "")
    proof = None
    if details.get("optimum") == "global":
        proof = "no affordable set is better"
    elif details.get("proven_bound") is not None:
        gap = max(result.objective - details["proven_bound"], 0.0)
        share = f" ({gap / abs(result.objective):.3%})" if result.objective else ""
        proof = f"no affordable set is better by more than {gap:,.6g}{share}"
    budget = "" if details.get("budget") is None else f" of a budget of {details['budget']:,.10g}"
    return [
        ("Build", f"{len(built):,} of {counted(len(decision), 'project')}" + (f": {names}" if built else "")),
        ("Cost", None if details.get("cost") is None else f"{details['cost']:,.10g}{budget}"),
        ("Proven", proof),
    ]


def _appraisal_rows(summary: dict[str, Any]) -> list[tuple[str, Any]]:
    from scgray.report.units import Units

    if not (appraisal := summary.get("appraisal")):
        return []
    trips = f"{appraisal['trips_before']:,.7g} before, {appraisal['trips']:,.7g} after"
    worse_off = f"{appraisal['share_worse_off']:.1%} of trips"
    if appraisal["revenue"]:
        worse_off += f"; {appraisal['share_worse_off_with_refund']:.1%} if revenue is refunded"
    co2 = None
    if "co2" in appraisal:
        co2 = f"{appraisal['co2_before']:,.5g} tonnes before, {appraisal['co2']:,.5g} after (rough: from link speeds)"
    return [
        ("Trips", trips if summary.get("elastic_demand") else None),
        ("CO2", co2),
        ("Net benefit", Units(**summary.get("units", {})).money(appraisal["net_benefit"]).replace("−", "-")),
        ("Worse off", worse_off),
        ("Note", summary.get("objective_note")),
    ]


def _sensitivity_rows(summary: dict[str, Any]) -> list[tuple[str, Any]]:
    entry = summary.get("sensitivity", {})
    gains = [f"gains {row['gain']:,.7g} with {row['variation']}" for row in entry.get("rows", ())]
    rows = [("" if at else "How sure", text) for at, text in enumerate(gains or [entry.get("skipped")])]
    return [*rows, ("WARNING", entry.get("warning"))]


def _uncertainty_rows(summary: dict[str, Any]) -> list[tuple[str, Any]]:
    if not (entry := summary.get("uncertainty")):
        return []
    fresh = "none, since the run was cut short"
    if entry["fresh_draws"]:
        fresh = (
            f"over {entry['fresh_draws']}, it gains {entry['mean_gain']:,.7g} on average and "
            f"{entry['worst_tenth_gain']:,.7g} in the worst tenth"
        )
    return [
        (
            "Uncertainty",
            f"objectives are means over {counted(entry['draws'], 'draw')}; the rest is as modelled",
        ),
        ("Fresh draws", fresh),
    ]


def _requirement_row(row: dict[str, Any]) -> tuple[str, str]:
    times, place = " times its value before" * row["relative"], f" on {row['place']}" * bool(row["place"])
    text = f"{row['name']}: {row['value']:,.7g}{times}{place}, against {row['side']} {row['limit']:,.7g}"
    if not row["met"]:
        return "NOT MET", text
    if not row["binds"]:
        return "Met", text
    price = f", and {row['price']:,.4g} for each unit of tightening" if row["price"] else ""
    return "Binds", f"{text}. It costs the objective about {row['cost']:,.7g}{price}"


def show_table(points: list[dict[str, Any]], every_column: dict[str, tuple[str, str]]) -> None:
    columns = {name: form for name, form in every_column.items() if points[0].get(name) is not None}
    table = Table(box=None, pad_edge=False)
    for heading, form in columns.values():
        table.add_column(heading, justify="right" if form else "left", overflow="fold")
    for point in points:
        cells = ((point[name], form) for name, (_, form) in columns.items())
        table.add_row(*(literal(f"{value:{form}}") if value == value else "" for value, form in cells))
    console().print(table)
    say("")
