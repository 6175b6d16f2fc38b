"""A diamond of four nodes whose every name looks like markup, mathtext or a formula."""

from dataclasses import replace

import pandas as pd

import scgray

WEST = "</script><script>window.broken=1</script>"
NORTH = "<img src=x onerror=window.broken=1>"
SOUTH = r"$\nosuch{$"
EAST = "=1+1 {{7*7}} <!--"
TOLLED = '"><svg onload=window.broken=1>'
CLASS = "<i>vans</i>"
NAME = r"$\town$ <b>&amp;"


def solve_town(folder):
    links = pd.DataFrame(
        {
            "link": [TOLLED, "back", "007", "b", "c"],
            "from": [WEST, NORTH, NORTH, WEST, SOUTH],
            "to": [NORTH, WEST, EAST, SOUTH, EAST],
            "capacity": [50, 50, 200, 200, 200],
            "free_flow_time": [1, 1, 1, 2, 2],
        }
    )
    nodes = {"node": [WEST, NORTH, SOUTH, EAST], "x": [10.0, 10.1, 10.1, 10.2], "y": [60, 60.05, 59.95, 60]}
    links.to_csv(folder / "links.csv", index=False)
    pd.DataFrame(nodes).to_csv(folder / "nodes.csv", index=False)
    problem = scgray.load(
        network={
            "links": folder / "links.csv",
            "nodes": folder / "nodes.csv",
            "demand": pd.DataFrame({"origin": [WEST], "destination": [EAST], "trips": [150]}),
        },
        classes=[{"name": "cars", "share": 0.7}, {"name": CLASS, "share": 0.3, "value_of_time": 2}],
        leader={"kind": "toll", "candidates": pd.DataFrame({"link": [TOLLED]}), "per_class": True},
    )
    scgray.solve(replace(problem, name=NAME), method="silmd", max_iter=15, out=folder / "run")
    for name in ("links.csv", "nodes.csv"):
        (folder / name).unlink()
    return scgray.read_result(folder / "run")
