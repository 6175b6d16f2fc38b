"""The arguments that several commands share."""

from pathlib import Path
from typing import Annotated, Any

import typer


def flag(help: str, panel: str | None = None, *names: str, **settings: Any) -> Any:
    return typer.Option(*names, help=help, rich_help_panel=panel, **{"show_default": False, **settings})


METHOD, LIMITS, OUTPUT, COMPUTE = "Method", "Limits", "Output", "Compute"

Scenario = Annotated[
    str,
    typer.Argument(
        help="A scenario file, or a name from `scgray examples`.", metavar="SCENARIO", show_default=False
    ),
]
ScenarioOrLinks = Annotated[
    str,
    typer.Argument(
        help="A scenario file or name, or a network file followed by DEMAND.",
        metavar="SCENARIO",
        show_default=False,
    ),
]
BareDemand = Annotated[
    Path | None,
    typer.Argument(
        help="The trips that go with a bare network file.", metavar="[DEMAND]", show_default=False
    ),
]
BareNodes = Annotated[Path | None, flag("Node coordinates that go with a bare network file.")]

Gap = Annotated[float | None, flag("The relative gap of equilibria while searching (the paper's ε).", METHOD)]
Tolerance = Annotated[
    float | None, flag("Stop when the decision moves by less than this part of its scale.", METHOD)
]
Horizon = Annotated[int | None, flag("ILD steps: SilMD's T, and DolMD's fewest. 40 by default.", METHOD)]
FollowerStep = Annotated[float | None, flag("ILD's step r. Automatic by default.", METHOD)]
LeaderStep = Annotated[float | None, flag("The leader's first step ρ. Automatic by default.", METHOD)]
LeaderDecay = Annotated[float | None, flag("d in the leader's step ρ / (1 + d·i).", METHOD)]
InnerStart = Annotated[
    str | None, flag("Where DolMD restarts ILD. Warm by default.", METHOD, metavar="warm|equal")
]
Mirror = Annotated[str | None, flag("The leader's mirror step.", METHOD, metavar="euclidean|entropic")]
Delta = Annotated[float | None, flag("The toll heuristics' δ, in money. Automatic by default.", METHOD)]
Evaluator = Annotated[str | None, flag("How da and grid find equilibria.", METHOD, metavar="auto|igp|ild")]
Sensitivity = Annotated[
    str | None,
    flag("How SAB picks independent routes. By QR by default.", METHOD, metavar="qr|extreme-point"),
]
Seed = Annotated[int, flag("The same seed and settings give the same result.", METHOD)]

MaxIter = Annotated[int | None, flag("Stop after this many iterations.", LIMITS)]
MaxEvals = Annotated[int | None, flag("Stop after this many evaluations of the objective.", LIMITS)]
TimeLimit = Annotated[float | None, flag("Stop searching after this many seconds.", LIMITS)]

Out = Annotated[Path | None, flag("The folder to write. A new one under runs/ by default.", OUTPUT)]
Overwrite = Annotated[bool, flag("Replace a run that is in that folder.", OUTPUT, "--overwrite")]
Resume = Annotated[bool, flag("Go on from where the run in that folder stopped.", OUTPUT, "--resume")]
Report = Annotated[bool, flag("Write report.html, with a map.", OUTPUT, "--report/--no-report")]
Json = Annotated[bool, flag("Print the result as JSON.", OUTPUT, "--json")]
Quiet = Annotated[bool, flag("Print no progress and no summary.", OUTPUT, "--quiet")]

Threads = Annotated[int | None, flag("CPU threads for each engine or shard.", COMPUTE)]
Device = Annotated[str, flag("Where ILD runs.", COMPUTE, metavar="auto|cpu|cuda")]
Engine = Annotated[str, flag("Which ILD kernels run.", COMPUTE, metavar="auto|numba|torch|reference")]
Workers = Annotated[int | None, flag("Run this many engines side by side on Ray.", COMPUTE)]
Shards = Annotated[int | None, flag("Split each engine over this many Ray actors.", COMPUTE)]
Address = Annotated[str | None, flag("A Ray cluster to use instead of an embedded Ray.", COMPUTE)]


def library_arguments(arguments: dict[str, Any]) -> dict[str, Any]:
    """A command's `locals()` less what only the command line uses. Flags are named as the library's arguments."""
    own = {"scenario", "demand", "nodes", "out", "as_json", "quiet"}
    return {name: value for name, value in arguments.items() if name not in own}


def source(scenario: str, demand: Path | None, nodes: Path | None) -> dict[str, Any]:
    """The arguments of `scgray.load` for a scenario, or for bare files."""
    extra = {"nodes": nodes} if nodes else {}
    if demand is None:
        return {"scenario": scenario, "network": extra or None}
    return {"network": {"links": scenario, "demand": demand, **extra}}
