"""The ways to split a document into rows of cells: one per separator, or one per worksheet."""

import csv
import warnings
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import islice
from typing import Any

from scgray.io import limits
from scgray.io.tables.cells import Row, plain
from scgray.io.tables.sources import Document
from scgray.io.tables.text import lines
from scgray.model.errors import InputError
from scgray.model.wording import listed, quoted

SPACES = " "
_HEAD_ROWS = 50  # how far down a header may stand


@dataclass(eq=False)
class Sheet:
    name: str  # for messages
    rows: Callable[[], Iterator[Row]]
    separator: str = ""
    title: str = ""  # of a worksheet

    @cached_property
    def head(self) -> list[Row]:
        """The first filled rows, trimmed, without their trailing empty cells."""
        head: list[Row] = []
        with suppress(_BadQuotes):  # this may be the wrong separator
            for line, row in islice(self.rows(), _HEAD_ROWS):
                cells = [plain(cell) for cell in row]
                while cells and cells[-1] == "":
                    cells.pop()
                if cells:
                    head.append((line, cells))
        return head

    def rows_below(self, header_line: int) -> Iterator[Row]:
        rows = self.rows()
        next(line for line, _ in rows if line == header_line)
        return rows


class _BadQuotes(InputError):
    pass


@contextmanager
def open_sheets(document: Document) -> Iterator[list[Sheet]]:
    if document.kind == "text":
        yield [
            *(Sheet(document.name, partial(_delimited, document, mark), mark) for mark in ",;\t|"),
            Sheet(document.name, partial(_spaced, document.text), SPACES),
        ]
        return
    import openpyxl

    with document.path.open("rb") as file, warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # about styles and extensions
        with _workbook_errors(document):
            unpacked = sum(member.file_size for member in zipfile.ZipFile(file).infolist())
            limits.refuse_above(limits.FILE_BYTES, unpacked, "bytes when unpacked", document.name)
            worksheets = openpyxl.load_workbook(file, read_only=True, data_only=True).worksheets
        titles = [sheet.title for sheet in worksheets]
        if document.sheet is not None:
            worksheets = [sheet for sheet in worksheets if sheet.title.lower() == document.sheet.lower()]
        if not worksheets:
            raise InputError(
                f"{document.name}: has no sheet {quoted(document.sheet)}, only {listed(titles)}."
            )
        yield [
            Sheet(f"{document.name}#{sheet.title}", partial(_worksheet, document, sheet), title=sheet.title)
            for sheet in worksheets
        ]


def _delimited(document: Document, separator: str) -> Iterator[Row]:
    csv.field_size_limit(max(csv.field_size_limit(), 2**26))  # a link's geometry can be long
    reader = csv.reader(lines(document.text), delimiter=separator, skipinitialspace=True, strict=True)
    line = 1
    try:
        for row in reader:
            yield line, row
            line = reader.line_num + 1
    except csv.Error:
        raise _BadQuotes(
            f"{document.name}, line {line}: a quotation mark is not closed, or text follows the closing one."
        ) from None


def _spaced(text: str) -> Iterator[Row]:
    return enumerate((line.split() for line in lines(text)), start=1)


def _worksheet(document: Document, worksheet: Any) -> Iterator[Row]:
    worksheet.reset_dimensions()  # the declared size can be wrong
    with _workbook_errors(document):
        for line, row in enumerate(worksheet.iter_rows(values_only=True), start=1):
            limits.refuse_above(limits.LINKS, line, "rows", document.name)
            yield line, [plain(cell) for cell in row]


@contextmanager
def _workbook_errors(document: Document) -> Iterator[None]:
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:  # a damaged workbook fails in zipfile, zlib, the XML parser or openpyxl
        raise InputError(
            f"{document.name}: is not a readable xlsx workbook ({quoted(error)}). Save it as xlsx or CSV."
        ) from None
