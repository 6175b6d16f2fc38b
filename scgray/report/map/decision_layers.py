"""The layers that show a decision: values on links, or a set of projects."""

from collections.abc import Collection, Iterator, Mapping

import numpy as np
import pandas as pd

from scgray.model.arrays import Floats
from scgray.report.decision import amount_in_words, by_link, by_value, in_use, project_links
from scgray.report.map.layer import HIDDEN, WIDEST, Layer, bands_between, line_widths, widths_of
from scgray.report.run import Run
from scgray.report.style import DECISION_COLOURS, GREEN, IDLE, RED, UNUSED, Band

_MOST_TAGS = 12
_BOLD = 0.011  # the least that the widest line may be, as a part of the plan's longer side


def decision_layers(run: Run) -> Iterator[Layer]:
    decision = run.all_tables.get("decision")
    if decision is None or decision.empty:
        return
    if "link" in decision:
        yield from value_layers(run, {None: decision})
    else:
        yield project_layer(run, set(decision.loc[decision["value"] > 0, "project"]))


def value_layers(run: Run, cases: Mapping[str | None, pd.DataFrame]) -> Iterator[Layer]:
    """From tables like decision.csv: a layer for each, and for each period where its values differ by period.

    They have one scale, with the run's own decision and those of its curve.
    """
    known = [run.all_tables[name] for name in ("decision", "curve_decisions") if name in run.all_tables]
    amounts = np.concatenate(
        [(table["value"] * table.get("factor", 1.0)).to_numpy(float) for table in (*known, *cases.values())]
    )
    edges, bands = _scale(run, amounts)
    legend = bands if in_use(amounts).all() else (*bands, Band("unused candidate", UNUSED))
    for case, table in cases.items():
        for period in run.periods if "period" in table else [None]:
            own = table if period is None else table[table["period"].isin([period, ""])]
            rows = by_link(run, own)
            value = run.highest_amounts(own)
            used = in_use(value)
            band = np.select([used, ~np.isnan(value)], [np.digitize(value, edges), len(bands)], len(legend))
            width = np.maximum(widths_of(np.abs(value), np.abs(amounts).max(initial=0.0)), 5)
            yield Layer(
                "decision",
                run.words.layer,
                run.decision_unit.label(run.words.value),
                "its size",
                (*legend, Band("other road", IDLE)),
                (*range(len(legend), len(bands) - 1, -1), *range(len(bands))),
                np.where(run.is_road(), band, HIDDEN),
                np.where(used, width, 1 * ~np.isnan(value)),
                period,
                case,
                emphasis=_emphasis(run),
                subject=np.flatnonzero(used).tolist(),
                tags=_tags(run, own),
                lines=_lines(run, rows),
            )


def project_layer(run: Run, built: Collection[str], case: str | None = None) -> Layer:
    """A new road is drawn only if the set builds it."""
    links = project_links(run)
    chosen = np.zeros(len(run.links), bool)
    chosen[[link for name in built for link in links.get(name, ())]] = True
    is_candidate, is_there = run.links["decision"].notna().to_numpy(), run.is_road()
    bands: tuple[Band, ...] = (Band("built or changed", DECISION_COLOURS[1]), Band("closed", RED))
    states = [chosen & is_there, chosen]
    if case is not None:  # the run's tables do not say what a project that it left out would do
        bands, states = (Band("in this set", DECISION_COLOURS[1]),), [chosen]
        is_there = run.is_road("baseline_")
    rest = len(bands)
    lines: dict[int, list[str]] = {}
    for name, rows in links.items():
        for row in rows:
            lines.setdefault(row, []).append(f"{name}: {'built' if name in built else 'not built'}")
    return Layer(
        "decision",
        run.words.layer,
        "Projects",
        "",
        (*bands, Band("not chosen", UNUSED), Band("other road", IDLE)),
        tuple(range(rest + 1, -1, -1)),
        np.select([*states, ~is_there, is_candidate], [*range(rest), HIDDEN, rest], rest + 1),
        np.select([chosen, is_candidate], [WIDEST - 3, 1], 0),
        case=case,
        emphasis=_emphasis(run),
        subject=np.flatnonzero(chosen).tolist(),
        tags={rows[len(rows) // 2]: name for name, rows in links.items() if name in built},
        lines=lines,
    )


def _scale(run: Run, amounts: Floats) -> tuple[list[float], tuple[Band, ...]]:
    """Edges and bands. A few amounts each have a band of their own."""
    unit, used = run.decision_unit, np.unique(amounts[in_use(amounts)])
    charged = used[used > 0]
    if len(charged) <= len(DECISION_COLOURS):
        edges = charged[1:].tolist()
        bands = tuple(map(Band, map(unit.cell, charged), DECISION_COLOURS[-len(charged) :]))
    else:
        edges = [float(f"{charged[-1] * part:.1g}") for part in (0.25, 0.6)]
        bands = bands_between(edges, DECISION_COLOURS, unit)
    if len(charged) < len(used):
        return [0.0, *edges], (Band("subsidy", GREEN), *bands)
    return edges, bands


def _emphasis(run: Run) -> float:
    return max(1.2, _BOLD / line_widths(int(run.is_road().sum()))[1])


def _tags(run: Run, table: pd.DataFrame) -> dict[int, str]:
    tags: dict[int, str] = {}
    for row in by_value(run, table).head(_MOST_TAGS).to_dict("records"):
        links, text = row["links"], amount_in_words(run, row["value"], row["low"], row["high"], row["charge"])
        text = text.removesuffix(f" {run.decision_unit.heading}")  # the legend gives it
        text = f"{row['group']}: {text}" if row["group"] else text
        for link in [links[len(links) // 2]] if row["group"] or len(links) > _MOST_TAGS else links:
            tags.setdefault(link, f"{text} ({row['class']})" if row["class"] else text)
    return tags


def _lines(run: Run, rows: pd.DataFrame) -> dict[int, list[str]]:
    lines: dict[int, list[str]] = {}
    amounts = rows["amount"].where(in_use(rows["amount"].to_numpy(float)), 0.0)
    for link, amount, payer in zip(rows["row"].tolist(), amounts.tolist(), rows["class"], strict=True):
        label = f"{run.words.value} for {payer}" if payer else run.words.value
        lines.setdefault(link, []).append(f"{label}: {run.decision_unit(amount)}")
    return lines
