"""Separate tolls for automated and driven cars, where capacity grows with the automated share."""

import scgray

problem = scgray.load(
    "hearn-toll-3",
    network={"autonomy_gain": 0.5},  # a road with only automated cars carries half as much again
    classes=[{"name": "automated", "share": 0.5, "automated": True}, {"name": "driven", "share": 0.5}],
    leader={"per_class": True},
)
result = scgray.solve(problem, max_iter=4)

print(result.decision.to_string(index=False))
print(f"Total travel time goes from {result.baseline_objective:.1f} to {result.objective:.1f},", end=" ")
print(f"at a relative gap of {result.relative_gap:.0e}.")
