"""Draw the README's picture from a run: python docs/images/demo_city.py RUN"""

import io
import math
import sys
from pathlib import Path

from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from PIL import Image

import scgray
from scgray.report.map.figure import draw_layer, legend_entries
from scgray.report.map.geometry import plan_of
from scgray.report.map.layers import layers_of
from scgray.report.page.headline import finding
from scgray.report.run import Run
from scgray.report.style import INK, MUTED

PANELS = {"before": "Where it is congested", "decision": "Which tolls to set", "change": "How traffic moves"}
LEGEND_ROWS = 3


def draw(run: Run) -> Figure:
    plan, layers = plan_of(run), layers_of(run)
    figure = Figure(figsize=(13.5, 6.2), layout=ConstrainedLayoutEngine(h_pad=0.1, w_pad=0.1))
    figure.suptitle(finding(run), color=INK, fontsize=15, fontweight="bold")
    for panel, (key, title) in zip(figure.subfigures(1, len(PANELS)), PANELS.items(), strict=True):
        draw_layer(panel, run, plan, layers[key], inches=4.1)
        panel.suptitle(title, color=MUTED, fontsize=14)
        panel.legend(
            handles=legend_entries(layers[key]),
            title=layers[key].measure,
            loc="outside lower center",
            ncols=math.ceil(len(layers[key].bands) / LEGEND_ROWS),
            frameon=False,
            labelcolor=MUTED,
            handlelength=1.2,
            columnspacing=1.2,
        )
    return figure


if __name__ == "__main__":
    picture = io.BytesIO()
    draw(scgray.read_result(sys.argv[1])._run).savefig(picture, dpi=140)
    # A palette keeps the file under 200 kB.
    paletted = Image.open(picture).convert("RGB").quantize(128, Image.Quantize.MAXCOVERAGE, kmeans=2)
    paletted.save(Path(__file__).with_name("demo-city.png"), optimize=True)
