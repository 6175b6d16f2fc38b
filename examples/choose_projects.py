"""Which of ten road projects to build in the synthetic city, at two budgets."""

import scgray

city = scgray.demo_city(links=400, od_pairs=1500, kind="projects")
for budget in (15, 30):
    result = scgray.solve(scgray.load(city, leader={"budget": budget}))
    details = result.summary["details"]
    saving = 1 - result.objective / result.baseline_objective
    print(f"A budget of {budget} builds {', '.join(details['projects'])}.")
    print(f"  That saves {saving:.2%} of travel time, and the optimum is {details['optimum']}.")
    print(f"  Ranking by benefit over cost would lose {details['gain_over_ranking']:,.0f} minutes more.")
