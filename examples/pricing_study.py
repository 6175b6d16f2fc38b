"""A cordon charge for the demo city: peak and off-peak, two incomes, and trips that respond.

It writes the study's files into the folder cordon/, as a planner would have them, and solves them.
"""

import tomllib
from pathlib import Path

import numpy as np
import pandas as pd

import scgray

SCENARIO = """\
[network]
links = "{links}"
demand = "{demand}"
nodes = "{nodes}"
first_thru_node = {first_thru_node}
time_unit = "min"

[[classes]]
name = "lower income"
share = 0.6
value_of_time = 0.15
elasticity = -0.4

[[classes]]
name = "higher income"
share = 0.4
value_of_time = 0.45
elasticity = -0.2

[[periods]]
name = "peak"
weight = 4

[[periods]]
name = "off-peak"
demand_scale = 0.6
weight = 10

[leader]
kind = "toll"
candidates = "cordon.csv"
per_period = true
currency = "€"
"""

# `candidates` saves the city's links, trips and nodes beside the scenario that it writes.
folder = Path("cordon")
scgray.candidates("demo-city", kind="toll", top=1, out=folder)
files = tomllib.loads((folder / "demo-city-toll.toml").read_text("utf-8"))["network"]
links, nodes = pd.read_csv(folder / files["links"]), pd.read_csv(folder / files["nodes"], index_col="node")

# The cordon is every road that leads into a circle round the centre.
offset = nodes - nodes.mean()
inside = np.hypot(offset["x"], offset["y"]) < 0.22 * np.ptp(nodes["x"])
entering = links[links["to"].map(inside) & ~links["from"].map(inside)]
entering[["from", "to"]].assign(group="cordon").to_csv(folder / "cordon.csv", index=False)
(folder / "cordon.toml").write_text(SCENARIO.format(**files), "utf-8")

result = scgray.solve(folder / "cordon.toml", method="adjoint", out=folder / "run")
print(result.decision.groupby("period", sort=False)["value"].first().round(2).to_string())
print(result.appraisal[["name", "trips", "consumer_surplus", "revenue", "net_benefit"]].round().to_string())
print(f"Open {result.folder / 'report.html'}")
