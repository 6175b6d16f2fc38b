"""What turn penalties cost: an equilibrium with penalties at a tenth of the junctions, over one without."""

import argparse

import numpy as np
import pandas as pd

import scgray
from benchmarks.harness import median_seconds, publish, scenario
from scgray.model.turns import turns_from

GAP, SHARE = 1e-6, 0.1


def penalties(problem: scgray.Problem) -> pd.DataFrame:
    """Every turn at some of the junctions takes up to half a typical link's time."""
    network, rng = problem.network, np.random.default_rng(0)
    junctions = np.flatnonzero(network.through & (np.bincount(network.head) > 2))
    chosen = rng.choice(junctions, min(round(SHARE * network.node_count), len(junctions)), replace=False)
    before, after = turns_from(network, np.flatnonzero(np.isin(network.head, chosen)))
    most = np.median(network.free_flow_time[network.congestible]) / 2
    links = {"from_link": network.link_ids[before], "to_link": network.link_ids[after]}
    return pd.DataFrame(links).assign(penalty=rng.uniform(0, most, len(before)))


def measure(name: str, repeats: int) -> dict[str, object]:
    plain = scenario(name)
    turns = penalties(plain)
    split = scgray.load(plain, network={"turns": turns})
    without = median_seconds(lambda: scgray.assign(plain, gap=GAP), repeats)
    with_turns = median_seconds(lambda: scgray.assign(split, gap=GAP), repeats)
    return {
        "Scenario": name,
        "Links": plain.network.link_count,
        "Turns with a penalty": len(turns),
        "Links after splitting": split.network.link_count,
        "Without (s)": without,
        "With (s)": with_turns,
        "Ratio": with_turns / without,
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenarios", nargs="*", default=["anaheim", "chicago-sketch"])
    parser.add_argument("--repeats", type=int, default=3)
    arguments = parser.parse_args()
    publish("turns", pd.DataFrame(measure(name, arguments.repeats) for name in arguments.scenarios))


if __name__ == "__main__":
    main()
