"""The torch engine on one CPU thread: against an earlier commit, and a batch against single passes.

python -m benchmarks.torch_engine [--before FOLDER] [SCENARIO ...]
"""

import argparse
import os
import subprocess
import sys
from functools import partial

import numpy as np
import pandas as pd

from benchmarks.harness import median_seconds, publish, scenario
from scgray.engine.ild.dynamic import Unrolling
from scgray.engine.shard import Kernels
from scgray.model.controls import Controls
from scgray.model.objective import controls_of
from scgray.model.traffic import Traffic
from scgray.runs.compute import limited_threads
from scgray.runs.doctor import Probe

MEMBERS, STEPS, BATCH_TARGET = 32, 40, 0.5
# Only what both commits have.
_GRADIENT_SECONDS = """
import sys, torch
from benchmarks.gradient import Gradient, scenario
torch.set_num_threads(1)
print(*(Gradient(scenario(name)).seconds("torch") for name in sys.argv[1:]))
"""


def gradient_seconds(folder: str, names: list[str]) -> list[float]:
    command = [sys.executable, "-c", _GRADIENT_SECONDS, *names]
    printed = subprocess.check_output(command, cwd=folder, env=os.environ | {"PYTHONPATH": "."})
    return list(map(float, printed.split()))


def against(before: str, names: list[str]) -> pd.DataFrame:
    now, then = (np.array(gradient_seconds(folder, names)) for folder in (".", before))
    return pd.DataFrame(
        {"Scenario": names, "100-step gradient (s)": now, "Before (s)": then, "Speed-up": then / now}
    )


def batches(name: str) -> list[dict[str, object]]:
    probe = Probe.of(scenario(name), 1e-6)
    decisions = np.random.default_rng(0).uniform(0, 0.02, (MEMBERS, probe.problem.leader.size))
    members = [controls_of(probe.problem, decision) for decision in decisions]
    engine = probe.engine(Kernels("torch"))

    def stacked(batch: list[Controls]) -> Controls:
        return Controls(*map(np.array, zip(*batch, strict=True)))

    def gradient(batch: list[Controls]) -> None:
        controls = batch[0] if len(batch) == 1 else stacked(batch)
        engine.reverse(Traffic(engine.forward(controls, Unrolling(probe.step, STEPS, STEPS)).flow))

    def equilibrium(batch: list[Controls]) -> None:
        engine.relax(stacked(batch), np.full(len(batch), probe.step), probe.step, -1.0, STEPS)

    rows = []
    with limited_threads(1):
        for run in (gradient, equilibrium):
            apart = median_seconds(lambda run=run: [run([member]) for member in members], 3)
            together = median_seconds(partial(run, members), 3)
            rows.append(
                {
                    "Scenario": name,
                    f"Pass of {STEPS} steps": run.__name__,
                    f"{MEMBERS} single passes (s)": apart,
                    "One batch (s)": together,
                    "Ratio": together / apart,
                }
            )
    return rows


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenarios", nargs="*", default=["barcelona-toll", "chicago-toll"])
    parser.add_argument("--before", help="a folder that holds the earlier commit")
    arguments = parser.parse_args()
    publish("torch-batch", batched := pd.DataFrame(batches(arguments.scenarios[0])))
    met = batched["Ratio"].max() <= BATCH_TARGET
    if arguments.before:
        publish("torch-before", compared := against(arguments.before, arguments.scenarios))
        met &= compared["Speed-up"].min() >= 1
    if not met:
        sys.exit("A target was missed.")


if __name__ == "__main__":
    main()
