"""The chart of the gain against the number of links."""

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from scgray.report.plots import styled
from scgray.report.style import BLUE, INK
from scgray.report.units import PLAIN, Unit

_MOST_LABELS = 12


def curve_figure(curve: pd.DataFrame, unit: Unit = PLAIN) -> Figure:
    """As a part of the possible gain where there is a bound, else in the objective's units."""
    figure, as_part = Figure(figsize=(10, 3.8), layout="constrained"), curve["gain_captured"].notna().all()
    axes = styled(
        figure.subplots(), "Links allowed", "Part of the possible gain" if as_part else unit.label("Gain")
    )
    counts = curve["max_links"].tolist()
    gains = (curve["gain_captured"] if as_part else unit.factor * curve["gain"]).tolist()
    axes.plot([0, *counts], [0, *gains], color=BLUE, marker="o", markevery=slice(1, None))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    if as_part:
        axes.yaxis.set_major_formatter(PercentFormatter(1.0))
    if len(counts) <= _MOST_LABELS:
        axes.set_xticks([0, *counts])
        for count, gain in zip(counts, gains, strict=True):
            label = f"{gain:.0%}" if as_part else PLAIN(gain)
            axes.annotate(label, (count, gain), (0, 7), textcoords="offset points", ha="center", color=INK)
    axes.margins(x=0.03, y=0.12)
    axes.set_ylim(bottom=min(0, *gains))
    return figure
