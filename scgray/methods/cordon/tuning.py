"""The constants of the search for a cordon, as set on `benchmarks.cordons`."""

from typing import NamedTuple


class Tuning(NamedTuple):
    # The budget, in evaluations.
    per_node: int = 200
    budget: tuple[int, int] = (600, 16_000)  # as far as the next may cut it, and the most
    entries: float = 5e9  # the most of evaluations × the links of all routes
    part_by_ild: float = 0.1  # whose equilibria are that much slower
    runs: int = 18
    least_run: int = 100
    rough: float = 100.0  # times the gap of a descent, since moves differ by more than its steps do

    # Over and over: the rank of the end that a run starts from, or None for balls.
    schedule: tuple[int | None, ...] = (None, None, None, None, 0, 1)
    shared_gates: float = 0.7  # with this part in common, two ends count as one
    as_good: float = 0.01  # of the gain

    balls: float = 0.03  # the part of a run that evaluates them
    # Of the nodes. Small balls do least harm and so look best, but annealing gains far more from large ones.
    ball_sizes: tuple[float, float] = (0.1, 0.55)
    inverted_balls: float = 0.25
    levels: tuple[float, float] = (0.04, 0.6)  # of a ball's charge, as parts of the dearest toll's scale
    held: float = 0.5  # the part of a run from balls in which the charge stays

    temperature: float = 0.06  # the mean loss that a run first accepts, as a part of its gain
    least_gain: float = 0.05  # of the potential gain: the least that is taken for that
    penalty: float = 1.0  # at first, for breaking a limit by its whole size: in potential gains
    turns: int = 3  # for each evaluation at most, since a known cordon needs none
    patch: float = 0.1  # the most nodes that move together, as a part of all
    further_patch: float = 0.25  # the chance of moving one more
    moves_to_cap: tuple[int, int] = (
        40,
        4,
    )  # that may go to meet the cap on gates: for a ball, and for a move
    charge_moves: float = 0.1  # the chance that a move changes only a charge
    joint_moves: float = 0.2  # or else, that it changes one too
    jitter: float = 0.25  # of the highest charge

    # The surrogate model picks a move from as many as the square root of the routes' links, over the first.
    screened: tuple[float, int] = (20.0, 40)
    coupled: int = 1500  # the variables whose interplay it has
    doubt: float = 0.05  # added to its diagonal, as a part of it

    grid: tuple[float, float, int] = (0.05, 2.0, 12)  # of charges, like `levels`
    scans: tuple[float, ...] = (0.1, 0.03, 0.01, 0.003, 0.001)  # parts of a charge


TUNING = Tuning()
