"""The `doctor` command."""

from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated

import typer
from rich.table import Table

from scgray.cli import flags
from scgray.cli.summary import show_json, show_rows
from scgray.cli.terminal import FAILURE, console, literal, progress_display, reported_errors, say, tell
from scgray.model.wording import counted

if TYPE_CHECKING:
    from scgray.runs.doctor import Machine


def doctor(
    scenario: Annotated[
        str | None,
        typer.Argument(help="The scenario to time. A demo city by default.", metavar="[SCENARIO]"),
    ] = None,
    address: Annotated[str | None, flags.flag("A Ray cluster whose nodes are checked too.")] = None,
    threads: Annotated[int | None, flags.flag("CPU threads for each engine.")] = None,
    as_json: flags.Json = False,
) -> None:
    """Show versions, cores and devices. Check and time each engine, and say whether a GPU pays."""
    from scgray.api.doctor import doctor as diagnose

    with reported_errors(), progress_display(as_json) as progress:
        if progress:
            progress({"stage": "Checking each engine"})
        found = diagnose(scenario, address=address, threads=threads)
    if as_json:
        show_json({"ok": found.ok, **asdict(found)})
    else:
        if found.nodes:
            say(f"The cluster has {counted(len(found.nodes), 'node')}:")
            show_rows(
                (str(node["address"]), f"CPUs: {node['cpus']}, GPUs: {node['gpus']}") for node in found.nodes
            )
        for machine in found.machines:
            _show(machine)
        for message in found.errors:
            tell(message, "error", "bold red")
        if found.ok:
            say("Every engine agrees with the reference.")
    if not found.ok:
        raise typer.Exit(FAILURE)


def _show(machine: "Machine") -> None:
    say(f"On {machine.name}:")
    show_rows(
        [
            ("Versions", ", ".join(f"{name} {number}" for name, number in machine.versions.items())),
            ("Cores", machine.cores),
            ("CPU quota", machine.quota or "none"),
            ("Threads", machine.threads),
            ("GPUs", ", ".join(machine.gpus) or f"none: {machine.cuda_obstacle}"),
        ]
    )
    table = Table(
        "Scenario", "Engine", "Device", "Error", "ms per gradient", "", box=None, padding=(0, 0, 0, 2)
    )
    for check in machine.checks:
        table.add_row(
            literal(check.scenario),
            check.engine,
            check.device,
            "" if check.error is None else f"{check.error:.0e}",
            "" if check.seconds is None else f"{1e3 * check.seconds:,.1f}",
            "FAILED" if check.failure else "ok",
        )
    console().print(table)
    for sentence in machine.advice:
        say(f"  {sentence}")
