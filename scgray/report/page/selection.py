"""What the page says of a choice of few links."""

import pandas as pd

from scgray.report.page.section import Chart, Section
from scgray.report.page.tables import ENDS, Column, Table, each, table_of
from scgray.report.run import LINK_KEY, Run
from scgray.report.selection_curve import curve_figure
from scgray.report.wording import aligned, number, percent


def selection_sections(run: Run) -> list[Section]:
    sections = []
    if (curve := run.table("curve")) is not None:
        sections.append(_curve(run, curve))
    if len(worth := run.all_tables.get("link_worth", ())):
        sections.append(_worth(run, worth))
    return sections


def _worth(run: Run, worth: pd.DataFrame) -> Section:
    gain = run.summary["baseline_objective"] - run.summary["objective"]
    rows = _located(run, worth)
    columns = _decision_columns(run) | {"worth": Column("Gain lost without it", aligned)}
    if gain > 0:
        rows["part"], columns["part"] = rows["worth"] / gain, Column("Of the whole gain", each(percent))
    note = (
        "The objective rises by this much when one link alone is removed and the others keep their values. The links "
        "of a group go together. Links work as a set, so the figures do not add up to the whole gain, and one can "
        "exceed it. Click a row to find it on the map."
    )
    return Section(
        "link-worth", "What each link is worth", [note, table_of(rows, ENDS | columns, rows["row"])]
    )


def _curve(run: Run, curve: pd.DataFrame) -> Section:
    columns = {
        "max_links": Column("At most", each(number)),
        "links_chosen": Column("Links used", each(number)),
        "objective": Column("Objective", each(number, digits=7)),
        "gain": Column("Gain", aligned),
    }
    if curve["gain_captured"].notna().all():
        columns["gain_captured"] = Column("Of the possible gain", each(percent))
    note = (
        "The fall in the objective under each limit. A larger set need not contain a smaller one. "
        "The rest of this page is about the largest limit."
    )
    parts: list[str | Table | Chart] = [
        note,
        Chart(curve_figure(curve), "The gain against the number of links"),
        table_of(curve, columns),
    ]
    if len(decisions := run.all_tables.get("curve_decisions", ())):
        rows = _located(run, decisions)
        chosen = {"max_links": columns["max_links"]} | ENDS | _decision_columns(run)
        parts += ["The links chosen under each limit:", table_of(rows, chosen, rows["row"])]
    return Section("curve", "The gain against the number of links", parts)


def _decision_columns(run: Run) -> dict[str, Column]:
    return {"period": Column("Period"), "class": Column("Class"), "value": Column(run.decision_name, aligned)}


def _located(run: Run, table: pd.DataFrame) -> pd.DataFrame:
    """With each link's `row` in `Run.links`."""
    links = run.links[LINK_KEY].assign(row=range(len(run.links))).drop_duplicates(LINK_KEY)
    return table.merge(links, on=LINK_KEY)
