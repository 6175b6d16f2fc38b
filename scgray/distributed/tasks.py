"""What the public pool asks of a worker's engine."""

from scgray.engine.engine import Engine
from scgray.methods.evaluation import evaluate, true_gradient
from scgray.model.arrays import Floats
from scgray.model.objective import Objective


def objective_at(engine: Engine, decision: Floats, *, gap: float) -> float:
    return evaluate(engine, Objective(engine.problem), decision, gap).objective


def gradient_at(engine: Engine, decision: Floats, *, gap: float) -> tuple[float, Floats]:
    objective = Objective(engine.problem)
    at = evaluate(engine, objective, decision, gap)
    return at.objective, true_gradient(engine, objective, at)
