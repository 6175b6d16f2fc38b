"""The tuning constants of the search for projects."""

from typing import NamedTuple


class Tuning(NamedTuple):
    """Set on `python -m benchmarks.projects`. They change the time to a proof, and never what is proven.

    Work is counted by `batches.evaluation_work`.
    """

    # With no limit given, the search does this much work, but at least so many evaluations.
    default_work: float = 2e8
    least_evaluations: int = 2500
    least_evaluations_per_project: int = 10
    least_tasks: int = 1000
    whole_tree_work: float = 3e9  # a search that cannot take more than this is always seen through
    overtime: float = 0.03  # of the time limit, for the benefits of a set that was found at the last moment

    proposals_per_batch: int = 16
    most_swapped: int = 40  # projects put into, and taken out of, the best set

    tasks_per_batch: int = 32
    task_work: float = 1e5  # it should dwarf a call to a worker, which takes milliseconds, and still be short
    longest_task: int = 96  # evaluations, if they are made one by one
    block_exponent: float = 1.75  # on that length: blocks gain most on the smallest networks
    evaluations_per_node: int = 6
    blocks_per_task: int = 8
    largest_block: int = 256  # of nodes that are solved together
    deepest_dive: int = 64  # levels of branching on one relaxation
    start_gap: float = 1e-5

    thorough_slack: float = 0.02  # of the way from the bound to the cutoff
    slack_of_one_set: float = 0.01  # of the cutoff: a node of few sets is sooner evaluated than bounded
    least_block: int = 3
    least_block_to_prune: int = 100
    most_passes: int = 8  # over a block
    searches_per_pass: int = 8
    first_block_gap: float = 3e-3
    tightening: float = 4.0


TUNING = Tuning()
