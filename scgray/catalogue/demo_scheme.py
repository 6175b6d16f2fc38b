"""A charging scheme for a small synthetic city, as the tables of a scenario."""

from typing import Any

import pandas as pd

from scgray.catalogue.demo_city import demo_city_tables

# In kilometres from the middle of the city.
_CENTRE = "POLYGON ((2.4 1, 1 2.4, -1 2.4, -2.4 1, -2.4 -1, -1 -2.4, 1 -2.4, 2.4 -1, 2.4 1))"


def demo_scheme_tables() -> dict[str, Any]:
    """Its zones are few, so that a search with its requirements takes seconds."""
    city = demo_city_tables(links=800, od_pairs=350)["network"]
    return {
        "network": city | {"time_unit": "min", "length_unit": "km"},
        "areas": [{"name": "Centre", "boundary": pd.DataFrame({"wkt": [_CENTRE]})}],
        "periods": [
            {"name": "peak", "demand_scale": 1.4, "weight": 4},
            {"name": "off-peak", "demand_scale": 0.8, "weight": 10},
        ],
        "classes": [
            {"name": "lower income", "share": 0.3, "value_of_time": 0.15, "elasticity": -0.7, "pays": 0.5},
            {"name": "higher income", "share": 0.7, "value_of_time": 0.3, "elasticity": -0.5},
        ],
        "leader": {
            "kind": "toll",
            "candidates": pd.DataFrame({"area": ["Centre"], "charge": "entry", "period": "peak"}),
            "step": 0.5,
            "upper": 5,
            "currency": "€",
            "objective": "net_benefit",
            "co2_price": 100,
        },
        "requirements": [
            {"name": "Revenue for buses", "measure": "revenue", "at_least": 125_000},
            {
                "name": "Peak traffic in the centre",
                "measure": "vehicle_distance",
                "area": "Centre",
                "period": "peak",
                "at_most": 0.97,
                "relative": True,
            },
            {
                "name": "Effect on lower incomes",
                "measure": "consumer_surplus",
                "class": "lower income",
                "at_least": -25_000,
            },
        ],
    }
