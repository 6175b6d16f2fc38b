"""The road network, and the few ways to make one network from others."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from scgray.model.arrays import Bools, Floats, Ints, Labels


def _per(axis: str, blank: Any = 0.0, *, holds_nodes: bool = False) -> dict[str, Any]:
    """Declare an array with an entry per link, node or zone. A new one that gives no value gets `blank`."""
    return {"axis": axis, "blank": blank, "holds_nodes": holds_nodes}


@dataclass(frozen=True, eq=False)
class Network:
    """Directed links between nodes, in scaled units. Nodes and links are numbered from 0.

    Links keep their file order. The last `generated_links` of them are not in any file, and no output lists
    them: free connectors that join a zone to its several nodes, and the turns of a split junction.

    A junction with turn rules is split into its own node and generated nodes of the same id. Each link that
    has rules ends at a node of its own, the other links end at the junction's, and every link that leaves
    starts at a node of its own.
    """

    node_ids: Labels = field(metadata=_per("node", ""))
    # Whether a route may cross it, rather than only start or end there.
    through: Bools = field(metadata=_per("node", True))
    link_ids: Labels = field(metadata=_per("link", ""))  # both directions of a two-way row share one id
    tail: Ints = field(metadata=_per("link", holds_nodes=True))  # int32
    head: Ints = field(metadata=_per("link", holds_nodes=True))  # int32
    capacity: Floats = field(metadata=_per("link"))  # 0 only where time does not depend on flow
    free_flow_time: Floats = field(metadata=_per("link"))
    b: Floats = field(metadata=_per("link"))  # BPR's B; 0 makes every built-in delay function constant
    power: Floats = field(metadata=_per("link"))  # BPR's exponent, and the conical function's α
    length: Floats = field(metadata=_per("link"))
    toll: Floats = field(metadata=_per("link"))  # tolls that exist already and are not the leader's
    zone_ids: Labels = field(metadata=_per("zone", ""))
    zone_nodes: Ints = field(metadata=_per("zone", holds_nodes=True))  # where its trips start and end
    coordinates: Floats | None = field(default=None, metadata=_per("node", np.nan))  # [node, xy]
    generated_links: int = 0
    # Passenger cars that load a link but are not assigned.
    preload: Floats | None = field(default=None, metadata=_per("link"))
    # The node of the file that a node is part of. None where no junction is split.
    junction: Ints | None = field(default=None, metadata=_per("node", holds_nodes=True))
    # A link's course as [point, xy], from its tail to its head, or None for a straight one.
    shape: NDArray[np.object_] | None = field(default=None, metadata=_per("link", None))
    crs: str | None = None  # the coordinate system, as "EPSG:n" or WKT
    # Every zone that a file declares or a demand names, with its nodes in the link file, which may be none.
    declared_zones: Mapping[str, Ints] = field(default_factory=dict)

    @property
    def node_count(self) -> int:
        return len(self.node_ids)

    @property
    def link_count(self) -> int:
        return len(self.tail)

    @property
    def listed_links(self) -> slice:
        """The links that outputs list."""
        return slice(self.link_count - self.generated_links)

    @property
    def congestible(self) -> Bools:
        """[link] whether time depends on flow."""
        return (self.b > 0) & (self.power > 0) & (self.free_flow_time > 0)

    @property
    def ends(self) -> tuple[Ints, Ints]:
        """[link] the tail and the head as the file has them, before any junction was split."""
        if self.junction is None:
            return self.tail, self.head
        return self.junction[self.tail], self.junction[self.head]

    @property
    def idle_zones(self) -> dict[str, Ints]:
        """The declared zones at which no trip can start or end."""
        active = set(self.zone_ids)
        return {name: nodes for name, nodes in self.declared_zones.items() if name not in active}

    def place_ids(self) -> Labels:
        """[node] its zone's id if it has one, or else its own."""
        ids = self.node_ids.copy()
        ids[self.zone_nodes] = self.zone_ids
        return ids

    def select_links(self, links: Ints | Bools | slice) -> "Network":
        """The same nodes with some of the links. Listed links must stay ahead of generated ones."""
        generated = int((np.arange(self.link_count)[links] >= self.listed_links.stop).sum())
        chosen = {name: values[links] for name, values, _ in _arrays(self, "link") if values is not None}
        return replace(self, generated_links=generated, **chosen)

    def with_nodes(self, node_ids: Labels, **values: Any) -> "Network":
        """More nodes at the end. `values` has an array or one value for any of the nodes' fields."""
        count, given = len(node_ids), {"node_ids": node_ids, **values}
        network = self
        if self.junction is not None or "junction" in values:
            given.setdefault("junction", self.node_count + np.arange(count))
            network = replace(self, junction=_junctions(self))
        return _inserted(network, "node", self.node_count, count, given)

    def with_generated_links(self, tail: Ints, head: Ints, **values: Any) -> "Network":
        """More links at the end, which no output lists. They are free unless `values` says otherwise."""
        network = _inserted(self, "link", self.link_count, len(tail), {"tail": tail, "head": head, **values})
        return replace(network, generated_links=self.generated_links + len(tail))

    def with_listed_links(self, tail: Ints, head: Ints, **values: Any) -> "Network":
        """More links between the file's nodes, numbered from `listed_links.stop`.

        At a split junction every turn into and out of them is free, which adds generated links at the end.
        """
        network, tail = self, np.array(tail)
        if self.junction is not None:
            from_node, to_node = self.ends
            split = self.junction[self.junction != np.arange(self.node_count)]
            for link in np.flatnonzero(np.isin(tail, split)):
                node, tail[link] = tail[link], network.node_count
                arriving = np.union1d(self.head[(to_node == node) & (from_node != node)], [node])
                network = network.with_parts_of(np.array([node]))
                network = network.with_generated_links(arriving, np.full(len(arriving), tail[link]))
        given = {"tail": tail, "head": head, **values}
        return _inserted(network, "link", self.listed_links.stop, len(tail), given)

    def with_own_zone_nodes(self, zones: Ints) -> "Network":
        """These zones each move to a new node at the same place, which has no links yet and cannot be crossed."""
        zone_nodes = self.zone_nodes.copy()
        zone_nodes[zones] = self.node_count + np.arange(len(zones))
        return replace(self, zone_nodes=zone_nodes).with_nodes(
            np.array([f"zone {name}" for name in self.zone_ids[zones]], dtype=object),
            through=False,
            coordinates=None if self.coordinates is None else self.coordinates[self.zone_nodes[zones]],
        )

    def with_parts_of(self, junctions: Ints) -> "Network":
        """A generated node for each entry of `junctions`, which is that node in all but its links."""
        like = {name: values[junctions] for name, values, _ in _arrays(self, "node") if values is not None}
        return self.with_nodes(**{**like, "junction": junctions})


