"""How time and memory grow with the problem. Each row runs in a new process."""

import argparse

import pandas as pd

import scgray
from benchmarks.harness import publish, scenario
from benchmarks.memory import in_new_process, peak_megabytes

ITERATIONS = 20


def measure(name: str, od_pairs: int | None) -> dict[str, object]:
    scgray.solve("hearn-toll-3", method="silmd", max_iter=2)
    start_up = peak_megabytes()
    problem = scenario(name) if od_pairs is None else scgray.demo_city(od_pairs=od_pairs)
    equilibrium = scgray.assign(problem, gap=1e-6).seconds
    if problem.leader is None:
        tolled = scgray.candidates(problem, kind="toll", top=50)[["link", "from", "to"]]
        problem = scgray.load(problem, leader={"kind": "toll", "candidates": tolled})
    silmd = scgray.solve(problem, method="silmd", max_iter=ITERATIONS)
    return {
        "Scenario": name,
        "Links": problem.network.link_count,
        "OD pairs": problem.pair_count,
        "Equilibrium to 1e-6 (s)": equilibrium,
        "SilMD-40 iteration (s)": silmd.history["seconds"].diff().median(),
        "Peak (MB)": peak_megabytes(),
        "Beyond start-up (MB)": peak_megabytes() - start_up,
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="two small cities only")
    quick = parser.parse_args().quick
    cases = [("demo-city", pairs) for pairs in ((2_000, 20_000) if quick else (20_000, 200_000, 2_000_000))]
    others = [] if quick else [("berlin-center", None), ("austin-toll", None)]
    table = pd.DataFrame(in_new_process(measure, *case) for case in cases + others)
    for label, column in (
        ("Time growth", "SilMD-40 iteration (s)"),
        ("Memory growth", "Beyond start-up (MB)"),
    ):
        table[label] = (table[column] / table[column].shift())[: len(cases)]
    publish("growth", table)


if __name__ == "__main__":
    main()
