"""DolMD: double-loop mirror descent."""

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from scgray.methods.search import Search
from scgray.methods.unrolled import UnrolledDescent, UnrolledState

_WARM_MIX = 0.02
_MOST_STEPS = 2000
_SMALL_GRADIENT = 0.1
_SETTLED = 0.02
_LONGEST_WAIT = 400
_DEAD_SHARE = 1e-4


@dataclass(frozen=True, kw_only=True)
class DolMD(UnrolledDescent):
    """Minimises l(x*(z); z), differentiating through ILD run to equilibrium (the paper's Algorithm 3).

    ILD restarts from equal shares (`inner_start="equal"`, as in the paper) or from the last equilibrium mixed
    with 2% of them. It runs until its gap is at most `gap`, and for at least `horizon` steps, a number that
    grows until the gradient has settled. The method stops when z has moved by less than `tolerance` three
    times in a row and new routes would close at most `gap` more.
    """

    name: ClassVar = "dolmd"

    inner_start: str = "warm"

    def step(self, search: Search, state: UnrolledState) -> UnrolledState:
        search.engine.mix_shares(1.0 if self.inner_start == "equal" else _WARM_MIX)
        most_steps = max(_MOST_STEPS, self.horizon)
        state, unrolled, gradient, unsettled = self.differentiate(
            search, state, state.least_steps, most_steps
        )
        search.engine.renew_routes(
            drop_below=_DEAD_SHARE if self.inner_start == "warm" else 1e-12, least_share=0.0
        )
        if gradient is None:
            return state
        state = self.descended(search, state, gradient)

        scale = search.references.scale
        size = max(np.linalg.norm(gradient * scale), _SMALL_GRADIENT * search.references.stake)
        settled = np.linalg.norm(unsettled * scale) <= _SETTLED * size
        least_steps = np.clip(
            unrolled.steps * (0.9 if settled else 1.3), self.horizon, max(self.horizon, _LONGEST_WAIT)
        )
        done = state.calm_moves >= 3 and state.gap <= unrolled.gap + self.gap
        return replace(
            state, least_steps=int(least_steps), finished="The decision has settled." if done else ""
        )
