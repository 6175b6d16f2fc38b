"""A set of projects, whether a search chose it or the user did."""

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from scgray.model.wording import counted
from scgray.report.decision import project_links
from scgray.report.map.decision_layers import project_layer
from scgray.report.map.places import Place
from scgray.report.page.parts import Card, Headline, Line, Part, Section
from scgray.report.page.tables import Column, Focus, Table, table_of
from scgray.report.page.topics.decision import IN_HEADLINE, ON_FIRST_SCREEN
from scgray.report.page.topics.outcome import finding
from scgray.report.run import Run
from scgray.report.units import COUNT, SHARE
from scgray.report.wording import joined

_LONGEST_HEADLINE = 90
_BENEFITS = (
    "A benefit is a fall in the objective: with that project alone, or beside the other chosen ones. A dash "
    "marks a set that cannot be built or was not evaluated before a limit."
)


def choice(run: Run) -> Iterator[Part]:
    if (decision := run.table("decision")) is None or "project" not in decision:
        return
    # A search gives each project's cost and benefits, and a given set only the costs.
    rows = decision if (benefits := run.table("project_benefits")) is None else benefits
    facts = (run.summary.get("details") or {}) | run.summary.get("project_set", {})
    rows = rows.assign(cost=rows["project"].map(facts["costs"])) if "costs" in facts else rows
    order = [name for name in ("value", "benefit_in_set") if name in rows]
    rows = rows.sort_values(order, ascending=False, kind="stable")
    built, cost = rows[rows["value"] > 0], run.units.project_cost

    yield _headline(run, built["project"].tolist(), len(rows))
    if len(built):
        brief = _table(run, built.head(ON_FIRST_SCREEN).filter(["project", "cost"]))
        yield brief._replace(left_out=len(built) - len(brief.rows))
    broken = list(_broken_rules(run, facts, len(built)))
    if facts.get("cost") is not None:
        budget = "" if facts.get("budget") is None else f"of a budget of {cost(facts['budget'])}"
        yield Card(
            "Cost", cost.cell(facts["cost"]), cost.heading, budget, "bad" if facts.get("over_budget") else ""
        )
    if broken:
        yield Line("Not allowed", " ".join(broken), tone="bad")

    notes = [] if benefits is None else [_against_ranking(run), _BENEFITS]
    yield Section("decision", "The projects", [*notes, _table(run, rows)])
    links = project_links(run)
    for row in rows.to_dict("records"):
        lines = ["Built" if row["value"] else "Not built"] + (
            [f"Cost: {cost(row['cost'])}"] if "cost" in row else []
        )
        yield Place("Project", row["project"], lines, links.get(row["project"], ()))
    yield from _best_sets(run)


def _headline(run: Run, built: list[str], count: int) -> Headline:
    place = joined(built)
    if not 0 < len(built) <= IN_HEADLINE or len(place) > _LONGEST_HEADLINE:
        place = f"{COUNT(len(built)) if built else 'none'} of {counted(count, 'project')}"
    title = (run.words.advice if run.is_search else run.words.given).format(place=place)
    text = (
        "No allowed set that the search tried does better." if run.is_search and not built else finding(run)
    )
    return Headline(run.words.subject, title, text)


def _broken_rules(run: Run, facts: Mapping[str, Any], built: int) -> Iterator[str]:
    if facts.get("over_budget"):
        yield f"The set is over its budget by {run.units.project_cost(facts['cost'] - facts['budget'])}."
    if "costs" in facts and built > (facts["max_links"] or built):
        yield f"It builds {counted(built, 'project')}, where the limit is {counted(facts['max_links'], 'project')}."
    yield from (f"“{one}” requires “{other}”." for one, other in facts.get("lacking", ()))
    yield from (f"“{one}” rules out “{other}”." for one, other in facts.get("clashing", ()))


def _table(run: Run, rows: pd.DataFrame) -> Table:
    columns = {
        "project": Column("Project"),
        "value": Column("Built"),
        "cost": Column("Cost", run.units.project_cost),
        "benefit_alone": Column("Benefit alone", run.units.objective),
        "benefit_in_set": Column("Benefit within the set", run.units.objective),
        "in_ranking": Column("The ranking builds it"),
    }
    flags = {flag: rows[flag].map({0: "no", 1: "yes"}) for flag in ("value", "in_ranking") if flag in rows}
    focus = (Focus(place=("Project", name), layer="decision") for name in rows["project"])
    return table_of(rows.assign(**flags), columns, focus)


def _against_ranking(run: Run) -> str:
    details = run.summary["details"]
    if (ranking := details.get("ranking_objective")) is None:
        return "The run ended before the ranking by benefit over cost had been evaluated."
    if (gain := details["gain_over_ranking"]) == 0:
        return "Ranking by benefit over cost does as well here."
    ranking_gain, unit = run.summary["baseline_objective"] - ranking, run.units.objective
    share = f", or {SHARE(gain / ranking_gain)}" if ranking_gain > 0 else ""
    return (
        f"Ranking by benefit over cost would gain {unit(ranking_gain)}. "
        f"The chosen set is better by {unit(gain)}{share}."
    )


def _best_sets(run: Run) -> Iterator[Part]:
    if (sets := run.table("best_sets")) is None:
        return
    decision, unit = run.tables["decision"], run.units.objective
    rows = sets.assign(
        rank=[f"Set {rank}" for rank in sets["rank"]],
        gain=run.summary["baseline_objective"] - sets["objective"],
        behind=sets["objective"] - sets["objective"].iloc[0],
        projects=sets["projects"].fillna("").replace("", "(none)"),
    )
    focus, chosen = [], set(decision.loc[decision["value"] > 0, "project"])
    for case, names in zip(rows["rank"], rows["projects"], strict=True):
        members = {name for name in decision["project"] if f"; {name}; " in f"; {names}; "}
        focus.append(Focus(layer="decision", case=None if members == chosen else case))
        if members != chosen:
            yield project_layer(run, members, case)
    columns = {
        "rank": Column("Rank"),
        "projects": Column("Projects"),
        "cost": Column("Cost", run.units.project_cost),
        "gain": Column("Benefit", unit),
        "behind": Column("Behind the best by", unit),
    }
    note = "The best of the allowed sets that the search evaluated. In a near tie, other merits may decide."
    yield Section("best-sets", "The best sets found", [note, table_of(rows, columns, focus)])
