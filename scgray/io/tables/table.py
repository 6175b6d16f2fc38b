"""A table's columns as checked ids and numbers, with each fault traced to its line."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from scgray.io.findings import EXAMPLES_SHOWN, Findings
from scgray.io.tables.cells import Cells
from scgray.io.tables.csv_output import unescape
from scgray.io.tables.ids import MISSING, Ids, labels
from scgray.io.tables.layout import REVERSE, simplified
from scgray.io.tables.metadata import Metadata
from scgray.io.tables.numbers import find_decimal_mark, to_floats
from scgray.io.tables.sources import Document
from scgray.model.arrays import Bools, Floats, Ints
from scgray.model.wording import counted, quoted

Cause = Callable[[int], str]  # what is wrong with a row

_TRUTH = {
    **dict.fromkeys(["true", "t", "yes", "y", "1", "1.0"], 1),
    **dict.fromkeys(["false", "f", "no", "n", "0", "0.0"], 0),
}


@dataclass(eq=False)
class Table:
    document: Document
    name: str  # of the file, with the sheet or matrix
    lines: Ints  # [row] its line in the file, or its row in the sheet, matrix or DataFrame
    columns: dict[str, Cells]  # by field
    number_fields: Collection[str] = ()
    headers: dict[str, str] = field(default_factory=dict)  # field: its name in the file
    separator: str = ""
    declared: dict[str, tuple[int, str]] = field(default_factory=dict)  # see `Metadata`
    unused: list[str] = field(default_factory=list)  # the names of the other columns
    crs: str | None = None  # the coordinate system that the file declares
    layers: Sequence[str] = ()  # of a file that holds several tables
    # [row] its row before `select`, which may have repeated it
    origins: Ints | None = None
    decimal: str | None = None
    spare: dict[str, Callable[[], Cells]] = field(default_factory=dict)  # the unused columns, until `select`

    def __len__(self) -> int:
        return len(self.lines)

    def __contains__(self, field: str) -> bool:
        return field in self.columns

    @property
    def findings(self) -> Findings:
        return self.document.reading.findings

    @property
    def metadata(self) -> Metadata:
        return Metadata(self.document, self.declared)

    @property
    def rows(self) -> Ints:
        """[row] its row in the table as it was read."""
        return np.arange(len(self)) if self.origins is None else self.origins

    def select(self, rows: Bools | Ints) -> "Table":
        is_whole = np.array_equal(np.arange(len(self))[rows], np.arange(len(self)))
        return replace(
            self,
            lines=self.lines[rows],
            columns={
                field: cells if is_whole else cells.select(rows) for field, cells in self.columns.items()
            },
            headers=dict(self.headers),
            origins=self.rows[rows],
            decimal=self._decimal_mark,
            spare={},
        )

    def can_take(self, *names: str) -> str | None:
        """The unused column that has the first of these names."""
        spare = {simplified(header): header for header in reversed(self.spare)}
        return next((spare[name] for name in map(simplified, names) if name in spare), None)

    def take(self, field: str, *names: str, numeric: bool = False) -> bool:
        """Read an unused column after all, if there is one, for a name that has a meaning only in some tables."""
        if (header := self.can_take(*names)) is None:
            return False
        used = self.findings.columns.get(self.document.key, {}).get("used", {})
        self.unused += [self.headers[field]] if field in self.headers else []
        self.unused.remove(header)
        self.columns[field] = self.spare.pop(header)().without_gaps()
        self.headers[field] = used[field] = header
        if numeric:  # it may be the only column that shows the decimal mark
            self.number_fields = [*self.number_fields, field]
            vars(self).pop("_decimal_mark", None)
        self.findings.unread.columns.get(self.name, {}).pop(header.strip(), None)
        return True

    def set_aside(self, field: str) -> None:
        """Count a field's columns as unused after all."""
        used = self.findings.columns.get(self.document.key, {}).get("used", {})
        for side in (field, field + REVERSE):
            self.columns.pop(side, None)
            self.headers.pop(side, None)
            if side in used:
                self.unused.append(used.pop(side))

    def line(self, row: int) -> str:
        return f"{'line' if self.document.kind == 'text' else 'row'} {self.lines[row]}"

    def place(self, row: int) -> str:
        return f"{self.name}, {self.line(row)}"

    def reject(self, faulty: Bools, cause: Cause) -> None:
        for message in self._messages(faulty, cause, EXAMPLES_SHOWN):
            self.findings.error(message)

    def caution(self, suspect: Bools, cause: Cause) -> None:
        for message in self._messages(suspect, cause, 1):
            self.findings.warn(message)

    def _messages(self, selected: Bools, cause: Cause, most: int) -> list[str]:
        rows = np.flatnonzero(selected)
        if self.origins is not None:
            rows = rows[np.diff(self.origins[rows], prepend=-1) != 0]
        messages = [f"{self.place(row)}: {cause(row)}" for row in rows[:most]]
        if len(rows) > most:
            messages[-1] += f" The same goes for {counted(len(rows) - most, 'more row')}."
        return messages

    def given(self, field: str) -> Bools:
        """[row] whether the column exists and the cell is filled."""
        return ~self.columns[field].blank if field in self else np.zeros(len(self), dtype=bool)

    def ids(self, field: str, required: bool = False) -> Ids:
        if field not in self:
            return Ids(np.full(len(self), MISSING, dtype=np.int32), labels([]))
        ids = Ids.of(self.columns[field])
        if self.document.kind == "text":
            ids = Ids(ids.codes, labels([unescape(name) if name[0] == "'" else name for name in ids.names]))
        if required:
            self.reject(~ids.given, lambda _: f"{self.title(field)} is empty.")
        if self.document.guessed_encoding:
            self._show_guess(ids)
        return ids

    def flags(self, field: str, default: bool) -> Bools:
        words = self.ids(field)
        truth = words.per_row(np.array([_TRUTH.get(word.lower(), MISSING) for word in words.names]))
        self.reject(
            words.given & (truth == MISSING),
            lambda row: f"{self.title(field)} is {quoted(words[row])}, and must be true or false.",
        )
        return np.where(truth == MISSING, default, truth == 1)

    def numbers(
        self,
        field: str,
        default: float | None = None,
        *,
        where: Bools | None = None,
        signed: bool = False,
        unbounded: bool = False,
    ) -> Floats:
        """[row] the number, or NaN after an error. Without a default, empty cells are errors.

        Only the rows in `where` are checked.
        """
        if field not in self:
            return np.full(len(self), np.nan if default is None else default)
        cells, title = self.columns[field], self.title(field)
        numbers, blank = to_floats(cells, self._decimal_mark), cells.blank
        style = " with a decimal comma, as the others are" if self._decimal_mark == "," else ""
        faults = {
            f"is not a number{style}": np.isnan(numbers) & ~blank,
            "is not finite. Write a large number, or remove the row": np.isinf(numbers) & (not unbounded),
            "is negative": (numbers < 0) & (not signed),
        }
        checked = np.ones(len(self), dtype=bool) if where is None else where
        for fault, faulty in faults.items():
            self._reject_value(field, faulty & checked, fault)
            numbers[faulty] = np.nan
            checked = checked & ~faulty
        if default is None:
            self.reject(blank & checked, lambda _: f"{title} is empty.")
        else:
            numbers[blank] = default
        return numbers

    def unchecked_numbers(self, field: str) -> Floats:
        """[row] the number, or NaN, for a look at a column whose faults are reported elsewhere or not at all."""
        return (
            to_floats(self.columns[field], self._decimal_mark)
            if field in self
            else np.full(len(self), np.nan)
        )

    def _reject_value(self, field: str, faulty: Bools, fault: str) -> None:
        self.reject(faulty, lambda row: f"{self.title(field)} {quoted(self.columns[field][row])} {fault}.")

    def title(self, field: str) -> str:
        header = self.headers.get(field, "")
        return header if header and header.isprintable() else field

    @cached_property
    def _decimal_mark(self) -> str:
        if self.decimal:
            return self.decimal
        columns = [self.columns[field] for field in self.number_fields if field in self]
        found = find_decimal_mark(columns, point_is_usual=self.separator not in (";", "\t"))
        mark = found.mark or self.document.reading.decimal
        if mark:
            return mark
        row = min(
            int(np.argmax(matches))
            for cells in columns
            if cells.values.dtype == object
            and (matches := (cells.values == found.doubtful)[cells.codes]).any()
        )
        doubt = f"{self.place(row)}: in {quoted(found.doubtful)} the mark may set off decimals or thousands."
        remedy = 'Set network.decimal to "." or ",".'
        if self.separator == "\t" and "." in found.doubtful:
            self.findings.warn(f"{doubt} It is read as a decimal point. {remedy}")
        else:
            self.findings.error(f"{doubt} {remedy}")
        return "."

    def _show_guess(self, ids: Ids) -> None:
        """A guessed code page matters only where it decides how an id is spelled."""
        example = next((name for name in ids.names if not name.isascii()), None)
        start = f"{self.name}: declares no encoding, and was read as {self.document.guessed_encoding}"
        if example and not any(message.startswith(start) for message in self.findings.warnings):
            self.findings.warn(
                f"{start}, which gives ids such as {quoted(example)}. Set network.encoding to confirm or "
                "correct that."
            )
