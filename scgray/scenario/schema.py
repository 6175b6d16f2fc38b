"""The keys of a scenario, with their types, defaults and the rules between them."""

import hashlib
import json
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Annotated, Any, get_args, get_origin

import pandas as pd
from pydantic import Field

from scgray.io.tables.columns import MAPPABLE_FIELDS
from scgray.io.tables.ids import match_key
from scgray.io.tables.sources import split_sheet
from scgray.model.wording import quoted, suggestion
from scgray.scenario.keys.appraisal import AppraisalKeys, ForecastKeys, variation_contradictions
from scgray.scenario.keys.areas import AreaKeys, area_contradictions
from scgray.scenario.keys.leader import LeaderKeys, leader_contradictions
from scgray.scenario.keys.network import ClassKeys, NetworkKeys
from scgray.scenario.keys.requirement import RequirementKeys, requirement_contradictions
from scgray.scenario.keys.study import LABELS, PeriodKeys
from scgray.scenario.keys.study_rules import elastic_contradictions, period_contradictions
from scgray.scenario.keys.types import Keys, Location
from scgray.scenario.keys.uncertainty import UncertaintyKeys

FORMAT_VERSION = 1
ONE_CLASS = "all"
_MOST_PAID = 9.0  # more is likely to be a percentage
_ONLY_APPRAISED = ("variations", "appraisal")  # they change no search, so one may resume after an edit
SOURCE_KEYS = {
    "network": ("links", "demand", "nodes", "turns", "co2"),
    "leader": ("candidates",),
    "classes": ("demand", "barred", "co2"),
    "periods": ("demand",),
    "requirements": ("links",),
    "areas": ("boundary", "nodes"),
}


class Scenario(Keys):
    format_version: Annotated[int, Field(ge=1)] = FORMAT_VERSION
    network: NetworkKeys
    leader: LeaderKeys | None = None
    classes: list[ClassKeys] = Field(default_factory=list)
    periods: list[PeriodKeys] = Field(default_factory=list)
    requirements: list[RequirementKeys] = Field(default_factory=list)
    areas: list[AreaKeys] = Field(default_factory=list)
    variations: list[ForecastKeys] = Field(default_factory=list)
    appraisal: AppraisalKeys | None = None
    uncertainty: UncertaintyKeys | None = None

    @property
    def every_class(self) -> list[ClassKeys]:
        return self.classes or [ClassKeys(name=ONE_CLASS)]

    @property
    def elasticities(self) -> list[float]:
        """[class]"""
        shared = self.network.elasticity
        return [shared if keys.elasticity is None else keys.elasticity for keys in self.every_class]

    @property
    def is_elastic(self) -> bool:
        return self.network.demand_function != "exponential" or any(self.elasticities)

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
        in_periods = self.periods and all(keys.demand is not None for keys in self.periods)
        if (
            network.demand is None
            and not in_periods
            and any(travellers.demand is None for travellers in self.every_class)
        ):
            yield ("network", "demand"), "is missing."
        yield from self._class_contradictions()
        yield from area_contradictions(self.areas)
        yield from period_contradictions(self.periods, network, self.classes, self.leader)
        yield from requirement_contradictions(self.requirements)
        if self.uncertainty and not self.uncertainty.model_fields_set - {"draws"}:
            yield ("uncertainty",), "needs a range for demand or value_of_time, such as demand = [0.8, 1.2]."
        yield from variation_contradictions(self.variations, TABLES)
        if self.is_elastic:
            yield from elastic_contradictions(network, self.classes)
        if self.leader:
            yield from ((("leader", key), cause) for key, cause in leader_contradictions(self.leader))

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
        for index, keys in enumerate(self.classes):
            if keys.pays > _MOST_PAID:
                yield ("classes", index, "pays"), f"makes it pay {keys.pays:g} times each toll. Half is 0.5."
        if self.classes and not any(keys.pays for keys in self.classes):
            yield ("classes", 0, "pays"), "is 0, as every class's is, so no toll changes anything."
        if self.network.autonomy_gain and not any(keys.automated for keys in self.classes):
            yield ("network", "autonomy_gain"), "has no effect, since no class is automated."
        if self.leader and self.leader.sets_tolls:
            for key in sorted(self.leader.model_fields_set & {"investment", "investment_weight"}):
                yield ("leader", key), "has no effect on tolls."

    def checksum(self) -> str:
        """SHA-256 of the settings that differ from their defaults, whatever the inputs are called."""
        tables: list[Keys | None] = []
        for name in (name for name in TABLES if name not in _ONLY_APPRAISED):
            given = getattr(self, name)
            # A table that a scenario does not use leaves its checksum as it is.
            tables += given if name in LISTS else [given] if given or name == "leader" else []
        return hashlib.sha256(
            json.dumps([_settings(keys) for keys in tables], sort_keys=True).encode()
        ).hexdigest()


def _keys_in(annotation: Any) -> type[Keys] | None:
    kinds = (annotation, *get_args(annotation))
    return next((kind for kind in kinds if isinstance(kind, type) and issubclass(kind, Keys)), None)


TABLES = {name: keys for name, field in Scenario.model_fields.items() if (keys := _keys_in(field.annotation))}
LISTS = tuple(name for name in TABLES if get_origin(Scenario.model_fields[name].annotation) is list)


def _settings(keys: Keys | None) -> dict[str, Any]:
    settings: dict[str, Any] = {}
    for name, value in keys or ():
        if name in LABELS:
            continue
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
