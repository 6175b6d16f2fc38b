"""What the benchmarks share: finding scenarios, timing, and saving a table with its hardware and versions."""

import json
import os
import platform
import statistics
import time
from collections.abc import Callable
from datetime import date
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

import pandas as pd
import psutil

import scgray

RESULTS = Path(__file__).parent / "results"
_PACKAGES = ("scgray", "numpy", "scipy", "numba", "torch", "ray", "aequilibrae")


def scenario(name: str) -> scgray.Problem:
    """A named scenario, from SCGRAY_DATA or from what `scgray fetch` has downloaded."""
    try:
        return scgray.load(name)
    except scgray.InputError as error:
        raise SystemExit(str(error)) from None


def seconds(function: Callable[[], object]) -> float:
    started = time.perf_counter()
    function()
    return time.perf_counter() - started


def median_seconds(function: Callable[[], object], repeats: int = 5) -> float:
    """After one run that is not timed, for compilation."""
    function()
    return statistics.median(seconds(function) for _ in range(repeats))


def publish(name: str, table: pd.DataFrame) -> None:
    """Print the table as Markdown, and save it in benchmarks/results/."""

    def cell(value: object) -> str:
        if pd.isna(value):
            return ""
        if isinstance(value, float):
            return f"{value:,.0f}" if abs(value) >= 1e4 else f"{value:.5g}"
        return str(value)

    rows = [list(table.columns), ["---"] * table.shape[1], *table.astype(object).to_numpy()]
    print("\n".join(f"| {' | '.join(map(cell, row))} |" for row in rows), end="\n\n", flush=True)
    record = {"date": str(date.today()), **_machine(), "rows": json.loads(table.to_json(orient="records"))}
    RESULTS.mkdir(exist_ok=True)
    (RESULTS / f"{name}.json").write_text(json.dumps(record, indent=1) + "\n")


def _machine() -> dict[str, object]:
    versions = {"python": platform.python_version()}
    for package in _PACKAGES:
        try:
            versions[package] = version(package)
        except PackageNotFoundError:
            continue
    processor, info = platform.processor() or platform.machine(), Path("/proc/cpuinfo")
    if info.exists():
        names = [line for line in info.read_text().splitlines() if line.startswith("model name")]
        processor = names[0].split(":")[1].strip() if names else processor
    memory = round(psutil.virtual_memory().total / 2**30)
    return {
        "hardware": {"processor": processor, "cores": os.cpu_count(), "memory_gib": memory},
        "versions": versions,
    }
