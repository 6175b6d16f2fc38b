"""What the public pool asks of a worker's engine."""

from scgray.engine.engine import Engine
from scgray.methods.evaluation import Evaluation, evaluate, true_gradient
from scgray.model.arrays import Floats
from scgray.model.objective import Objective
from scgray.model.uniqueness import has_unique_objective


def objective_at(engine: Engine, decision: Floats, *, gap: float) -> float:
    return _evaluate(engine, Objective(engine.problem), decision, gap).objective


def gradient_at(engine: Engine, decision: Floats, *, gap: float) -> tuple[float, Floats]:
    objective = Objective(engine.problem)
    at = _evaluate(engine, objective, decision, gap)
    return at.objective, true_gradient(engine, objective, at)


def _evaluate(engine: Engine, objective: Objective, decision: Floats, gap: float) -> Evaluation:
    if not has_unique_objective(engine.problem):
        engine.restore(None)  # so that earlier calls do not choose among the equilibria
    return evaluate(engine, objective, decision, gap, reported=True)
