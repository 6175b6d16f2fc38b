"""The projects that a planner might list for the synthetic city."""

from typing import Any

import numpy as np
import pandas as pd

from scgray.model.arrays import Floats

_WIDENINGS, _BYPASSES = 5, 4
_WIDER = 1.6
_BYPASS_SPEED, _BYPASS_CAPACITY = 55.0, 1700.0  # km/h, vehicles per hour
_WIDENING_PRICE, _BYPASS_PRICE, _CLOSURE_PRICE = 5.0, 9.0, 0.5  # millions per km
_AFFORDABLE = 0.4  # of the cost of all projects


def plan_projects(links: pd.DataFrame, flow: Floats, delay: Floats, place: Floats) -> dict[str, Any]:
    """The leader's `candidates` and `budget`. `links` are the streets, and `delay` is each one's total."""
    streets = links.rename(columns={"length (km)": "length", "free_flow_time (minutes)": "time"})
    streets = streets.assign(flow=flow, delay=delay, road=_road(streets["from"], streets["to"]))
    streets["time"] += delay / np.maximum(flow, 1e-9)
    worst = streets.sort_values("delay", ascending=False, kind="stable").drop_duplicates("road")
    widened, closed = worst.iloc[:_WIDENINGS], worst.iloc[[_WIDENINGS]]
    table = pd.concat(
        [
            _rows("Widen", "change", widened, _WIDENING_PRICE).assign(capacity=_WIDER * widened["capacity"]),
            _bypasses(streets, place),
            _rows("Close", "close", closed, _CLOSURE_PRICE),
        ],
        ignore_index=True,
    )
    return {"candidates": table, "budget": float(round(_AFFORDABLE * table["cost"].sum()))}


def _bypasses(streets: pd.DataFrame, place: Floats) -> pd.DataFrame:
    """Straight roads past the crossings at which they would save the most time."""
    ways = streets.merge(streets, left_on="to", right_on="from", suffixes=("", "_next"))
    ways = ways.assign(to=ways["to_next"], past=ways["to"], road=_road(ways["from"], ways["to_next"]))
    ways = ways[(ways["from"] != ways["to"]) & ~ways["road"].isin(streets["road"])].copy()
    ways["length"] = np.linalg.norm(place[ways["from"] - 1] - place[ways["to"] - 1], axis=1).round(3)
    ways["direct"] = (60 * ways["length"] / _BYPASS_SPEED).round(4)
    ways["saving"] = ways[["flow", "flow_next"]].min(axis=1) * (
        ways["time"] + ways["time_next"] - ways["direct"]
    )
    ways = ways.sort_values("saving", ascending=False, kind="stable")
    best = ways.drop_duplicates("road").drop_duplicates("past").iloc[:_BYPASSES]
    return _rows("Bypass", "add", best, _BYPASS_PRICE).assign(
        capacity=_BYPASS_CAPACITY, free_flow_time=best["direct"], length=best["length"]
    )


def _rows(verb: str, action: str, roads: pd.DataFrame, price: float) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "project": verb + " " + roads["road"],
            "action": action,
            "cost": (price * roads["length"]).round(1),
            "from": roads["from"],
            "to": roads["to"],
            "directed": False,
        }
    )


def _road(tail: pd.Series, head: pd.Series) -> pd.Series:
    """A name that both directions share."""
    return tail.clip(upper=head).astype(str) + " to " + tail.clip(lower=head).astype(str)
