"""One toll on all roads into a city centre, paid by two income classes."""

import pandas as pd

import scgray

# In the paper's nine-node network, take nodes 7 and 9 as the centre.
cordon = pd.DataFrame({"from": [5, 8, 5, 6], "to": [7, 7, 9, 9], "group": "cordon"})
problem = scgray.load(
    "hearn-toll-3",
    classes=[
        {"name": "high income", "share": 0.3, "value_of_time": 3.0},
        {"name": "low income", "share": 0.7, "value_of_time": 1.0},
    ],
    leader={"candidates": cordon, "upper": 20},
)
result = scgray.solve(problem)

print(f"A toll of {result.decision['value'][0]:.2f} takes total travel time", end=" ")
print(f"from {result.baseline_objective:.1f} to {result.objective:.1f}.")
print(pd.DataFrame(result.summary["classes"]).to_string(index=False))
