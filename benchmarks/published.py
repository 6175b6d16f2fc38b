"""The figures of the paper's four result tables, as printed. The settings behind them are in plans/."""

from typing import Any, NamedTuple


class Row(NamedTuple):
    scenario: str
    start: str  # zero, or the heuristic that runs first
    method: str  # "zero" is the start itself
    paper: str  # Braess: the objective. Others: the score in percent. Empty where the paper's method failed.
    paper_time: str = ""
    options: tuple[tuple[str, Any], ...] = ()

    @property
    def label(self) -> str:
        variant = "".join(f"-{value:g}" for key, value in self.options if key in ("horizon", "gap"))
        return f"{self.start}+" * (self.start != "zero") + self.method + variant


def _rows(scenario: str, start: str, figures: str, horizon: int | None = None, **options: Any) -> list[Row]:
    """`figures` is "method score time, …"; silmd-10 is SilMD with a horizon of 10."""
    rows = []
    for entry in figures.split(", "):
        name, paper, *time = entry.split()
        method, _, steps = name.partition("-")
        own = {"horizon": int(steps or horizon)} if method == "silmd" and (steps or horizon) else {}
        rows.append(
            Row(scenario, start, method, paper.strip("-"), " ".join(time), (*own.items(), *options.items()))
        )
    return rows


def _from_heuristics(scenario: str, horizon: int | None, *figures: str) -> list[Row]:
    """Each of `figures` starts with a heuristic's own, and goes on to the local methods started from it."""
    rows = []
    for line in figures:
        first, _, rest = line.partition(", ")
        rows += _rows(scenario, "zero", first) + _rows(scenario, first.split()[0], rest, horizon)
    return rows


# The paper's ε in its table of tolls on the larger networks.
EPSILON = {"sioux-falls-toll": 1e-6, "barcelona-toll": 1e-4, "chicago-toll": 1e-4}

TABLES = {
    "braess": [
        *_rows("braess-capacity", "zero", "cp 28.919, sab 28.919, ioa 38.786, so 29.275"),
        *_rows("braess-capacity", "zero", "dolmd 28.921", gap=1e-3),
        *_rows("braess-capacity", "zero", "silmd-1 28.925"),
    ],
    "capacity": [
        *_rows(
            "sioux-falls-capacity",
            "zero",
            "zero 28.63, da 2.83 1436 s, sab 2.83 117 s, dolmd 2.83 19 s, ioa 3.50 0.73 s, so 3.23 0.76 s, "
            "silmd-10 3.23 1.3 s, silmd-40 2.97 2.3 s",
        ),
        *_rows(
            "barcelona-capacity",
            "zero",
            "zero 4.33, da 3.00 514 min, sab -, dolmd 2.62 7.3 min, ioa 2.99 0.22 min, so 2.72 1.8 min, "
            "silmd-10 2.67 1.4 min, silmd-40 2.65 2.2 min",
        ),
        *_rows(
            "chicago-capacity",
            "zero",
            "zero 6.92, da 3.48 2244 min, sab -, dolmd 3.39 81 min, ioa 3.43 1.5 min, so 3.41 9.3 min, "
            "silmd-10 3.40 4.4 min, silmd-40 3.40 17 min",
        ),
    ],
    "hearn": [
        *_rows("hearn-toll-2", "zero", "grid 97.6"),
        *_from_heuristics(
            "hearn-toll-2",
            None,
            "zero 100, sab 97.6, dolmd 97.6, silmd 97.6",
            "rmct 110, sab 97.6, dolmd 97.6, silmd 97.6",
            "emcdt 108, sab 103, dolmd 97.6, silmd 97.6",
            "ct 104, sab 103, dolmd 103, silmd 97.6",
        ),
        *_rows("hearn-toll-3", "zero", "grid 73.1"),
        *_from_heuristics(
            "hearn-toll-3",
            None,
            "zero 100, sab 97.6, dolmd 97.6, silmd 97.6",
            "rmct 77.5, sab 73.1, dolmd 73.1, silmd 73.3",
            "emcdt 75.9, sab 73.1, dolmd 73.1, silmd 73.3",
            "ct 77.3, sab 73.1, dolmd 73.1, silmd 73.3",
        ),
    ],
    "tolls": [
        *_rows("sioux-falls-toll", "zero", "da 16.5 2046 s"),
        *_from_heuristics(
            "sioux-falls-toll",
            40,
            "zero 100, dolmd 21.3 18 s, silmd 23.7 1.8 s",
            "emcdt 62.8 1.8 s, dolmd 16.5 65 s, silmd 23.6 2.1 s",
            "ct 20.9 19 s, dolmd 16.5 25 s, silmd 17.7 1.6 s",
            "rmct 21.3 15 s, dolmd 16.5 22 s, silmd 17.8 1.7 s",
        ),
        *_rows("barcelona-toll", "zero", "da 82.8 865 min"),
        *_from_heuristics(
            "barcelona-toll",
            20,
            "zero 100, dolmd 74.5 4.2 min, silmd 76.0 0.7 min",
            "emcdt 88.4 1.0 min, dolmd 73.7 7.3 min, silmd 75.5 1.0 min",
            "ct 83.6 7.5 min, dolmd 74.4 6.5 min, silmd 76.1 0.5 min",
            "rmct 78.7 2.7 min, dolmd 73.7 11 min, silmd 75.3 1.3 min",
        ),
        *_rows("chicago-toll", "zero", "da 101.8 1645 min"),
        *_from_heuristics(
            "chicago-toll",
            20,
            "zero 100, dolmd 91.8 23 min, silmd 92.3 9.5 min",
            "emcdt 156.8 5.4 min, dolmd 92.1 21 min, silmd 93.6 14 min",
            "ct 97.1 16 min, dolmd 91.8 27 min, silmd 92.5 7.4 min",
            "rmct 93.3 14 min, dolmd 91.8 17 min, silmd 92.7 7.4 min",
        ),
    ],
}
