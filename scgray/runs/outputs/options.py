"""What is kept of an option under a variation: its row of options.csv, and what its maps need."""

from typing import Any, NamedTuple

import pandas as pd

from scgray.methods.contest import Entry
from scgray.model.objective import situation_of
from scgray.model.problem import Problem
from scgray.runs.outputs.requirements import requirement_rows, unmet
from scgray.runs.outputs.summary import make_result

_MAPPED = ("decision", "flows", "map_links", "map_nodes", "zones")


class Appraised(NamedTuple):
    summary: dict[str, Any]  # as `assign` gives it; of a failure, only its message
    tables: dict[str, pd.DataFrame]

    def row(self) -> dict[str, Any]:
        summary, appraisal = self.summary, self.summary["appraisal"]
        return {
            "objective": summary["objective"],
            "net_benefit": appraisal["net_benefit"],
            "revenue": summary["revenue"],
            "baseline_objective": summary["baseline_objective"],
            "total_travel_time": summary["total_travel_time"],
            "baseline_total_travel_time": summary["baseline_total_travel_time"],
            **{name: appraisal[name] for name in ("investment", "share_worse_off")},
            "relative_gap": summary["relative_gap"],
            **({"unmet": unmet(summary["requirements"])} if "requirements" in summary else {}),
        }


def appraised(problem: Problem, entry: Entry) -> Appraised:
    if entry.run is None:
        return Appraised({"message": entry.message}, {})
    job, solved = entry.run
    answer, baseline = solved.answer, job.references.baseline
    figures = {
        "method": "assign",
        "status": entry.status,
        "objective": answer.objective,
        "baseline_objective": baseline.objective,
        "relative_gap": max(answer.gap, baseline.gap),
    }
    if problem.requirements:
        before = situation_of(problem, baseline.traffic, baseline.decision)
        limits = [one.against(before) for one in problem.requirements]
        figures["requirements"] = requirement_rows(problem, limits, answer.traffic, answer.decision)
    result = make_result(problem, figures, {}, answer.decision, pd.DataFrame(), solved.usage)
    summary = {key: value for key, value in result.summary.items() if key not in ("settings", "versions")}
    return Appraised(summary, {name: result.table(name) for name in _MAPPED})
