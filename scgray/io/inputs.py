"""Read any input as a table. A new format is a module in `formats/` and a line in `FORMATS`."""

from typing import Protocol

from scgray.io.formats import foreign, geojson, layers, omx, parquet, plain, tntp
from scgray.io.tables.layout import Layout
from scgray.io.tables.sources import Document, Reading, Source, open_document
from scgray.io.tables.table import Table
from scgray.model.errors import InputError


class Format(Protocol):
    def recognises(self, document: Document, layout: Layout) -> bool:
        """Whether the document is in this format, going by its `start` or its `text`."""

    def read(self, document: Document, layout: Layout) -> Table:
        """The layout's fields. `reader.read_table` finds them in a document that holds a DataFrame."""


# The first that recognises a document reads it, so binary formats stand before those that look at text.
FORMATS: tuple[Format, ...] = (
    omx,
    parquet,
    layers,
    foreign,
    geojson,
    tntp,
    plain,
)


def read_input(source: Source, key: str, layout: Layout, reading: Reading) -> Table:
    """The table that the scenario gives under `key`, such as "network.links"."""
    document = open_document(source, key, reading)
    format = next(format for format in FORMATS if format.recognises(document, layout))
    if reading.matrix is not None and format is not omx:
        raise InputError(
            f"{document.name}: is not an OMX file, so {key.removesuffix('demand')}matrix does not apply."
        )
    return format.read(document, layout)
