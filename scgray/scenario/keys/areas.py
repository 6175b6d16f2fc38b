"""The keys of [[areas]]."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Annotated, Any

import pandas as pd
from pydantic import PlainValidator

from scgray.io.tables.ids import match_key
from scgray.model.wording import quoted
from scgray.scenario.keys.leader import node_list
from scgray.scenario.keys.study import Name
from scgray.scenario.keys.types import Input, Keys, Location


def _list_or_table(value: Any) -> Any:
    return value if isinstance(value, Path | pd.DataFrame) else node_list(value)


class AreaKeys(Keys):
    name: Name
    boundary: Input = None
    nodes: Annotated[Any, PlainValidator(_list_or_table)] = None


def area_contradictions(areas: Sequence[AreaKeys]) -> Iterator[tuple[Location, str]]:
    names = [match_key(keys.name) for keys in areas]
    for at, keys in enumerate(areas):
        if names[at] in names[:at]:
            yield ("areas", at, "name"), f"is {quoted(keys.name)}, as another area's is."
        if (keys.boundary is None) == (keys.nodes is None):
            yield ("areas", at), "needs either a boundary or nodes, and not both."
