"""The page of `appraise`: options side by side, and maps of each."""

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from scgray.model.errors import InputError
from scgray.model.wording import counted, listed, quoted
from scgray.report.page.parts import Facts, Headline, Line, Part, Picture, Section
from scgray.report.page.render import atlas_of, page_of, parts_of
from scgray.report.page.tables import Column, table_of
from scgray.report.run import Run
from scgray.report.units import CHANGE, PLAIN, SHARE, Unit, Units

_NAMES = {"option": Column("Option"), "variation": Column("Variation")}
_MAPS = ("decision", "change")

Tables = Mapping[str, pd.DataFrame]


def options_page(summary: Mapping[str, Any], tables: Tables) -> str:
    for name in ("options", *(("present_values", "yearly") if summary["discounting"] else ())):
        if name not in tables:
            raise InputError(f"The run's folder lacks {name}.csv. Run it again to restore the file.")
    return page_of(summary["scenario"], _parts(summary, tables))


def _parts(summary: Mapping[str, Any], tables: Tables) -> Iterator[Part]:
    rows, units = tables["options"], Units.of(summary["options"][0]["run"])
    columns = {
        "revenue": Column("Revenue", units.money),
        "time_saved": Column("Time saved", units.vehicle_time, signed=True),
        "share_worse_off": Column("Trips worse off", SHARE),
        "unmet": Column("Requirements not met"),
        "net_benefit": Column("Net benefit", units.money, signed=True),
    }
    rows = rows.assign(time_saved=rows["baseline_total_travel_time"] - rows["total_travel_time"])
    yield Headline("Options", _leader(rows, "net_benefit", "net benefit"), summary["message"])
    by_variation = pd.concat(own for _, own in rows.groupby("variation", sort=False))
    yield table_of(by_variation, _NAMES | columns)
    for option, losses in rows[rows["net_benefit"] < 0].groupby("option", sort=False):
        yield Line(
            "Losses",
            f"{quoted(option)} is worse than doing nothing under {listed(losses['variation'])}.",
            tone="bad",
        )
    for warning in summary["warnings"]:
        yield Line("Inputs", warning, tone="doubt")
    if summary["discounting"]:
        yield from _present_values(summary["discounting"], tables, units.money)
    for number, option in enumerate(summary["options"], 1):
        own = table_of(rows[rows["option"] == option["name"]], {"variation": _NAMES["variation"], **columns})
        words, maps = _described(option, summary["variations"][0]["name"], tables)
        yield Section(f"option-{number}", option["name"], [words, own, *maps])
    changes = [
        (
            one["name"],
            ", ".join([str(one["year"])] * (one["year"] is not None) + one["changes"]) or "as it is",
        )
        for one in summary["variations"]
    ]
    reading = "Each option is compared with doing nothing under the same variation."
    versions = Facts("Versions", list(summary["versions"].items()))
    yield Section("settings", "How this was computed", [reading, Facts("Variations", changes), versions])


def _leader(rows: pd.DataFrame, column: str, measure: str) -> str:
    best = rows.loc[rows.groupby("variation", sort=False)[column].idxmax()]
    gaining = best[best[column] > 0]
    if gaining.empty:
        return f"No option has a {measure} above zero"
    wins = gaining["option"].value_counts(sort=False)
    where = (
        "every variation" if wins.max() == len(best) else f"{wins.max()} of {counted(len(best), 'variation')}"
    )
    return f"{quoted(wins.idxmax())} has the highest {measure}" + (f" under {where}" if len(best) > 1 else "")


def _present_values(keys: Mapping[str, Any], tables: Tables, money: Unit) -> Iterator[Part]:
    totals, yearly = tables["present_values"], tables["yearly"]
    yield Line("Over the years", f"{_leader(totals, 'net_present_value', 'net present value')}.", "years")
    basis = (
        f"{counted(keys['years'], 'year')} of {counted(keys['days_per_year'], 'day')}, discounted to "
        f"{keys['opening_year']} at {CHANGE(keys['discount_rate'])} a year. Benefits follow a straight line "
        "between forecast years, and stay level outside them."
    )
    sums = {
        "discounted_benefits": Column("Benefits", money),
        "discounted_costs": Column("Costs", money),
        "net_present_value": Column("Net present value", money, signed=True),
        "benefit_cost_ratio": Column("Benefit / cost", Unit(digits=3)),
    }
    stream = {
        "year": Column("Year"),
        "benefit": Column("Benefit", money),
        "cost": Column("Cost", money),
        "discount_factor": Column("Discount factor", PLAIN),
        "discounted_benefit": Column("Discounted benefit", money),
    }
    by_year = table_of(yearly, _NAMES | stream)._replace(folded="Year by year")
    yield Section("years", "Present values", [basis, table_of(totals, _NAMES | sums), by_year])


def _described(option: Mapping[str, Any], variation: str, tables: Tables) -> tuple[str, list[Picture]]:
    prefix = option["files"]
    run = Run(
        option["run"], {name.removeprefix(prefix): tables[name] for name in tables if name.startswith(prefix)}
    )
    parts = parts_of(run)
    atlas, title = atlas_of(run, parts), next(part.title for part in parts if isinstance(part, Headline))
    outside = f"The scenario's leader could not decide this. {option['outside']}" if option["outside"] else ""
    words = [
        f"{title}.",
        outside,
        f"The maps are under {quoted(variation)}, on scales of their own.",
        *atlas.notes,
    ]
    return " ".join(filter(None, words)), [
        Picture(layer, atlas) for key in _MAPS if (layer := atlas.main_layer(key))
    ]
