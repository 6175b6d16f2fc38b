"""A sweep's trials on Ray Tune: reused actors with warm engines, and ASHA on the true objective."""

import math
import pickle
import tempfile
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import ray
from ray import cloudpickle, tune
from ray.tune.schedulers import ASHAScheduler, TrialScheduler
from ray.tune.search import BasicVariantGenerator, Searcher

from scgray.distributed.actors import (
    MOST_LOSSES,
    by_value,
    fetch,
    own_modules,
    share,
    share_problem,
)
from scgray.distributed.layout import Layout, reserved
from scgray.distributed.pool import warm_engine
from scgray.distributed.proposers import Proposer
from scgray.distributed.session import environment, process_settings_kept
from scgray.distributed.space import Settings
from scgray.methods.contest import Entry
from scgray.methods.job import Job, Solved, solve_job
from scgray.methods.loop import Checkpoint
from scgray.model.errors import Diverged, InputError
from scgray.model.problem import Problem

# A trial is evaluated after 1, 3 and 9 twenty-sevenths of its iterations, and the best third go on each time.
_REDUCTION, _WHOLE = 3, 27
_RUNGS = (1, 3, 9)
_NUMBER = "_trial"  # in a config, beside the method's options
_LEAST_ITERATIONS = 10  # before a trial is judged
_TUNE_SETTINGS = {
    "RAY_AIR_NEW_OUTPUT": "0",  # the new one prints even when told to be silent
    "TUNE_DISABLE_AUTO_CALLBACK_LOGGERS": "1",
    "TUNE_DISABLE_SIGINT_HANDLER": "1",
    "TUNE_FORCE_TRIAL_CLEANUP_S": "1",
    "TUNE_GLOBAL_CHECKPOINT_S": "1000000",  # trials.csv is the record
}


