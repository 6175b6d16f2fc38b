"""A choice of few links: what more of them would gain, and what each is worth."""

from collections.abc import Iterator

from scgray.model.wording import counted
from scgray.report.decision import by_value
from scgray.report.map.decision_layers import value_layers
from scgray.report.page.parts import Chart, Part, Section
from scgray.report.page.tables import Column, Focus, table_of
from scgray.report.page.topics.decision import value_table
from scgray.report.run import Run
from scgray.report.selection_curve import curve_figure
from scgray.report.units import LINKS, SHARE


def curve(run: Run) -> Iterator[Part]:
    if (points := run.table("curve")) is None:
        return
    unit, title = run.units.objective, "The gain against the number of links"
    columns = {
        "max_links": Column("At most", LINKS),
        "links_chosen": Column("Used", LINKS),
        "gain": Column("Gain", unit),
    }
    if points["gain_captured"].notna().all():
        columns["gain_captured"] = Column("Of the possible gain", SHARE)
    note = (
        "The fall in the objective under each limit. A larger set need not contain a smaller one. "
        "The rest of this page is about the largest limit."
    )
    chart = Chart(curve_figure(points, unit), title)
    decisions = run.all_tables.get("curve_decisions")
    if decisions is None or decisions.empty:
        yield Section("curve", title, [note, chart, table_of(points, columns)])
        return
    limits = points["max_links"].tolist()
    cases = {limit: "" if limit == max(limits) else f"At most {counted(limit, 'link')}" for limit in limits}
    yield from value_layers(
        run, {case: decisions[decisions["max_links"] == limit] for limit, case in cases.items() if case}
    )
    gains = table_of(points, columns, (Focus(layer="decision", case=case) for case in cases.values()))
    rows = by_value(run, decisions, "max_links").sort_values("max_links", kind="stable")
    chosen = value_table(
        run, rows.assign(case=rows["max_links"].map(cases)), {"max_links": Column("Limit", LINKS)}
    )
    yield Section(
        "curve", title, [note, chart, gains, chosen._replace(folded="The links chosen under each limit")]
    )


def worth(run: Run) -> Iterator[Part]:
    if (links := run.all_tables.get("link_worth")) is None or links.empty:
        return
    gain = run.summary["baseline_objective"] - run.summary["objective"]
    rows = by_value(run, links, "worth").sort_values("worth", ascending=False, kind="stable")
    columns = {"worth": Column("Gain lost without it", run.units.objective)}
    if gain > 0:
        rows["part"], columns["part"] = rows["worth"] / gain, Column("Of the whole gain", SHARE)
    note = (
        "The objective rises by this much when one link alone is removed and the others keep their values. The links "
        "of a group go together. Links work as a set, so the figures do not add up to the whole gain, and one can "
        "exceed it."
    )
    yield Section("link-worth", "What each link is worth", [note, value_table(run, rows, columns)])
