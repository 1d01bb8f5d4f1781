"""The bonus rules of the participating contract.

With A' the assets after the year's return, the earnings are E = book_share (A' - A), and the legal floor
of the bonus is max(participation E - guarantee L, 0).
"""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from nestedscr.errors import InputError
from nestedscr.numerics.arrays import Array
from nestedscr.numerics.kernels import inlined, interleaved_kernel, kernel
from nestedscr.parameters import Parameters, Rate, Share

Terms = tuple[float, float, float]
"""The contract's guarantee, participation and book share."""


class MinimumBonus(Parameters):
    """The bonus is the legal floor, and the dividend is max(E - guarantee L - bonus, 0)."""

    rule: Literal["minimum"] = "minimum"

    def credit(self, assets: Array, account: Array, growth: Array, terms: Terms) -> Array:
        """Grow both sides in place, and return the dividend less what shareholders pay in."""
        return _credit_minimum(assets, account, growth, terms)


class TargetBonus(Parameters):
    """The account earns the target rate while the reserve quota stays in a corridor.

    The bonus that leaves quota q is b(q) = (A' - (1 + q)(1 + guarantee) L) / (1 + q + dividend_share), and
    the bonus is max(floor, b(high), min((rate - guarantee) L, b(low))).
    """

    rule: Literal["target"] = "target"
    rate: Rate
    """The rate that the insurer aims to credit, guarantee included."""
    corridor: tuple[Share, Share]
    """The lowest and the highest reserve quota that the insurer aims for."""
    dividend_share: Share
    """The dividend, as a share of the bonus."""

    @model_validator(mode="after")
    def _corridor_rises(self) -> Self:
        if self.corridor[0] > self.corridor[1]:
            raise InputError("write the corridor as [low, high]", key="corridor")
        return self

    def credit(self, assets: Array, account: Array, growth: Array, terms: Terms) -> Array:
        return _credit_target(assets, account, growth, terms, self.rate, self.corridor, self.dividend_share)


BonusChoice = Annotated[MinimumBonus | TargetBonus, Field(discriminator="rule")]


@inlined
def _settle(grown: float, account: float, dividend: float) -> tuple[float, float]:
    """The assets after the dividend and any capital that covers the account, and the net flow."""
    paid = min(dividend, grown - account)
    return grown - paid, paid


@interleaved_kernel
def _credit_minimum(assets: Array, account: Array, growth: Array, terms: Terms) -> Array:
    guarantee, participation, book_share = terms
    paid = np.empty(assets.size)
    for i in range(assets.size):
        grown = assets[i] * growth[i]
        earnings = book_share * (grown - assets[i])
        credited = max(participation * earnings, guarantee * account[i])
        account[i] += credited
        assets[i], paid[i] = _settle(grown, account[i], max(earnings - credited, 0.0))
    return paid


@kernel
def _credit_target(
    assets: Array,
    account: Array,
    growth: Array,
    terms: Terms,
    rate: float,
    corridor: tuple[float, float],
    dividend_share: float,
) -> Array:
    guarantee, participation, book_share = terms
    low, high = 1 + corridor[0], 1 + corridor[1]
    per_low, per_high = 1 / (low + dividend_share), 1 / (high + dividend_share)
    paid = np.empty(assets.size)
    for i in range(assets.size):
        grown = assets[i] * growth[i]
        guaranteed = (1 + guarantee) * account[i]
        floor = max(participation * book_share * (grown - assets[i]) - guarantee * account[i], 0.0)
        wanted = min((rate - guarantee) * account[i], (grown - low * guaranteed) * per_low)
        bonus = max(floor, (grown - high * guaranteed) * per_high, wanted)
        account[i] = guaranteed + bonus
        assets[i], paid[i] = _settle(grown, account[i], dividend_share * bonus)
    return paid
