"""The columns of each kind of table, and the names that they go by."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from scgray.io import limits

_UNIT = re.compile(r"[(\[]([^()\[\]]*)[)\]]")


def simplified(name: Any) -> str:
    """A header without case, spaces, punctuation or a unit in brackets."""
    text = unicodedata.normalize("NFKC", str(name)[:200]).casefold()
    return re.sub(r"[\W_]", "", _UNIT.sub("", text)) or re.sub(r"[\W_]", "", text)


def unit_in(name: str) -> str | None:
    match = _UNIT.search(name)
    return match[1] if match else None


@dataclass(frozen=True)
class Layout:
    """A kind of table. Each field has its other names, best first, separated by spaces."""

    role: str
    texts: Mapping[str, str]
    numbers: Mapping[str, str]
    needs: tuple[tuple[str, ...], ...]  # a table must have all the fields of one of these
    most_rows: int = limits.LINKS
    mappable: bool = False  # whether network.columns applies

    @property
    def fields(self) -> dict[str, str]:
        return {**self.texts, **self.numbers}

    def names_of(self, field: str) -> list[str]:
        return [simplified(name) for name in [field, *self.fields[field].split()]]

    def match(self, header: Sequence[Any], chosen: Mapping[str, str]) -> dict[str, list[int]]:
        """For each field found, the positions of the columns that could be it, best first."""
        places: dict[str, list[int]] = {}
        for position, name in enumerate(header):
            places.setdefault(simplified(name), []).append(position)
        found = {}
        for field, name in self.own(chosen).items():
            exact = [position for position, cell in enumerate(header) if str(cell).strip() == name]
            found[field] = exact or places.get(simplified(name), [])
        if "from" in self.texts and {"a", "b"} <= places.keys() and not places.keys() & self.names_of("to"):
            found = {"from": places["a"], "to": places["b"], **found}  # Cube's names for the two ends
        taken = {position for positions in found.values() for position in positions}
        for field in self.fields:
            named = [position for name in self.names_of(field) for position in places.get(name, [])]
            found.setdefault(field, [position for position in named if position not in taken])
        return {field: positions for field, positions in found.items() if positions}

    def own(self, chosen: Mapping[str, str]) -> dict[str, str]:
        return {field: name for field, name in chosen.items() if self.mappable and field in self.fields}

    def lacking(self, found: Mapping[str, Any]) -> list[str]:
        """The fewest fields that would complete the table."""
        return min(([field for field in need if field not in found] for need in self.needs), key=len)


_ENDS = {
    "from": "from_node_id from_node from_id from_node_no init_node tail tail_node a_node node_a "
    "start_node source u",
    "to": "to_node_id to_node to_id to_node_no term_node head head_node b_node node_b end_node target v",
}

LINKS = Layout(
    "links",
    texts={**_ENDS, "link": "link_id link_no edge_id id", "directed": ""},
    numbers={
        "capacity": "cap",
        "vdf_cap1": "vdf_cap",
        "free_flow_time": "vdf_fftt1 vdf_fftt fftt fft ff_time free_flow_travel_time t0 time travel_time",
        "b": "vdf_alpha1 vdf_alpha bpr_alpha bpr_b alpha",
        "power": "vdf_beta1 vdf_beta bpr_beta bpr_power beta",
        "length": "distance dist len",
        "speed": "free_speed free_flow_speed speed_limit ffs",
        "lanes": "num_lanes number_of_lanes",
        "toll": "",
    },
    needs=tuple(
        ("from", "to", capacity, *time)
        for capacity in ("capacity", "vdf_cap1")
        for time in (("free_flow_time",), ("length", "speed"))
    ),
    mappable=True,
)

NODES = Layout(
    "nodes",
    texts={
        "node": "node_id node_no id n",
        "zone": "zone_id taz",
        "node_type": "",
        "centroid": "is_centroid",
    },
    numbers={"x": "x_coord lon lng long longitude easting", "y": "y_coord lat latitude northing"},
    needs=(("node", "x", "y"), ("node", "zone"), ("node", "node_type"), ("node", "centroid")),
    mappable=True,
)

DEMAND = Layout(
    "demand",
    texts={
        "origin": "o_zone_id orig_taz origin_zone origin_id o_zone o_taz from_zone from_zone_id orig o from",
        "destination": "d_zone_id dest_taz destination_zone destination_id d_zone d_taz to_zone to_zone_id "
        "dest d to",
    },
    numbers={"trips": "volume demand flow total vehicles value", "slope": ""},
    needs=(("origin", "destination", "trips"),),
    most_rows=limits.OD_PAIRS,
    mappable=True,
)

GMNS_CONFIG = Layout(
    "config", texts={"long_length": "", "speed": ""}, numbers={}, needs=(("long_length",), ("speed",))
)

BARRED = Layout("barred", texts={**_ENDS, "link": "link_id"}, numbers={}, needs=(("from", "to"), ("link",)))

CANDIDATES = replace(
    BARRED,
    role="candidates",
    texts={**BARRED.texts, "class": "", "group": ""},
    numbers={"weight": "", "factor": "", "lower": "lower_bound min", "upper": "upper_bound max"},
)

DECISION = Layout(
    "decision",
    texts={**BARRED.texts, "class": ""},
    numbers={"value": ""},
    needs=(("from", "to", "value"), ("link", "value")),
)

MAPPABLE_FIELDS = [
    field for layout in (LINKS, NODES, DEMAND) for field in layout.fields if field != "vdf_cap1"
]
