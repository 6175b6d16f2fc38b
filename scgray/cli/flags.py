"""The arguments that several commands share."""

import inspect
from collections.abc import Callable
from inspect import Parameter
from pathlib import Path
from typing import Annotated, Any, get_type_hints

import typer

Command = Callable[..., None]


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
BareTurns = Annotated[Path | None, flag("Turn penalties and bans that go with a bare network file.")]

Out = Annotated[Path | None, flag("The folder to write. A new one under runs/ by default.", OUTPUT)]
Resume = Annotated[bool, flag("Go on from where the run in that folder stopped.", OUTPUT, "--resume")]
Json = Annotated[bool, flag("Print the result as JSON.", OUTPUT, "--json")]
Quiet = Annotated[bool, flag("Print no progress and no summary.", OUTPUT, "--quiet")]


class RunFlags:
    """Of every command that writes a run. Like those below, they are named as the library's arguments."""

    overwrite: Annotated[bool, flag("Replace a run that is in that folder.", OUTPUT, "--overwrite")] = False
    threads: Annotated[int | None, flag("CPU threads for each engine or shard.", COMPUTE)] = None
    device: Annotated[str, flag("Where ILD runs.", COMPUTE, metavar="auto|cpu|cuda")] = "auto"
    engine: Annotated[str, flag("Which ILD kernels run.", COMPUTE, metavar="auto|numba|torch|reference")] = (
        "auto"
    )
    workers: Annotated[int | None, flag("Run this many engines side by side on Ray.", COMPUTE)] = None
    shards: Annotated[int | None, flag("Split each engine over this many Ray actors.", COMPUTE)] = None
    address: Annotated[str | None, flag("A Ray cluster to use instead of an embedded Ray.", COMPUTE)] = None
    wait: Annotated[
        float | None,
        flag("Seconds to wait for a cluster's nodes to join or come free. 60 by default.", COMPUTE),
    ] = None


class SearchFlags(RunFlags):
    """Of every search, with the options of DolMD and SilMD."""

    gap: Annotated[
        float | None, flag("The relative gap of equilibria while searching (the paper's ε).", METHOD)
    ] = None
    tolerance: Annotated[
        float | None, flag("Stop when the decision moves by less than this part of its scale.", METHOD)
    ] = None
    horizon: Annotated[
        int | None, flag("ILD steps: SilMD's T, and DolMD's fewest. 40 by default.", METHOD)
    ] = None
    follower_step: Annotated[float | None, flag("ILD's step r. Automatic by default.", METHOD)] = None
    leader_step: Annotated[float | None, flag("The leader's first step ρ. Automatic by default.", METHOD)] = (
        None
    )
    leader_decay: Annotated[float | None, flag("d in the leader's step ρ / (1 + d·i).", METHOD)] = None
    inner_start: Annotated[
        str | None, flag("Where DolMD restarts ILD. Warm by default.", METHOD, metavar="warm|equal")
    ] = None
    mirror: Annotated[str | None, flag("The leader's mirror step.", METHOD, metavar="euclidean|entropic")] = (
        None
    )
    seed: Annotated[int, flag("The same seed and settings give the same result.", METHOD)] = 0
    max_iter: Annotated[int | None, flag("Stop after this many iterations.", LIMITS)] = None
    time_limit: Annotated[float | None, flag("Stop after about this many seconds.", LIMITS)] = None
    report: Annotated[bool, flag("Write report.html, with a map.", OUTPUT, "--report/--no-report")] = True


class AnyMethodFlags(SearchFlags):
    """With the options of all the other methods."""

    effort: Annotated[
        float | None, flag("How long auto searches, as a multiple of its usual work.", METHOD, metavar="E")
    ] = None
    delta: Annotated[
        float | None, flag("The toll heuristics' δ, in money. Automatic by default.", METHOD)
    ] = None
    evaluator: Annotated[
        str | None, flag("How da and grid find equilibria.", METHOD, metavar="auto|igp|ild")
    ] = None
    sensitivity: Annotated[
        str | None,
        flag("How SAB picks independent routes. By QR by default.", METHOD, metavar="qr|extreme-point"),
    ] = None
    max_evals: Annotated[int | None, flag("Stop after this many evaluations of the objective.", LIMITS)] = (
        None
    )


def takes(group: type) -> Callable[[Command], Command]:
    """Give a command a group's flags, through its `**arguments`. Its own flag of the same name wins."""

    def add_flags(command: Command) -> Command:
        *own, _ = inspect.signature(command).parameters.values()
        shared = [
            Parameter(name, Parameter.KEYWORD_ONLY, default=getattr(group, name), annotation=kind)
            for name, kind in get_type_hints(group, include_extras=True).items()
            if name not in command.__annotations__
        ]
        parameters = sorted((one.replace(kind=Parameter.KEYWORD_ONLY) for one in own + shared), key=_panel)
        command.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        return command

    return add_flags


def _panel(parameter: Parameter) -> int:
    """The help shows its panels in the order in which their first flags come."""
    return [None, METHOD, LIMITS, OUTPUT, COMPUTE].index(parameter.annotation.__metadata__[0].rich_help_panel)


def source(scenario: str, demand: Path | None, nodes: Path | None, turns: Path | None) -> dict[str, Any]:
    """The arguments of `scgray.load` for a scenario, or for bare files."""
    extra = {key: path for key, path in (("nodes", nodes), ("turns", turns)) if path}
    if demand is None:
        return {"scenario": scenario, "network": extra or None}
    return {"network": {"links": scenario, "demand": demand, **extra}}
