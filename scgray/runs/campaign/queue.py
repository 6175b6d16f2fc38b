"""The order of many runs: long ones first, so that workers end together, and each worker on the problem it has."""

import heapq
import math
from collections import Counter, defaultdict, deque
from collections.abc import Sequence
from typing import NamedTuple

from scgray.methods.contest import Entrant
from scgray.model.problem import Problem


class Run(NamedTuple):
    problem: Problem
    entrant: Entrant


def size_of(problem: Problem) -> int:
    """What an equilibrium costs, roughly."""
    return problem.pair_count + problem.network.link_count


class RunQueue:
    """Large problems come first. Within one, a method not yet timed comes first, and then the slowest.

    No step looks at all the runs, so the cost of the queue grows in proportion to their number.
    """

    def __init__(self, runs: Sequence[Run]) -> None:
        self._runs = runs
        self._waiting: dict[Problem, dict[str, deque[int]]] = defaultdict(lambda: defaultdict(deque))
        for index, (problem, entrant) in enumerate(runs):
            self._waiting[problem][entrant.name].append(index)
        self._size = {problem: size_of(problem) for problem in self._waiting}
        self._untouched = deque(sorted(self._waiting, key=lambda problem: -self._size[problem]))
        # For each problem begun and not ended, a heap of (−seconds expected, next run, method's name).
        self._begun: dict[Problem, list[tuple[float, int, str]]] = {}
        # Runs of one method on problems of one size are taken to last equally long.
        self._left = Counter((self._size[problem], entrant.name) for problem, entrant in runs)
        self._timed: dict[tuple[int, str], tuple[int, float]] = {}  # how many, and their mean seconds

    def take(self, warm: Problem | None) -> int | None:
        """The next run for a worker that has this problem, or None if all are taken."""
        choices = [
            *([warm] if warm in self._begun else ()),
            *([self._untouched[0]] if self._untouched else ()),
        ]
        choices += self._begun
        if not choices:
            return None
        # The first within half of the largest size: its own, else a new one, else another worker's.
        least = max(self._size[problem] for problem in choices) / 2
        problem = next(problem for problem in choices if self._size[problem] >= least)
        waiting = self._waiting[problem]
        if problem not in self._begun:
            self._untouched.popleft()
            self._begun[problem] = sorted((-math.inf, runs[0], name) for name, runs in waiting.items())
        heap = self._begun[problem]
        while True:
            stored, index, name = heapq.heappop(heap)
            known = -self._timed.get((self._size[problem], name), (0, math.inf))[1]
            if known == stored:
                break
            heapq.heappush(heap, (known, index, name))
        waiting[name].popleft()
        if waiting[name]:
            heapq.heappush(heap, (known, waiting[name][0], name))
        elif not heap:
            del self._begun[problem]
        return index

    def note(self, index: int, seconds: float) -> None:
        """A run has ended."""
        problem, entrant = self._runs[index]
        kind = self._size[problem], entrant.name
        count, mean = self._timed.get(kind, (0, 0.0))
        self._timed[kind] = count + 1, mean + (seconds - mean) / (count + 1)
        self._left[kind] -= 1

    def seconds_left(self) -> float:
        """Of work, once a run has ended. A method not yet timed counts as the others' mean for its size."""
        rate = sum(mean / size for (size, _), (_, mean) in self._timed.items()) / len(self._timed)
        return sum(left * self._timed.get(kind, (0, rate * kind[0]))[1] for kind, left in self._left.items())
