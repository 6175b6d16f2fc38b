"""Who may use a link or a turn, by GMNS's `allowed_uses` or by the letters of AequilibraE's `modes`."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from scgray.io.inputs import read_input
from scgray.io.tables.layout import simplified
from scgray.io.tables.table import Table
from scgray.model.arrays import Bools
from scgray.model.wording import counted, listed, quoted
from scgray.scenario.network.companions import USE_GROUPS, companion

CAR = "auto"  # the use of a class that names none

_MOTOR = "all any motor motorvehicle vehicle vehicles drive"
_CARS = "auto autos car cars"
# Each use, with the words that admit it.
_ADMITTED_BY = {
    CAR: f"{_MOTOR} {_CARS} sov da passenger",
    "hov2": f"{_MOTOR} {_CARS} hov hov2 sr2",
    "hov3": f"{_MOTOR} {_CARS} hov hov2 hov3 sr3",
    "truck": f"{_MOTOR} truck trucks hgv lorry",
    "bus": f"{_MOTOR} bus transit",
    "bike": "all any bike bicycle cycle",
    "walk": "all any walk foot ped pedestrian",
}
_SAME = {"car": CAR, "sov": CAR, "hov": "hov2", "hgv": "truck", "bicycle": "bike", "foot": "walk"}
_KNOWN = {word for words in _ADMITTED_BY.values() for word in words.split()} | {
    "rail",
    "tram",
    "ferry",
    "none",
}
_LETTERS = {CAR: "c", "bike": "b", "walk": "w"}
_PATHS = re.compile(
    r"foot(way|path)?|sidewalk|crosswalk|walk(way)?|pedestrian|steps|path|bridleway|corridor|elevator"
    r"|(cycle|bike)(way|path|track)|sharedusepath|rail(way)?"
)


@dataclass(frozen=True)
class Uses:
    """The classes' uses, and what the network's own tables call them."""

    names: Sequence[str | None]  # [class] as the scenario has it
    groups: Mapping[str, Sequence[str]]  # a group's members, or a mode's letter

    @staticmethod
    def of(links: Table, names: Sequence[str | None]) -> "Uses":
        path = (companion(links, "use_group") or companion(links, "mode")) if "uses" in links else None
        reading = links.document.reading
        table = path and reading.findings.attempt(read_input, path, "network.use_groups", USE_GROUPS, reading)
        if not table:
            return Uses(names, {})
        group, members = table.ids("group"), table.ids("uses")
        return Uses(names, {simplified(group[row]): _words(members[row]) for row in range(len(table))})

    def admitted(self, table: Table) -> Bools:
        """[class, row] whether the row's cell admits the class. An empty one admits all."""
        cells = table.ids("uses")
        lettered = "mode" in simplified(table.headers.get("uses", ""))
        admits = [cells.where(partial(self._admits, use=use, lettered=lettered)) for use in self.names]
        return np.array(admits) | ~cells.given

    def on_links(self, table: Table) -> Bools:
        """[class, row] as `admitted`, but a footpath that names no uses is closed to vehicles."""
        kinds = [_SAME.get(simplified(use or CAR), simplified(use or CAR)) for use in self.names]
        closed = table.ids("facility").where(_is_path) & ~table.given("uses")
        return self.admitted(table) & ~np.outer([kind not in ("walk", "bike") for kind in kinds], closed)

    def _admits(self, cell: str, use: str | None, lettered: bool) -> bool:
        own = simplified(use or CAR)
        kind = _SAME.get(own, own)
        accepted = {own, *_ADMITTED_BY.get(kind, _MOTOR).split()}
        # A mode's letter is looked up under any of its names. Case counts: AequilibraE's T is not its t.
        defined = [word for name in accepted for word in self.groups.get(name, ()) if len(word) == 1]
        letters = [use] if use and len(use) == 1 else defined or list(_LETTERS.get(kind, ""))
        words = _words(cell)
        for word in words:
            words += [member for member in self.groups.get(simplified(word), ()) if member not in words]
            is_word = simplified(word) in _KNOWN or len(set(word)) < len(word)
            if simplified(word) in accepted and len(word) > 1:
                return True
            if (lettered or len(word) == 1) and not is_word and any(letter in word for letter in letters):
                return True
        return False


def names_of_use(use: str | None) -> list[str]:
    """Its own name first, then others for the same vehicles."""
    own = simplified(use or CAR)
    kind = _SAME.get(own, own)
    return [own, kind, *(name for name in _SAME if _SAME[name] == kind)]


def open_links(table: Table, uses: Uses) -> Bools:
    """[class, row] whether the class may use the link."""
    allowed, cells = uses.on_links(table), table.ids("uses")
    for own, use in zip(allowed, uses.names, strict=True):
        if use is not None and "uses" not in table:
            table.findings.warn(
                f"{table.name}: has no column of allowed uses, so {quoted(use)} may use any road."
            )
        elif cells.given.any() and not own[cells.given].any():
            own |= _unexplained(table, use)
    if shut := int((~allowed.any(axis=0)).sum()):
        table.findings.notes.append(
            f"{table.name}: {counted(shut, 'row')} left out, as footpaths, cycle ways or otherwise closed to "
            f"{listed(dict.fromkeys(use or CAR for use in uses.names))}."
        )
    return allowed


def caution_namesake(table: Table, name: str) -> None:
    """A class that names no use is a car, even if it is called after another use."""
    own = {simplified(name), simplified(name).removesuffix("s")} - set(_ADMITTED_BY[CAR].split())
    for word in {word for cell in table.ids("uses").names for word in _words(cell)}:
        if simplified(word) in own:
            table.findings.warn(
                f"{table.name}: the class {quoted(name)} may use the links that cars may. To keep it to those "
                f'for {quoted(word)}, give it use = "{word}".'
            )


def _unexplained(table: Table, use: str | None) -> Bools:
    """[row] those to open after all, where no cell names the use."""
    cells, title = table.ids("uses"), quoted(table.title("uses"))
    unknown = cells.where(lambda cell: any(simplified(word) not in _KNOWN for word in _words(cell)))
    start = (
        f"{table.name}: the column {title} never names {quoted(use or CAR)}. It has {listed(cells.names, 6)}."
    )
    if use is not None and not (~cells.given).any():
        table.findings.error(f"{start} Set the class's use to one of these.")
        return cells.given
    if use is not None or not unknown.any():
        return np.zeros(len(table), dtype=bool)
    table.findings.warn(
        f"{start} Links with uses that are not known are taken to be open. Say which use is the cars' with "
        "the key use under [[classes]], or list the column in network.ignore_columns."
    )
    return unknown


def _words(cell: str) -> list[str]:
    return re.findall(r"[\w+]+", cell)


def _is_path(kind: str) -> bool:
    return bool(_PATHS.fullmatch(simplified(kind))) or all(
        _PATHS.fullmatch(simplified(word)) for word in _words(kind) or [""]
    )
