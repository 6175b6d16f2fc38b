"""Tune SilMD's leader step and horizon with Ray Tune, on an embedded Ray."""

import scgray

best = scgray.sweep(
    "hearn-toll-3",
    method="silmd",
    trials=8,
    space={"leader_step": (0.001, 1.0), "horizon": [10, 20, 40]},  # a tuple is a range, and a list a choice
    max_iter=100,
    workers=2,
)

print(best.trials.sort_values("objective").drop(columns="message").to_string(index=False))
print(best.decision)
print("Repeat the best run with:", best.summary["repeat_command"])
