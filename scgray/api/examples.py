"""Scenarios that come with the package."""

from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from scgray.catalogue.demo_city import demo_city_tables
from scgray.catalogue.examples import DEMO_CITY, catalogue, find_example
from scgray.io.findings import Findings
from scgray.model.problem import Problem
from scgray.scenario.assemble import assemble
from scgray.scenario.draft import Draft


@dataclass(frozen=True)
class FetchResult:
    name: str
    files: list[Path]  # where the scenario's data now is
    downloaded: list[str]  # the names of those that this call fetched
    terms: str
    citation: str


def examples() -> pd.DataFrame:
    """A row per scenario that `load` takes by name. Those not `available` need `fetch` first."""
    return pd.DataFrame(
        {
            "name": example.name,
            "kind": example.leader.get("kind", "assignment"),
            "links": example.links,
            "od_pairs": example.od_pairs,
            "available": not example.dataset.missing,
            "description": example.description,
            "terms": example.dataset.terms,
            "citation": example.dataset.citation,
        }
        for example in catalogue().values()
    )


def fetch(name: str) -> FetchResult:
    """Download a named scenario's data into the cache, unless it is there or under SCGRAY_DATA.

    The data belongs to others: the result gives their terms and what to cite.
    """
    from scgray.catalogue.download import download  # only this needs pooch and requests

    dataset = find_example(name).dataset
    downloaded = download(dataset)
    files = [path for key in dataset.files if (path := dataset.find(key))]
    return FetchResult(name, files, downloaded, dataset.terms, dataset.citation)


def demo_city(*, links: int = 2000, od_pairs: int = 20000, seed: int = 0, kind: str = "toll") -> Problem:
    """A synthetic, congested city with about 30 candidates for a "toll" or "capacity" leader.

    With `kind="projects"` it has ten projects instead, and a budget for about two fifths of their cost.

    It has exactly `od_pairs` pairs and about `links` links, or more where its zones need more connectors.
    Times are in minutes, lengths in kilometres and flows in vehicles per hour.
    """
    findings = Findings()
    problem = assemble(Draft(DEMO_CITY, demo_city_tables(links, od_pairs, seed, kind)), findings)
    findings.deliver()
    assert problem is not None
    return problem
