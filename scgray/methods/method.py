"""What every leader method is: immutable settings that start a state and step it."""

import inspect
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, Generic, TypeVar, get_args

import numpy as np

from scgray.engine.follower import follower_of
from scgray.methods.findings import Findings, Outcome
from scgray.methods.search import Search
from scgray.model.arrays import Floats
from scgray.model.leaders.feasible import Domain
from scgray.model.problem import Problem
from scgray.model.relaxation import has_relaxation


@dataclass(frozen=True, kw_only=True)
class State:
    """All that a method remembers, apart from the engine's routes.

    Checkpoints store the fields by name, so they are numbers, text, None or arrays, and one that is added
    later needs a default.
    """

    decision: Floats  # the method's answer if it stopped now
    objective: float = np.nan  # its estimate for that decision
    gap: float = np.nan
    finished: str = ""  # once it has converged, why


StateType = TypeVar("StateType", bound=State)


@dataclass(frozen=True, kw_only=True)
class Method(ABC, Generic[StateType]):
    """A subclass's fields are its options, named as `scgray.solve` names them."""

    name: ClassVar[str]
    state_type: ClassVar[type[State]] = State
    default_max_iter: ClassVar[int] = 1000
    default_max_evals: ClassVar[int | None] = None
    # The answer is the best decision visited. A heuristic's is its last, even where that is worse.
    keeps_best: ClassVar[bool] = True
    # Steps are short and are never cut off, so a checkpoint repeats an unbroken run bit for bit.
    resumes_exactly: ClassVar[bool] = False
    # It writes history rows itself, with `Search.record`, rather than one for each step.
    records_itself: ClassVar[bool] = False
    uses_start: ClassVar[bool] = True
    domains: ClassVar[tuple[Domain, ...]] = (Domain.CONTINUOUS,)  # of the decisions that it can make
    keeps_link_limit: ClassVar[bool] = False  # leader.max_links
    keeps_requirements: ClassVar[bool] = False
    # It may search a large problem on a sample, and its answer is trimmed. The other methods are for
    # comparison: they get the problem as it is, and their answers stay as they are.
    is_automatic: ClassVar[bool] = False

    def __init_subclass__(cls) -> None:
        """Unless it says otherwise, a method is named as its class is, and `Method[Own]` has states of type Own."""
        super().__init_subclass__()
        if not hasattr(cls, "name") and not inspect.isabstract(cls):
            cls.name = cls.__name__.lower()
        for base in vars(cls).get("__orig_bases__", ()):
            for given in get_args(base):
                if isinstance(given, type) and "state_type" not in vars(cls):
                    cls.state_type = given

    def obstacle(self, problem: Problem) -> str | None:
        """Why the method does not apply to the problem, as the end of a sentence that starts with its name."""
        return None

    def size_obstacle(self, problem: Problem) -> str | None:
        """The same, for a problem that is only too large."""
        return None

    @abstractmethod
    def start(self, search: Search, decision: Floats) -> StateType: ...

    @abstractmethod
    def step(self, search: Search, state: StateType) -> StateType: ...

    def recorded_step(self, search: Search, state: StateType) -> StateType:
        state = self.step(search, state)
        if not self.records_itself:
            search.record(state.decision, state.objective, state.gap)
        return state

    def findings(self, search: Search, state: StateType) -> Findings:
        """What it has to report beside its decision, and what it has proven."""
        return Findings()

    def details(self, search: Search, state: StateType) -> dict[str, object]:
        """For a user's method: entries that go into `details` in result.json as they are."""
        return {}

    # A method that wraps another overrides the rest.

    def stored(self, state: StateType) -> dict[str, Any]:
        """The fields that a checkpoint keeps."""
        return vars(state)

    def restored(self, fields: Mapping[str, Any]) -> State:
        return self.state_type(**fields)

    def resumed(self, search: Search, state: StateType) -> StateType:
        """The restored state, once the search has its stored counts and history."""
        return state

    def concluded(self, search: Search, state: StateType | None, outcome: Outcome) -> Outcome:
        """The outcome, after work that no checkpoint keeps. There is no state if a limit ended `start`."""
        return outcome


def needs_potential(problem: Problem) -> str | None:
    if follower_of(problem).minimises_beckmann:
        return None
    return (
        "needs separable link costs with a potential, which a custom delay function or an autonomy gain lacks"
    )


def needs_system_optimum(problem: Problem) -> str | None:
    if not (problem.require_leader().minimises_travel_time or has_relaxation(problem)):
        return "needs total travel time as the objective, or a net benefit that has a lower bound"
    if not needs_potential(problem) and not problem.has_system_optimum:
        return "needs a system optimum, so one passenger-car equivalent for all classes"
    return needs_potential(problem)


def needs_fixed_demand(problem: Problem) -> str | None:
    return None if follower_of(problem).has_fixed_trips else "needs fixed demand"
