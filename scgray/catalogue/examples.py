"""The named scenarios, and where their data comes from and is kept."""

import os
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from scgray.model.errors import InputError
from scgray.model.wording import quoted, suggestion
from scgray.scenario.draft import Draft, resolve_table

PACKAGE_DATA = Path(__file__).resolve().parent / "data"
DEMO_CITY, DEMO_SCHEME = "demo-city", "demo-scheme"
HOST = "https://raw.githubusercontent.com"


@dataclass(frozen=True)
class Dataset:
    name: str  # its folder under SCGRAY_DATA and the cache
    terms: str
    citation: str
    files: Mapping[str, str]  # scenario key: file name
    sha256: Mapping[str, str]  # scenario key: checksum; empty for data that comes with the package
    origin: str = ""  # repository, commit and folder on HOST

    def url(self, key: str) -> str:
        return f"{HOST}/{self.origin}/{self.files[key]}"

    def find(self, key: str) -> Path | None:
        if not self.origin:
            return PACKAGE_DATA / self.name / self.files[key]
        relative = Path(self.name, self.files[key])
        if (local := local_copy()) and (local / relative).is_file():
            return local / relative
        return cache_folder() / relative if (cache_folder() / relative).is_file() else None

    @property
    def missing(self) -> list[str]:
        return [key for key in self.files if self.find(key) is None]


@dataclass(frozen=True)
class Example:
    name: str
    description: str
    dataset: Dataset
    links: int
    od_pairs: int
    network: Mapping[str, Any]  # keys besides the data set's files
    leader: Mapping[str, Any]  # empty for assignment only

    def draft(self) -> Draft:
        dataset = self.dataset
        if dataset.missing:
            names = ", ".join(dataset.files[key] for key in dataset.missing)
            raise InputError(
                f"{self.name} needs data that is not on this machine ({names}). "
                f"Run `scgray fetch {self.name}`, or set SCGRAY_DATA to a folder "
                f"with the files in {dataset.name}/."
            )
        tables = {"network": {**{key: dataset.find(key) for key in dataset.files}, **self.network}}
        if self.leader:
            leader = {"candidates": f"{self.name}.csv", **self.leader}
            tables["leader"] = resolve_table("leader", leader, PACKAGE_DATA / "candidates")
        published = {f"network.{key}": checksum for key, checksum in dataset.sha256.items()}
        return Draft(self.name, tables, self.name, published=published)


def local_copy() -> Path | None:
    folder = os.environ.get("SCGRAY_DATA")
    return Path(folder).expanduser().resolve() if folder else None


def cache_folder() -> Path:
    import pooch

    return Path(pooch.os_cache("scgray"))


@cache
def catalogue() -> dict[str, Example]:
    entries = tomllib.loads((PACKAGE_DATA / "catalogue.toml").read_text(encoding="utf-8"))
    examples = {}
    for name, data in entries["datasets"].items():
        credit = entries["credits"][data["credit"]]
        dataset = Dataset(
            name,
            credit["terms"],
            credit["citation"],
            data.get("files", {}),
            data.get("sha256", {}),
            f"{credit['commit']}/{data['folder']}" if "folder" in data else "",
        )
        for title, keys in data["scenarios"].items():
            network, leader = keys.get("network", {}), keys.get("leader", {})
            examples[title] = Example(
                title, keys["description"], dataset, data["links"], data["od_pairs"], network, leader
            )
    return examples


def find_example(name: str) -> Example:
    if name not in catalogue():
        raise InputError(
            f"There is no scenario named {quoted(name)}.{suggestion(name, catalogue())} "
            "`scgray examples` lists the names."
        )
    return catalogue()[name]
