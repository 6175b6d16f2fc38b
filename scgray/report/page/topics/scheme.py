"""What a charging scheme has beside its prices: areas, and classes that pay more or less."""

from collections.abc import Iterator

import numpy as np

from scgray.io.shapes import points_of
from scgray.report.map.boundaries import rings_round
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
    polygons = run.table("map_areas")
    for name, own in nodes.groupby("area", sort=False):
        inside = run.nodes["node"].isin(own["node"]).to_numpy()
        yield Place("Area", name, nodes=np.flatnonzero(inside).tolist())
        texts = [] if polygons is None else polygons.loc[polygons["area"] == name, "geometry"]
        rings = [ring for ring in map(points_of, texts) if ring is not None] or rings_round(run, inside)
        yield from (Outline(name, ring) for ring in rings)
