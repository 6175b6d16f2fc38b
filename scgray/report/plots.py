"""Charts of a search. They use matplotlib's object interface, so they need no display."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator, NullFormatter

from scgray.report.style import BLUE, GREEN, INK, MUTED, RED, RULE, SERIES
from scgray.report.units import PLAIN, Unit, Units

_TRIAL_RESULTS = ("trial", "status", "objective", "score", "iterations", "seconds", "message")
_MOST_SEEDS = 10  # that a chart draws


def literal(text: object) -> str:
    """Text from users' files must not be read as mathtext."""
    return "".join(c if c.isprintable() else "?" for c in str(text)).replace("$", r"\$")


def convergence_figure(history: pd.DataFrame, summary: Mapping[str, Any]) -> Figure:
    """A search's objective by iteration, between doing nothing and the bound; an assignment's relative gap."""
    figure = Figure(figsize=(10, 3.4), layout="constrained")
    iteration = np.arange(1, len(history) + 1)
    line: dict[str, Any] = {"marker": "o" if len(history) <= 40 else "", "markersize": 3.5}
    if "objective" not in history:
        axes = styled(figure.subplots(), "Iteration", "Relative gap")
        axes.set_yscale("log")
        # The usual powers of ten, set as mathtext between minor ticks, take longer than the rest of the chart.
        axes.yaxis.set_major_formatter(FuncFormatter(lambda gap, _: f"{gap:.0e}"))
        axes.minorticks_off()
        axes.plot(iteration, np.maximum(_numbers(history, "relative_gap"), 1e-16), color=BLUE, **line)
    else:
        unit = Units.of(summary).objective
        axes = styled(figure.subplots(), "Iteration", unit.label("Objective"))
        objective = unit.factor * _numbers(history, "objective")
        for index, method in enumerate(history["method"].unique()):
            own = np.where(history["method"] == method, objective, np.nan)
            axes.plot(iteration, own, color=SERIES[index % len(SERIES)], label=literal(method), **line)
        _draw_levels(axes, summary, objective, unit)
        figure.legend(loc="outside right upper", frameon=False)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    return figure


def _draw_levels(axes: Axes, summary: Mapping[str, Any], objective: np.ndarray, unit: Unit) -> None:
    levels = []
    for key, label, colour, dashes in (
        ("baseline_objective", "Before", MUTED, "--"),
        ("objective", "After", INK, ":"),
        ("lower_bound", "Lower bound", GREEN, "--"),
    ):
        if summary.get(key) is not None:
            levels.append(unit.factor * summary[key])
            axes.axhline(levels[-1], color=colour, linestyle=dashes, linewidth=1, label=label)
    _crop(axes, np.array(levels), objective[np.isfinite(objective)])


def _crop(axes: Axes, levels: np.ndarray, objective: np.ndarray) -> None:
    """Cut off wild trial steps far above the `levels` that matter, which would flatten everything else."""
    span = np.ptp(levels)
    top = levels.max() + span / 2
    if span > 0 and len(objective) and objective.max() > top > objective.min():
        axes.set_ylim(min(levels.min(), objective.min()) - 0.08 * span, top)


def comparison_figure(curves: pd.DataFrame, unit: Unit = PLAIN) -> Figure:
    """The true objective against time, from columns method, seconds and objective."""
    figure = Figure(figsize=(10, 4), layout="constrained")
    axes = styled(figure.subplots(), "Seconds", unit.label("Objective"))
    curves = curves.assign(objective=unit.factor * _numbers(curves, "objective"))
    curves = curves[np.isfinite(_numbers(curves, "seconds") + _numbers(curves, "objective"))]
    for index, (method, curve) in enumerate(curves.groupby("method", sort=False)):
        curve = curve.sort_values("seconds", kind="stable")
        axes.plot(
            _numbers(curve, "seconds"),
            _numbers(curve, "objective"),
            "-" if index < len(SERIES) else "--",
            color=SERIES[index % len(SERIES)],
            marker="o",
            markersize=5,
            markevery=[-1],
            label=literal(method),
        )
    _spread(axes, _numbers(curves, "seconds"))
    if len(curves):
        ends = curves.sort_values("seconds", kind="stable").groupby("method").nth([0, -1])
        _crop(axes, _numbers(ends, "objective"), _numbers(curves, "objective"))
        figure.legend(loc="outside right upper", frameon=False)
    return figure


