"""Figures in the units that the scenario names. Without any, they are bare numbers."""

import math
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

    def money(self, value: float, *, signed: bool = False, beside: float | None = None) -> str:
        """Its decimals suit the largest amount that it stands `beside`."""
        if pd.isna(value):
            return ABSENT
        largest = abs(value if beside is None else beside)
        if not self.currency and (beside is None or not 1e-4 <= largest < 1e15):
            return number(value, signed=signed)
        digits = 3 if self.currency else 4
        decimals = max(0, digits - 1 - math.floor(math.log10(largest))) if largest >= 1e-4 else 0
        if self.currency and largest < 100:
            decimals = max(decimals - (beside is None), 2)
        text, symbol = f"{abs(value):,.{decimals}f}", _SYMBOLS.get(self.currency or "", self.currency or "")
        sign = "" if not text.strip("0.") else "−" if value < 0 else "+" if signed else ""
        return f"{sign}{text} {symbol}" if symbol[-1:].isalpha() else f"{sign}{symbol}{text}"

    def amounts(self, values: pd.Series, *, signed: bool = False) -> list[str]:
        """A column with the same decimals throughout."""
        return [self.money(value, signed=signed, beside=values.abs().max()) for value in values]
