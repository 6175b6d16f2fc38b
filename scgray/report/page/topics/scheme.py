"""What a charging scheme has beside its prices: areas, and classes that pay more or less."""

from collections.abc import Iterator

import pandas as pd

from scgray.io.shapes import points_of
from scgray.report.map.geometry import Outline
from scgray.report.map.places import Place
from scgray.report.page.parts import Line, Part
from scgray.report.run import Run
from scgray.report.wording import number


def discounts(run: Run) -> Iterator[Part]:
    parts = {own["name"]: own["pays"] for own in run.summary.get("classes", ()) if own.get("pays", 1) != 1}
    if parts and run.summary.get("kind") in ("toll", "cordon"):
        words = (
            f"{name}: {f'{number(100 * part)}% of the price' if part else 'exempt'}"
            for name, part in parts.items()
        )
        yield Line("Who pays", f"{'; '.join(words)}.")


def areas(run: Run) -> Iterator[Part]:
    if (nodes := run.table("area_nodes")) is None:
        return
    for name, own in nodes.groupby("area", sort=False):
        rows = pd.Index(run.nodes["node"]).get_indexer(own["node"])
        yield Place("Area", name, nodes=rows[rows >= 0].tolist())
    for row in () if (rings := run.table("map_areas")) is None else rings.itertuples():
        if (ring := points_of(row.geometry)) is not None:
            yield Outline(row.area, ring)
