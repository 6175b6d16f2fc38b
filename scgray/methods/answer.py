"""From the decisions that a search ends with to the one answer that a user can act on."""

from collections.abc import Iterator, Sequence
from contextlib import suppress

import numpy as np

from scgray.engine.engine import Engine
from scgray.engine.follower import follower_of
from scgray.engine.policy import POLICY, estimated_error, exact_gap
from scgray.methods.evaluation import Evaluation, evaluate, evaluate_exactly
from scgray.methods.exact.least_tolls import Ties, least_tolls
from scgray.methods.references import References
from scgray.methods.search import Stop
from scgray.model.arrays import Bools, Floats
from scgray.model.errors import warn
from scgray.model.leaders.base import Relaxation
from scgray.model.leaders.feasible import Domain
from scgray.model.objective import Objective

_AFFORDABLE = 1e-5  # the part of the gain that a simpler decision may lose
_CRUMB = 2e-6  # of a variable's scale
_IDLE = 1e-9  # of the trips
_RUNAWAY = 1e6  # times a variable's scale
# An exact tie deters no one where time does not rise with flow, so the second try keeps a margin.
_TIES = (Ties(used_share=1e-4, margin=0.0), Ties(used_share=1e-10, margin=1e-6))


def best_evaluated(
    engine: Engine, objective: Objective, references: References, decisions: Sequence[Floats]
) -> Evaluation:
    """The decision that is best even if its evaluation erred in its favour. The first is evaluated last."""
    evaluated = [
        evaluate_exactly(engine, objective, decision) if decision.any() else references.baseline
        for decision in reversed(decisions)
    ]
    return min(reversed(evaluated), key=lambda found: found.merit + found.error)


def return_to(engine: Engine, objective: Objective, evaluated: Evaluation) -> Evaluation:
    """Bring the engine back to an evaluated equilibrium. Where there may be several, only a cold start is sure to."""
    if not follower_of(engine.problem).is_unique:
        return evaluate_exactly(engine, objective, evaluated.decision)
    return evaluate(engine, objective, evaluated.decision, max(exact_gap(engine.problem), evaluated.gap))


def trimmed(engine: Engine, objective: Objective, references: References, answer: Evaluation) -> Evaluation:
    """An evaluated answer that is as good, with the least tolls for its flows and 0 for values that change nothing.

    Under a limit on the links in use, no 0 rises. If anything fails or time runs out, the answer stays as it is.
    """
    leader, least = objective.leader, objective.leader.feasible.nearest_zero
    if leader.domain not in (Domain.CONTINUOUS, Domain.STEPPED) or (answer.decision == least).all():
        return answer
    allowed = _AFFORDABLE * abs(references.baseline.objective - answer.objective) + 2 * answer.error
    tried = [answer.decision]
    try:
        for decision in _smaller_decisions(engine, objective, answer):
            smaller = np.where(np.abs(decision - least) <= _CRUMB * references.scale, least, decision)
            if not any(np.array_equal(smaller, other) for other in tried):
                tried.append(smaller)
                found = best_evaluated(engine, objective, references, [smaller])
                if found.merit + found.error <= answer.merit + answer.error + allowed:
                    return found
            elif np.array_equal(smaller, answer.decision):
                break
    except Stop:
        pass
    except Exception as error:  # the search's result is worth more than this step
        warn(f"The decision may be larger than it need be, since reducing it failed: {error}")
    return answer


def measured_error(engine: Engine, objective: Objective, evaluated: Evaluation) -> float:
    """How far a tighter pass moves the objective, plus the error estimated for that pass."""
    if not follower_of(engine.problem).is_unique:
        return_to(engine, objective, evaluated)
    tighter = evaluate(engine, objective, evaluated.decision, exact_gap(engine.problem) / POLICY.tightening)
    remaining = estimated_error(tighter.objective, max(tighter.gap, POLICY.rounding_gap))
    return abs(tighter.objective - evaluated.objective) + remaining


