"""`scgray report`."""

from pathlib import Path
from typing import Annotated

import typer

import scgray
from scgray.cli import flags
from scgray.cli.terminal import reported_errors, say


def report(
    run: Annotated[Path, typer.Argument(help="A run's folder.", metavar="RUN", show_default=False)],
    geojson: Annotated[bool, flags.flag("Also write links.geojson, for a GIS.", None, "--geojson")] = False,
    skims: Annotated[
        bool, flags.flag("Also write skims.csv: the fastest time between each two zones.", None, "--skims")
    ] = False,
) -> None:
    """Write a run's report.html, with a map, into its folder."""
    from scgray.io.tables.csv_output import write_csv
    from scgray.runs.storage.atomic import replacing
    from scgray.runs.storage.folder import GEOJSON, SKIMS

    with reported_errors():
        result = scgray.read_result(run)
        say(result.report())
        if skims:
            with replacing(run / SKIMS) as path:
                write_csv(result.skims(), path)
            say(run / SKIMS)
        if geojson:
            say(result.geojson(run / GEOJSON))
