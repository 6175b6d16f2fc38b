"""The ILD engines against `reference`, and against a plain sparse product."""

import argparse
import statistics
from functools import partial

import numpy as np
import pandas as pd
import scipy.sparse

import scgray
from benchmarks.harness import median_seconds, publish, scenario
from benchmarks.memory import in_new_process, peak_megabytes
from scgray.engine.engine import Engine
from scgray.engine.follower import solve_equilibrium
from scgray.engine.ild.dynamic import Unrolling
from scgray.engine.shard import Kernels, LocalShards
from scgray.engine.warm_up import warm_up
from scgray.model.objective import Objective
from scgray.routes.compiled import starts_of

TWO_CLASSES = [{"name": "rich", "share": 0.3, "value_of_time": 3}, {"name": "poor", "share": 0.7}]


class Gradient:
    """DolMD's pass: an equilibrium's routes, mixed with 2% of equal shares, at a stable step."""

    def __init__(self, problem: scgray.Problem) -> None:
        self.problem, self.objective, engine = problem, Objective(problem), Engine(problem)
        self.decision = np.full(self.objective.leader.size, 0.01)
        self.controls = self.objective.controls(self.decision)
        solve_equilibrium(engine, self.controls, 1e-6)
        engine.mix_shares(0.02)
        guess = np.random.default_rng(0).normal(size=self.controls.toll.shape)
        self.step = 1.4 / engine.stiffness(self.controls, guess, 30)[0]
        self.routes, self.bundled_entries = engine.snapshot(), len(engine.bundles().entry_link)

    def engine(self, name: str) -> Engine:
        engine = Engine(self.problem, LocalShards(self.problem, Kernels(name)))
        engine.restore(self.routes)
        return engine

    def run(self, engine: Engine, steps: int) -> None:
        flow = engine.forward(self.controls, Unrolling(self.step, steps, steps)).flow
        engine.reverse(self.objective.partials(engine.traffic(flow), self.decision)[0])

    def seconds(self, name: str) -> float:
        return median_seconds(partial(self.run, self.engine(name), 100), 5 if name == "reference" else 15)


def engines(name: str) -> list[dict[str, object]]:
    gradient = Gradient(scenario(name))
    routes, entries = gradient.routes, len(gradient.routes.links)
    times = {engine: gradient.seconds(engine) for engine in ("reference", "torch", "numba")}
    matrix = scipy.sparse.csr_array(
        (np.ones(entries), routes.links.astype(np.int32), starts_of(routes.length).astype(np.int32))
    )
    product = median_seconds(partial(matrix.dot, np.ones(matrix.shape[1])), 51)
    # A step and its reverse make four products with the link-route matrix.
    return [
        {
            "Scenario": name,
            "Engine": engine,
            "Entries held": entries if engine == "reference" else gradient.bundled_entries,
            "100-step gradient (s)": time,
            "Ratio to reference": times["reference"] / time,
            "Link-route entries per ns": 400 * entries / time / 1e9,
            "SciPy CSR product, per ns": entries / product / 1e9,
        }
        for engine, time in times.items()
    ]


def long_pass_megabytes(name: str) -> float:
    warm_up(Engine(scgray.load("hearn-toll-3")))
    start_up = peak_megabytes()
    gradient = Gradient(scenario(name))
    gradient.run(gradient.engine("numba"), 2000)
    return peak_megabytes() - start_up


def whole_runs(capacity: str, tolled: str) -> list[tuple[str, float]]:
    def silmd(engine: str) -> float:
        return scgray.solve(scenario(capacity), method="silmd", horizon=40, engine=engine).seconds

    ours, reference = statistics.median(silmd("numba") for _ in range(3)), silmd("reference")
    one, two = (Gradient(scgray.load(scenario(tolled), classes=classes)) for classes in (None, TWO_CLASSES))
    return [
        (f"Whole SilMD-40 run on {capacity} (s)", ours),
        ("The same on reference (s)", reference),
        ("Ratio", reference / ours),
        (f"Two-class gradient on {tolled}, over one-class", two.seconds("numba") / one.seconds("numba")),
        (
            f"2,000-step gradient on {capacity}, MB beyond start-up",
            in_new_process(long_pass_megabytes, capacity),
        ),
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="Sioux Falls only")
    cities = ["sioux-falls"] if parser.parse_args().quick else ["barcelona", "chicago"]
    publish("gradient", pd.DataFrame(row for city in cities for row in engines(f"{city}-capacity")))
    figures = whole_runs(f"{cities[-1]}-capacity", f"{cities[-1]}-toll")
    publish("gradient-runs", pd.DataFrame(figures, columns=["What", "Figure"]))


if __name__ == "__main__":
    main()
