"""A campaign's plan, read and checked before any work."""

import hashlib
import inspect
import json
import math
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from scgray.api.load import load
from scgray.api.plan import plan_solve
from scgray.api.posing import searchable
from scgray.io.findings import Findings
from scgray.io.tables.sources import locate
from scgray.methods.catalogue import METHODS, method_name
from scgray.methods.contest import Entrant
from scgray.model.errors import InputError, TooLarge
from scgray.model.problem import Problem
from scgray.model.wording import listed, quoted
from scgray.runs.campaign.record import Series
from scgray.runs.compute import Compute
from scgray.runs.storage.folder import PathLike, plain
from scgray.scenario.draft import Draft, read_draft, validate_keys
from scgray.scenario.keys.campaign import LimitKeys, MethodKeys, PlanKeys
from scgray.scenario.keys.types import Keys, Location
from scgray.scenario.keys.variation import BASE, VariationKeys
from scgray.scenario.variation import in_words, value_in_words, varied

PlanLike = PathLike | Mapping[str, Any]
MOST_RUNS = 1_000_000
_LISTS = ("scenarios", "variations", "methods", "seeds")


@dataclass(frozen=True, eq=False)
class CampaignPlan:
    name: str
    source: str | None
    series: list[Series]  # each runs once for each seed
    seeds: list[int]


def read_plan(plan: PlanLike, compute: Compute) -> CampaignPlan:
    """Raises one `InputError` that lists what is wrong with it."""
    if isinstance(plan, Mapping):
        draft = Draft("campaign", plan)
    elif isinstance(plan, str | os.PathLike):
        draft = read_draft(locate(plan, Path.cwd()), "plan")
    else:
        raise InputError(
            f"A plan is the path of a TOML file or a dict of its keys, not a {type(plan).__name__}."
        )
    reader = _Reader(draft, compute)
    series = list(reader.series())
    reader.findings.deliver()
    return CampaignPlan(draft.name, draft.source, series, reader.keys.seeds)


