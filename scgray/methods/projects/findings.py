"""What a search for projects reports beside its decision."""

import numpy as np
import pandas as pd

from scgray.methods.projects.assessor import why_no_bound
from scgray.methods.projects.ledger import Ledger
from scgray.methods.projects.proposals import ranked_set
from scgray.model.arrays import Floats
from scgray.model.problem import Problem


def findings(
    problem: Problem, ledger: Ledger, in_set: Floats, bound: float, proven: bool
) -> dict[str, object]:
    """For result.json. `in_set` is each project's benefit within the best set."""
    leader, best, objective = ledger.leader, ledger.best, ledger.best_objective
    ranked = ranked_set(problem, ledger)
    is_ranked = not ledger.unevaluated([*ledger.singles, ranked])
    ranking_objective = float(ledger.objective_of(ranked[None])[0]) if is_ranked else None
    has_bound = bool(np.isfinite(bound))
    benefits = {
        "project": leader.names,
        "value": best.astype(np.int64),
        "cost": leader.cost,
        "benefit_alone": ledger.benefit_alone(),
        "benefit_in_set": in_set,
        "in_ranking": (ranked & is_ranked).astype(np.int64),
        "link": problem.network.link_ids[leader.first_links],
    }
    sets = ledger.sets[ledger.shortlist]
    best_sets = {
        "rank": np.arange(1, len(sets) + 1),
        "objective": ledger.objectives[ledger.shortlist],
        "cost": sets @ leader.cost,
        "projects": ["; ".join(leader.names[built]) for built in sets],
    }
    return {
        "optimum": "global" if proven else "local",
        "proven_bound": bound if has_bound else None,
        "proven_gap": (0.0 if proven else (objective - bound) / abs(objective)) if has_bound else None,
        "no_bound_for": why_no_bound(problem),
        "projects": leader.names[best].tolist(),
        "cost": float(best @ leader.cost),
        "budget": leader.feasible.budget,
        "ranking_objective": ranking_objective,
        "gain_over_ranking": None if ranking_objective is None else max(ranking_objective - objective, 0.0),
        "tables": {"project_benefits": pd.DataFrame(benefits), "best_sets": pd.DataFrame(best_sets)},
    }
