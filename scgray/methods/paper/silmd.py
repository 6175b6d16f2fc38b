"""SilMD: single-loop mirror descent."""

from dataclasses import dataclass, replace
from typing import ClassVar

from scgray.methods.paper.unrolled import UnrolledDescent, UnrolledState
from scgray.methods.search import Search

_NEW_SHARE = 0.03
_DEAD_SHARE = 1e-3


@dataclass(frozen=True, kw_only=True)
class SilMD(UnrolledDescent):
    """Leader and travellers move together, the leader looking `horizon` days ahead (the paper's Algorithm 4).

    It is a heuristic: its gradient leaves out what travellers do after the horizon. It stops when z has moved
    by less than `tolerance` three times in a row and the gap is at most `gap`.
    """

    name: ClassVar = "silmd"
    keeps_link_limit: ClassVar = True

    def step(self, search: Search, state: UnrolledState) -> UnrolledState:
        state, _, gradient, _ = self.differentiate(search, state, self.horizon, self.horizon)
        search.engine.renew_routes(drop_below=_DEAD_SHARE, least_share=_NEW_SHARE)
        if gradient is None:
            return state
        state = self.descended(search, state, gradient)
        done = state.settled and state.gap <= self.gap
        return replace(state, finished="The decision and the travellers have settled." if done else "")
