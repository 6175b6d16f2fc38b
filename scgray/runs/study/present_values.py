"""Each option's benefits year by year, discounted to the opening year."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from scgray.scenario.keys.appraisal import AppraisalKeys, ForecastKeys

FORECAST = "forecast"  # the variations that have a year, together


def present_value_tables(
    options: pd.DataFrame, variations: Sequence[ForecastKeys], keys: AppraisalKeys
) -> dict[str, pd.DataFrame]:
    """From options.csv. Benefits are linear between forecast years, and level before the first and after the last.

    If no variation has a year, each holds for all years.
    """
    dated = dict(sorted((one.year, one.name) for one in variations if one.year is not None))
    streams = {FORECAST: dated} if dated else {one.name: {keys.opening_year: one.name} for one in variations}
    years = keys.opening_year + np.arange(keys.years)
    discount = (1 + keys.discount_rate) ** -np.arange(keys.years, dtype=float)
    parts = []
    for option, rows in options.groupby("option", sort=False):
        for stream, names in streams.items():
            known = rows.set_index("variation").loc[list(names.values())]
            net, investment = (
                keys.days_per_year * np.interp(years, list(names), known[column])
                for column in ("net_benefit", "investment")
            )
            cost = investment + (years == keys.opening_year) * keys.costs.get(option, 0.0)
            columns = {"year": years, "benefit": net + investment, "cost": cost, "discount_factor": discount}
            parts.append(pd.DataFrame({"option": option, "variation": stream, **columns}))
    yearly = pd.concat(parts, ignore_index=True)
    for name in ("benefit", "cost"):
        yearly[f"discounted_{name}"] = yearly[name] * yearly["discount_factor"]
    totals = yearly.groupby(["option", "variation"], sort=False, as_index=False).agg(
        discounted_benefits=("discounted_benefit", "sum"), discounted_costs=("discounted_cost", "sum")
    )
    benefits, costs = totals["discounted_benefits"], totals["discounted_costs"]
    totals["net_present_value"] = benefits - costs
    totals["benefit_cost_ratio"] = benefits / costs.where(costs > 0)
    return {"present_values": totals, "yearly": yearly}
