"""The result of a run, in memory and on disk."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Generic, TypeVar

import pandas as pd

from scgray.io.run_folder import PathLike, claim_folder, read_run, write_run

Value = TypeVar("Value")


class _Entry(Generic[Value]):
    """An attribute that reads the summary's entry of its name."""

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, result: "Result | None", owner: type) -> Value:
        return self if result is None else result.summary.get(self._name)  # type: ignore[return-value]


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """What `assign` and `solve` return. `summary` is result.json, and its main entries are attributes."""

    summary: dict[str, Any]
    _tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    folder: Path | None = None  # where it was written or read

    method = _Entry[str]()
    status = _Entry[str]()
    message = _Entry[str]()
    objective = _Entry[float]()
    baseline_objective = _Entry[float | None]()
    lower_bound = _Entry[float | None]()
    total_travel_time = _Entry[float]()
    relative_gap = _Entry[float]()
    iterations = _Entry[int]()
    evaluations = _Entry[int]()
    seconds = _Entry[float]()

    @property
    def decision(self) -> pd.DataFrame:
        """link, from, to, value: a row per candidate, with `class` where tolls differ by class."""
        return self._table("decision", "link", "from", "to", "value")

    @property
    def flows(self) -> pd.DataFrame:
        """link, from, to, flow, time: a row per directed link, with `flow_NAME` for each of several classes."""
        return self._table("flows", "link", "from", "to", "flow", "time")

    @property
    def history(self) -> pd.DataFrame:
        """A row per iteration. Its objectives are the method's own estimates."""
        return self._table("history", "iteration")

    def save(self, folder: PathLike, *, overwrite: bool = False) -> Path:
        """Write a run folder."""
        claimed = claim_folder(folder, overwrite=overwrite)
        write_run(claimed, self.summary, self._tables)
        return claimed

    def _table(self, name: str, *columns: str) -> pd.DataFrame:
        return self._tables.get(name, pd.DataFrame(columns=columns))

    def __repr__(self) -> str:
        return f"<Result of {self.method} on {self.summary.get('scenario')}: {self.status}, objective {self.objective}>"


def read_result(folder: PathLike) -> Result:
    """Open a run folder, written by this or any earlier release."""
    return Result(*read_run(folder), Path(folder))
