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
    geopackage: Annotated[
        bool, flags.flag("Also write links.gpkg, for a GIS.", None, "--geopackage")
    ] = False,
    skims: Annotated[
        bool, flags.flag("Also write skims.csv: the fastest time between each two zones.", None, "--skims")
    ] = False,
) -> None:
    """Write a run's report.html, with a map, into its folder."""
    from scgray.runs import exports
    from scgray.runs.storage.contents import csv_bytes
    from scgray.runs.storage.folder import GEOJSON, GEOPACKAGE, SKIMS

    with reported_errors():
        result = scgray.read_result(run)
        say(result.report())
        if skims:
            say(exports.write_into(run, SKIMS, csv_bytes(result.skims())))
        if geopackage:
            say(exports.write_into(run, GEOPACKAGE, exports.geopackage(result._run)))
        if geojson:
            say(exports.write_into(run, GEOJSON, exports.geojson_text(result._run)))
