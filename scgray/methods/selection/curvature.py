"""The objective's curvature in many variables at once, which says how links help or duplicate one another."""

import numpy as np
from scipy import sparse

from scgray.methods.evaluation import Evaluation
from scgray.methods.search import Search
from scgray.methods.selection.response import measure_response
from scgray.model.arrays import Floats, Ints

_MOST_LINKS = 1200  # whose congestion pushes back, beside those of the variables
_STEP = 1e-4
_ENTERING_STEP = 0.25  # of its scale: the first capacity added curves far more than the last


class Curvature:
    """A Gauss-Newton model at the engine's equilibrium, with each variable in units of its scale.

    With C = −∂flow/∂cost, D = ∂time/∂volume and A = ∂cost/∂z, flows answer a decision by X = −(I + C D)⁻¹ C A.
    The Hessian is that of l(x + Xδ; z + δ). Partial derivatives are finite differences, so that it holds for any
    delay function and objective.
    """

    def __init__(self, search: Search, at: Evaluation, random: np.random.Generator) -> None:
        objective, scale, flow = search.objective, search.references.scale, at.flow
        costs, controls = objective.costs, objective.controls(at.decision)
        self._objective, self._pce = objective, costs.pce[:, 0]
        cost, ((by_flow, *_), by_decision) = (
            costs.cost(flow, controls),
            objective.partials(at.traffic, at.decision),
        )

        more_flow, more_volume = flow * (1 + _STEP), _STEP * costs.volume(flow) + 1e-100
        self._slope = np.maximum((costs.cost(more_flow, controls) - cost).mean(0) / more_volume, 0.0)
        steeper = (
            (objective.partials(at.traffic._replace(flow=more_flow), at.decision)[0].flow - by_flow)
            / costs.pce
        ).mean(0)
        self._by_volume = np.maximum(steeper / more_volume, 0.0)

        self._step = np.where(at.decision > 0, _STEP, _ENTERING_STEP)
        self._rise = self._step * scale
        raised = at.decision + self._rise
        (raised_by_flow, *_), raised_by_decision = objective.partials(at.traffic, raised)
        self._cost_by_decision = self._by_variable(costs.cost(flow, objective.controls(raised)) - cost)
        self._mixed = self._by_variable(raised_by_flow - by_flow)
        self._by_decision = np.maximum((raised_by_decision - by_decision) * scale / self._step, 0.0)

        switching, self._leaving = measure_response(
            search.engine, cost, self._slope * costs.volume(flow), random
        )
        self._response = (
            sparse.vstack([switching, self._leaving], format="csc") if self._leaving.nnz else switching
        )
        self._blocks: dict[bytes, list[Floats]] = {}  # by links, for each class
        self._own_response = self._response.power(2).sum(0).reshape(flow.shape)
        self._pushback = self._pce @ self._own_response * self._slope

    def rough_diagonal(self) -> Floats:
        """[variable] about the Hessian's diagonal, for all variables at little cost."""
        moved = self._own_response / (1 + self._pushback)
        return self._cost_by_decision.power(2).T @ moved.ravel() + self._by_decision

    def hessian(self, variables: Ints, penalty: float) -> Floats:
        """Among these variables. A finite `penalty` gives that of the penalised objective, which is flatter."""
        leader = self._objective.leader
        busiest = np.argsort(-self._pushback)[: min(_MOST_LINKS, np.count_nonzero(self._pushback))]
        own = leader.link[np.isin(leader.variable, variables)]
        links = np.union1d(busiest, own[np.argsort(-self._pushback[own])[: 2 * _MOST_LINKS]])
        slope, by_volume = self._slope[links], self._by_volume[links]
        slope = np.sqrt(slope * (slope + by_volume * self._pce.mean() / penalty))

        cells = [links + index * len(self._slope) for index in range(len(self._pce))]  # of each class
        if links.tobytes() not in self._blocks:
            self._blocks[links.tobytes()] = [_block(self._response, rows) for rows in cells]
        responses = self._blocks[links.tobytes()]
        pushes = [self._cost_by_decision[rows][:, variables] for rows in cells]
        unopposed = [response @ push for response, push in zip(responses, pushes, strict=True)]
        system = np.eye(len(links)) + np.tensordot(self._pce, responses, 1) * slope
        volume = -np.linalg.solve(system, np.tensordot(self._pce, unopposed, 1))
        hessian = volume.T @ (by_volume[:, None] * volume) + np.diag(self._by_decision[variables])
        for rows, response, push in zip(cells, responses, pushes, strict=True):
            dearer = slope[:, None] * volume + push
            if (mixed := self._mixed[rows][:, variables].T).count_nonzero():
                crossed = -(mixed @ response) @ dearer
                hessian += crossed + crossed.T
            if self._leaving.nnz:  # each further trip forgone was worth more than the last
                hessian += leader.time_weight * dearer.T @ (_block(self._leaving, rows) @ dearer)
        return hessian

    def _by_variable(self, change: Floats) -> sparse.csr_array:
        """[class × link count + link, variable] from the change [class, link] when all variables rise at once."""
        leader = self._objective.leader
        payer, candidate = np.nonzero(self._objective.payers)
        link = leader.link[candidate]
        places = payer * change.shape[1] + link, leader.variable[candidate]
        # Charges that meet on a link share its change.
        own = (leader.part_paid(len(change)) * leader.factors)[payer, candidate] * self._rise[places[1]]
        part = own / (np.bincount(places[0], own)[places[0]] + 1e-300)
        return sparse.csr_array(
            (part * change[payer, link] / self._step[places[1]], places), (change.size, leader.size)
        )


def _block(factor: sparse.csc_array, cells: Ints) -> Floats:
    """Some rows of factorᵀ·factor, and the same columns."""
    columns = factor[:, cells]
    return (columns.T @ columns).toarray()
