"""The keys of a scenario, with their types, defaults and the rules between them."""

import hashlib
import json
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
import pandas as pd
from pydantic import AfterValidator, BaseModel, ConfigDict, Field, PlainValidator

from scgray.io.tables.columns import MAPPABLE_FIELDS
from scgray.io.tables.ids import match_key
from scgray.io.tables.sources import split_sheet
from scgray.model.wording import listed, quoted, suggestion

FORMAT_VERSION = 1
ONE_CLASS = "all"
SOURCE_KEYS = {
    "network": ("links", "demand", "nodes"),
    "leader": ("candidates",),
    "classes": ("demand", "barred"),
}

Location = tuple[str | int, ...]  # such as ("classes", 0, "share")


def _source(value: Any) -> Any:
    if not isinstance(value, Path | pd.DataFrame):
        raise ValueError("should name a file")
    return value


def _name_or_function(*names: str) -> PlainValidator:
    def validate(value: Any) -> Any:
        if not callable(value) and not (isinstance(value, str) and value in names):
            raise ValueError(f"should be one of {listed(names)}")
        return value

    return PlainValidator(validate)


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


Input = Annotated[Any, PlainValidator(_source)]  # an absolute path or a DataFrame
Positive = Annotated[float, Field(gt=0, allow_inf_nan=False)]
NonNegative = Annotated[float, Field(ge=0, allow_inf_nan=False)]


class Keys(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, strict=True)


class NetworkKeys(Keys):
    links: Input
    demand: Input = None
    nodes: Input = None
    demand_scale: Positive = 1.0
    capacity_scale: Positive = 1.0
    time_scale: Positive = 1.0
    toll_factor: NonNegative | None = None
    distance_factor: NonNegative | None = None
    delay: Annotated[Any, _name_or_function("bpr", "conical")] = "bpr"
    conical_alpha: Annotated[float, Field(gt=1, allow_inf_nan=False)] | None = None
    autonomy_gain: NonNegative = 0.0
    drop_unroutable: bool = False
    first_thru_node: Annotated[int, Field(ge=0, lt=2**63)] | None = None
    zones: Literal["zone_id", "node_id"] | None = None
    columns: dict[str, str] = Field(default_factory=dict)
    capacity_per_lane: bool | None = None
    length_unit: Literal["mi", "km", "m", "ft"] | None = None
    speed_unit: Literal["mph", "km/h", "m/s"] | None = None
    matrix: str | None = None
    lookup: str | None = None
    encoding: Annotated[str, AfterValidator(_text_encoding)] | None = None
    decimal: Literal[".", ","] | None = None


class ClassKeys(Keys):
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


class LeaderKeys(Keys):
    kind: Literal["toll", "capacity"]
    candidates: Input
    lower: NonNegative = 0.0
    upper: Annotated[float, Field(ge=0)] = np.inf
    value_of_time: Positive = 1.0
    investment_weight: NonNegative = 1.0
    investment: Literal["quadratic", "linear"] = "quadratic"
    budget: NonNegative | None = None
    per_class: bool = False
    objective: Annotated[Any, _name_or_function("travel_time", "revenue", "mix")] = "travel_time"
    time_weight: NonNegative | None = None
    revenue_weight: NonNegative | None = None

    @property
    def weights(self) -> tuple[float, float]:
        """Of travel time and of revenue."""
        if self.objective == "mix":
            time, revenue = self.time_weight, self.revenue_weight
            return 1.0 if time is None else time, 1.0 if revenue is None else revenue
        return (0.0, 1.0) if self.objective == "revenue" else (1.0, 0.0)


