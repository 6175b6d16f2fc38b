"""Numbers as a reader wants them."""

import math
from typing import Any

import pandas as pd

ABSENT = "–"


def number(value: Any, digits: int = 4, *, signed: bool = False) -> str:
    """At least `digits` significant digits, with thousands separated."""
    if pd.isna(value) or not math.isfinite(value):
        return ABSENT
    size = abs(value)
    if size == 0:
        return "0"
    if not 1e-4 <= size < 1e15:
        text = f"{size:.{min(digits, 3) - 1}e}"
    else:
        text = f"{size:,.{max(0, digits - 1 - math.floor(math.log10(size)))}f}"
        text = text.rstrip("0").rstrip(".") if "." in text else text
    return ("−" if value < 0 else "+" if signed else "") + text


def aligned(values: pd.Series, digits: int = 4, *, signed: bool = False) -> list[str]:
    """A column with the same decimals throughout: those that give its largest value `digits` digits."""
    largest = values.abs().max()
    if not 1e-4 <= largest < 1e15:
        return [number(value, digits, signed=signed) for value in values]
    decimals = max(0, digits - 1 - math.floor(math.log10(largest)))
    form = f"{'+' if signed else ''}z,.{decimals}f"
    return [ABSENT if pd.isna(value) else format(value, form).replace("-", "−") for value in values]


def percent(share: Any, decimals: int = 1, *, signed: bool = False) -> str:
    if pd.isna(share) or not math.isfinite(share):
        return ABSENT
    return f"{share:{'+' if signed else ''}z,.{decimals}%}".replace("-", "−")
