"""What the page says of a choice among projects."""

import pandas as pd

from scgray.model.wording import counted
from scgray.report.page.section import Section
from scgray.report.page.tables import Column, each, table_of
from scgray.report.run import Run
from scgray.report.wording import aligned, number, percent


def is_about_projects(run: Run) -> bool:
    return run.summary.get("kind") == "projects"


def finding(run: Run) -> str:
    summary, built = run.summary, run.tables["decision"]["value"]
    if not built.any():
        return f"The best set found builds none of the {counted(len(built), 'project')}."
    before, after = summary["baseline_total_travel_time"], summary["total_travel_time"]
    return (
        f"Building {built.sum():,} of {counted(len(built), 'project')}, at a cost of "
        f"{number(summary['details']['cost'], 6)}, {'cuts' if after <= before else 'raises'} total travel time by "
        f"{percent(abs(after - before) / before if before else 0.0, 2)}, once drivers have reacted."
    )


def caveat(run: Run) -> str:
    details = run.summary.get("details") or {}
    if details.get("optimum") == "global":
        return "It is proven that no allowed set of projects is better."
    if details.get("proven_gap") is not None:
        return f"A better set may exist, but none is better by more than {percent(details['proven_gap'], 2)}."
    cause = details.get("no_bound_for")
    return "A better set may exist" + (f": no bound is valid for {cause}." if cause else ".")


def project_sections(run: Run) -> list[Section]:
    if not is_about_projects(run):
        return []
    if (benefits := run.table("project_benefits")) is not None:
        return [_benefits(run, benefits), _best_sets(run)]
    if (decision := run.table("decision")) is None:
        return []
    columns = {"project": Column("Project"), "value": Column("Built")}
    return [Section("projects", "The projects", [table_of(_in_words(decision, "value"), columns)])]


def _benefits(run: Run, benefits: pd.DataFrame) -> Section:
    rows = benefits.sort_values(["value", "benefit_in_set"], ascending=False, kind="stable")
    columns = {
        "project": Column("Project"),
        "value": Column("Built"),
        "cost": Column("Cost", aligned),
        "benefit_alone": Column("Benefit alone", aligned),
        "benefit_in_set": Column("Benefit within the set", aligned),
        "in_ranking": Column("The ranking builds it"),
    }
    first_row = run.links["link"].drop_duplicates()
    on_map = rows["link"].map(pd.Series(first_row.index, first_row.to_numpy()))
    table = table_of(_in_words(rows, "value", "in_ranking"), columns, on_map if on_map.notna().all() else ())
    note = (
        "A benefit is a fall in the objective: with that project alone, or beside the other chosen ones. A dash "
        "marks a set that cannot be built or was not priced before a limit. Click a row to find it on the map."
    )
    return Section("projects", "The projects", [_against_ranking(run), note, table])


def _against_ranking(run: Run) -> str:
    details = run.summary["details"]
    if (ranking := details.get("ranking_objective")) is None:
        return "The run ended before the ranking by benefit over cost had been priced."
    if (gain := details["gain_over_ranking"]) == 0:
        return "Ranking by benefit over cost does as well here."
    ranking_gain = run.summary["baseline_objective"] - ranking
    share = f", which is {percent(gain / ranking_gain)} more benefit" if ranking_gain > 0 else ""
    return (
        f"Ranking by benefit over cost gives an objective of {number(ranking, 7)}. "
        f"The chosen set is better by {number(gain)}{share}."
    )


def _best_sets(run: Run) -> Section:
    sets = run.tables["best_sets"]
    rows = sets.assign(
        behind=sets["objective"] - sets["objective"].iloc[0],
        projects=sets["projects"].fillna("").replace("", "(none)"),
    )
    columns = {
        "rank": Column("Rank"),
        "objective": Column("Objective", each(number, digits=7)),
        "behind": Column("Behind the best by", aligned),
        "cost": Column("Cost", aligned),
        "projects": Column("Projects"),
    }
    note = "The best of the allowed sets that the search priced. In a near tie, other merits may decide."
    return Section("best-sets", "The best sets found", [note, table_of(rows, columns)])


def _in_words(rows: pd.DataFrame, *flags: str) -> pd.DataFrame:
    return rows.assign(**{flag: rows[flag].map({0: "no", 1: "yes"}) for flag in flags})
