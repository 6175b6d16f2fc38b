"""A sweep's curves as TensorBoard's event files."""

import struct

import pandas as pd
from tensorboardX.proto.event_pb2 import Event
from tensorboardX.proto.summary_pb2 import Summary
from tensorboardX.record_writer import masked_crc32c

from scgray.runs.storage.folder import TENSORBOARD


def event_files(curves: pd.DataFrame, trials: pd.DataFrame) -> dict[str, bytes]:
    """A folder for each trial, with the method's `estimate` by iteration and the true `objective` at its end."""
    files, ends = {}, trials.set_index("trial")
    for trial, curve in curves[curves["trial"].isin(ends.index)].groupby("trial"):
        end = ends.loc[trial]
        events = [
            Event(file_version="brain.Event:2"),
            *(_scalar("estimate", row.iteration, row.seconds, row.estimate) for row in curve.itertuples()),
            _scalar("objective", end["iterations"], end["seconds"], end["objective"]),
        ]
        files[f"{TENSORBOARD}/trial-{trial}/events.out.tfevents.scgray"] = b"".join(map(_record, events))
    return files


def _scalar(tag: str, step: int, seconds: float, value: float) -> Event:
    summary = Summary(value=[Summary.Value(tag=tag, simple_value=value)])
    return Event(step=int(step), wall_time=seconds, summary=summary)


def _record(event: Event) -> bytes:
    """TFRecord's frame: the length and then the data, each with its checksum."""
    data = event.SerializeToString()
    return b"".join(
        part + struct.pack("<I", masked_crc32c(part)) for part in (struct.pack("<Q", len(data)), data)
    )
