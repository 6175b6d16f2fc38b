"""A result's page, figures and GeoJSON. Matplotlib is imported only when something is drawn."""

import json
from pathlib import Path
from typing import TYPE_CHECKING

from scgray.model.errors import InputError
from scgray.report.run import Run
from scgray.runs.storage.contents import Contents
from scgray.runs.storage.folder import GEOJSON, GEOPACKAGE, REPORT, SUMMARY, PathLike
from scgray.runs.storage.manifest import own_files
from scgray.runs.storage.owner import cause, claim_folder
from scgray.runs.storage.swap import write_whole
from scgray.runs.study.omx import omx_bytes

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


def run_of(contents: Contents) -> Run:
    if "campaign" in contents.summary:
        raise InputError("A campaign has no one network to show. Pass a run's decision to `assign` for that.")
    if "options" in contents.summary:
        raise InputError("Options have no one set of flows to show. Pass one to `assign` for that.")
    return Run(contents.summary, contents.tables)


def report_page(contents: Contents) -> bytes:
    from scgray.report.campaign import campaign_page
    from scgray.report.options import options_page
    from scgray.report.page.render import render_page

    if "campaign" in contents.summary:
        page = campaign_page(*contents[:2])
    else:
        page = options_page(*contents[:2]) if "options" in contents.summary else render_page(run_of(contents))
    # A file name that is not valid Unicode can end up in the text, as the scenario's name.
    return page.encode(errors="replace")


def write_report(contents: Contents, folder: Path | None, path: PathLike | None) -> Path:
    target = folder if path is None else Path(path)
    if target is None:
        raise InputError('This result has no folder. Give the report a path, as in report("report.html").')
    page = report_page(contents)
    return write_into(target, REPORT, page) if path is None or target.is_dir() else _write(target, page)


def draw(contents: Contents, kind: str) -> "Figure":
    from scgray.report.campaign import campaign_figures
    from scgray.report.figures import figures_of

    figures = (
        campaign_figures(contents.tables) if "campaign" in contents.summary else figures_of(run_of(contents))
    )
    if kind not in figures:
        raise InputError(f"This result has no plot {kind!r}. It has {', '.join(figures)}.")
    return figures[kind]()


def geojson_text(run: Run) -> bytes:
    from scgray.report.map.geojson import feature_collection

    text = json.dumps(feature_collection(run), ensure_ascii=False, separators=(",", ":")) + "\n"
    return text.encode(errors="replace")


def write_geojson(run: Run, path: PathLike) -> Path:
    return _write(Path(path), geojson_text(run))


def geopackage(run: Run) -> bytes:
    from scgray.report.map.geopackage import geopackage_bytes

    return geopackage_bytes(run)


def write_geopackage(run: Run, path: PathLike) -> Path:
    return _write(Path(path), geopackage(run))


def write_matrices(skims: "pd.DataFrame | None", stored: bytes | None, path: PathLike) -> Path:
    """The `stored` file also has the zones that no route joins, which the table lacks."""
    if skims is None:
        raise InputError("This result has no route skims. Ask for them with assign(skims=True).")
    return _write(Path(path), stored or omx_bytes(skims))


def write_into(folder: Path, name: str, content: bytes, *, by_name: bool = False) -> Path:
    """In a run's folder, the file becomes the run's. Only one asked for `by_name` may replace a user's there."""
    try:
        if SUMMARY in own_files(folder):
            with claim_folder(folder, overwrite=True) as claimed:
                return claimed.export(folder, name, content, by_name=by_name)
    except OSError as error:
        raise InputError(f"{folder / name}: cannot be written: {cause(error)}.") from None
    return _write_alone(folder / name, content)


def _write(path: Path, content: bytes) -> Path:
    if path.is_dir():
        raise InputError(f"{path}: is a folder. Give the name of a file.")
    if path.name in (REPORT, GEOJSON, GEOPACKAGE):  # these go when their run is replaced
        return write_into(path.parent, path.name, content, by_name=True)
    return _write_alone(path, content)


def _write_alone(path: Path, content: bytes) -> Path:
    try:
        write_whole(path, content)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {cause(error)}.") from None
    return path
