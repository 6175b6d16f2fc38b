"""The constants of the search for the best few links, as set on `benchmarks.selection`."""

from typing import Literal, NamedTuple


class Stage(NamedTuple):
    penalty: float  # low ones see far, and high ones judge well
    # From a promising end, from a blend of the best with others, or from nothing or the next larger limit's end.
    start: Literal["best", "blend", "afresh"]


class Tuning(NamedTuple):
    # The budget, in evaluations.
    per_link: int = 300
    counted_links: tuple[int, int] = (4, 20)  # at least, and in full
    entries: tuple[float, float] = (
        5e7,
        8e9,
    )  # the least and the most of evaluations × the links of all routes
    if_cheap_or_dear: tuple[int, int] = (1500, 150)  # as far as those two may raise or cut it
    most_per_variable: int = 50
    part_by_ild: float = 0.1  # whose equilibria are that much slower
    parts_on_a_curve: tuple[float, float] = (0.25, 0.8)  # for the other limits, and the largest
    patience: float = 0.6  # the part that may pass without progress
    runs: int = 10
    run_length: tuple[int, int] = (30, 150)

    stages: tuple[Stage, ...] = (
        Stage(10, "best"),
        Stage(1, "afresh"),
        Stage(10, "blend"),
        Stage(30, "best"),
        Stage(3, "afresh"),
        Stage(20, "best"),
    )
    donors: int = 6
    barred_afresh: float = 0.2  # of the variables, where there are five for each place
    first_best_tolls: int = 200

    # Penalties.
    first: float = 3.0  # below it, differences in the smoothed objective shrink with the penalty
    resizing: float = 4.0
    even: float = 15.0  # at which the smoothed and the true objective weigh the same
    sharp: float = 30.0  # at which the smoothed objective ranks sets much as the true one does
    last: float = 100.0

    # Parts of a link's typical worth.
    least_gain: float = 0.02  # less is not worth an equilibrium, and is no progress
    temperature: float = 0.04  # the mean loss that a run accepts
    nearly: float = 0.2  # a descent goes on while it may end this close to the run's position
    revisit: float = 0.15  # how much worse a set counts for each run that began on it
    behind_to_polish: float = 0.5
    behind_to_slide: float = 0.15

    polish_evals: tuple[int, int] = (12, 60)  # after a run, and at the end
    scans: tuple[tuple[float, ...], ...] = (
        (0.3, 0.15, 0.07),
        (0.4, 0.2, 0.1, 0.05),
    )  # likewise; parts of a value
    slides: tuple[float, ...] = (0.85, 0.7, 1.0)  # times the value that is handed on
    least_bond: float = 0.8  # of links in series: the smaller flow over the larger

    # The surrogate model.
    shortlist: int = 600  # variables beside those in use
    # Added to its diagonal, as parts of it, for members and newcomers: those are picked where it errs in their favour.
    doubt: tuple[float, float] = (0.1, 0.3)
    longest_step: float = 3.0  # of one variable alone, in its scale
    optimism: float = 2.0  # times the gain that it expects
    most_steps: int = 12  # of one descent
    trusted_gain: float = 20.0  # spares a third of the searches for routes, at about the same accuracy


TUNING = Tuning()
