"""The constants of `auto`, as set on `benchmarks.auto` and, for the evolution strategy, `benchmarks.small`."""

from typing import NamedTuple


class Stage(NamedTuple):
    parents: int
    generations: int
    first_step: float  # of a variable's reach
    last_step: float
    part: float  # of the strategy's points


class Tuning(NamedTuple):
    # Parts of the gain so far.
    progress: float = 3e-3  # less is none
    same_end: float = 1e-3
    behind_on_the_path: float = 0.1  # how far behind the best an attempt may be and still go on
    behind_to_polish: float = 0.02

    at_the_bound: float = 1e-5  # of the potential gain
    agreeing_starts: int = 6
    far_starts: int = 7  # each three times as far as the last, before requirements count as unmet
    bisections: int = 12
    most_enumerated: int = 200  # round decisions: a search takes about as many evaluations
    # Patience is the effort, in equilibria, that may pass with no progress: this many link-route entries' worth.
    patience_entries: float = 7e8
    least_patience: int = 200
    most_patience: tuple[int, int] = (
        2000,
        600,
    )  # without evolution strategies and with: they leave less to find

    evolution_entries: float = 6e6  # its points × the links in all routes
    least_points: int = 300
    most_points: int = 12_000
    points_for_one: int = 1500  # variable; each further one doubles them
    most_variables: tuple[int, int] = (8, 30)  # on any network, and on one that affords every point
    # What a point costs, in equilibria: in a batch, with a user's objective, and alone.
    point_efforts: tuple[float, float, float] = (0.02, 0.06, 0.3)
    turns_between_evolutions: int = 4
    sampled_part: float = 0.4  # of the points; the others go to the stages
    niches_among: int = 500
    same_flow: float = 2e-3  # of the trips, on every link
    stages: tuple[Stage, ...] = (
        Stage(24, 6, 0.2, 0.03, 0.25),
        Stage(8, 10, 0.08, 0.005, 0.2),
        Stage(2, 18, 0.03, 1e-4, 0.15),
    )


TUNING = Tuning()
