"""The calls that bring new shards to the state of lost ones. Shards are deterministic, so a replay is exact."""

import pickle
import tempfile
import weakref
from collections.abc import Callable
from typing import Any, NamedTuple

from scgray.engine.shard import READ_ONLY, Shard

_TAPING = frozenset({Shard.forward, Shard.forward_stably})
_REPLACING = frozenset({Shard.restore, Shard.take_up})
_MOST_CALLS = 300
_MOST_BYTES = 2**28
_LEAST_SECONDS = 60.0
_MOST_TIME_ON_SAVING = 0.02


class Call(NamedTuple):
    method: Callable[..., Any]  # of `Shard`
    arguments: list[tuple[Any, ...]]  # [shard]
    seat: int = 0  # which of an actor's shards: 0 is the engine's own, and the others are auxiliaries


class OnDisk:
    """Stands in for a value, and unpickles as it. So the driver holds one shard's routes at a time, at most."""

    def __init__(self, value: object) -> None:
        self._file = tempfile.TemporaryFile()  # noqa: SIM115  (it lives as long as this object)
        weakref.finalize(self, self._file.close)
        pickle.dump(value, self._file, 4)

    def __reduce__(self) -> tuple[Any, ...]:
        self._file.seek(0)
        return pickle.loads, (self._file.read(),)


def only_for(index: int, value: object) -> tuple[list[Any]]:
    """The arguments for one shard of a method that takes a list by shard."""
    return ([None] * index + [value],)


def _bytes_in(value: object) -> int:
    return sum(map(_bytes_in, value)) if isinstance(value, tuple | list) else getattr(value, "nbytes", 0)


class Journal:
    """Of one seat. `restore` and `take_up` replace routes and shares, but not trips, link table or tape."""

    def __init__(self) -> None:
        self._for_tape: list[Call] = []  # up to the last forward, if a restore has come since
        self._recent: list[Call] = []  # from the last restore
        self._trips: list[Call] = []  # the last set_trips, and any sample of them
        self._table: list[Call] = []  # the last begin_sweeps
        self._awaits_renew = False
        self._seconds = 0.0  # that the recent calls took
        self._bytes = 0  # of their arrays
        self._saving_seconds = 0.0

    @property
    def calls(self) -> list[Call]:
        return [*self._for_tape, *self._recent]

    @property
    def is_long(self) -> bool:
        """Whether to have the shards save their routes, so that replays and the journal's memory stay short."""
        worthwhile = max(_LEAST_SECONDS, self._saving_seconds / _MOST_TIME_ON_SAVING)
        return self._seconds > worthwhile or len(self._recent) > _MOST_CALLS or self._bytes > _MOST_BYTES

    def note(self, call: Call, seconds: float) -> None:
        if call.method in READ_ONLY:
            return
        if call.method in _REPLACING:
            forwards = [at for at, earlier in enumerate(self._recent) if earlier.method in _TAPING]
            if forwards:
                self._for_tape = self._recent[: forwards[-1] + 1]
            self._recent, self._seconds, self._bytes = [*self._trips, *self._table], 0.0, 0
        elif call.method in _TAPING:
            self._for_tape = []
        elif call.method == Shard.begin_sweeps:
            self._table = [call]
        elif call.method == Shard.set_trips:
            self._trips = [call]
        elif call.method == Shard.sample:
            self._trips = [*(earlier for earlier in self._trips if earlier.method != Shard.sample), call]
        if call.method in (Shard.search, Shard.renew, *_REPLACING):
            self._awaits_renew = call.method == Shard.search
        self._recent.append(call)
        self._seconds += seconds
        self._bytes += _bytes_in(call.arguments[0])

    def note_saved(self, saved: list[Any], seat: int, seconds: float) -> None:
        """Start again from the routes that the shards saved, which took `seconds`."""
        searches = [call for call in self._recent if call.method == Shard.search]
        unused_search = searches[-1:] if self._awaits_renew else []
        self._saving_seconds = seconds
        take_up = Call(Shard.take_up, [only_for(index, own) for index, own in enumerate(saved)], seat)
        for call in (take_up, *unused_search):
            self.note(call, 0.0)
