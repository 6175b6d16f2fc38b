"""What each level of budget for road widening buys, in the synthetic city."""

import scgray

city = scgray.demo_city(links=400, od_pairs=1500, kind="capacity")
for budget in (10, 40, 160):
    # The budget caps Σ weight × added capacity. With no weight on investment, only travel time counts.
    problem = scgray.load(city, leader={"budget": budget, "investment": "linear", "investment_weight": 0})
    result = scgray.solve(problem, method="adjoint")
    widened = (result.decision["value"] > 1).sum()
    saving = 1 - result.objective / result.baseline_objective
    print(f"A budget of {budget:,} widens {widened} links and saves {saving:.2%} of travel time.")