@dataclass(frozen=True)
class Tuning:
    """How trials are chosen, stopped and watched. Each of Tune's own parts is the user's, if given."""

    early_stop: bool = True
    scheduler: TrialScheduler | None = None
    search_alg: Searcher | BasicVariantGenerator | None = None
    callbacks: Sequence[tune.Callback] = ()

    def check(self) -> None:
        if not isinstance(self.scheduler, TrialScheduler | None):
            raise InputError("scheduler must be one of ray.tune.schedulers, such as ASHAScheduler().")
        if not isinstance(self.search_alg, Searcher | BasicVariantGenerator | None):
            raise InputError("search_alg must be one of ray.tune.search, such as OptunaSearch().")
        callbacks = self.callbacks
        if not (isinstance(callbacks, Sequence) and all(isinstance(one, tune.Callback) for one in callbacks)):
            raise InputError("callbacks must be a list of ray.tune.Callback.")
        if self.scheduler is None:
            return
        if not self.early_stop:
            raise InputError("A scheduler stops trials early. Leave out either it or early_stop=False.")
        metric, mode = self.scheduler.metric, getattr(self.scheduler, "_mode", None)
        if metric not in (None, "objective") or mode not in (None, "min"):
            raise InputError('The scheduler must have metric="objective" and mode="min", or neither.')
        self.scheduler.set_search_properties(None if metric else "objective", None if mode else "min")

    @property
    def has_own_space(self) -> bool:
        """Tune's searchers keep theirs as `_space`. Any other is taken to know what to try."""
        searcher = self.search_alg
        while hasattr(searcher, "searcher"):  # a limiter or a repeater
            searcher = searcher.searcher  # type: ignore[union-attr]
        return isinstance(searcher, Searcher) and bool(getattr(searcher, "_space", True))

    def stops(self, most: int) -> list[int]:
        """The iterations after which a trial of at most this many is evaluated, before its end."""
        if self.scheduler:
            return [2**power for power in range((most - 1).bit_length())]
        stops = (most * rung // _WHOLE for rung in _RUNGS)
        return [stop for stop in stops if self.early_stop and stop >= _LEAST_ITERATIONS]


@dataclass(frozen=True)
class Finished:
    trial: int
    settings: Settings
    status: str  # converged, limit, stopped, infeasible, diverged or failed
    message: str
    solved: Solved | None  # what `solve` gives with these settings and as many iterations

    @property
    def objective(self) -> float | None:
        return self.solved.answer.objective if self.solved and self.solved.answer.meets_limits else None


def trial_job(job: Job, settings: Settings, max_iter: int | None = None) -> Job:
    limits = job.limits if max_iter is None else replace(job.limits, max_iter=max_iter)
    return replace(job, chain=(replace(job.chain[0], **settings),), limits=limits)


class _Trial(tune.Trainable):
    """Each step runs the solve to its next stop and evaluates it, so every report is that of a true run.

    A method that resumes exactly goes on from its last checkpoint, and any other starts again.
    """

    def setup(  # type: ignore[override]
        self, config: dict[str, Any], shared: list[Any], layout: Layout, stops: list[int], judges_first: bool
    ) -> None:
        group: Any = ray.util.get_current_placement_group()
        self._engine = warm_engine(shared[0], layout, group)
        self._job: Job = fetch(shared[1])
        self._stops, self._judges_first = stops, judges_first
        self.reset_config(config)

    def reset_config(self, new_config: dict[str, Any]) -> bool:
        self._settings: Settings = {name: value for name, value in new_config.items() if name != _NUMBER}
        self._checkpoint: Checkpoint | None = None
        # The first trial runs to its end, so that no sweep ends worse than the defaults.
        self._ahead = list(self._stops) if self._judges_first or new_config[_NUMBER] > 1 else []
        return True

    def step(self) -> dict[str, Any]:
        stop = self._ahead.pop(0) if self._ahead else None
        try:
            job = trial_job(self._job, self._settings, stop)
            keep = self._keep if job.chain[0].resumes_exactly else None
            solved = solve_job(self._engine, job, save=keep, resume=self._checkpoint)
        except Exception as error:
            return {
                "objective": math.inf,
                "done": True,
                "outcome": cloudpickle.dumps((self._settings, error)),
            }
        whole = stop is None or solved.outcome.status != "limit" or len(solved.history) < stop
        most = self._job.limits.max_iter or job.chain[0].default_max_iter
        return {
            "objective": solved.answer.objective if solved.answer.meets_limits else math.inf,
            "iterations": len(solved.history),
            "evaluations": solved.evaluations,
            "rung": math.ceil((stop or most) * _WHOLE / most),
            "done": whole,
            "whole": whole,  # Tune also sets "done" when it stops a trial
            "outcome": cloudpickle.dumps((self._settings, solved)),
        }

    def save_checkpoint(self, checkpoint_dir: str) -> dict[str, Any]:
        """For a scheduler that pauses or clones trials. The solve starts again, as its settings may have changed."""
        return {"ahead": self._ahead}

    def load_checkpoint(self, checkpoint: Any) -> None:
        self._ahead, self._checkpoint = list(checkpoint["ahead"]), None

    def _keep(self, checkpoint: Checkpoint) -> None:
        self._checkpoint = checkpoint


class _Searcher(Searcher):
    """Hands Tune the proposer's settings, and passes on each trial as it ends."""

    def __init__(
        self, proposer: Proposer, numbers: Sequence[int], on_trial: Callable[[Finished], None]
    ) -> None:
        super().__init__(metric="objective", mode="min")
        self._proposer, self._waiting, self._on_trial = proposer, list(numbers), on_trial
        self._running: dict[str, tuple[int, Settings]] = {}
        self._reports: dict[str, dict[str, Any]] = {}  # a trial that is stopped while paused ends without one
        self.error: BaseException | None = None

    def suggest(self, trial_id: str) -> Any:
        with self._keeping_errors():
            if (settings := self._proposer.ask(self._waiting[0])) is not None:
                self._running[trial_id] = (number := self._waiting.pop(0)), settings
                return settings | {_NUMBER: number}
        return Searcher.FINISHED if self.error or self._proposer.has_ended else None

    def on_trial_result(self, trial_id: str, result: dict[str, Any]) -> None:
        self._reports[trial_id] = result
        with self._keeping_errors():
            self._proposer.observe(self._running[trial_id][0], result)

    def on_trial_complete(
        self, trial_id: str, result: dict[str, Any] | None = None, error: bool = False
    ) -> None:
        last = self._reports.pop(trial_id, None)
        with self._keeping_errors():
            finished = _finished(*self._running.pop(trial_id), None if error else result or last)
            self._proposer.tell(finished.trial, finished.settings, finished.objective)
            self._on_trial(finished)

    def save(self, checkpoint_path: str) -> None:
        """Tune asks for a pickle of the search, but a sweep resumes from its table of trials."""

    def __reduce__(self) -> tuple[Any, ...]:
        return Searcher, ()

    @contextmanager
    def _keeping_errors(self) -> Iterator[None]:
        try:
            yield
        except Exception as caught:  # Tune would wrap it in an error of its own
            self.error = self.error or caught


def _finished(number: int, asked: Settings, result: dict[str, Any] | None) -> Finished:
    if not result:
        return Finished(
            number, asked, "failed", "Its actor kept dying. If memory ran out, use fewer workers.", None
        )
    settings, outcome = pickle.loads(result["outcome"])
    if isinstance(outcome, InputError):
        raise outcome
    if isinstance(outcome, Exception):
        status = "diverged" if isinstance(outcome, Diverged) else "failed"
        return Finished(number, settings, status, Entry.failed(outcome).message, None)
    if not outcome.answer.meets_limits:
        return Finished(number, settings, "infeasible", "No decision found meets the requirements.", outcome)
    if not result["whole"]:
        message = f"Stopped after {len(outcome.history):,} iterations, behind other trials."
        return Finished(number, settings, "stopped", message, outcome)
    return Finished(number, settings, outcome.outcome.status, outcome.outcome.message, outcome)


class _Stopper(tune.Stopper):
    def __init__(self, should_stop: Callable[[], bool]) -> None:
        self._should_stop = should_stop

    def __call__(self, trial_id: str, result: dict[str, Any]) -> bool:
        return False

    def stop_all(self) -> bool:
        return self._should_stop()

    def __reduce__(self) -> tuple[Any, ...]:
        """Tune pickles it with its own state, which is never read back."""
        return tune.Stopper, ()


def run_trials(
    problem: Problem,
    layout: Layout,
    job: Job,
    proposer: Proposer,
    numbers: Sequence[int],
    *,
    tuning: Tuning,
    on_trial: Callable[[Finished], None],
    should_stop: Callable[[], bool],
) -> None:
    """Run the trials of these numbers, `layout.engines` at a time. Those cut off by `should_stop` are lost."""
    with reserved(layout):  # Tune would wait for room for ever, and in silence
        pass
    trials = _Searcher(proposer, numbers, on_trial)
    # A sharded trial's own actor only waits, so it reserves nothing.
    bundles = [{}] * (layout.shards > 1) + layout.room["bundles"]
    room = tune.PlacementGroupFactory(**layout.room | {"bundles": bundles})
    method = job.chain[0]
    with by_value(own_modules(method)):
        shared = [share_problem(problem), share(job, f"The method {method.name}")]
    stops = tuning.stops(job.limits.max_iter or method.default_max_iter)
    trainable = tune.with_parameters(
        _Trial, shared=shared, layout=layout, stops=stops, judges_first=tuning.scheduler is not None
    )
    with (
        tempfile.TemporaryDirectory() as folder,
        process_settings_kept(),
        environment(_TUNE_SETTINGS),
        warnings.catch_warnings(),
    ):
        warnings.filterwarnings("ignore", module=r"(ray|optuna)\.")
        tune.Tuner(
            tune.with_resources(trainable, room),
            tune_config=tune.TuneConfig(
                search_alg=trials,
                scheduler=tuning.scheduler
                or ASHAScheduler(
                    time_attr="rung",
                    metric="objective",
                    mode="min",
                    max_t=_WHOLE,
                    reduction_factor=_REDUCTION,
                ),
                num_samples=len(numbers),
                max_concurrent_trials=layout.engines,
                reuse_actors=True,
                trial_dirname_creator=lambda trial: trial.trial_id,
            ),
            run_config=tune.RunConfig(
                storage_path=folder,
                verbose=0,
                callbacks=list(tuning.callbacks),
                stop=_Stopper(lambda: trials.error is not None or should_stop()),
                failure_config=tune.FailureConfig(max_failures=MOST_LOSSES - 1),
                checkpoint_config=tune.CheckpointConfig(checkpoint_at_end=False),
            ),
        ).fit()
    if trials.error:
        raise trials.error
