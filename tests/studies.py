"""Small pricing studies on Hearn's network."""

import pandas as pd

import scgray

PERIODS = [
    {"name": "peak", "weight": 2.0},
    {"name": "night", "weight": 5.0, "demand_scale": 0.7, "capacity_scale": 0.9},
]
INCOMES = [
    {"name": "low", "share": 0.6, "value_of_time": 0.6, "elasticity": -0.6},
    {"name": "high", "share": 0.4, "value_of_time": 1.7},
]
ELASTIC = {"elasticity": -0.3}
_SLOPED = pd.DataFrame(
    {
        "origin": [1, 1, 2, 2],
        "destination": [3, 4, 3, 4],
        "trips": [20, 30, 40, 50],
        "slope": [0.5, 0.3, 0, 0.4],
    }
)
STUDIES = {
    "elastic": {"network": ELASTIC},
    "linear": {"network": {"demand": _SLOPED, "demand_function": "linear"}},
    "classes": {"network": ELASTIC | {"distance_factor": 0.2}, "classes": INCOMES},
    "revenue": {"network": ELASTIC, "leader": {"objective": "mix"}},
    "capacity": {"network": ELASTIC, "leader": {"kind": "capacity"}, "periods": PERIODS},
    "periods": {"periods": PERIODS},
    "everything": {
        "network": ELASTIC,
        "classes": INCOMES,
        "periods": PERIODS,
        "leader": {"per_period": True},
    },
}


def study(name):
    return scgray.load("hearn-toll-3", **STUDIES[name])


def linear_hearn(scenario):
    return scgray.load(scenario("sioux-falls-toll").with_name("hearn-elastic.toml"))
