"""What a machine has, and whether each engine on it gives the right gradient, and how fast."""

import platform
import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from importlib.metadata import version

import numba
import numpy as np
import torch

from scgray.engine.engine import Engine
from scgray.engine.follower import solve_equilibrium
from scgray.engine.ild.dynamic import Unrolling
from scgray.engine.ild.hardware import cpu_quota, cuda_obstacle, visible_cores
from scgray.engine.shard import Kernels, LocalShards
from scgray.model.arrays import Floats
from scgray.model.controls import Controls
from scgray.model.objective import controls_of
from scgray.model.problem import Problem
from scgray.model.traffic import Traffic
from scgray.routes.table import RouteTable
from scgray.runs.compute import limited_threads
from scgray.runs.devices import LEAST_ENTRIES_PER_THREAD, ROUGH_GAP

_PACKAGES = ("scgray", "numpy", "scipy", "numba", "torch", "ray")
_STEPS = 40
_LARGEST_ERROR = 1e-8  # of the largest entry; rounding alone stays below a hundredth of it
_SECONDS_TO_REPEAT, _MOST_REPEATS = 1.0, 5


@dataclass(frozen=True)
class EngineCheck:
    scenario: str
    engine: str
    device: str
    error: float | None  # against `reference` on the CPU, as a part of the gradient's largest entry
    seconds: float | None  # for one pass forward and back
    failure: str | None


@dataclass(frozen=True)
class Machine:
    name: str
    versions: dict[str, str]
    cores: int
    quota: float | None  # in cores
    threads: int
    gpus: list[str]
    cuda_obstacle: str | None
    checks: list[EngineCheck]
    advice: list[str]


@dataclass(frozen=True, eq=False)
class Probe:
    """DolMD's pass: an equilibrium's routes, mixed with 2% of equal shares, at a stable step."""

    problem: Problem
    routes: RouteTable | None
    entries: int
    controls: Controls
    step: float

    @classmethod
    def of(cls, problem: Problem, gap: float = ROUGH_GAP) -> "Probe":
        engine, controls = Engine(problem), controls_of(problem)
        solve_equilibrium(engine, controls, gap)
        engine.mix_shares(0.02)
        guess = np.random.default_rng(0).normal(size=controls.toll.shape)
        stiffness = engine.stiffness(controls, guess, 30)[0]
        step = 1.4 / stiffness if stiffness > 0 else 1.0
        return cls(
            replace(problem, tables={}), engine.snapshot(), len(engine.bundles().entry_link), controls, step
        )

    def engine(self, kernels: Kernels) -> Engine:
        engine = Engine(self.problem, LocalShards(self.problem, kernels))
        engine.restore(self.routes)
        return engine

    def gradient(self, engine: Engine, steps: int = _STEPS) -> Controls:
        """Of half the sum of the squared flows."""
        return engine.reverse(
            Traffic(engine.forward(self.controls, Unrolling(self.step, steps, steps)).flow)
        ).controls


def examine_machine(probes: Sequence[Probe], threads: int | None, name: str | None = None) -> Machine:
    obstacle = cuda_obstacle()
    gpus = [] if obstacle else list(map(torch.cuda.get_device_name, range(torch.cuda.device_count())))
    candidates = [Kernels("reference"), Kernels("numba"), Kernels("torch")]
    candidates += [Kernels("torch", f"cuda:{index}") for index in range(len(gpus))]
    with limited_threads(threads):
        used = numba.get_num_threads()
        checked = [_check_engines(probe, candidates) for probe in probes]
    advice = [_advice(probe, checks, used) for probe, checks in zip(probes, checked, strict=True)]
    return Machine(
        name or platform.node(),
        {"python": platform.python_version(), **{package: version(package) for package in _PACKAGES}},
        visible_cores(),
        cpu_quota(),
        used,
        gpus,
        obstacle,
        [check for checks in checked for check in checks],
        [sentence for sentence in advice if sentence],
    )


def _check_engines(probe: Probe, candidates: Sequence[Kernels]) -> list[EngineCheck]:
    """The first is the standard."""
    checks: list[EngineCheck] = []
    expected = None
    for kernels in candidates:
        error = seconds = failure = None
        try:
            engine = probe.engine(kernels)
            found = probe.gradient(engine)
            expected = expected or found
            error, seconds = max(map(_difference, found, expected)), _seconds(probe, engine)
            if not error <= _LARGEST_ERROR:
                failure = f"Its gradient is off by {error:.1e}."
        except Exception as caught:  # whatever a driver raises is what the user came to learn
            failure = f"{type(caught).__name__}: {caught}"
        checks.append(
            EngineCheck(probe.problem.name, kernels.engine, kernels.device, error, seconds, failure)
        )
    return checks


def _difference(found: Floats, expected: Floats) -> float:
    if not np.isfinite(found).all():
        return np.inf
    return float(np.abs(found - expected).max() / max(np.abs(expected).max(), 1.0))


def _seconds(probe: Probe, engine: Engine) -> float:
    """The best of a few. A pass ends by copying its result to the host, so a GPU has finished by then."""
    times: list[float] = []
    while sum(times) < _SECONDS_TO_REPEAT and len(times) < _MOST_REPEATS:
        began = time.perf_counter()
        probe.gradient(engine)
        times.append(time.perf_counter() - began)
    return min(times)


def _advice(probe: Probe, checks: Sequence[EngineCheck], threads: int) -> str | None:
    """Whether a GPU pays, and the flag to use if `--device auto` would choose otherwise."""
    times = {(check.engine, check.device): check.seconds for check in checks if not check.failure}
    on_cpu, on_gpu = times.get(("numba", "cpu")), times.get(("torch", "cuda:0"))
    if not (on_cpu and on_gpu):
        return None
    pays, chosen = on_gpu < on_cpu, probe.entries >= LEAST_ENTRIES_PER_THREAD * threads
    flag = "--device auto is right" if pays == chosen else f"use --device {'cuda' if pays else 'cpu'}"
    return (
        f"On {probe.problem.name}, with {probe.entries:,} route entries, the GPU has {on_cpu / on_gpu:.2g} times "
        f"the speed of the CPU. For dolmd and silmd at that size, {flag}."
    )
