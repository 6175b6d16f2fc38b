"""What a file says about itself, such as TNTP's `<KEY> value` lines."""

from dataclasses import dataclass, field

import numpy as np

from scgray.io.tables.numbers import to_float
from scgray.io.tables.sources import Document
from scgray.model.wording import quoted


@dataclass(frozen=True)
class Metadata:
    document: Document
    entries: dict[str, tuple[int, str]] = field(default_factory=dict)  # key: line, value

    def place(self, key: str) -> str:
        return f"{self.document.name}, line {self.entries[key][0]}"

    def number(self, key: str) -> float | None:
        """A value that changes the result, and so must be readable."""
        text = self.entries.get(key, (0, ""))[1]
        if not text:
            return None
        if not 0 <= (number := to_float(text.split()[0])) < np.inf:
            self.document.reading.findings.error(
                f"{self.place(key)}: <{key}> is {quoted(text)}, and must be a number, 0 or more."
            )
            return None
        return number

    def compare(self, key: str, *actual: float, tolerance: float = 0.0) -> None:
        """Warn unless a declared count agrees with one of the ways to count. The first is shown."""
        text = self.entries.get(key, (0, ""))[1]
        if text and not any(abs(to_float(text.split()[0]) - count) <= tolerance for count in actual):
            self.document.reading.findings.warn(
                f"{self.place(key)}: <{key}> is {quoted(text)}, but the file has {actual[0]:,.10g}. "
                "Is it complete?"
            )
