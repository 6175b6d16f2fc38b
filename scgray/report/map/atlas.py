"""All that the page's map holds: the links that it draws, its layers and its places."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from scgray.model.arrays import Floats, Ints
from scgray.model.wording import counted
from scgray.report.map.geometry import Plan
from scgray.report.map.layer import Layer
from scgray.report.map.places import Place
from scgray.report.run import Run

_MOST_LINKS = 150_000
_LINKS_IN_CONTEXT = 300  # about the fewest that a view of a few links takes in


@dataclass(frozen=True, eq=False)
class Atlas:
    run: Run
    plan: Plan
    layers: Sequence[Layer]
    places: Sequence[Place]

    @cached_property
    def shown(self) -> Ints:
        """Rows of `Run.links`. A project's replacement of a link is generated, and shows in that link's row."""
        links = self.run.links
        is_replacement = links["generated"] & ~links.get("exists", links["generated"])
        shown = np.flatnonzero(self.plan.drawn & ~is_replacement)
        if len(shown) <= _MOST_LINKS:
            return shown
        priority = links["flow"].where(links["decision"].isna(), np.inf).to_numpy()
        return np.sort(shown[np.argsort(-priority[shown], kind="stable")[:_MOST_LINKS]])

    @cached_property
    def roads(self) -> Ints:
        return self.shown[~self.run.links["connector"].to_numpy()[self.shown]]

    @cached_property
    def ends(self) -> Ints:
        """[link, end] rows of `Run.nodes`."""
        return self.run.links[["tail", "head"]].to_numpy()

    @cached_property
    def position(self) -> Ints:
        """[link] its place in `shown`, or −1."""
        position = np.full(len(self.run.links), -1)
        position[self.shown] = np.arange(len(self.shown))
        return position

    def positions(self, links: Sequence[int]) -> list[int]:
        """Of those that are shown."""
        found = self.position[list(links)]
        return found[found >= 0].tolist()

    @cached_property
    def period(self) -> str | None:
        """The one to open on: the most congested of those in which the decision does something."""
        idle = {own.period for own in self.layers if own.key == "decision" and not (own.case or own.subject)}
        return max(self.run.by_period(), key=lambda own: (own.period not in idle, own.delay.sum())).period

    def main_layer(self, key: str) -> Layer | None:
        wanted = {(key, None, None), (key, None, self.period)}
        return next((own for own in self.layers if (own.key, own.case, own.period) in wanted), None)

    def frame(self, links: Sequence[int] = ()) -> Floats:
        """[corner, xy] of a view of these links with their surroundings, or of all roads."""
        subject = self.shown[self.positions(links)]
        if not len(subject):
            return self._whole
        box = self._box(subject)
        half = np.maximum(0.7 * np.ptp(box, axis=0), np.sqrt(_LINKS_IN_CONTEXT / len(self.shown)) / 2)
        if (2 * half > 0.7 * np.ptp(self._whole, axis=0)).any():
            return self._whole
        return box.mean(0) + np.array([-half, half])

    @property
    def notes(self) -> list[str]:
        """What the reader should know about the map."""
        notes = []
        if self.plan.schematic:
            notes.append(
                "The files give no coordinates, or too few, so this plan is schematic: it shows what "
                "joins what, not where things are. A node file gives a true map."
            )
        if unplaced := int((~self.plan.drawn & ~self.run.links["generated"]).sum()):
            notes.append(f"Not drawn, for want of a place for both ends: {counted(unplaced, 'link')}.")
        if len(self.shown) == _MOST_LINKS:
            notes.append(
                f"Only the {_MOST_LINKS:,} busiest links are drawn. The GeoJSON export has them all."
            )
        return notes

    @cached_property
    def _whole(self) -> Floats:
        return self._box(self.roads if len(self.roads) else self.shown)

    def _box(self, links: Ints) -> Floats:
        curved = links[np.isin(links, list(self.plan.bends))]
        points = np.vstack(
            [self.plan.place[self.ends[links].ravel()], *(self.plan.bends[link] for link in curved)]
        )
        return np.array([points.min(0), points.max(0)])
