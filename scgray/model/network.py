"""The road network."""

from dataclasses import dataclass

from scgray.model.arrays import Bools, Floats, Ints, Labels


@dataclass(frozen=True, eq=False)
class Network:
    """Directed links between nodes, in scaled units. Nodes and links are numbered from 0.

    Links keep their file order. The last `generated_links` of them are not in any file: they are free
    connectors that join a zone to its several nodes, and no output lists them.
    """

    node_ids: Labels  # [node]
    through: Bools  # [node] whether a route may cross it, rather than only start or end there
    link_ids: Labels  # [link] both directions of a two-way row share one id
    tail: Ints  # [link] node, int32
    head: Ints  # [link] node, int32
    capacity: Floats  # [link] 0 only where time does not depend on flow
    free_flow_time: Floats  # [link]
    b: Floats  # [link] BPR's B; 0 makes the time constant under every built-in delay function
    power: Floats  # [link] BPR's exponent, and the conical function's α
    length: Floats  # [link]
    toll: Floats  # [link] tolls that exist already and are not the leader's
    zone_ids: Labels  # [zone]
    zone_nodes: Ints  # [zone] the node where its trips start and end
    coordinates: Floats | None = None  # [node, xy] NaN where unknown
    generated_links: int = 0
    preload: Floats | None = None  # [link] passenger cars that load it but are not assigned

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
