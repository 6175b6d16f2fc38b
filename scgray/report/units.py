"""Figures in the units that the scenario names. Without any, they are bare numbers."""

from dataclasses import dataclass

import pandas as pd

from scgray.report.wording import ABSENT, number

_HOURS = {"s": 1 / 3600, "min": 1 / 60, "h": 1.0}
_SYMBOLS = {"EUR": "€", "USD": "$", "GBP": "£"}


@dataclass(frozen=True)
class Units:
    time: str | None = None
    currency: str | None = None

    @property
    def hours(self) -> float:
        """What turns vehicle time into the unit shown."""
        return _HOURS.get(self.time or "", 1.0)

    @property
    def vehicle_time_name(self) -> str:
        return "vehicle-hours" if self.time else ""

    def vehicle_time(self, value: float, digits: int = 4) -> str:
        return f"{number(value * self.hours, digits)} {self.vehicle_time_name}".rstrip()

    def money(self, value: float, *, signed: bool = False) -> str:
        if not self.currency or pd.isna(value):
            return ABSENT if pd.isna(value) else number(value, signed=signed)
        size, symbol = abs(value), _SYMBOLS.get(self.currency, self.currency)
        text = number(size, 2) if 1e-4 <= size < 0.1 else f"{size:,.{0 if size >= 1000 else 2}f}"
        sign = "" if size < 1e-4 else "−" if value < 0 else "+" if signed else ""
        return f"{sign}{text} {symbol}" if symbol[-1].isalpha() else f"{sign}{symbol}{text}"
