"""The figures that a run has, by name."""

from collections.abc import Callable
from functools import partial

from matplotlib.figure import Figure

from scgray.report.map.figure import map_figure
from scgray.report.map.layers import layers_of
from scgray.report.plots import comparison_figure, convergence_figure, trials_figure
from scgray.report.run import Run
from scgray.report.selection_curve import curve_figure


def figures_of(run: Run) -> dict[str, Callable[[], Figure]]:
    figures: dict[str, Callable[[], Figure]] = {
        name: partial(map_figure, run, layer)
        for name, layer in layers_of(run).items()
        if layer.key != "before"
    }
    unit = run.units.objective
    if (curve := run.table("curve")) is not None:
        figures["curve"] = partial(curve_figure, curve, unit)
    if (history := run.table("history")) is not None:
        figures["convergence"] = partial(convergence_figure, history, run.summary)
    if (curves := run.table("curves")) is not None:
        figures["comparison"] = partial(comparison_figure, curves, unit)
    if (trials := run.table("trials")) is not None:
        figures["trials"] = partial(trials_figure, trials, unit)
    return figures
