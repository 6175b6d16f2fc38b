"""The best set of projects under requirements, against every set."""

import numpy as np
import pandas as pd
import pytest

import scgray
from tests.projects import quietly, random_case


@pytest.mark.parametrize("seed", [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(1, 8))])
def test_it_is_the_best_of_the_sets_that_meet_them(seed):
    problem = random_case(seed, projects=5).load()
    leader, distance, objective = problem.leader, [], []
    sets = np.indices([2] * leader.size).reshape(leader.size, -1).T.astype(bool)
    for built in sets[leader.allows(sets)]:
        decision = pd.DataFrame({"project": leader.names, "value": built.astype(int)})
        try:
            found = quietly(scgray.assign, problem, decision=decision, appraise=True)
        except scgray.InputError:  # it cuts trips off
            continue
        distance.append(found.summary["appraisal"]["vehicle_distance"])
        objective.append(found.objective)
    distance, objective = np.array(distance), np.array(objective)

    def solved(**limit):
        limited = quietly(scgray.load, problem, requirements=[{"measure": "vehicle_distance", **limit}])
        return quietly(scgray.solve, limited)

    # Of the two sides of the best set's distance, one that some other set reaches.
    best = distance[objective.argmin()]
    side, limit = ("at_most", best * 0.999) if distance.min() < best * 0.999 else ("at_least", best * 1.001)
    allowed = objective[distance <= limit if side == "at_most" else distance >= limit]
    result = solved(**{side: limit})
    assert (result.objective, result.summary["details"]["optimum"]) == (
        pytest.approx(allowed.min(), rel=1e-6),
        "global",
    )
    assert result.summary["requirements"][0]["cost"] == pytest.approx(
        allowed.min() - objective.min(), abs=1e-6 * objective[0]
    )

    nearest = solved(at_most=distance.min() / 2)
    assert nearest.status == "infeasible"
    assert nearest.table("requirements")["value"][0] == pytest.approx(distance.min(), rel=1e-5)
