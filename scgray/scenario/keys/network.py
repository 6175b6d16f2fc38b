"""The keys of [network] and [[classes]]."""

from math import inf
from numbers import Real
from typing import Annotated, Any, Literal

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    PlainValidator,
    ValidatorFunctionWrapHandler,
    WrapValidator,
)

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


def _by_facility(value: Any) -> Any:
    numbers = list(value.values()) if isinstance(value, dict) else [value]
    if not numbers or not all(
        isinstance(n, Real) and not isinstance(n, bool) and 0 < float(n) < inf for n in numbers
    ):
        raise ValueError("should be a number above 0, or one for each facility type, as in { primary = 50 }")
    return {str(name): float(n) for name, n in value.items()} if isinstance(value, dict) else float(value)


def _short_unit(name: Any) -> Any:
    return {"seconds": "s", "minutes": "min", "hours": "h"}.get(name, name) if isinstance(name, str) else name


def _lookups(value: Any) -> Any:
    names = value if isinstance(value, list) and len(value) == 2 else [value]
    if not all(isinstance(name, str) for name in names):
        raise ValueError("should be a name, or a list of the rows' lookup and the columns'")
    return value


def _input_or_false(value: Any, validate: ValidatorFunctionWrapHandler) -> Any:
    return value if value is False else validate(value)


ByFacility = Annotated[Any, PlainValidator(_by_facility)]  # a number, or {facility type: number}


class NetworkKeys(NetworkStudyKeys):
    links: Input
    demand: Input = None
    nodes: Input = None
    turns: Annotated[Input, WrapValidator(_input_or_false)] = None
    unlisted_turns: Literal["allowed", "banned"] | None = None
    u_turns: bool = True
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
    cross_zones: bool | None = None
    zones: Literal["zone_id", "node_id"] | None = None
    columns: dict[str, str] = Field(default_factory=dict)
    ignore_columns: list[str] = Field(default_factory=list)
    capacity_per_lane: bool | None = None
    default_capacity: ByFacility = None
    default_speed: ByFacility = None
    crs: str | None = None
    length_unit: Literal["mi", "km", "m", "ft"] | None = None
    speed_unit: Literal["mph", "km/h", "m/s"] | None = None
    time_unit: Annotated[Literal["s", "min", "h"], BeforeValidator(_short_unit)] | None = (
        None  # after time_scale
    )
    matrix: str | None = None
    matrix_rows: Literal["origins", "destinations"] | None = None
    lookup: Annotated[Any, PlainValidator(_lookups)] = None
    encoding: Annotated[str, AfterValidator(_text_encoding)] | None = None
    decimal: Literal[".", ","] | None = None


class ClassKeys(ClassStudyKeys):
    name: Annotated[str, AfterValidator(_class_name)]
    demand: Input = None
    matrix: str | None = None
    share: Annotated[float, Field(gt=0, le=1)] | None = None
    value_of_time: Positive | None = None
    pce: Positive = 1.0
    pays: NonNegative = 1.0
    barred: Input = None
    use: Annotated[str, AfterValidator(_class_name)] | None = None
    automated: bool = False
    toll_factor: NonNegative | None = None
    distance_factor: NonNegative | None = None
