"""A peak charge for a city's centre: check the council's proposal, and then find the best price.

It writes the report into the folder scheme/.
"""

import pandas as pd

import scgray

scheme = scgray.load("demo-scheme")
columns = ["name", "limit", "value", "met"]

proposal = pd.DataFrame({"area": ["Centre"], "value": 3.0})
proposed = scgray.assign(scheme, decision=proposal, appraise=True)
print(f"The proposal of €3.00 is worth €{proposed.appraisal['net_benefit'][0]:,.0f} a day.")
print(proposed.table("requirements")[columns].round(2).to_string(index=False))

best = scgray.solve(scheme, effort=0.3, out="scheme", overwrite=True)
price, worth = best.decision["value"].max(), best.appraisal["net_benefit"][0]
print(f"\nThe best price that meets the requirements is €{price:.2f}, worth €{worth:,.0f} a day.")
print(best.table("requirements")[columns].round(2).to_string(index=False))
print(best.appraisal[["name", "trips", "consumer_surplus", "revenue", "net_benefit"]].round().to_string())
print(f"Open {best.folder / 'report.html'}")
