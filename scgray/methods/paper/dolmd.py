"""DolMD: double-loop mirror descent."""

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from scgray.methods.paper.unrolled import UnrolledDescent, UnrolledState
from scgray.methods.search import Search

_WARM_MIX = 0.02
_MOST_STEPS = 2000
_DEAD_DECAY = 0.1  # in 40 steps
_UNSETTLED = 1e-3  # of the potential gain: the worth of the gradient's last change over a variable's scale
_DEEPER, _DEEPEST = 2, 8  # multiples of the last fewest steps, and of the horizon


@dataclass(frozen=True, kw_only=True)
class DolMD(UnrolledDescent):
    """Minimises l(x*(z); z), differentiating through ILD run to equilibrium (the paper's Algorithm 3).

    ILD restarts from equal shares (`inner_start="equal"`, as in the paper) or from the last equilibrium mixed
    with 2% of them. It runs for at least `horizon` steps, and on until its gap is at most `gap`.

    The method stops when z has settled (see `MirrorState`), new routes would close at most `gap` more, and the
    gradient has settled too. A warm start meets the gap before its gradient does, so until then the fewest
    steps double, up to eight horizons. Short passes first are cheaper, and they smooth the objective's kinks.
    """

    name: ClassVar = "dolmd"
    keeps_link_limit: ClassVar = True

    inner_start: str = "warm"

    def step(self, search: Search, state: UnrolledState) -> UnrolledState:
        warm = self.inner_start == "warm"
        search.engine.mix_shares(_WARM_MIX if warm else 1.0)
        most_steps = max(_MOST_STEPS, state.least_steps)
        state, unrolled, gradient, unsettled = self.differentiate(
            search, state, state.least_steps, most_steps
        )
        # A route is dead by how fast it loses share, however long the pass.
        search.engine.renew_routes(
            drop_below=_WARM_MIX * _DEAD_DECAY ** (unrolled.steps / 40), least_share=0.0
        )
        if gradient is None:
            return state
        state = self.descended(search, state, gradient)
        if not state.settled or state.gap > unrolled.gap + self.gap:
            return state

        references = search.references
        deep_enough = np.abs(unsettled * references.scale).max() <= _UNSETTLED * references.potential_gain
        if deep_enough or unrolled.steps >= _DEEPEST * self.horizon:
            return replace(state, finished="The decision and its gradient have settled.")
        return replace(state.reopened(), least_steps=_DEEPER * unrolled.steps)