class Scenario(Keys):
    format_version: Annotated[int, Field(ge=1)] = FORMAT_VERSION
    network: NetworkKeys
    leader: LeaderKeys | None = None
    classes: list[ClassKeys] = Field(default_factory=list)

    @property
    def every_class(self) -> list[ClassKeys]:
        return self.classes or [ClassKeys(name=ONE_CLASS)]

    def contradictions(self) -> Iterator[tuple[Location, str]]:
        """Keys that are each valid, but not together."""
        network = self.network
        for field in network.columns:
            if field not in MAPPABLE_FIELDS:
                advice = (
                    suggestion(field, MAPPABLE_FIELDS) or f" The fields are {', '.join(MAPPABLE_FIELDS)}."
                )
                yield ("network", "columns", field), f"is not a known field.{advice}"
        if network.conical_alpha is not None and network.delay != "conical":
            yield ("network", "conical_alpha"), 'applies only with network.delay = "conical".'
        if network.demand is None and any(travellers.demand is None for travellers in self.every_class):
            yield ("network", "demand"), "is missing."
        yield from self._class_contradictions()
        if self.leader:
            yield from ((("leader", key), cause) for key, cause in _leader_contradictions(self.leader))

    def _class_contradictions(self) -> Iterator[tuple[Location, str]]:
        names = set()
        for index, keys in enumerate(self.classes):
            if match_key(keys.name) in names:
                yield ("classes", index, "name"), f"is {quoted(keys.name)}, as another class's is."
            names.add(match_key(keys.name))
            if keys.demand is not None and keys.share is not None:
                yield ("classes", index, "share"), "cannot stand beside the class's own demand. Keep one."
            if keys.demand is None and keys.share is None and len(self.classes) > 1:
                yield ("classes", index, "share"), "is missing. Give the class a share or its own demand."
            if keys.demand is None and keys.matrix is not None:
                yield ("classes", index, "matrix"), "needs the class's own demand file."

    def doubts(self) -> Iterator[tuple[Location, str]]:
        """Keys that may not do what their author expects."""
        shares = [keys.share or 1.0 for keys in self.every_class if keys.demand is None]
        if shares and abs(sum(shares) - 1) > 1e-3:
            yield ("network", "demand"), f"is split into shares that add up to {sum(shares):g}, not 1."
        if not shares and self.network.demand is not None:
            yield ("network", "demand"), "is not used, since every class has its own demand."
        if self.network.autonomy_gain and not any(keys.automated for keys in self.classes):
            yield ("network", "autonomy_gain"), "has no effect, since no class is automated."
        if self.leader and self.leader.kind == "toll":
            for key in sorted(self.leader.model_fields_set & {"investment", "investment_weight"}):
                yield ("leader", key), "has no effect on tolls."

    def checksum(self) -> str:
        """SHA-256 of the settings that differ from their defaults, whatever the inputs are called."""
        tables = [self.network, self.leader, *self.classes]
        return hashlib.sha256(
            json.dumps([_settings(keys) for keys in tables], sort_keys=True).encode()
        ).hexdigest()


def _leader_contradictions(leader: LeaderKeys) -> Iterator[tuple[str, str]]:
    if leader.lower > leader.upper:
        yield "lower", f"is {leader.lower:g}, which exceeds leader.upper, {leader.upper:g}."
    if leader.kind == "capacity" and leader.per_class:
        yield "per_class", "applies only to tolls: capacity serves every class."
    if leader.kind == "capacity" and leader.weights[1] > 0:
        yield "objective", f"is {quoted(leader.objective)}, but only tolls raise revenue."
    if leader.weights == (0, 0):
        yield "time_weight", "and leader.revenue_weight are both 0, which leaves nothing to optimise."
    for key in ("time_weight", "revenue_weight"):
        if getattr(leader, key) is not None and leader.objective != "mix":
            yield key, 'applies only with leader.objective = "mix".'


def _settings(keys: Keys | None) -> dict[str, Any]:
    settings: dict[str, Any] = {}
    for name, value in keys or ():
        if isinstance(value, Path):
            settings[name] = split_sheet(value)[1]
        elif isinstance(value, pd.DataFrame):
            settings[name] = None
        elif callable(value):
            settings[name] = _fingerprint(value)
        elif keys and value != type(keys).model_fields[name].get_default(call_default_factory=True):
            settings[name] = value
    return settings


def _fingerprint(function: Callable[..., Any]) -> list[str]:
    """A function's name, instructions and constants. The values that it captures are out of reach."""
    marks = [getattr(function, "__qualname__", type(function).__qualname__)]
    if code := getattr(function, "__code__", None):
        constants = [value for value in code.co_consts if isinstance(value, int | float | str)]
        marks += [code.co_code.hex(), repr(code.co_names), repr(constants)]
    return marks
