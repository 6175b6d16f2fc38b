"""`Pool`: warm engines on Ray, for users who bring their own optimiser."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import ExitStack
from typing import TYPE_CHECKING, Any, Self, Unpack

import numpy as np
from numpy.typing import ArrayLike

from scgray.api.arguments import EngineArguments, lists_compute
from scgray.api.candidates import with_default_weights
from scgray.api.load import ScenarioLike, load
from scgray.api.plan import plan_solve
from scgray.api.posing import warn_of_uncertainty
from scgray.api.solve import solve
from scgray.engine.engine import Engine
from scgray.methods.catalogue import Options, checked
from scgray.methods.contest import Entrant, Entry
from scgray.methods.pool import Answer, Item
from scgray.model.arrays import Floats
from scgray.model.errors import InputError, warn
from scgray.model.problem import has_projects, projects_of
from scgray.routes.connectivity import stranded_pair
from scgray.runs.campaign.dispatch import Dispatch, whole
from scgray.runs.campaign.queue import Run
from scgray.runs.compute import Compute, on_ray
from scgray.runs.devices import Workload
from scgray.runs.outputs.summary import failed_result, solve_result
from scgray.runs.result import Result
from scgray.scenario.solvable import require_solvable

if TYPE_CHECKING:
    from scgray.distributed.pool import RayPool

_GAP = 1e-8
_LARGEST_BLOCK = 32
_METHOD_ARGUMENTS = ("method", "start", "max_iter", "max_evals", "time_limit", "seed")


class Pool:
    """`workers` long-lived engines for one scenario. Use it in a `with` block, or call `close`.

    A decision is an array with a value for each variable: the candidates in their order, where the candidates
    of a group count once, or 0 or 1 for each project. Work goes to whichever engine is free. Engines stay warm,
    so an answer depends on earlier calls to within the `gap`. Where equilibria may differ in their objective,
    each starts cold instead, as in `scgray.assign`. The other arguments are those of `scgray.solve`.
    """

    @lists_compute
    def __init__(self, scenario: ScenarioLike, *, workers: int, **arguments: Unpack[EngineArguments]) -> None:
        self._compute = Compute.of(workers=workers, **arguments)
        self._problem = with_default_weights(load(scenario))
        from scgray.distributed.pool import open_pool  # Ray takes a second to import

        with ExitStack() as stack:
            layout = stack.enter_context(
                on_ray(self._compute, self._compute.workers, Workload(self._problem))
            )
            self._workers: RayPool | None = stack.enter_context(open_pool(self._problem, layout))
            self._closing = stack.pop_all()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def close(self) -> None:
        """End the workers, and the embedded Ray if nothing else uses it."""
        self._workers = None
        self._closing.close()

    @property
    def bounds(self) -> tuple[Floats, Floats]:
        """Each variable's lower and upper bound. An upper bound may be infinite."""
        feasible = self._problem.require_leader().feasible
        return feasible.lower.copy(), feasible.upper.copy()

    def objectives(self, decisions: ArrayLike, gap: float = _GAP) -> Floats:
        """The leader's objective at equilibrium, for each row of `decisions`. A budget is not enforced.

        It is infinite for a set of projects that cuts trips off, or that changes one link in two ways.
        """
        from scgray.distributed.tasks import objective_at

        rows = self._rows(decisions)
        can_be_evaluated = np.array([self._can_be_evaluated(row) for row in rows], bool)
        objectives = np.full(len(rows), np.inf)
        objectives[can_be_evaluated] = self._at_each(objective_at, rows[can_be_evaluated], gap)
        return objectives

    def gradients(self, decisions: ArrayLike, gap: float = _GAP) -> tuple[Floats, Floats]:
        """The objectives, and their gradients as rows: exact where costs have a potential, else through ILD."""
        from scgray.distributed.tasks import gradient_at

        if not self._problem.require_leader().continuous:
            raise InputError("Projects are built or not, so they have no gradients. Use `objectives`.")
        answers = self._at_each(gradient_at, self._rows(decisions), gap)
        gradients = np.reshape([gradient for _, gradient in answers], (len(answers), len(self.bounds[0])))
        return np.array([objective for objective, _ in answers], float), gradients

    def solve(self, runs: Iterable[Mapping[str, Any]]) -> list[Result]:
        """Whole solves side by side, each as `scgray.solve` would run it.

        A run is a dict of `method`, `start`, `max_iter`, `max_evals`, `time_limit`, `seed` and the method's
        options. One that fails gives a warning, and a result with the status "failed" and no objective.
        """
        if isinstance(runs, Mapping):
            raise InputError('Give a list of runs, such as [{"method": "silmd"}].')
        require_solvable(self._problem)
        warn_of_uncertainty(self._problem)
        defaults = {name: (solve.__kwdefaults__ or {})[name] for name in _METHOD_ARGUMENTS}
        plans = [plan_solve(self._problem, self._compute, **(defaults | dict(run))) for run in runs]
        entrants = [Entrant("", p.chain, p.origin.start, p.limits, p.seed, with_curve=False) for p in plans]
        results: dict[int, Result] = {}

        def finished(index: int, entry: Entry) -> None:
            settings, method = plans[index].settings, plans[index].chain[-1].name
            if entry.run:
                results[index] = solve_result(self._problem, *entry.run, settings)
            else:
                results[index] = failed_result(self._problem, method, entry.message, settings)
                warn(f"runs[{index}] failed: {entry.message}")

        Dispatch([Run(self._problem, entrant) for entrant in entrants], whole, finished).on_workers(
            self._open
        )
        return [results[index] for index in range(len(plans))]

    def __repr__(self) -> str:
        state = "closed" if self._workers is None else f"{len(self._workers)} workers"
        return f"<Pool for {self._problem.name}: {state}>"

    def _map(self, task: Callable[[Engine, Item], Answer], items: Sequence[Item]) -> list[Answer]:
        return self._open.map(task, items)

    @property
    def _open(self) -> "RayPool":
        if self._workers is None:
            raise InputError("This pool is closed.")
        return self._workers

    def _at_each(self, task: Callable[..., Answer], decisions: Floats, gap: float) -> list[Answer]:
        gap = checked(Options, {"gap": gap})["gap"] or _GAP
        rows, blocks = list(decisions), []
        # A call to a worker takes milliseconds, so blocks start large. They shrink so that all end together.
        while rows:
            size = min(math.ceil(len(rows) / (2 * (self._compute.workers or 1))), _LARGEST_BLOCK)
            blocks.append(rows[:size])
            del rows[:size]
        answers = self._map(lambda engine, block: [task(engine, row, gap=gap) for row in block], blocks)
        return [answer for block in answers for answer in block]

    def _can_be_evaluated(self, decision: Floats) -> bool:
        problem = self._problem
        return not has_projects(problem) or (
            projects_of(problem).is_defined(decision == 1) and not stranded_pair(problem, decision)
        )

    def _rows(self, decisions: ArrayLike) -> Floats:
        lower, upper = self.bounds
        expected = f"Decisions are rows of {len(lower)} numbers, one for each variable"
        try:
            rows = np.array(decisions, float, order="C")
        except (TypeError, ValueError) as error:
            raise InputError(f"{expected}: {error}.") from None
        if rows.shape != (0,) and rows.shape[1:] != lower.shape:
            raise InputError(
                f"{expected}, but these have shape {rows.shape}. Pass one decision as [decision]."
            )
        rows = rows.reshape(-1, len(lower))
        inside = np.clip(rows, lower, upper)
        # An optimiser's rounding may step just over a bound.
        for row, variable in np.argwhere(~(np.isfinite(rows) & np.isclose(rows, inside, 1e-9, 1e-12)))[:1]:
            raise InputError(
                f"decisions[{row}][{variable}] = {rows[row, variable]:g} is not a number within its bounds, "
                f"{lower[variable]:g} to {upper[variable]:g}."
            )
        if not self._problem.require_leader().continuous:
            for row, variable in np.argwhere(~np.isin(inside, (0, 1)))[:1]:
                raise InputError(
                    f"decisions[{row}][{variable}] = {rows[row, variable]:g}: a project is built (1) or not (0)."
                )
        return inside
