"""The kinds of value that a key takes."""

from collections.abc import Collection
from pathlib import Path
from typing import Annotated, Any

import pandas as pd
from pydantic import BaseModel, ConfigDict, Field, PlainValidator

from scgray.model.wording import listed

Location = tuple[str | int, ...]  # such as ("classes", 0, "share")
EVERY_LINK = "all"  # as leader.candidates


def source(value: Any) -> Any:
    if not isinstance(value, Path | pd.DataFrame):
        raise ValueError("should name a file")
    return value


def name_or_function(*names: str, also: Collection[str] = ()) -> PlainValidator:
    """`also` is a table of further names, which may grow later."""

    def validate(value: Any) -> Any:
        if not callable(value) and not (isinstance(value, str) and value in (*names, *also)):
            raise ValueError(f"should be one of {listed((*names, *also))}")
        return value

    return PlainValidator(validate)


Input = Annotated[Any, PlainValidator(source)]  # an absolute path or a DataFrame
Positive = Annotated[float, Field(gt=0, allow_inf_nan=False)]
NonNegative = Annotated[float, Field(ge=0, allow_inf_nan=False)]


class Keys(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, strict=True)
