"""The rules between a pricing study's keys and the others."""

from collections.abc import Iterator, Sequence

from scgray.io.tables.ids import match_key
from scgray.model.wording import quoted
from scgray.scenario.keys.leader import LeaderKeys
from scgray.scenario.keys.network import ClassKeys, NetworkKeys
from scgray.scenario.keys.study import PeriodKeys
from scgray.scenario.keys.types import Location

Faults = Iterator[tuple[Location, str]]


def elastic_contradictions(network: NetworkKeys, classes: Sequence[ClassKeys]) -> Faults:
    """For a scenario whose demand is elastic."""
    if network.demand_function == "linear":
        why = 'cannot stand beside network.demand_function = "linear", whose slopes are in the demand table.'
        if network.elasticity:
            yield ("network", "elasticity"), why
        yield from (
            (("classes", at, "elasticity"), why) for at, keys in enumerate(classes) if keys.elasticity
        )
    if network.autonomy_gain:
        yield (
            ("network", "autonomy_gain"),
            "does not work with elastic demand, which needs separable link costs.",
        )
    yield from _own_delay(network, "elastic demand")


def period_contradictions(
    periods: Sequence[PeriodKeys],
    network: NetworkKeys,
    classes: Sequence[ClassKeys],
    leader: LeaderKeys | None,
) -> Faults:
    names = [match_key(keys.name) for keys in periods]
    for at, keys in enumerate(periods):
        if names[at] in names[:at]:
            yield ("periods", at, "name"), f"is {quoted(keys.name)}, as another period's is."
        if keys.demand is None and keys.matrix is not None:
            yield ("periods", at, "matrix"), "needs the period's own demand file."
        if keys.demand is not None and any(travellers.demand is not None for travellers in classes):
            yield (
                ("periods", at, "demand"),
                "cannot stand beside a class's own demand. Give the classes shares, or the period a demand_scale.",
            )
    if periods:
        yield from _own_delay(network, "periods")
    if leader and leader.per_period:
        if not periods:
            yield ("leader", "per_period"), "needs [[periods]]."
        if not leader.sets_tolls:
            yield ("leader", "per_period"), "applies only to tolls: what is built serves every period."


def _own_delay(network: NetworkKeys, feature: str) -> Faults:
    if callable(network.delay):
        yield ("network", "delay"), f"is a function of your own, which does not work with {feature}."
