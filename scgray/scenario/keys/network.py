"""The keys of [network] and [[classes]]."""

from typing import Annotated, Any, Literal

from pydantic import AfterValidator, Field

from scgray.scenario.keys.study import ClassStudyKeys, NetworkStudyKeys
from scgray.scenario.keys.types import Input, NonNegative, Positive, name_or_function


def _text_encoding(name: str) -> str:
    try:
        "a".encode(name)
    except (LookupError, ValueError):
        raise ValueError("should be the name of an encoding, such as 'cp1252'") from None
    return name


def _class_name(name: str) -> str:
    if not name.strip():
        raise ValueError("should not be empty")
    return name.strip()


class NetworkKeys(NetworkStudyKeys):
    links: Input
    demand: Input = None
    nodes: Input = None
    demand_scale: Positive = 1.0
    capacity_scale: Positive = 1.0
    time_scale: Positive = 1.0
    toll_factor: NonNegative | None = None
    distance_factor: NonNegative | None = None
    delay: Annotated[Any, name_or_function("bpr", "conical")] = "bpr"
    conical_alpha: Annotated[float, Field(gt=1, allow_inf_nan=False)] | None = None
    autonomy_gain: NonNegative = 0.0
    drop_unroutable: bool = False
    first_thru_node: Annotated[int, Field(ge=0, lt=2**63)] | None = None
    zones: Literal["zone_id", "node_id"] | None = None
    columns: dict[str, str] = Field(default_factory=dict)
    capacity_per_lane: bool | None = None
    length_unit: Literal["mi", "km", "m", "ft"] | None = None
    speed_unit: Literal["mph", "km/h", "m/s"] | None = None
    time_unit: Literal["s", "min", "h"] | None = None  # after time_scale
    matrix: str | None = None
    lookup: str | None = None
    encoding: Annotated[str, AfterValidator(_text_encoding)] | None = None
    decimal: Literal[".", ","] | None = None


class ClassKeys(ClassStudyKeys):
    name: Annotated[str, AfterValidator(_class_name)]
    demand: Input = None
    matrix: str | None = None
    share: Annotated[float, Field(gt=0, le=1)] | None = None
    value_of_time: Positive | None = None
    pce: Positive = 1.0
    barred: Input = None
    automated: bool = False
    toll_factor: NonNegative | None = None
    distance_factor: NonNegative | None = None