def runs_figure(cases: Mapping[str, pd.DataFrame], across: str) -> Figure:
    """A panel for each case, with a line for each method and seed: its true objective against the column `across`."""
    columns = min(len(cases), 3)
    rows = -(-len(cases) // columns)
    figure = Figure(figsize=(10, 3.6 * rows), layout="constrained")
    lines: dict[str, Any] = {}  # one for each method, for the legend
    for number, (title, curves) in enumerate(cases.items(), 1):
        axes = styled(figure.add_subplot(rows, columns, number), across.capitalize(), "Objective")
        axes.set_title(literal(title), fontsize=10)
        curves = curves[curves["seed"].isin(curves["seed"].unique()[:_MOST_SEEDS])]
        curves = curves[curves["method"].isin(curves["method"].unique()[: 2 * len(SERIES)])]
        runs = curves.groupby(["method", "seed"], sort=False)
        for (method, _), curve in runs:
            index = list(lines).index(method) if method in lines else len(lines)
            (lines[method],) = axes.plot(
                _numbers(curve, across),
                _numbers(curve, "objective"),
                "-" if index < len(SERIES) else "--",
                color=SERIES[index % len(SERIES)],
                linewidth=1,
                marker="o",
                markersize=4,
                markevery=[-1],
            )
        _spread(axes, _numbers(curves, across))
        _crop(axes, _numbers(runs.nth([0, -1]).dropna(), "objective"), _numbers(curves.dropna(), "objective"))
    figure.legend(list(lines.values()), list(map(literal, lines)), loc="outside right upper", frameon=False)
    return figure


def settings_of(trials: pd.DataFrame) -> list[str]:
    """The columns of the method's options."""
    return [name for name in trials if name not in _TRIAL_RESULTS]


def varied_settings(trials: pd.DataFrame) -> list[str]:
    return [name for name in settings_of(trials) if trials[name].nunique() > 1] or ["trial"]


def heading(name: str) -> str:
    return name.replace("_", " ").capitalize()


def trials_figure(trials: pd.DataFrame, unit: Unit = PLAIN, setting: str | None = None) -> Figure:
    """The score of a sweep's trials against one setting, or each that varies; the objective if there is no score."""
    measure = "score" if np.isfinite(_numbers(trials, "score")).any() else "objective"
    unit = PLAIN if measure == "score" else unit
    value, label = unit.factor * _numbers(trials, measure), unit.label(measure.capitalize())
    varied = [setting] if setting else varied_settings(trials)
    figure = Figure(figsize=(10, 3.6), layout="constrained")
    panels = figure.subplots(1, len(varied), sharey=True, squeeze=False)[0]
    for axes, name in zip(panels, varied, strict=True):
        styled(axes, literal(heading(name)), label if axes is panels[0] else "")
        if trials[name].dtype.kind in "if":
            _draw_trials(axes, _numbers(trials, name), value)
        else:
            codes, choices = pd.factorize(trials[name])
            _draw_trials(axes, np.where(codes < 0, np.nan, codes), value)
            axes.set_xticks(range(len(choices)), list(map(literal, choices)))
    if measure == "score":
        panels[0].yaxis.set_major_formatter(FuncFormatter(lambda score, _: f"{100 * score:.6g}%"))
    entries = {
        label: handle
        for axes in panels
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    if entries:
        figure.legend(entries.values(), entries, loc="outside upper center", ncols=4, frameon=False)
    return figure


def _draw_trials(axes: Axes, setting: np.ndarray, value: np.ndarray) -> None:
    given, evaluated = np.isfinite(setting), np.isfinite(value)
    _spread(axes, setting[given])
    if (given & evaluated).any():
        axes.plot(
            setting[given & evaluated], value[given & evaluated], "o", color=BLUE, alpha=0.7, label="Trial"
        )
    if evaluated.any() and given[best := np.nanargmin(value)]:
        axes.plot(setting[best], value[best], "o", markersize=13, mfc="none", color=INK, label="Best")
    if (evaluated & ~given).any():
        axes.axhline(value[evaluated & ~given].min(), color=MUTED, linestyle="--", lw=1, label="Automatic")
    if (failed := setting[given & ~evaluated]).size:
        top = axes.get_xaxis_transform()
        axes.plot(
            failed, np.ones(len(failed)), "x", color=RED, transform=top, clip_on=False, label="No result"
        )


def _numbers(table: pd.DataFrame, column: str) -> np.ndarray:
    return pd.to_numeric(table[column], errors="coerce").to_numpy(float, na_value=np.nan)


def _spread(axes: Axes, values: np.ndarray) -> None:
    """Make the horizontal axis logarithmic if the values span decades."""
    positive = values[values > 0]
    if len(positive) and positive.max() > 30 * positive.min():
        if len(positive) == len(values):
            axes.set_xscale("log")
        else:
            axes.set_xscale("symlog", linthresh=10 ** np.floor(np.log10(positive.min())), linscale=0.4)
        axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
        axes.xaxis.set_minor_formatter(NullFormatter())


def styled(axes: Axes, across: str, up: str) -> Axes:
    axes.set_xlabel(across, color=MUTED)
    axes.set_ylabel(literal(up), color=MUTED)
    axes.spines[["top", "right", "left"]].set_visible(False)
    axes.spines["bottom"].set_color(MUTED)
    axes.tick_params(which="both", colors=MUTED, labelsize=9, left=False)
    axes.grid(axis="y", color=RULE)
    axes.set_axisbelow(True)
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.10g}"))
    return axes
