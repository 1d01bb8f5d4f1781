"""A participating contract in plain NumPy. It gives the figures of the built-in `participating`."""

import numpy as np

from nestedscr import Amount, Business, Flows, MarketYear, Rate, Share, State


class Contract(Business):
    account: Amount
    reserve_quota: Share
    term: int
    guarantee: Rate
    participation: Share
    book_share: Share

    def start(self, market: MarketYear) -> dict[str, float]:
        return {"assets": (1 + self.reserve_quota) * self.account, "account": self.account}

    def step(self, state: State, market: MarketYear) -> Flows:
        grown = state["assets"] * market.equity_growth
        earnings = self.book_share * (grown - state["assets"])
        credited = np.maximum(self.participation * earnings, self.guarantee * state["account"])
        state["account"] += credited
        # A negative flow is capital that the shareholders pay in to cover the account.
        shareholders = np.minimum(np.maximum(earnings - credited, 0), grown - state["account"])
        state["assets"] = grown - shareholders
        if market.year < self.term:
            return Flows(policyholders=0.0, shareholders=shareholders)
        paid = state["account"]
        state["assets"] -= paid
        state["account"] = 0
        return Flows(policyholders=paid, shareholders=shareholders)

    def mark_to_market(self, state: State, market: MarketYear) -> None:
        state["assets"] *= market.equity_growth
