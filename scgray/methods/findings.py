"""What a method reports beside its decision. `runs/outputs/findings.py` turns it into figures and tables."""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from scgray.model.arrays import Floats


class Certificate(NamedTuple):
    """What is proven of the answer. The default proves nothing."""

    is_global: bool = False
    # No feasible decision is below it. It is −∞ until one is known, and None if the method seeks none.
    bound: float | None = None
    no_bound_for: str | None = None  # the part of the model that rules a bound out

    def withdrawn(self) -> "Certificate":
        return self._replace(is_global=False, bound=None if self.bound is None else -np.inf)


class SampleSize(NamedTuple):
    pairs: int
    of_pairs: int


@dataclass(frozen=True, kw_only=True, eq=False)
class Findings:
    """A subclass's fields go into `details` in result.json under their names, unless they are None."""

    certificate: Certificate | None = None
    sample: SampleSize | None = None  # on which it searched

    def unproven(self) -> Self:
        """What still holds if the search solved only an approximation of the problem."""
        return replace(self, certificate=self.certificate and self.certificate.withdrawn())


@dataclass(frozen=True, kw_only=True, eq=False)
class MultiStartFindings(Findings):
    starts: int
    starts_at_best: int
    failed_attempts: int | None = None


@dataclass(frozen=True, kw_only=True, eq=False)
class SelectionFindings(Findings):
    curve_decisions: list[Floats]  # [count of leader.link_counts] not yet evaluated exactly
    failed_attempts: int | None = None


@dataclass(frozen=True, kw_only=True, eq=False)
class StepSizes(Findings):
    leader_step: float | None = None
    follower_step: float | None = None
    delta: float | None = None  # of a toll heuristic


@dataclass(frozen=True)
class Outcome:
    method: str  # the last that ran
    status: str  # converged, limit or interrupted
    message: str
    contenders: list[Floats]  # the answer is the best of these once they are evaluated
    seconds: float
    findings: Findings
    user_details: dict[str, object]
    stage: int = 0  # the method's place in the chain
    limited_starts: tuple[str, ...] = ()  # a sentence for each earlier method that a limit cut short