def judged(
    engine: Engine, objective: Objective, references: References, answer: Evaluation
) -> tuple[Evaluation, str]:
    """The answer, or no change if its gain is within the error of its evaluation, and what to say about it.

    The error is measured wherever its estimate leaves a doubt, unless a `Stop` ends that.
    """
    baseline, feasible = references.baseline, objective.leader.feasible
    gain, error = baseline.objective - answer.objective, answer.error + baseline.error
    if answer.decision.any() and baseline.meets_limits and abs(gain) <= POLICY.doubtful_errors * error:
        how = "estimated"
        with suppress(Stop):
            error = measured_error(engine, objective, baseline) + measured_error(engine, objective, answer)
            how = "measured"
        if abs(gain) <= error:
            doubt = f"gains {gain:.2g}, which is within the {how} error of its evaluation ({error:.2g})"
            if feasible.nearest_zero.any():
                return answer, f"No gain: the decision {doubt}."
            return baseline, f"No gain: the best decision {doubt}, so nothing is changed."
        if how == "estimated":
            return answer, f"The gain of {gain:.2g} is unconfirmed: no time was left to measure its error."
    if (np.isinf(feasible.most(feasible.lower)) & (answer.decision > _RUNAWAY * references.scale)).any():
        return answer, "A value grew without limit, so the objective may have no minimum. Set leader.upper."
    return answer, ""


def _smaller_decisions(engine: Engine, objective: Objective, answer: Evaluation) -> Iterator[Floats]:
    """Decisions that should give the same flows, boldest first."""
    leader, feasible = objective.leader, objective.leader.feasible
    if leader.domain is Domain.STEPPED:
        yield _fewest_steps(engine, objective, answer)
    elif leader.relaxation is Relaxation.TRANSFER:
        if feasible.limited:
            feasible = feasible.only(answer.decision > 0)
        for held in _tolls_to_hold(engine, objective, answer):
            for ties in () if held.all() else _TIES:
                at = return_to(engine, objective, answer)
                yield least_tolls(engine, objective, at, feasible, held, ties)
    yield leader.simplest(answer.decision, objective.congestion(answer.flow, feasible.lower))
    yield answer.decision


def _fewest_steps(engine: Engine, objective: Objective, answer: Evaluation) -> Floats:
    """Each value in turn falls as far as changes nothing, by bisection."""
    feasible, decision, gap = objective.leader.feasible, answer.decision, exact_gap(engine.problem)
    assert feasible.step is not None
    for variable in np.flatnonzero(feasible.step * (decision - feasible.nearest_zero)):
        spare = decision[variable] - feasible.nearest_zero[variable]
        step, fits, fails = (
            np.copysign(feasible.step[variable], spare),
            0,
            round(abs(spare) / feasible.step[variable]) + 1,
        )
        moved = np.arange(feasible.size) == variable
        while fails - fits > 1:
            fall = (fits + fails) // 2 if fits else 1
            found = evaluate(engine, objective, feasible.rounded(decision - fall * step * moved), gap)
            fits, fails = (fall, fails) if found.merit <= answer.merit + answer.error else (fits, fall)
        decision = feasible.rounded(decision - fits * step * moved)
    return decision


def _tolls_to_hold(engine: Engine, objective: Objective, answer: Evaluation) -> Iterator[Bools]:
    """[variable] the tolls whose level matters apart from the routes: to the trips made, or as revenue."""
    problem, leader = engine.problem, objective.leader

    def paid_by(classes: Bools) -> Bools:
        flow = answer.flow * classes[:, None]
        payments = objective.pull_back(objective.controls(answer.decision)._replace(toll=flow))
        return payments > _IDLE * problem.trips.sum() * leader.sum_by_variable(leader.factors)

    every_class = np.ones(len(problem.classes), bool)
    if leader.revenue_weight == 0:
        yield paid_by(np.bincount(problem.pair_class[problem.elastic_pairs], minlength=len(every_class)) > 0)
    if leader.revenue_weight > 0 or leader.has_own_terms or problem.requirements:
        yield paid_by(every_class)
