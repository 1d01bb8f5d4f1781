"""The same contract, with its year in one compiled loop."""

import numba
import numpy as np
from own_model import Contract

from nestedscr import Flows, MarketYear, State


@numba.njit(nogil=True, cache=True)
def credit(assets, account, growth, guarantee, participation, book_share):
    shareholders = np.empty(assets.size)
    for i in range(assets.size):
        grown = assets[i] * growth[i]
        earnings = book_share * (grown - assets[i])
        credited = max(participation * earnings, guarantee * account[i])
        account[i] += credited
        shareholders[i] = min(max(earnings - credited, 0.0), grown - account[i])
        assets[i] = grown - shareholders[i]
    return shareholders


class FastContract(Contract):
    def step(self, state: State, market: MarketYear) -> Flows:
        terms = self.guarantee, self.participation, self.book_share
        shareholders = credit(state["assets"], state["account"], market.equity_growth, *terms)
        if market.year < self.term:
            return Flows(policyholders=0.0, shareholders=shareholders)
        paid = state["account"]
        state["assets"] -= paid
        state["account"] = 0
        return Flows(policyholders=paid, shareholders=shareholders)
