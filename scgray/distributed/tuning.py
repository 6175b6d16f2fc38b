"""A sweep's trials on Ray Tune: reused actors with warm engines, and ASHA on the true objective."""

import math
import pickle
import tempfile
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import ray
from ray import tune
from ray.tune.schedulers import ASHAScheduler
from ray.tune.search import Searcher

from scgray.distributed.actors import MOST_LOSSES, share_problem, writable
from scgray.distributed.layout import Layout, reserved
from scgray.distributed.pool import warm_engine
from scgray.distributed.session import environment, process_settings_kept
from scgray.distributed.space import Proposer, Settings
from scgray.methods.job import Job, Solved, solve_job
from scgray.methods.loop import Checkpoint
from scgray.model.errors import Diverged, SolverError
from scgray.model.problem import Problem

# A trial is evaluated after 1, 3 and 9 twenty-sevenths of its iterations, and the best third go on each time.
_REDUCTION, _WHOLE = 3, 27
_RUNGS = (1, 3, 9, _WHOLE)
_LEAST_ITERATIONS = 10  # before a trial is judged
_TUNE_SETTINGS = {
    "RAY_AIR_NEW_OUTPUT": "0",  # the new one prints even when told to be silent
    "TUNE_DISABLE_AUTO_CALLBACK_LOGGERS": "1",
    "TUNE_DISABLE_SIGINT_HANDLER": "1",
    "TUNE_FORCE_TRIAL_CLEANUP_S": "1",
    "TUNE_GLOBAL_CHECKPOINT_S": "1000000",  # trials.csv is the record
}


@dataclass(frozen=True)
class Finished:
    trial: int
    settings: Settings
    status: str  # converged, limit, stopped, diverged or failed
    message: str
    solved: Solved | None  # what `solve` gives with these settings and as many iterations

    @property
    def objective(self) -> float | None:
        return self.solved.answer.objective if self.solved else None


def trial_job(job: Job, settings: Settings, max_iter: int | None = None) -> Job:
    limits = job.limits if max_iter is None else replace(job.limits, max_iter=max_iter)
    return replace(job, chain=(replace(job.chain[0], **settings),), limits=limits)


class _Trial(tune.Trainable):
    """Each step resumes the solve from its last checkpoint, runs it to the next rung and evaluates it."""

    def setup(  # type: ignore[override]
        self, config: dict[str, Any], problem: list[Any], layout: Layout, job: Job, stop_early: bool
    ) -> None:
        group: Any = ray.util.get_current_placement_group()
        self._engine = warm_engine(problem[0], layout, group)
        self._job = writable(job)
        self._most = job.limits.max_iter or job.chain[0].default_max_iter
        self._stop_early = stop_early
        self.reset_config(config)

    def reset_config(self, new_config: dict[str, Any]) -> bool:
        self._settings: Settings = new_config["settings"]
        self._checkpoint: Checkpoint | None = None
        # The first trial always runs to its end, so that no sweep ends worse than the defaults.
        judged = self._stop_early and new_config["trial"] > 1
        early = [rung for rung in _RUNGS[:-1] if judged and self._most * rung >= _LEAST_ITERATIONS * _WHOLE]
        self._rungs = [*early, _WHOLE]
        return True

    def step(self) -> dict[str, Any]:
        rung = self._rungs.pop(0)
        job = trial_job(self._job, self._settings, self._most * rung // _WHOLE)
        try:
            solved = solve_job(self._engine, job, save=self._keep, resume=self._checkpoint)
        except Exception as error:
            return {"objective": math.inf, "done": True, "outcome": pickle.dumps(error)}
        done = solved.outcome.status != "limit" or len(solved.history) < (job.limits.max_iter or 0)
        return {
            "objective": solved.answer.objective,
            "rung": rung,
            "done": done or not self._rungs,
            "whole": done or not self._rungs,  # Tune also sets "done" when it stops a trial
            "outcome": pickle.dumps(solved),
        }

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
        self.error: BaseException | None = None

    def suggest(self, trial_id: str) -> dict[str, Any]:
        number = self._waiting.pop(0)
        self._running[trial_id] = number, self._proposer.ask(number)
        return {"trial": number, "settings": self._running[trial_id][1]}

    def on_trial_complete(
        self, trial_id: str, result: dict[str, Any] | None = None, error: bool = False
    ) -> None:
        number, settings = self._running.pop(trial_id)
        try:
            finished = Finished(number, settings, *_verdict(None if error else result))
            self._proposer.tell(number, settings, finished.objective)
            self._on_trial(finished)
        except Exception as caught:  # Tune would wrap it in an error of its own
            self.error = self.error or caught

    def save(self, checkpoint_path: str) -> None:
        """Tune asks for a pickle of the search, but a sweep resumes from its table of trials."""

    def __reduce__(self) -> tuple[Any, ...]:
        return Searcher, ()


def _verdict(result: dict[str, Any] | None) -> tuple[str, str, Solved | None]:
    if not result:
        return "failed", "Its actor kept dying. If memory ran out, use fewer workers.", None
    outcome = pickle.loads(result["outcome"])
    if isinstance(outcome, SolverError):
        return "diverged" if isinstance(outcome, Diverged) else "failed", str(outcome), None
    if isinstance(outcome, Exception):
        raise outcome
    if not result["whole"]:
        return "stopped", f"Stopped after {len(outcome.history):,} iterations, behind other trials.", outcome
    return outcome.outcome.status, outcome.outcome.message, outcome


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
    stop_early: bool,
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
    trainable = tune.with_parameters(
        _Trial, problem=[share_problem(problem)], layout=layout, job=job, stop_early=stop_early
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
                scheduler=ASHAScheduler(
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
                stop=_Stopper(lambda: trials.error is not None or should_stop()),
                failure_config=tune.FailureConfig(max_failures=MOST_LOSSES - 1),
                checkpoint_config=tune.CheckpointConfig(checkpoint_at_end=False),
            ),
        ).fit()
    if trials.error:
        raise trials.error
