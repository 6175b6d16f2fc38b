"""The `scgray` command. Its modules import the library only when a command runs, so `--help` is instant."""

import io
import os
import sys
from typing import Annotated

import typer

import scgray
from scgray.cli import appraise, assign, campaign, candidates, compare, doctor, inputs, report, solve, sweep

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
app.command()(solve.solve)
app.command()(compare.compare)
app.command()(assign.assign)
app.command()(appraise.appraise)
app.command()(sweep.sweep)
app.command()(campaign.campaign)
app.command()(inputs.check)
app.command()(candidates.candidates)
app.command()(report.report)
app.command()(doctor.doctor)
app.command()(inputs.examples)
app.command()(inputs.fetch)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"scgray {scgray.__version__}")
        raise typer.Exit


@app.callback()
def _scgray(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """Find the tolls or added road capacity that are best once drivers have reacted. Try: scgray solve demo-city"""


def main() -> None:
    # GNU OpenMP's idle threads spin for milliseconds, which makes a run several times as slow beside other work.
    if "OMP_WAIT_POLICY" not in os.environ:
        os.environ.setdefault("GOMP_SPINCOUNT", "3000")
    # Redirected on Windows, a stream has the ANSI code page, which lacks most letters.
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    app(prog_name="scgray")
