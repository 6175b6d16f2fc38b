"""A result's page, figures and GeoJSON. Matplotlib is imported only when something is drawn."""

import json
from pathlib import Path
from typing import TYPE_CHECKING

from scgray.model.errors import InputError
from scgray.report.run import Run
from scgray.runs.storage.atomic import replacing
from scgray.runs.storage.folder import REPORT, PathLike

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def write_report(run: Run, folder: Path | None, path: PathLike | None) -> Path:
    from scgray.report.page.render import render_page

    target = folder if path is None else Path(path)
    if target is None:
        raise InputError('This result has no folder. Give the report a path, as in report("report.html").')
    page = render_page(run)
    return _write(target / REPORT if path is None or target.is_dir() else target, page)


def draw(run: Run, kind: str) -> "Figure":
    from scgray.report.figures import figures_of

    figures = figures_of(run)
    if kind not in figures:
        raise InputError(f"This result has no plot {kind!r}. It has {', '.join(figures)}.")
    return figures[kind]()


def write_geojson(run: Run, path: PathLike) -> Path:
    from scgray.report.map.geojson import feature_collection

    features = feature_collection(run)
    return _write(Path(path), json.dumps(features, ensure_ascii=False, separators=(",", ":")) + "\n")


def _write(path: Path, text: str) -> Path:
    if path.is_dir():
        raise InputError(f"{path}: is a folder. Give the name of a file.")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with replacing(path) as partial:
            # A file name that is not valid Unicode can end up in the text, as the scenario's name.
            partial.write_text(text, encoding="utf-8", errors="replace", newline="\n")
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}.") from None
    return path
