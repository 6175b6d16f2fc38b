"""The keys of a campaign's plan."""

from typing import Annotated, Any

from pydantic import BeforeValidator, ConfigDict, Field

from scgray.scenario.keys.study import Name
from scgray.scenario.keys.types import Keys
from scgray.scenario.keys.variation import BASE, VariationKeys


class LimitKeys(Keys):
    max_iter: Annotated[int, Field(ge=1)] | None = None
    max_evals: Annotated[int, Field(ge=1)] | None = None
    time_limit: Annotated[float, Field(ge=0, allow_inf_nan=False)] | None = None


class MethodKeys(LimitKeys):
    """Any other key is an option of the method, and is checked with it."""

    model_config = ConfigDict(extra="allow")

    name: Name | None = None  # the method's by default
    method: Any = None  # its name by default
    start: Any = "zero"
    after: Name | None = None  # an earlier one of [[methods]], whose answer is the start
    scenarios: Annotated[list[str], Field(min_length=1)] | None = None  # the names of those that it is for


def _as_table(method: Any) -> Any:
    return method if isinstance(method, dict) else {"method": method}


class PlanKeys(LimitKeys):
    format_version: Annotated[int, Field(ge=1)] = 1
    scenarios: Annotated[list[Any], Field(min_length=1)]
    seeds: Annotated[list[Annotated[int, Field(ge=0, lt=2**63)]], Field(min_length=1)] = Field(default=[0])
    methods: Annotated[list[Annotated[MethodKeys, BeforeValidator(_as_table)]], Field(min_length=1)] = Field(
        default=[MethodKeys(method="auto")]
    )
    variations: list[VariationKeys] = Field(default=[BASE])
