"""What a search for projects adds to the summary and the tables."""

from typing import Any

import numpy as np
import pandas as pd

from scgray.methods.projects.findings import SetComparison
from scgray.model.arrays import Floats
from scgray.model.leaders.projects import BUILT
from scgray.model.problem import Problem, projects_of


def project_outputs(
    problem: Problem, decision: Floats, comparison: SetComparison | None
) -> tuple[dict[str, Any], dict[str, pd.DataFrame]]:
    """Entries for `details`, and tables."""
    leader, built = projects_of(problem), decision == BUILT
    details = {
        "projects": leader.names[built].tolist(),
        "cost": float(built @ leader.cost),
        "budget": leader.feasible.budget,
        "ranking_objective": None,
        "gain_over_ranking": None,
    }
    if comparison is None:
        return details, {}
    sets, objectives = comparison.best_sets, comparison.best_objectives
    if (ranking := comparison.ranking_objective) is not None:
        details |= {"ranking_objective": ranking, "gain_over_ranking": max(ranking - objectives[0], 0.0)}
    benefits = {
        "project": leader.names,
        "value": built.astype(np.int64),
        "cost": leader.cost,
        "benefit_alone": comparison.benefit_alone,
        "benefit_in_set": comparison.benefit_in_set,
        "in_ranking": comparison.ranked.astype(np.int64),
        "link": problem.network.link_ids[leader.first_links],
    }
    best_sets = {
        "rank": np.arange(1, len(sets) + 1),
        "objective": objectives,
        "cost": sets @ leader.cost,
        "projects": ["; ".join(leader.names[one]) for one in sets],
    }
    return details, {"project_benefits": pd.DataFrame(benefits), "best_sets": pd.DataFrame(best_sets)}
