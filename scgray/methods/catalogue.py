"""The methods by name, and their options."""

import dataclasses
from collections.abc import Callable, Mapping, Sequence
from typing import Annotated, Any, Literal

import pydantic
from typing_extensions import TypedDict

from scgray.methods.auto.portfolio import Auto
from scgray.methods.baselines.cp import CP
from scgray.methods.baselines.da import DA
from scgray.methods.baselines.grid import Grid
from scgray.methods.baselines.ioa import IOA
from scgray.methods.baselines.sab import SAB
from scgray.methods.baselines.so import SO
from scgray.methods.baselines.tolls.ct import CT
from scgray.methods.baselines.tolls.emcdt import EMCDT
from scgray.methods.baselines.tolls.rmct import RMCT
from scgray.methods.exact.adjoint import Adjoint
from scgray.methods.exact.penalty import Penalty
from scgray.methods.method import Method
from scgray.methods.paper.dolmd import DolMD
from scgray.methods.paper.silmd import SilMD
from scgray.methods.projects.branch_and_bound import BranchAndBound
from scgray.methods.selection.method import Selection, selects_links
from scgray.model.errors import InputError, TooLarge, warn
from scgray.model.problem import Problem, has_projects
from scgray.model.wording import suggestion

METHODS: dict[str, type[Method[Any]]] = {
    method.name: method
    for method in (
        Auto,
        Adjoint,
        Penalty,
        DolMD,
        SilMD,
        SAB,
        CP,
        DA,
        Grid,
        IOA,
        SO,
        RMCT,
        EMCDT,
        CT,
    )
}

# `auto` is the first of these whose test the problem meets, or else the portfolio.
SPECIALISTS: list[tuple[Callable[[Problem], bool], type[Method[Any]]]] = [
    (has_projects, BranchAndBound),
    (selects_links, Selection),
]

Positive = Annotated[float, pydantic.Field(gt=0, allow_inf_nan=False)]
Count = Annotated[int, pydantic.Field(ge=1)]


class Options(TypedDict, total=False):
    """Each goes to the methods that have a field of its name. None is the method's default."""

    gap: Annotated[float, pydantic.Field(gt=0, lt=1)] | None
    tolerance: Positive | None
    effort: Positive | None
    horizon: Count | None
    follower_step: Positive | None
    leader_step: Positive | None
    leader_decay: Annotated[float, pydantic.Field(ge=0, allow_inf_nan=False)] | None
    inner_start: Literal["warm", "equal"] | None
    mirror: Literal["euclidean", "entropic"] | None
    delta: Positive | None
    evaluator: Literal["auto", "igp", "ild"] | None
    sensitivity: Literal["qr", "extreme-point"] | None


def checked(kind: Any, values: Mapping[str, Any]) -> Any:
    """The values as a TypedDict or dataclass, or an InputError that names the first bad one."""
    for name in values:
        if name not in kind.__annotations__:
            raise InputError(f"There is no option {name!r}.{suggestion(name, kind.__annotations__)}")
    try:
        return pydantic.TypeAdapter(kind).validate_python(dict(values))
    except pydantic.ValidationError as error:
        first = error.errors()[0]
        raise InputError(f"{first['loc'][0]} = {first['input']!r}: {first['msg'].lower()}.") from None


def option_names(name: str) -> set[str]:
    if name not in METHODS:
        raise InputError(
            f"There is no method {name!r}.{suggestion(name, METHODS)} Choose from {', '.join(METHODS)}."
        )
    return {field.name for field in dataclasses.fields(METHODS[name])}


def given_options(options: Mapping[str, Any], names: Sequence[str]) -> dict[str, Any]:
    """The options that are set, checked. Warns of any that none of these methods takes."""
    given = {key: value for key, value in checked(Options, options).items() if value is not None}
    for key in sorted(given.keys() - set().union(*map(option_names, names))):
        warn(f"The option {key} has no effect on {' or '.join(dict.fromkeys(names))}.")
    return given


def make_method(name: str, problem: Problem, options: Mapping[str, Any]) -> Method[Any]:
    """The method with its share of `given_options`, or an InputError if it does not apply."""
    kind = _kind_for(name, problem)
    method = kind(
        **{field.name: options[field.name] for field in dataclasses.fields(kind) if field.name in options}
    )
    for error, obstacle in (
        (InputError, _obstacle(method, problem)),
        (TooLarge, method.size_obstacle(problem)),
    ):
        if obstacle:
            raise error(
                f"{name} {obstacle}. Methods that apply to {problem.name}: {', '.join(applicable(problem))}."
            )
    return method


def applicable(problem: Problem) -> list[str]:
    methods = {name: _kind_for(name, problem)() for name in METHODS}
    return [
        name
        for name, method in methods.items()
        if not (_obstacle(method, problem) or method.size_obstacle(problem))
    ]


def _kind_for(name: str, problem: Problem) -> type[Method[Any]]:
    option_names(name)  # refuses an unknown name
    specialists = (kind for suits, kind in SPECIALISTS if kind.name == name and suits(problem))
    return next(specialists, METHODS[name])


def _obstacle(method: Method[Any], problem: Problem) -> str | None:
    leader = problem.require_leader()
    if method.continuous and not leader.continuous:
        return f"is for continuous decisions, and does not apply to {leader.kind}"
    if leader.link_counts and not isinstance(method, Selection):
        return "cannot draw a curve: give leader.max_links one number"
    if leader.continuous and leader.feasible.limited and not method.keeps_link_limit:
        return "cannot keep leader.max_links"
    return method.obstacle(problem)
