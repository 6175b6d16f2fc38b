"""A quadratic model of the objective in every road's toll, on which a cordon costs no equilibrium."""

import numpy as np

from scgray.methods.cordon.tuning import TUNING
from scgray.methods.search import Search
from scgray.methods.selection.curvature import Curvature
from scgray.model.arrays import Floats


class Surrogate:
    """It is least at the marginal-cost tolls, so it says how nearly other tolls do what they do.

    The exact gradient would serve worse: it sees only the routes that tie, and a charge goes far beyond ties.
    """

    def __init__(self, search: Search, random: np.random.Generator) -> None:
        references, objective, scale = search.references, search.objective, search.references.scale
        ideal = references.optimal_decision
        if ideal is None:  # delays at the optimum are well below those before
            ideal = objective.leader.informed_start(objective.congestion(references.baseline.flow), scale) / 2
        curvature = Curvature(search, references.baseline, random)
        self._diagonal = curvature.rough_diagonal() / scale**2
        self._coupled = coupled = np.argsort(-self._diagonal)[: TUNING.coupled]
        self._hessian = curvature.hessian(coupled, np.inf) / np.outer(scale[coupled], scale[coupled])
        self._diagonal[coupled] = TUNING.doubt * self._hessian.diagonal()
        self._slope = -self._diagonal * ideal
        self._slope[coupled] -= self._hessian @ ideal[coupled]

    def value(self, decision: Floats) -> float:
        used = np.flatnonzero(decision[self._coupled])
        tolls = decision[self._coupled[used]]
        curved = tolls @ self._hessian[used[:, None], used] @ tolls + self._diagonal @ decision**2
        return float(self._slope @ decision + curved / 2)
