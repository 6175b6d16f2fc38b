"""A kind of table, and how the names in a header are matched to its fields."""

import dataclasses
import re
import unicodedata
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

from scgray.io import limits

REVERSE = "_ba"  # ends the name of a field that holds the values for the way back

_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]")


def simplified(name: Any) -> str:
    """A header without case, spaces, punctuation or a unit in brackets."""
    return "" if name is None else _simplified(str(name)[:200])


@lru_cache(maxsize=2**13)
def _simplified(name: str) -> str:
    text = unicodedata.normalize("NFKC", name).casefold()
    return re.sub(r"[\W_]", "", _BRACKETS.sub("", text)) or re.sub(r"[\W_]", "", text)


def unit_in(name: str) -> str | None:
    match = _BRACKETS.search(name)
    return match[1] if match else None


@dataclass(frozen=True)
class Telltale:
    """Names that suggest a column would change the answer if it were read."""

    pattern: str  # searched for in the simplified name
    holds: str  # what it seems to hold
    advice: str
    neutral: tuple[str, ...] | None = (
        "0",
    )  # values that change nothing; None for "open" or the like throughout
    unless: str = ""  # a field whose presence explains the column away


@dataclass(frozen=True)
class Layout:
    """A kind of table. Each field has its other names, best first, separated by spaces.

    The field's own name is the best, unless it stands among the others.
    """

    role: str
    texts: Mapping[str, str]
    numbers: Mapping[str, str]
    needs: tuple[tuple[str, ...], ...]  # a table must have all the fields of one of these
    most_rows: int = limits.LINKS
    mappable: bool = False  # whether network.columns applies
    sided: Collection[str] = ()  # fields that may have a column per direction, such as capacity_ab
    suffixes: Mapping[str, str] = dataclasses.field(
        default_factory=dict
    )  # field: units that may end its name
    gappy: Collection[str] = ()  # fields in which NaN, NULL and the like stand for an empty cell
    telltales: Sequence[Telltale] = ()
    harmless: str = ""  # matches the simplified names of columns that cannot change the answer
    hints: Mapping[str, str] = dataclasses.field(
        default_factory=dict
    )  # field: what else to do if it has no column
    # field: a last name for it, which counts only beside the second
    beside: Mapping[str, tuple[str, str]] = dataclasses.field(default_factory=dict)
    may_be_empty: bool = False

    @property
    def fields(self) -> dict[str, str]:
        return {**self.texts, **self.numbers}

    def spellings(self, field: str) -> list[str]:
        """Every name of a field, best first."""
        others = self.fields[field].split()
        names = others if field in others else [field, *others]
        names = names + [f"{name}_{unit}" for name in names for unit in self.suffixes.get(field, "").split()]
        if field in self.sided:
            return [form for name in names for form in (f"{name}_ab", f"ab_{name}", name)]
        return names

    @cached_property
    def _names(self) -> dict[str, list[str]]:
        return {field: list(dict.fromkeys(map(simplified, self.spellings(field)))) for field in self.fields}

    def unit_suffix(self, field: str, name: str) -> str | None:
        """The unit in a name such as length_km."""
        words = [word for word in re.split(r"[\W_]+", name.lower())[1:] if word not in ("ab", "ba", "")]
        return words[-1] if words and words[-1] in self.suffixes.get(field, "").split() else None

    def match(self, header: Sequence[Any], chosen: Mapping[str, str]) -> dict[str, list[int]]:
        """For each field found, the positions of the columns that could be it, best first."""
        places: dict[str, list[int]] = {}
        for position, name in enumerate(header):
            places.setdefault(simplified(name), []).append(position)
        found = {
            field: self._chosen_places(field, name, header, places)
            for field, name in self.own(chosen).items()
        }
        for field, positions in self._lettered(header, places).items():
            if not any(position in taken for taken in found.values() for position in positions):
                found.setdefault(field, positions)
        taken = {position for positions in found.values() for position in positions}
        for field, names in self._names.items():
            named = [
                place for name in names for place in self._exact_first(field, header, places.get(name, []))
            ]
            found.setdefault(field, [position for position in named if position not in taken])
        for field, pair in self.beside.items():
            if not found[field] and set(map(simplified, pair)) <= places.keys():
                found[field] = [place for place in places[simplified(pair[0])] if place not in taken]
        return {field: positions for field, positions in found.items() if positions}

    def is_exact(self, field: str, name: Any) -> bool:
        """Whether it is a name of the field as it stands, but for its case."""
        return str(name).strip().lower() in self.spellings(field)

    def _exact_first(self, field: str, header: Sequence[Any], places: list[int]) -> list[int]:
        return sorted(places, key=lambda at: not self.is_exact(field, header[at])) if places[1:] else places

    def _chosen_places(
        self, field: str, name: str, header: Sequence[Any], places: Mapping[str, list[int]]
    ) -> list[int]:
        """A name given for one direction, or for neither, stands for the pair."""
        simple = simplified(name)
        exact = [position for position, cell in enumerate(header) if str(cell).strip() == name]
        if field not in self.sided:
            return exact or places.get(simple, [])
        forward = other_side(simple, places, "ba", "ab")
        if forward and simple in places:
            return places[forward]
        return exact or places.get(simple) or places.get(f"{simple}ab") or places.get(f"ab{simple}", [])

    def _lettered(self, header: Sequence[Any], places: Mapping[str, list[int]]) -> dict[str, list[int]]:
        """What A and B mean: the two ends in Cube, and elsewhere the coefficient and the exponent."""

        def named(field: str) -> bool:
            return any(name in places for name in self._names[field])

        found = {}
        if "from" in self.texts and {"a", "b"} <= places.keys() and not named("to"):
            capitals = [position for position in places["b"] if str(header[position]).strip() == "B"]
            found = {"from": places["a"], "to": capitals or places["b"]}
        if "power" in self.numbers and not named("power"):
            for stem in ("bpr", "vdf") if found else ("bpr", "vdf", ""):
                if {f"{stem}a", f"{stem}b"} <= places.keys():
                    return {**found, "b": places[f"{stem}a"], "power": places[f"{stem}b"]}
        return found

    def own(self, chosen: Mapping[str, str]) -> dict[str, str]:
        return {field: name for field, name in chosen.items() if self.mappable and field in self.fields}

    def lacking(self, found: Mapping[str, Any]) -> list[str]:
        """The fewest fields that would complete the table."""
        # A geometry can stand in for other fields, but is never the thing to ask for.
        needs = [need for need in self.needs if "geometry" in found or "geometry" not in need]
        return min(([field for field in need if field not in found] for need in needs or self.needs), key=len)


def other_side(name: str, names: Collection[str], own: str = "ab", other: str = "ba") -> str | None:
    """The simplified name among `names` that differs from this one only in its direction."""
    twins = (name[: match.start()] + other + name[match.end() :] for match in re.finditer(own, name))
    return next((twin for twin in twins if twin in names), None)
