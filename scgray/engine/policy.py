"""What counts as a large problem, how closely equilibria are solved, and what error that leaves."""

from dataclasses import dataclass

from scgray.model.problem import Problem


@dataclass(frozen=True)
class BoundAccuracy:
    """How far the system optimum is solved. With less the bound is looser, but as valid."""

    gap: float
    evaluations: int  # of the descent over capacities


@dataclass(frozen=True)
class Policy:
    """The figures for large problems were set on Chicago Regional's 2.8 million pairs."""

    large_pairs: int = 500_000
    search_sample_pairs: int = 200_000  # this many find tolls as good as all of them do
    cold_start_sample: float = 1 / 12  # of the pairs, on which an equilibrium's first rounds run
    cold_start_gap: float = 1e-2

    exact_gap: float = 1e-9  # published objectives have seven digits
    ild_exact_gap: float = 1e-7
    large_exact_gap: float = 1e-7
    large_search_gap: float = 3e-7  # the sampling's own error is far larger
    large_worth_gap: float = 3e-6  # for a link's worth: at the search's gap, twenty would take minutes
    least_gap: float = 1e-10
    bound: BoundAccuracy = BoundAccuracy(1e-8, 300)
    sample_bound: BoundAccuracy = BoundAccuracy(1e-5, 15)
    large_bound: BoundAccuracy = BoundAccuracy(2e-4, 0)

    error_per_gap: float = 50.0
    # Large problems have erred by six times the estimate, so a gain within this many is measured.
    doubtful_errors: float = 30.0
    tightening: float = 100.0  # of the gap, to measure an error
    rounding_gap: float = 1e-13


POLICY = Policy()


def is_large(problem: Problem) -> bool:
    """Whether solves start on a sample, routes stay in their shards, and `auto` searches on a sample.

    Without a potential a sample could settle at another equilibrium, so it would say little.
    """
    return problem.has_potential and problem.pair_count >= POLICY.large_pairs


def exact_gap(problem: Problem) -> float:
    """That of the figures that a search reports."""
    if not problem.has_potential:
        return POLICY.ild_exact_gap
    return POLICY.large_exact_gap if is_large(problem) else POLICY.exact_gap


def estimated_error(objective: float, gap: float) -> float:
    """How far an objective at this relative gap may be from that of the exact equilibrium."""
    return POLICY.error_per_gap * gap * abs(objective)
