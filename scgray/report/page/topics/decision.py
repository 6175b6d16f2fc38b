"""A decision of values on links, such as tolls: what to do, where, at what price and when."""

from collections.abc import Iterator, Mapping

import pandas as pd

from scgray.model.wording import counted
from scgray.report.decision import amount_in_words, by_link, by_value, in_use, place_in_words
from scgray.report.map.places import Place
from scgray.report.page.parts import Headline, Part, Section
from scgray.report.page.tables import ENDS, MOST_ROWS, Column, Focus, Table, on_links, table_of
from scgray.report.page.topics.outcome import finding
from scgray.report.page.topics.traffic import link_columns, links_by_period
from scgray.report.run import Run
from scgray.report.units import PLAIN, VEHICLES
from scgray.report.wording import joined

ON_FIRST_SCREEN, IN_HEADLINE = 5, 3


def values(run: Run) -> Iterator[Part]:
    decision = run.all_tables.get("decision")
    if decision is None or "link" not in decision:
        return
    rows = by_value(run, decision)
    if rows.empty:
        words = ("Change nothing", "The search found no change that helps.")
        words = words if run.is_search else ("The decision changes no link", finding(run))
        yield Headline(run.words.subject, *words, "congestion")
        return
    yield Headline(run.words.subject, _title(run, rows), finding(run))
    yield value_table(run, rows, {}, ON_FIRST_SCREEN)

    flows = {
        name: own for name, own in link_columns(run).items() if own.unit is VEHICLES and name in run.links
    }
    for name in flows:
        rows[name] = pd.Series(
            [_total(run, name, row.links, row.periods) for row in rows[:MOST_ROWS].itertuples()]
        )
    parts = (_note(run, decision, rows), value_table(run, rows, flows), _each_link(run, decision))
    yield Section("decision", "The decision", parts)
    for name, own in rows[rows["group"] != ""].groupby("group", sort=False):
        lines = [f"{run.words.value}: {amount}" for amount in _amounts(run, own)]
        yield Place("Group", name, lines, sorted(set().union(*own["links"])))


def value_table(run: Run, rows: pd.DataFrame, more: Mapping[str, Column], most: int = MOST_ROWS) -> Table:
    """For rows of `by_value`, with `more` of their columns. A column `case` names the layer that a row opens."""
    listed = rows.assign(case=rows.get("case", "")).head(most)
    own = list(listed.itertuples())
    table = listed.assign(
        place=[place_in_words(run, row.group, row.links) for row in own],
        amount=[amount_in_words(run, row.value, row.low, row.high, row.charge) for row in own],
        when=[joined(row.periods) or "every period" for row in own],
        who=listed["class"].replace("", "every class"),
    )
    columns = {"place": Column("Where")}
    columns |= {"when": Column("When")} if run.periods else {}
    columns |= {"who": Column("Who")} if any(rows["class"]) else {}
    columns["amount"] = Column(run.words.value, PLAIN)
    if (listed["low"] == listed["high"]).all() and not (
        run.summary.get("per_length") or any(listed["charge"])
    ):
        table["amount"] = listed["high"].map(run.decision_unit.cell)  # each as in the headline and on the map
        columns["amount"] = Column(run.words.value, run.decision_unit)
    groups = [("Group", row.group) if row.group and not row.case else None for row in own]
    focus = (
        Focus(row.links, group, "decision", row.period, row.case)
        for row, group in zip(own, groups, strict=True)
    )
    return table_of(table, {**columns, **more}, focus)._replace(left_out=len(rows) - len(listed))


def _title(run: Run, rows: pd.DataFrame) -> str:
    links, groups = set().union(*rows["links"]), set(rows["group"])
    is_one_place = len(groups) == 1 and all(len(own) == len(links) for own in rows["links"])
    place = counted(len(links), "link")
    if (inside := run.table("cordon_nodes")) is not None:
        place = f"a cordon round {counted(len(inside), 'node')}, at {counted(len(links), 'gate')}"
    elif len(groups) == 1 and (group := groups.pop()):
        place = f"the area “{group}”" if all(rows["charge"]) else f"the {place} of “{group}”"
    elif len(links) == 1:
        place = place_in_words(run, "", list(links), "link")
    if (is_one_place or place.startswith("the area")) and len(rows) <= IN_HEADLINE:
        amount, when = joined(_amounts(run, rows)), ""
    else:
        amount = run.decision_unit.range(rows["low"].min(), rows["high"].max())
        if run.summary.get("per_length"):
            amount = f"up to {amount_in_words(run, rows['value'].max(), 0, 0)}"
        when = joined([name for name in run.periods if name in set().union(*rows["periods"])])
    when = "every period" if run.periods and not any(rows["period"]) else when
    title = (run.words.advice if run.is_search else run.words.given).format(amount=amount, place=place)
    return f"{title}, in {when}" if when else title


def _amounts(run: Run, rows: pd.DataFrame) -> list[str]:
    """As in "€2.50 (peak, trucks)"."""
    amounts = [amount_in_words(run, row.value, row.low, row.high, row.charge) for row in rows.itertuples()]
    cases = [
        ", ".join(filter(None, pair))
        for pair in zip(map(joined, rows["periods"]), rows["class"], strict=True)
    ]
    return [f"{amount} ({case})" if case else amount for amount, case in zip(amounts, cases, strict=True)]


def _total(run: Run, column: str, links: list[int], names: list[str]) -> float:
    """Over the links: in one period, or else over several or all by their weights."""
    periods = [own for own in run.by_period() if "" in names or own.period in names]
    is_one = len(names) == 1 and names[0]
    return sum((1 if is_one else own.weight) * own.links[column].to_numpy()[links].sum() for own in periods)


def _note(run: Run, decision: pd.DataFrame, rows: pd.DataFrame) -> str:
    note = "Largest first."
    if any(len(links) > 1 for links in rows["links"]):
        note += " Links that share a value are one row, and their flows are added up."
    if any(rows["class"]):
        note += " Flows are those of all classes."
    if run.periods and not all(rows["period"]):
        note += " For every period, flows are the totals over all periods."
    if idle := len(set(run.located(decision)["row"]).difference(*rows["links"])):
        note += f" Left unchanged: {counted(idle, 'other candidate')}."
    return note


def _each_link(run: Run, decision: pd.DataFrame) -> Table:
    rows = by_link(run, decision)
    rows = rows[in_use(rows["value"].to_numpy(float))].sort_values("amount", ascending=False, kind="stable")
    columns = {"period": Column("Period")} | ({"class": Column("Class")} if any(rows["class"]) else {})
    columns["amount"] = Column(run.words.value, run.decision_unit)
    if run.summary.get("kind") == "capacity":
        columns["baseline_capacity"] = Column("Capacity before", VEHICLES)
    links = links_by_period(run)
    rows = (
        rows[["row", "class", "amount", "period"]].rename(columns={"period": "when"}).merge(links, on="row")
    )
    rows = rows[(rows["when"] == "") | (rows["when"] == rows.get("period", ""))]
    rows["class"] = rows["class"].replace("", "every class")
    table = table_of(rows, ENDS | columns | link_columns(run), on_links(rows, "decision"))
    return table._replace(folded="Each link, with its times")