def join(networks: Sequence[Network]) -> Network:
    """The networks side by side, unconnected. Each one's links, nodes and zones follow the last one's.

    Generated links therefore stand among the others, and the result counts none.
    """
    joined = replace(networks[0], generated_links=0)
    for network in networks[1:]:
        offset = joined.node_count
        if joined.junction is not None or network.junction is not None:
            joined, network = (replace(part, junction=_junctions(part)) for part in (joined, network))
        for axis, size in (("node", "node_ids"), ("link", "link_ids"), ("zone", "zone_ids")):
            given = {
                name: values + offset if about["holds_nodes"] else values
                for name, values, about in _arrays(network, axis)
                if values is not None
            }
            joined = _inserted(joined, axis, len(getattr(joined, size)), len(given[size]), given)
    return joined


def _junctions(network: Network) -> Ints:
    return np.arange(network.node_count, dtype=np.int32) if network.junction is None else network.junction


def _arrays(network: Network, axis: str) -> Iterator[tuple[str, Any, Mapping[str, Any]]]:
    for item in fields(network):
        if item.metadata.get("axis") == axis:
            yield item.name, getattr(network, item.name), item.metadata


def _inserted(network: Network, axis: str, at: int, count: int, given: Mapping[str, Any]) -> Network:
    """The network with `count` entries put before position `at` of every array along `axis`."""
    arrays = list(_arrays(network, axis))
    if unknown := given.keys() - {name for name, _, _ in arrays}:
        raise TypeError(f"A {axis} has no field {min(unknown)!r}.")
    size = len(arrays[0][1])
    changes: dict[str, Any] = {}
    for name, old, about in arrays:
        new: Any = given.get(name)
        if old is None and new is None:
            continue
        if old is None:
            kind = object if about["blank"] is None else float
            old = np.full((size, *np.shape(new)[1:]), about["blank"], dtype=kind)
        added = np.empty((count, *old.shape[1:]), dtype=old.dtype)
        added[...] = about["blank"] if new is None else new
        changes[name] = np.concatenate([old[:at], added, old[at:]])
    return replace(network, **changes)
