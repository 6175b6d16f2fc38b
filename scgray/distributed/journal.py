"""The calls that bring new shards to the state of lost ones. Shards are deterministic, so a replay is exact."""

from collections.abc import Callable
from typing import Any, NamedTuple

from scgray.engine.shard import Shard

_READ_ONLY = frozenset(
    {
        Shard.bundles,
        Shard.load,
        Shard.mean_cost,
        Shard.shortest_cost,
        Shard.reverse,
        Shard.route_count,
        Shard.stiffness,
        Shard.table,
    }
)
_TAPING = frozenset({Shard.forward, Shard.forward_stably})
_MOST_CALLS = 300
_LEAST_SECONDS = 10.0
_MOST_TIME_ON_TABLES = 0.02


class Call(NamedTuple):
    method: Callable[..., Any]  # of `Shard`
    arguments: list[tuple[Any, ...]]  # [shard]


class Journal:
    """A `restore` replaces routes and shares, but not the trips, nor the tape of the last `forward`."""

    def __init__(self) -> None:
        self._for_tape: list[Call] = []  # up to the last forward, if a restore has come since
        self._recent: list[Call] = []  # from the last restore
        self._trips: list[Call] = []  # the last set_trips
        self._awaits_renew = False
        self._seconds = 0.0  # that the recent calls took
        self._table_seconds = 0.0

    @property
    def calls(self) -> list[Call]:
        return [*self._for_tape, *self._recent]

    @property
    def is_long(self) -> bool:
        """Whether to fetch the route tables, so that replays and the journal's memory stay short."""
        worthwhile = max(_LEAST_SECONDS, self._table_seconds / _MOST_TIME_ON_TABLES)
        return self._seconds > worthwhile or len(self._recent) > _MOST_CALLS

    def note(self, call: Call, seconds: float) -> None:
        if call.method in _READ_ONLY:
            return
        if call.method == Shard.restore:
            forwards = [at for at, earlier in enumerate(self._recent) if earlier.method in _TAPING]
            if forwards:
                self._for_tape = self._recent[: forwards[-1] + 1]
            self._recent, self._seconds = list(self._trips), 0.0
        elif call.method in _TAPING:
            self._for_tape = []
        elif call.method == Shard.set_trips:
            self._trips = [call]
        if call.method in (Shard.search, Shard.renew, Shard.restore):
            self._awaits_renew = call.method == Shard.search
        self._recent.append(call)
        self._seconds += seconds

    def note_tables(self, tables: list[Any], seconds: float) -> None:
        """Start again from the shards' route tables, which took `seconds` to fetch."""
        searches = [call for call in self._recent if call.method == Shard.search]
        unused_search = searches[-1:] if self._awaits_renew else []
        self._table_seconds = seconds
        for call in (Call(Shard.restore, [(table,) for table in tables]), *unused_search):
            self.note(call, 0.0)
