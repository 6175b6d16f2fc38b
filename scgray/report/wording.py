"""Digits and lists as a reader wants them. A figure on the page goes through its `Unit`."""

import math
from collections.abc import Sequence
from typing import Any

import pandas as pd

ABSENT = "–"


def number(value: Any, digits: int = 4, *, signed: bool = False) -> str:
    """At least `digits` significant digits, with thousands separated."""
    if pd.isna(value) or not math.isfinite(value):
        return ABSENT
    if value and not 1e-4 <= abs(value) < 1e15:
        return ("−" if value < 0 else "+" if signed else "") + f"{abs(value):.{min(digits, 3) - 1}e}"
    text = fixed(value, decimals_for(abs(value), digits), signed=signed)
    return text.rstrip("0").rstrip(".") if "." in text else text


def decimals_for(size: float, digits: int) -> int:
    return max(0, digits - 1 - math.floor(math.log10(size))) if size >= 1e-4 else 0


def fixed(value: float, decimals: int, *, signed: bool = False) -> str:
    """What rounds to zero has no sign."""
    text = f"{abs(value):,.{decimals}f}"
    return ("" if not text.strip("0.") else "−" if value < 0 else "+" if signed else "") + text


def joined(names: Sequence[str], most: int = 4) -> str:
    """As in "a, b and c", or "a, b, c and 7 more"."""
    if len(names) > most:
        names = [*names[: most - 1], f"{len(names) - most + 1:,} more"]
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))
