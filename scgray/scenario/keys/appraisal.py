"""The keys that only `appraise` reads: a scenario's own [[variations]], and [appraisal]."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Annotated, Any

from pydantic import AfterValidator, Field

from scgray.model.wording import quoted, suggestion
from scgray.scenario.keys.types import Keys, Location, NonNegative, Positive
from scgray.scenario.keys.variation import OVERRIDES, VariationKeys

Year = Annotated[int, Field(ge=0, le=9999)]


def _rate(rate: float) -> float:
    if rate >= 1:
        raise ValueError(f"should be a fraction, such as {rate / 100:g} for {rate:g}%")
    return rate


class ForecastKeys(VariationKeys):
    year: Year | None = None


class AppraisalKeys(Keys):
    discount_rate: Annotated[NonNegative, AfterValidator(_rate)]
    opening_year: Year
    years: Annotated[int, Field(ge=1, le=500)]
    days_per_year: Positive
    # Money in the opening year, by option.
    costs: dict[str, NonNegative] = Field(default_factory=dict)


def variation_contradictions(
    variations: Sequence[ForecastKeys], tables: Mapping[str, type[Keys]]
) -> Iterator[tuple[Location, str]]:
    seen: set[tuple[str, Any]] = set()
    for index, variation in enumerate(variations):
        for key, value in (("name", variation.name), ("year", variation.year)):
            if value is not None and (key, value) in seen:
                yield ("variations", index, key), f"is {quoted(value)}, as another variation's is."
            seen.add((key, value))
        for name in OVERRIDES:
            given, known = getattr(variation, name) or [], tables[name].model_fields
            for keys in given if isinstance(given, list) else [given]:
                for key in (key for key in keys if key not in known):
                    yield ("variations", index, name, key), f"is not a known key.{suggestion(key, known)}"
