"""The keys of a pricing study: trips that respond, periods, and the units that reports show."""

from typing import Annotated

from pydantic import AfterValidator, Field

from scgray.scenario.keys.types import Input, Keys, NonNegative, Positive


def _elasticity(value: float) -> float:
    if value > 0:
        raise ValueError(f"should be 0 or negative, such as {-value:g}, since trips fall as cost rises")
    return value


def _name(name: str) -> str:
    if not name.strip():
        raise ValueError("should not be empty")
    return name.strip()


Elasticity = Annotated[float, Field(allow_inf_nan=False), AfterValidator(_elasticity)]
Name = Annotated[str, AfterValidator(_name)]
LABELS = ("currency",)  # keys that change no figure


class NetworkStudyKeys(Keys):
    """Part of [network]."""

    elasticity: Elasticity = 0.0
    demand_function: str = "exponential"  # of `DEMAND_FUNCTIONS`
    co2: Input = None


class ClassStudyKeys(Keys):
    """Part of each of [[classes]]."""

    elasticity: Elasticity | None = None
    co2: Input = None


class LeaderStudyKeys(Keys):
    """Part of [leader]."""

    per_period: bool = False
    currency: Name | None = None
    co2_price: NonNegative | None = None


class PeriodKeys(Keys):
    name: Name
    demand: Input = None
    matrix: str | None = None
    demand_scale: Positive = 1.0
    capacity_scale: Positive = 1.0
    weight: Positive = 1.0
