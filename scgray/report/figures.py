"""The figures that a run has, by name."""

from collections.abc import Callable
from functools import partial

from matplotlib.figure import Figure

from scgray.report.map.figure import map_figure
from scgray.report.map.layers import layers_of
from scgray.report.plots import comparison_figure, convergence_figure, trials_figure
from scgray.report.run import Run
from scgray.report.selection_curve import curve_figure


def charts_of(run: Run) -> dict[str, Callable[[], Figure]]:
    charts: dict[str, Callable[[], Figure]] = {}
    if (history := run.table("history")) is not None:
        charts["convergence"] = partial(convergence_figure, history, run.summary)
    if (curves := run.table("curves")) is not None:
        charts["comparison"] = partial(comparison_figure, curves)
    if (trials := run.table("trials")) is not None:
        charts["trials"] = partial(trials_figure, trials)
    return charts


def figures_of(run: Run) -> dict[str, Callable[[], Figure]]:
    maps = {
        key: partial(map_figure, run, layer)
        for key, layer in layers_of(run).items()
        if key.split()[0] != "before"
    }
    if (curve := run.table("curve")) is not None:  # its own section draws it on the page
        maps["curve"] = partial(curve_figure, curve)
    return {**maps, **charts_of(run)}
