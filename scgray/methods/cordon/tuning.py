"""The constants of the search for a cordon, as set on `benchmarks.cordons`."""

from typing import NamedTuple


class Tuning(NamedTuple):
    # The budget, in evaluations.
    per_node: int = 220
    budget: tuple[int, int] = (600, 24_000)
    entries: float = 6e9  # the most of evaluations × the links of all routes
    part_by_ild: float = 0.1  # whose equilibria are that much slower
    runs: int = 16
    run_length: tuple[int, int] = (100, 1500)

    # Over and over: the rank of the end that a run starts from, or None for balls, and its temperature.
    schedule: tuple[tuple[int | None, float], ...] = (
        *[(None, 0.1)] * 4,
        (0, 0.05),
        (1, 0.05),
    )
    shared_gates: float = 0.7
    as_good: float = 0.01

    gap: float = 40.0  # times that of a descent, since moves differ by more than its steps do
    gradient_tolerance: float = 1e-3
    least_gain: float = 0.02
    balls: float = 0.1  # the part of a fresh run that prices them
    ball_sizes: tuple[float, float] = (0.2, 0.9)
    inverted_balls: float = 0.25
    charge_range: float = 30.0
    moves_to_cap: tuple[int, int] = (30, 4)
    greed: float = 2.0
    further_node: float = 0.4  # the chance of moving one more
    jitter: float = 0.25  # of the charge's logarithm
    charge_moves: float = 0.1  # the part of the moves that change only a charge
    joint_moves: float = 0.2
    held: float = 0.6
    turns: int = 2
    levels: tuple[float, float] = (0.04, 0.7)
    grid: int = 10
    scans: tuple[float, ...] = (0.1, 0.03, 0.01)  # parts of a charge


TUNING = Tuning()
