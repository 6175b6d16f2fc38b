"""The cutting-plane method's master problem, on link flows by origin so that no routes are enumerated."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import scipy.linalg
import scipy.optimize
import scipy.sparse as sparse
from scipy.sparse.csgraph import breadth_first_order

from scgray.methods.baselines.box import Box
from scgray.methods.search import Search
from scgray.model.arrays import Floats, Ints
from scgray.model.problem import Problem

_MOST_ITERATIONS = 200
_FEASIBILITY = 1e-9


def origin_count(problem: Problem) -> int:
    """Each class's origins count apart."""
    return sum(len(np.unique(travellers.demand.origin)) for travellers in problem.classes)


class Master:
    """min l(x; z) over feasible x and z, subject to ⟨u(x; z), y − x⟩ ≥ −slack for each cut y, by SLSQP.

    The slack is the part `gap` of the travellers' cost: without it, the cuts of an equilibrium leave no interior.
    A point lists, for each origin, the part of its trips on each link open to them, and then z in the unit box.
    """

    def __init__(self, search: Search, box: Box, cuts: Floats, gap: float) -> None:
        self._cuts, self._gap = cuts, gap
        self._search, self._box, self._objective = search, box, search.objective
        baseline = search.references.baseline
        links, trips, balances, supplies = zip(*_origins(search.problem), strict=True)
        self._shape, self._flows = baseline.flow.shape, sum(map(len, links))
        self._side = box.upper - box.lower
        self._loading = np.zeros((baseline.flow.size, self._flows))  # [class × link, flow unknown]
        self._loading[np.concatenate(links), np.arange(self._flows)] = np.repeat(trips, list(map(len, links)))
        self._balance = scipy.linalg.block_diag(*balances, np.empty((0, len(self._side))))
        self._supply = np.concatenate(supplies)
        cost = self._objective.costs.cost(baseline.flow, self._objective.controls(baseline.decision))
        self._cost_unit = float((cost * baseline.flow).sum()) or 1.0
        self._value_unit = abs(baseline.objective) or self._cost_unit

    def first_point(self, decision: Floats) -> Floats:
        """Flows that balance at every node, with this decision."""
        point = scipy.optimize.nnls(self._balance, self._supply)[0].clip(0, 1)
        point[self._flows :][self._box.free] = self._box.point(decision)
        return point

    def random_point(self, random: np.random.Generator) -> Floats:
        return random.random(self._balance.shape[1])

    def unpack(self, point: Floats) -> tuple[Floats, Floats]:
        """The flow [class, link] and the decision."""
        point = point.clip(0, 1)
        flow = (self._loading @ point[: self._flows]).reshape(self._shape)
        return flow, self._box.lower + self._side * point[self._flows :]

    def objective(self, point: Floats) -> float:
        flow, decision = self.unpack(point)
        return self._objective.value(self._search.engine.traffic(flow), decision)

    def solve(self, start: Floats) -> Floats:
        """A local solution, or where the solver gave up."""
        return scipy.optimize.minimize(
            self._value,
            start,
            jac=True,
            method="SLSQP",
            bounds=scipy.optimize.Bounds(0, 1),
            constraints=self._constraints(),
            options={"ftol": 1e-12, "maxiter": _MOST_ITERATIONS},
        ).x

    def is_feasible(self, point: Floats) -> bool:
        balance, *inequalities = (constraint["fun"](point) for constraint in self._constraints())
        return all(np.min(values) >= -_FEASIBILITY for values in (-np.abs(balance), *inequalities))

    def _constraints(self) -> list[dict[str, Any]]:
        constraints: list[dict[str, Any]] = [
            {
                "type": "eq",
                "fun": lambda at: self._balance @ at - self._supply,
                "jac": lambda _: self._balance,
            }
        ]
        if len(self._cuts):
            constraints.append({"type": "ineq", "fun": self._cut_values, "jac": self._cut_gradients})
        if self._search.feasible.budget is not None:
            constraints.append({"type": "ineq", "fun": self._unspent, "jac": self._unspent_gradient})
        return constraints

    def _value(self, point: Floats) -> tuple[float, Floats]:
        self._search.check_clock()
        flow, decision = self.unpack(point)
        by_traffic, by_decision = self._objective.partials(self._search.engine.traffic(flow), decision)
        return self.objective(point) / self._value_unit, self._in_point(
            by_traffic.flow, by_decision
        ) / self._value_unit

    def _cut_values(self, point: Floats) -> Floats:
        flow, decision = self.unpack(point)
        cost = self._objective.costs.cost(flow, self._objective.controls(decision))
        return ((self._cuts - flow) * cost).sum((1, 2)) / self._cost_unit + self._gap

    def _cut_gradients(self, point: Floats) -> Floats:
        flow, decision = self.unpack(point)
        costs, controls = self._objective.costs, self._objective.controls(decision)
        cost, gradients = costs.cost(flow, controls), []
        for cut in self._cuts:
            by_flow, by_controls = costs.pull_back(flow, controls, cut - flow)
            gradients.append(self._in_point(by_flow - cost, self._objective.pull_back(by_controls)))
        return np.array(gradients) / self._cost_unit

    def _unspent(self, point: Floats) -> float:
        feasible = self._search.feasible
        assert feasible.budget is not None
        return (feasible.budget - feasible.spending(self.unpack(point)[1])) / (feasible.budget or 1.0)

    def _unspent_gradient(self, point: Floats) -> Floats:
        feasible, (flow, decision) = self._search.feasible, self.unpack(point)
        return -self._in_point(0 * flow, feasible.spending_gradient(decision)) / (feasible.budget or 1.0)

    def _in_point(self, by_flow: Floats, by_decision: Floats) -> Floats:
        return np.concatenate([by_flow.ravel() @ self._loading, by_decision * self._side])


def _origins(problem: Problem) -> Iterator[tuple[Ints, float, Floats, Floats]]:
    """For each origin: its links as class × link count + link, its trips, and its node balances A·flow = b.

    Only the nodes that it reaches, other than itself, have a balance, so that A has full rank.
    """
    network = problem.network
    tail, head, nodes = network.tail, network.head, network.node_count
    for index, travellers in enumerate(problem.classes):
        demand = travellers.demand
        allowed = np.ones(network.link_count, bool) if travellers.barred is None else ~travellers.barred
        for origin in np.unique(demand.origin):
            usable = allowed & (network.through[tail] | (tail == origin)) & (head != origin)
            graph = sparse.csr_array((np.ones(usable.sum()), (tail[usable], head[usable])), (nodes, nodes))
            reached = breadth_first_order(graph, origin, return_predecessors=False)
            links, others = np.flatnonzero(usable & np.isin(tail, reached)), reached[1:, None]
            arriving = np.bincount(demand.destination, demand.trips * (demand.origin == origin), nodes)
            balance = (head[links] == others).astype(float) - (tail[links] == others)
            trips = float(arriving.sum())
            yield index * network.link_count + links, trips, balance, arriving[reached[1:]] / trips
