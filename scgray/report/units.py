"""The one formatter of figures. A `Unit` writes values of one dimension, and `Units` has those of a scenario."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import pandas as pd

from scgray.report.wording import ABSENT, decimals_for, fixed, number

_MINUTES = {"s": 1 / 60, "min": 1.0, "h": 60.0}
_SYMBOLS = {"EUR": "€", "USD": "$", "GBP": "£"}
_OBJECTIVES_IN_MONEY = ("revenue", "net_benefit")


@dataclass(frozen=True)
class Unit:
    name: str = ""
    factor: float = 1.0  # from the run's files to the unit shown
    digits: int = 4  # significant ones, at least

    def __call__(self, value: float | None, *, signed: bool = False, beside: float | None = None) -> str:
        """For a sentence: the figure and its unit."""
        text = self.cell(value, signed=signed, beside=beside)
        return f"{text} {self.heading}" if self.heading and text != ABSENT else text

    def cell(self, value: float | None, *, signed: bool = False, beside: float | None = None) -> str:
        """For a place that has the `heading`. Its decimals suit the largest value that it stands `beside`."""
        if value is None or value is pd.NA or not math.isfinite(value):
            return ABSENT
        return self._figure(
            self.factor * value, signed, None if beside is None else abs(self.factor * beside)
        )

    def column(self, values: pd.Series, *, signed: bool = False) -> list[str]:
        """Cells with the same decimals throughout."""
        sizes = pd.to_numeric(values).abs()
        largest = sizes[sizes < math.inf].max()
        return [self.cell(value, signed=signed, beside=largest) for value in values.tolist()]

    def range(self, low: float, high: float) -> str:
        return self(high) if self(low) == self(high) else f"{self.cell(low)} to {self(high)}"

    def label(self, text: str) -> str:
        """For an axis, a legend or a row."""
        return f"{text}, {self.name}" if self.name else text

    @property
    def heading(self) -> str:
        """What its cells leave unsaid."""
        return self.name

    def _figure(self, value: float, signed: bool, largest: float | None) -> str:
        if largest is None or not 1e-4 <= largest < 1e15:
            return number(value, self.digits, signed=signed)
        return fixed(value, decimals_for(largest, self.digits), signed=signed)


@dataclass(frozen=True)
class Currency(Unit):
    """A symbol stands before each figure, and letters follow it. Small amounts show their cents."""

    digits: int = 2

    @property
    def heading(self) -> str:
        return self.name if self.name[-1].isalpha() else ""

    def _figure(self, value: float, signed: bool, largest: float | None) -> str:
        size = abs(value) if largest is None else largest
        text = fixed(value, max(decimals_for(size, self.digits), 2) if size < 100 else 0, signed=signed)
        if largest is None and size < 0.1:
            text = re.sub(r"(\.\d\d+?)0+$", r"\1", text)
        sign = text[0] if text[0] in "+−" else ""
        return text if self.heading else sign + self.name + text.removeprefix(sign)


@dataclass(frozen=True)
class Percentage(Unit):
    name: str = "%"
    factor: float = 100.0
    decimals: int = 1

    @property
    def heading(self) -> str:
        return ""

    def _figure(self, value: float, signed: bool, largest: float | None) -> str:
        return fixed(value, self.decimals, signed=signed) + "%"


@dataclass(frozen=True)
class Exact(Unit):
    """For counts and for the user's own figures, which take no padding with zeros."""

    digits: int = 6

    def _figure(self, value: float, signed: bool, largest: float | None) -> str:
        return number(value, self.digits, signed=signed)


PLAIN, COUNT, SECONDS = Unit(), Exact(), Unit("s", digits=3)
VEHICLES, TRIPS, LINKS = Unit("vehicles", digits=3), Unit("trips"), Exact("links")
RATIO, SHARE, CHANGE = Unit("× capacity", digits=3), Percentage(), Percentage(decimals=2)


@dataclass(frozen=True)
class Units:
    """Where a scenario names no unit at all, its times and money are bare numbers."""

    time: str | None = None
    currency: str | None = None
    length: str | None = None
    optimises: str = "travel_time"  # as leader.objective, or "custom"

    @classmethod
    def of(cls, summary: Mapping[str, Any]) -> Self:
        return cls(
            **summary.get("units", {}), optimises=summary.get("optimises") or _implied_objective(summary)
        )

    @property
    def vehicle_time(self) -> Unit:
        """A sum over vehicles."""
        return Unit("vehicle-hours", _MINUTES[self.time] / 60) if self.time else Unit(self._own("time"))

    @property
    def duration(self) -> Unit:
        """Of one link or one trip."""
        return Unit("min", _MINUTES[self.time], 3) if self.time else Unit(self._own("time"), digits=3)

    @property
    def money(self) -> Unit:
        return (
            Currency(_SYMBOLS.get(self.currency, self.currency))
            if self.currency
            else Unit(self._own("money"))
        )

    @property
    def vehicle_distance(self) -> Unit:
        return Unit(f"vehicle-{self.length}" if self.length else self._own("length"))

    @property
    def project_cost(self) -> Unit:
        return Exact(self._own("cost"))

    @property
    def objective(self) -> Unit:
        if self.optimises == "travel_time":
            return self.vehicle_time
        return self.money if self.optimises in _OBJECTIVES_IN_MONEY else Unit(self._own("objective"))

    def _own(self, dimension: str) -> str:
        """The name of a unit that the scenario leaves unnamed, which tells its figures from the named ones."""
        return f"{dimension} units" if self.time or self.currency or self.length else ""


def _implied_objective(summary: Mapping[str, Any]) -> str:
    """For a run that does not say. Only travel time has a lower bound, or serves where there is no leader."""
    objective, revenue = summary.get("objective") or 0.0, summary.get("revenue") or 0.0
    time = (summary.get("total_travel_time") or 0.0) + (summary.get("investment") or 0.0)
    if not summary.get("kind") or summary.get("lower_bound") is not None or math.isclose(objective, time):
        return "travel_time"
    return "revenue" if revenue and math.isclose(objective, -revenue) else "custom"
