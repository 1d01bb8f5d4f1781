"""Counterparty default (Art. 189-202): cash at bank and reinsurance are type 1, and receivables type 2."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from nestedscr.business.assets.holdings import HeldAsset
from nestedscr.capital.accounts import OtherItems
from nestedscr.capital.market_risk import name_key
from nestedscr.capital.ratings import credit_step
from nestedscr.capital.rules import Rules


class Exposure(NamedTuple):
    name: str
    """Empty for cash that is spread over many banks."""
    loss_given_default: float
    probability: float


def bank_exposures(
    rules: Rules, cash: Iterable[HeldAsset], own_steps: Mapping[str, int]
) -> Iterator[Exposure]:
    """Cash of the class `government` is at a central bank, which cannot default."""
    for asset in cash:
        is_exempt = asset.asset_class == "government"
        step = None if is_exempt else credit_step(asset.rating, own_steps)
        probability = rules.default_unrated_bank if step is None else rules.default_probabilities[step]
        yield Exposure(asset.issuer, asset.market_value, 0.0 if is_exempt else probability)


def reinsurance_exposures(
    rules: Rules, items: OtherItems, own_steps: Mapping[str, int]
) -> Iterator[Exposure]:
    for treaty in items.reinsurance:
        step = credit_step(treaty.rating, own_steps)
        exposure = treaty.recoverables + rules.default_mitigation_share * treaty.scr_saved
        loss = rules.default_reinsurance_loss * exposure - rules.default_collateral_share * treaty.collateral
        probability = rules.default_unrated if step is None else rules.default_probabilities[step]
        yield Exposure(treaty.name, loss, probability)


def type_1_charge(rules: Rules, exposures: Sequence[Exposure]) -> float:
    """A multiple of the standard deviation of the loss, or the whole loss where that is large.

    Its variance has a term for every ordered pair of names, and one for each name by itself (Art. 201). The
    second vanishes for cash that is spread over many banks.
    """
    names: dict[str | int, list[Exposure]] = {}
    for number, exposure in enumerate(exposures):
        if exposure.loss_given_default > 0:
            names.setdefault(name_key(exposure.name) or number, []).append(exposure)
    losses = np.array([sum(one.loss_given_default for one in each) for each in names.values()])
    expected = np.array(
        [sum(one.loss_given_default * one.probability for one in each) for each in names.values()]
    )
    total, can_default = float(losses.sum()), expected > 0
    is_named = np.array([isinstance(name, str) for name in names], dtype=bool)[can_default]
    losses, p = losses[can_default], expected[can_default] / losses[can_default]
    weights = losses * p * (1 - p)
    between = weights @ (1 / (1.25 * np.add.outer(p, p) - np.outer(p, p))) @ weights
    deviation = math.sqrt(between + np.sum(is_named * 1.5 * losses * weights / (2.5 - p)))
    for largest_share, multiple in sorted(rules.default_multiples.items()):
        if deviation <= largest_share * total:
            return multiple * deviation
    return total


def type_2_charge(rules: Rules, items: OtherItems) -> float:
    return rules.default_overdue * items.overdue_receivables + rules.default_receivables * items.receivables
