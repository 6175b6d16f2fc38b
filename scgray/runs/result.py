"""The result of a run, in memory and on disk."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, Generic, TypeVar

import pandas as pd

from scgray.model.errors import InputError
from scgray.model.wording import suggestion
from scgray.report.run import Run
from scgray.report.skims import skims
from scgray.runs import exports
from scgray.runs.storage.contents import Contents, read_run
from scgray.runs.storage.folder import SEARCH_FILES, SUMMARY, PathLike
from scgray.runs.storage.owner import claim_folder
from scgray.runs.study.omx import SKIMS_FILE

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Value = TypeVar("Value")


class _Entry(Generic[Value]):
    """An attribute that reads the summary's entry of its name."""

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, result: "Result | None", owner: type) -> Value:
        return self if result is None else result.summary.get(self._name)  # type: ignore[return-value]


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """What `assign` and `solve` return. `summary` is result.json, and its main entries are attributes."""

    summary: dict[str, Any]
    _tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    folder: Path | None = None  # where it was written or read
    _attachments: dict[str, bytes] = field(default_factory=dict)  # files other than tables, by name

    method = _Entry[str]()
    status = _Entry[str]()
    message = _Entry[str]()
    objective = _Entry[float]()
    baseline_objective = _Entry[float | None]()
    lower_bound = _Entry[float | None]()
    total_travel_time = _Entry[float]()
    relative_gap = _Entry[float]()
    iterations = _Entry[int]()
    evaluations = _Entry[int]()
    seconds = _Entry[float]()

    @property
    def decision(self) -> pd.DataFrame:
        """link, from, to, value: a row per candidate, with `class` where tolls differ by class."""
        return self._table("decision", "link", "from", "to", "value")

    @property
    def flows(self) -> pd.DataFrame:
        """link, from, to, flow, time: a row per directed link, with `flow_NAME` for each of several classes."""
        return self._table("flows", "link", "from", "to", "flow", "time")

    @property
    def history(self) -> pd.DataFrame:
        """A row per iteration. Its objectives are the method's own estimates."""
        return self._table("history", "iteration")

    @property
    def comparison(self) -> pd.DataFrame:
        """After `compare`, a row per run: its status, true objective, score and effort."""
        return self._table("comparison", "method")

    @property
    def trials(self) -> pd.DataFrame:
        """For a sweep, a row per trial with its settings and true objective. An empty step is automatic."""
        return self._table("trials", "trial")

    @property
    def runs(self) -> pd.DataFrame:
        """For a campaign, a row per run: its scenario, variation, method and seed, and how it ended."""
        return self._table("runs", "scenario", "variation", "method", "seed")

    @property
    def means(self) -> pd.DataFrame:
        """For a campaign, the means and spreads over the seeds."""
        return self._table("means", "scenario", "variation", "method")

    @property
    def decisions(self) -> pd.DataFrame:
        """For a campaign, the rows of each run's decision."""
        return self._table("decisions", "scenario", "variation", "method", "seed")

    @property
    def run_curves(self) -> pd.DataFrame:
        """For a campaign, each run's true objective against its evaluations and seconds."""
        return self._table("run_curves", "scenario", "variation", "method", "seed")

    @property
    def options(self) -> pd.DataFrame:
        """After `appraise`, a row per option and variation: its objective, net benefit and revenue."""
        return self._table("options", "option", "variation")

    @property
    def curve(self) -> pd.DataFrame:
        """For a list of `max_links`, a row for each: links_chosen, objective, gain, gain_captured and score."""
        return self._table("curve", "max_links")

    @property
    def curve_decisions(self) -> pd.DataFrame:
        """For a list of `max_links`, the decision of each, told apart by the column max_links."""
        return self._table("curve_decisions", "max_links")

    @property
    def link_worth(self) -> pd.DataFrame:
        """With `max_links`, a row per chosen link, best first. `worth` is the gain lost when it alone is removed."""
        return self._table("link_worth", "link", "from", "to", "value", "worth")

    @property
    def appraisal(self) -> pd.DataFrame:
        """The decision's benefits and costs. `part` is "total", "class" or "period", and `name` says which."""
        total = dict(self.summary.get("appraisal") or {})
        parts = {"class": total.pop("classes", []), "period": total.pop("periods", [])}
        rows = [{"part": part, **row} for part, members in parts.items() for row in members]
        if not total:
            return pd.DataFrame(columns=["part", "name"])
        return pd.DataFrame([{"part": "total", "name": "", **total}, *rows])

    @property
    def zones(self) -> pd.DataFrame:
        """With an appraisal, a row per origin zone: its trips, their benefit, and the share that is worse off."""
        return self._table("zones", "zone")

    @property
    def select_link(self) -> pd.DataFrame:
        """Who uses the selected links, by origin and destination."""
        return self._table("select_link", "origin", "destination")

    @property
    def route_skims(self) -> pd.DataFrame:
        """After `assign(skims=True)`, the measures of the routes that travellers take between each two zones."""
        return self._table("route_skims", "origin", "destination")

    def table(self, name: str) -> pd.DataFrame:
        """Any table of the run, by its file's name, such as "flows" or "best_sets".

        A name that this run lacks raises an `InputError` that lists those it has.
        """
        tables = self._tables | ({"appraisal": self.appraisal} if self.summary.get("appraisal") else {})
        if rows := self.summary.get("sensitivity", {}).get("rows"):
            tables["sensitivity"] = pd.DataFrame(rows)
        if (stem := name.removesuffix(".csv")) not in tables:
            raise InputError(
                f"This run has no table {name!r}.{suggestion(stem, tables)} "
                f"It has {', '.join(sorted(tables)) or 'none'}."
            )
        return tables[stem]

    def save(self, folder: PathLike, *, overwrite: bool = False) -> Path:
        """Write a run folder. Saved over itself, a run keeps its checkpoint and report."""
        needs = [name for name in SEARCH_FILES if name == SUMMARY or Path(name).stem in self._tables]
        with claim_folder(folder, needs, overwrite=overwrite) as claimed:
            claimed.save(self._contents)
        return claimed.path

    def report(self, path: PathLike | None = None) -> Path:
        """Write the self-contained HTML report, by default as report.html in the run's folder."""
        return exports.write_report(self._contents, self.folder, path)

    def plot(self, kind: str) -> "Figure":
        """A matplotlib figure, such as "congestion", "change", "decision", "benefit" or "convergence".

        Some runs have others, such as "comparison" or "trials", and a campaign has "evaluations" and "seconds".
        A kind that this one lacks raises an
        `InputError` that lists those it has.
        """
        return exports.draw(self._contents, kind)

    def geojson(self, path: PathLike) -> Path:
        """Write the links with their results as GeoJSON, in longitude and latitude if the system is known."""
        return exports.write_geojson(self._run, path)

    def geopackage(self, path: PathLike) -> Path:
        """Write the links with their results, and the nodes, as a GeoPackage in the network's own coordinates."""
        return exports.write_geopackage(self._run, path)

    def omx(self, path: PathLike) -> Path:
        """Write `route_skims` as an Open Matrix file, with a matrix per measure, period and class."""
        return exports.write_matrices(
            self._tables.get("route_skims"), self._attachments.get(SKIMS_FILE), path
        )

    def skims(self) -> pd.DataFrame:
        """origin, destination, baseline_time (after a search) and time: a row per pair of distinct zones.

        Each time is that of the fastest route at the run's link times, or NaN if there is no route. It ignores
        tolls, distance costs and bans on classes, so drivers who avoid a toll may take longer.
        """
        return skims(self._run)

    @property
    def _run(self) -> Run:
        return exports.run_of(self._contents)

    @property
    def _contents(self) -> Contents:
        return Contents(self.summary, self._tables, self._attachments)

    def _table(self, name: str, *columns: str) -> pd.DataFrame:
        return self._tables.get(name, pd.DataFrame(columns=columns))

    def __repr__(self) -> str:
        if "campaign" in self.summary:
            return f"<Result of the campaign {self.summary['campaign']}: {self.message}>"
        if "options" in self.summary:
            return f"<Result of appraise on {self.summary['scenario']}: {self.message}>"
        return f"<Result of {self.method} on {self.summary.get('scenario')}: {self.status}, objective {self.objective}>"


def read_result(folder: PathLike) -> Result:
    """Open a run folder, written by this or any earlier release."""
    summary, tables, attachments = read_run(folder)
    return Result(summary, tables, Path(folder), attachments)
