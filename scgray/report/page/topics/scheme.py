"""What a charging scheme has beside its prices: a cordon, areas, and classes that pay more or less."""

from collections.abc import Iterator

import numpy as np

from scgray.report.map.boundaries import boundaries_of
from scgray.report.map.geometry import Outline, known_coordinates
from scgray.report.map.places import Place
from scgray.report.page.parts import Line, Part
from scgray.report.run import Run
from scgray.report.wording import joined, number

_NAMED = 15  # of a cordon's nodes


def discounts(run: Run) -> Iterator[Part]:
    parts = {own["name"]: own["pays"] for own in run.summary.get("classes", ()) if own.get("pays", 1) != 1}
    if parts and run.summary.get("kind") in ("toll", "cordon"):
        words = (
            f"{name}: {f'{number(100 * part)}% of the price' if part else 'exempt'}"
            for name, part in parts.items()
        )
        yield Line("Who pays", f"{'; '.join(words)}.")


def areas(run: Run) -> Iterator[Part]:
    if (nodes := run.table("cordon_nodes")) is not None:
        names = nodes["node"].tolist()
        listed = joined(names, _NAMED)
        yield Line("Inside", f"{'Nodes' if len(names) > 1 else 'Node'} {listed}. Each entry by road pays.")
    for name, inside, rings in boundaries_of(run, known_coordinates(run)):
        yield Place("Area", name, nodes=np.flatnonzero(inside).tolist())
        yield from (Outline(name, ring) for ring in rings)
