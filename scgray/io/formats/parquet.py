"""Any table as Parquet, with GeoParquet's geometry and coordinate system."""

import json
from dataclasses import replace

from scgray.io import limits
from scgray.io.coordinates import DEGREES
from scgray.io.extras import gis_library
from scgray.io.formats import plain
from scgray.io.tables.layout import Layout
from scgray.io.tables.sources import Document, with_index_as_columns
from scgray.io.tables.table import Table
from scgray.model.errors import InputError
from scgray.model.wording import quoted


def recognises(document: Document, layout: Layout) -> bool:
    return document.start.startswith(b"PAR1") and not document.start[4:5].isalnum()


def read(document: Document, layout: Layout) -> Table:
    arrow = gis_library("pyarrow", f"{document.name}: is a Parquet file, and reading it")
    parquet = gis_library("pyarrow.parquet", f"{document.name}: is a Parquet file, and reading it")
    try:
        with document.path.open("rb") as stream:
            file = parquet.ParquetFile(stream)
            limits.refuse_above(layout.most_rows, file.metadata.num_rows, "rows", document.name)
            frame = with_index_as_columns(file.read(use_pandas_metadata=True).to_pandas())
            geo = json.loads((file.schema_arrow.metadata or {}).get(b"geo", "{}"))
        geometry = geo.get("primary_column")
        crs = geo["columns"][geometry].get("crs", DEGREES) if geometry else None
    except InputError:
        raise
    except (arrow.ArrowException, OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(f"{document.name}: is not a readable Parquet file ({quoted(error)}).") from None
    if geometry and "geometry" not in frame:
        frame = frame.rename(columns={geometry: "geometry"})
    table = plain.read(replace(document, kind="frame", frame=frame), layout)
    table.crs = json.dumps(crs) if isinstance(crs, dict) else crs
    return table
