"""Skims as an Open Matrix (OMX) file, which demand models read."""

import io
from collections.abc import Iterable

import numpy as np
import pandas as pd

from scgray.io.tables.ids import sorted_distinct

SKIMS_FILE = "route_skims.omx"
_KEYS = ("period", "class", "origin", "destination")


def omx_bytes(skims: pd.DataFrame, zone_ids: Iterable[str] = ()) -> bytes:
    """A matrix per measure, period and class, such as time_peak_trucks. NaN means no route; the diagonal is 0."""
    import h5py  # slow to import

    zones = pd.Index(sorted_distinct([*zone_ids, *skims["origin"].unique(), *skims["destination"].unique()]))
    parts = [name for name in _KEYS[:2] if name in skims]
    with h5py.File(buffer := io.BytesIO(), "w") as file:
        file.attrs["OMX_VERSION"] = np.bytes_("0.2")
        file.attrs["SHAPE"] = np.array([len(zones)] * 2, np.int32)
        file.create_group("lookup")["zone"] = _labels(zones)
        data = file.create_group("data")
        for names, rows in skims.groupby(parts, sort=False) if parts else [((), skims)]:
            cells = zones.get_indexer(rows["origin"]), zones.get_indexer(rows["destination"])
            for measure in skims.columns.difference(_KEYS, sort=False):
                matrix = np.full((len(zones), len(zones)), 0.0 if measure == "trips" else np.nan)
                np.fill_diagonal(matrix, 0.0)
                matrix[cells] = rows[measure]
                name = "_".join([measure, *names]).replace("/", "-")
                while name in data:  # names that differ only in their slashes and underscores
                    name += "_"
                data.create_dataset(name, data=matrix, compression="gzip", compression_opts=1, shuffle=True)
    return buffer.getvalue()


def _labels(zones: pd.Index) -> np.ndarray:
    """Whole numbers where the ids are such, as most readers need."""
    if all(zone.isascii() and zone.isdigit() and len(zone) < 10 and zone == str(int(zone)) for zone in zones):
        return np.array([int(zone) for zone in zones], np.int32)
    return np.array([zone.encode() for zone in zones])