class _Reader:
    def __init__(self, draft: Draft, compute: Compute) -> None:
        self._draft, self._compute, self.findings = draft, compute, Findings()
        self._folder = Path(draft.source).parent if draft.source else Path.cwd()
        lists = {key: draft.tables[key] for key in _LISTS if _is_list(draft.tables.get(key))}
        if (count := math.prod([max(len(value), 1) for value in lists.values()])) > MOST_RUNS:
            raise InputError(
                f"{draft.file or 'The plan'}: has {count:,} runs, and the limit is {MOST_RUNS:,}. Split it."
            )
        if isinstance(seeds := lists.get("seeds"), np.ndarray):
            lists["seeds"] = seeds.tolist()
        tables = {**draft.tables, **{key: list(value) for key, value in lists.items()}}
        sections: dict[str, type[Keys]] = {"methods": MethodKeys, "variations": VariationKeys}
        keys = validate_keys(replace(draft, tables=tables), PlanKeys, sections, self.findings)
        self.findings.deliver()
        assert keys is not None
        self.keys = keys

    def series(self) -> Iterator[Series]:
        """The quick checks come first, and all files are read last."""
        variations, methods = self.keys.variations or [BASE], list(self._named_methods())
        self._refuse_repeats("seeds", enumerate(self.keys.seeds))
        self._refuse_repeats("variations", enumerate(variation.name for variation in variations))
        self.findings.deliver()
        scenarios = list(self._scenarios())
        self.findings.deliver()
        names = [scenario.name for scenario in scenarios]
        self._refuse_repeats("scenarios", enumerate(names))
        for at, keys in enumerate(methods):
            for name in (name for name in keys.scenarios or () if name not in names):
                self._refuse(
                    ("methods", at, "scenarios"), f"has {quoted(name)}. The plan's are {listed(names)}."
                )
        by_scenario = [
            {at: keys for at, keys in enumerate(methods) if name in (keys.scenarios or [name])}
            for name in names
        ]
        for number, own in enumerate(by_scenario):
            self._refuse_repeats("methods", ((at, keys.name) for at, keys in own.items()))
            if not own:
                self._refuse(("scenarios", number), "has no method that is for it.")
        self.findings.deliver()
        for scenario, own in zip(scenarios, by_scenario, strict=True):
            for at, variation in enumerate(variations):
                place: Location = ("variations", at) if variation != BASE else ("scenarios",)
                with self._blaming(place, f"fails on {scenario.name}"):
                    problem = searchable(varied(scenario, variation, self._folder))
                    yield from self._series_of(problem, variation, own)

    def _named_methods(self) -> Iterator[MethodKeys]:
        for at, keys in enumerate(self.keys.methods):
            with self._blaming(("methods", at), "cannot be run"):
                method = (keys.name or "auto") if keys.method is None else keys.method
                own_name = method_name(method)
                if keys.after and "start" in keys.model_fields_set:
                    raise InputError("it has both start and after. Keep one.")
                yield keys.model_copy(update={"method": method, "name": keys.name or own_name})

    def _scenarios(self) -> Iterator[Problem]:
        for at, scenario in enumerate(self.keys.scenarios):
            with self._blaming(("scenarios", at), "cannot be read"):
                if isinstance(scenario, str | os.PathLike):
                    path = locate(scenario, self._folder)
                    beside = [one for one in (path, Path(f"{path}.toml")) if one.is_file()]
                    is_name = not beside and str(scenario) == path.stem
                    scenario = scenario if is_name else next(iter(beside), path)
                yield load(scenario)

    def _series_of(
        self, problem: Problem, variation: VariationKeys, methods: Mapping[int, MethodKeys]
    ) -> Iterator[Series]:
        earlier: dict[str, Series] = {}
        for at, keys in methods.items():
            with self._blaming(("methods", at), f"cannot be run on {problem.name}"):
                if keys.after and keys.after not in earlier:
                    raise InputError(f"after = {quoted(keys.after)} names no earlier method that runs on it.")
                series = self._one(problem, variation, keys, earlier.get(keys.after or ""))
                yield earlier.setdefault(series.method, series)

    def _one(
        self, problem: Problem, variation: VariationKeys, keys: MethodKeys, first: Series | None
    ) -> Series:
        options, name, start = keys.model_extra or {}, str(keys.name), keys.start
        limits = {
            key: getattr(keys if key in keys.model_fields_set else self.keys, key)
            for key in LimitKeys.model_fields
        }
        for key in options.keys() & {"seed", "max_links"}:
            raise InputError(f"{key} is no option. Give the plan seeds, or a variation leader.max_links.")
        given = {"method": method_name(keys.method), "after": keys.after, **options, **limits}
        given |= {"start": start} if "start" in keys.model_fields_set else {}
        words = [f"{key} = {value_in_words(value)}" for key, value in given.items() if value is not None]
        series = Series(problem, variation.name, name, "; ".join([*in_words(variation), *words]))
        if isinstance(start, str | os.PathLike) and start not in ("zero", "random", *METHODS):
            start = locate(start, self._folder)
        try:
            plan = plan_solve(problem, self._compute, keys.method, start, seed=0, **limits, **options)
        except TooLarge as error:
            return replace(series, refusal=str(error))
        if first and first.entrant is None:
            return replace(series, refusal=first.refusal)
        # Only what is set counts, so that a key or a limit that a later release adds makes no run stale.
        settings = {key: value for key, value in (plan.origin.identity | limits).items() if value is not None}
        inputs = [settings, first and first.inputs, *map(_code, plan.chain)]
        return replace(
            series,
            entrant=Entrant(
                name, plan.chain, plan.origin.start, plan.limits, 0, first.entrant if first else None
            ),
            inputs=hashlib.sha256(json.dumps(plain(inputs), sort_keys=True).encode()).hexdigest()[:16],
        )

    def _refuse_repeats(self, key: str, names: Iterable[tuple[int, object]]) -> None:
        """Whatever their case, as a spreadsheet would group them."""
        first: dict[str, int] = {}
        for at, name in names:
            if first.setdefault(str(name).casefold(), at) != at:
                self._refuse((key, at), f"repeats {quoted(name)}, so their runs could not be told apart.")

    def _refuse(self, at: Location, cause: str) -> None:
        self.findings.error(self._draft.describe(at, cause))

    @contextmanager
    def _blaming(self, at: Location, what: str) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            self._refuse(at, f"{what}: {error}")


def _is_list(value: Any) -> bool:
    return isinstance(value, Sequence | np.ndarray) and not isinstance(value, str)


def _code(method: object) -> str:
    """A user's class, so that a resumed campaign notices an edit."""
    if not type(method).__module__.startswith("scgray."):
        with suppress(OSError, TypeError):
            return inspect.getsource(type(method))
    return ""
