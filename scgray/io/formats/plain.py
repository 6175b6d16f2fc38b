"""Delimited text, workbooks and DataFrames: a row per item, or for demand also a labelled matrix."""

from scgray.io.formats.matrices import read_matrix
from scgray.io.tables.layout import Layout
from scgray.io.tables.reader import MissingColumns, read_table
from scgray.io.tables.sources import Document
from scgray.io.tables.table import Table
from scgray.model.errors import InputError


def recognises(document: Document, layout: Layout) -> bool:
    return True


def read(document: Document, layout: Layout) -> Table:
    try:
        return read_table(document, layout)
    except MissingColumns as error:
        if layout.role != "demand":
            raise
        table = read_matrix(document)
        if table is None:
            raise InputError(f"{error} A matrix needs zone labels in its first row and column.") from None
        return table
