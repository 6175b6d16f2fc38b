"""The methods by name, and their options."""

import dataclasses
import inspect
from collections.abc import Callable, Mapping, Sequence
from typing import Annotated, Any, Literal, TypeAlias

import pydantic
from typing_extensions import TypedDict

from scgray.methods.auto.enumeration import Enumeration, has_few_decisions
from scgray.methods.auto.portfolio import Auto
from scgray.methods.baselines.capacity_heuristics import IOA, SO
from scgray.methods.baselines.cp import CP
from scgray.methods.baselines.da import DA
from scgray.methods.baselines.grid import Grid
from scgray.methods.baselines.sab import SAB
from scgray.methods.baselines.toll_heuristics import CT, EMCDT, RMCT
from scgray.methods.cordon.method import CordonSearch
from scgray.methods.exact.adjoint import Adjoint
from scgray.methods.exact.penalty import Penalty
from scgray.methods.method import Method, needs_potential
from scgray.methods.paper.dolmd import DolMD
from scgray.methods.paper.silmd import SilMD
from scgray.methods.projects.branch_and_bound import BranchAndBound
from scgray.methods.random_start import RandomStart
from scgray.methods.selection.method import Selection, selects_links
from scgray.model.errors import InputError, TooLarge, warn
from scgray.model.leaders.feasible import Domain
from scgray.model.problem import Problem, has_cordon, has_projects
from scgray.model.wording import suggestion

MethodLike: TypeAlias = str | type[Method[Any]] | Method[Any]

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
    (has_cordon, CordonSearch),
    (selects_links, Selection),
    (has_few_decisions, Enumeration),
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


def method_class(method: MethodLike) -> type[Method[Any]]:
    if isinstance(method, str) and method in METHODS:
        return METHODS[method]
    kind = method if isinstance(method, type) else type(method)
    if issubclass(kind, Method) and inspect.isabstract(kind):
        raise InputError(f"{kind.__name__} lacks {' and '.join(sorted(kind.__abstractmethods__))}.")
    if not issubclass(kind, Method):
        raise InputError(
            f"There is no method {method!r}.{suggestion(str(method), METHODS)} Choose from {', '.join(METHODS)}."
        )
    return kind


def method_name(method: MethodLike) -> str:
    kind = method_class(method)
    return method if isinstance(method, str) else kind.name


def option_names(method: MethodLike) -> set[str]:
    return {field.name for field in dataclasses.fields(method_class(method))}


def given_options(options: Mapping[str, Any], methods: Sequence[MethodLike]) -> dict[str, Any]:
    """The options that are set. Those of `Options` are checked. Warns of any that none of these methods takes."""
    taken: set[str] = set().union(*map(option_names, methods))
    own = {key: options[key] for key in options.keys() & taken - Options.__annotations__.keys()}
    known = checked(Options, {key: value for key, value in options.items() if key not in own})
    given = {key: value for key, value in (known | own).items() if value is not None}
    for key in sorted(given.keys() - taken):
        warn(f"The option {key} has no effect on {' or '.join(dict.fromkeys(map(method_name, methods)))}.")
    return given


def make_method(wanted: MethodLike, problem: Problem, options: Mapping[str, Any]) -> Method[Any]:
    """The method with its share of `given_options`, or an InputError if it does not apply."""
    name, own = method_name(wanted), {key: options[key] for key in option_names(wanted) & options.keys()}
    try:
        method = (
            dataclasses.replace(wanted, **own)
            if isinstance(wanted, Method)
            else _kind_for(wanted, problem)(**own)
        )
    except TypeError as fault:
        raise InputError(f"{name} cannot be made: {fault}.") from None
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


def _kind_for(method: MethodLike, problem: Problem) -> type[Method[Any]]:
    kind = method_class(method)
    return next((special for suits, special in SPECIALISTS if kind is Auto and suits(problem)), kind)


def _obstacle(method: Method[Any], problem: Problem) -> str | None:
    leader = problem.require_leader()
    if leader.domain is Domain.STEPPED and leader.domain not in method.domains:
        return "cannot keep values to a step"
    if leader.domain not in method.domains:
        return f"is for {method.domains[0].value} decisions, and does not apply to {leader.kind}"
    if leader.link_counts and not isinstance(method, Selection | RandomStart):
        return "cannot draw a curve: give leader.max_links one number"
    if leader.continuous and leader.feasible.limited and not method.keeps_link_limit:
        return "cannot keep leader.max_links"
    if problem.requirements and not method.keeps_requirements:
        return "cannot keep [[requirements]]"
    if problem.requirements and leader.link_counts:
        return "cannot keep [[requirements]] along a curve: give leader.max_links one number"
    if problem.requirements and (lack := needs_potential(problem)):
        return f"{lack}, to keep [[requirements]]"
    return method.obstacle(problem)
