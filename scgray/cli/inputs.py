"""The commands that prepare input: `check`, `examples` and `fetch`."""

from collections.abc import Iterator
from dataclasses import asdict
from typing import Annotated, Any

import typer
from rich.table import Table

import scgray
from scgray.cli import flags
from scgray.cli.summary import show_json, show_rows
from scgray.cli.terminal import BAD_INPUT, console, reported_errors, say, tell


def check(
    scenario: flags.ScenarioOrLinks,
    demand: flags.BareDemand = None,
    nodes: flags.BareNodes = None,
    turns: flags.BareTurns = None,
    as_json: flags.Json = False,
) -> None:
    """Say what a scenario holds, and list everything that is wrong with it."""
    with reported_errors():
        found = scgray.check(**flags.source(scenario, demand, nodes, turns))
    if as_json:
        show_json({"ok": found.ok, **asdict(found)})
    else:
        for message in found.warnings:
            tell(message, "warning")
        for message in found.errors:
            tell(message, "error", "bold red")
        if found.ok:
            say("Ready to run.")
            show_rows(_rows(found.summary))
    if not found.ok:
        raise typer.Exit(BAD_INPUT)


def _rows(summary: dict[str, Any]) -> Iterator[tuple[str, Any]]:
    for key, value in summary.items():
        if key == "columns":
            yield from ((table, _columns_in_words(**columns)) for table, columns in value.items())
        elif key == "notes":
            yield from (("note", note) for note in value)
        else:
            yield key.replace("_", " "), _in_words(value)


def _columns_in_words(used: dict[str, str], unused: list[str]) -> str:
    read = ", ".join(column if column == field else f"{column} as {field}" for field, column in used.items())
    return f"reads {read}" + (f"; ignores {', '.join(unused)}" if unused else "")


def _in_words(value: Any) -> Any:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, dict):
        return "; ".join(
            f"{key}: {item:,.10g}" if isinstance(item, float) else f"{key}: {item}"
            for key, item in value.items()
        )
    return value


def examples(as_json: flags.Json = False) -> None:
    """List the scenarios that can be run by name."""
    with reported_errors():
        found = scgray.examples()
    if as_json:
        show_json(found.to_dict("records"))
        return
    table = Table("Name", "Kind", "Links", "OD pairs", "Data", "About", box=None)
    table.columns[0].no_wrap = True
    table.columns[2].justify = table.columns[3].justify = "right"
    for row in found.itertuples():
        data = "ready" if row.available else "fetch"
        table.add_row(row.name, row.kind, f"{row.links:,}", f"{row.od_pairs:,}", data, row.description)
    console().print(table)


def fetch(
    name: Annotated[str, typer.Argument(help="A name from `scgray examples`.")], as_json: flags.Json = False
) -> None:
    """Download the data of a named scenario."""
    with reported_errors():
        fetched = scgray.fetch(name)
    if as_json:
        show_json(asdict(fetched))
        return
    say(f"{name} is ready.")
    show_rows(
        [("Terms", fetched.terms), ("Cite", fetched.citation), *(("File", path) for path in fetched.files)]
    )
