"""The standard formula: its reference values, and whether its standard errors are honest."""

import math

import numpy as np

from nestedscr.capital.formula import Volumes, requirement
from nestedscr.capital.rules import published
from tests import book_cases
from tests.capital_cases import (
    EXPENSES,
    MARKET,
    MIXED_BOOK,
    POLICIES,
    assessed,
    charges,
    life_charges,
    market_charges,
    provision,
)
from tests.verify.figures import agrees, shared_folder, within

SEEDS = 400
_ROUNDED_TO_THOUSANDS = 1000 / math.sqrt(12)


def check_thesis_contract():
    case = book_cases.variable_annuity(shared_folder())
    [position] = assessed(case.market, case.business).records()
    found = position["charges"]
    for name, reference in (("mortality", 130_000), ("longevity", -178_000)):
        row = found[name]
        yield agrees(
            f"{name}: loss", row["loss"], reference, row["loss_standard_error"], _ROUNDED_TO_THOUSANDS
        )
    yield within("longevity: charge", found["longevity"]["charge"], 0, 0)
    yield within("catastrophe: charge", found["catastrophe"]["charge"], 0, 0.0015 * 100e6)
    errors = position["best_estimate_standard_error"], book_cases.OWN_FUNDS_ERRORS["variable_annuity"]
    yield agrees("assets less best estimate", 120e6 - position["best_estimate"], case.own_funds, *errors)
    worst = max(row["standard_error"] / row["charge"] for row in found.values() if row["charge"])
    yield within("largest standard error, as a share of its charge", worst, high=0.01)


def check_mixed_book():
    found = charges(MARKET, MIXED_BOOK)
    for name, exact in (market_charges() | life_charges()).items():
        yield agrees(f"{name}: loss", found[name]["loss"], exact, found[name]["loss_standard_error"])


def check_coverage():
    """With few paths, where choosing the policies and the valuation could do most harm."""
    units = sum(policy["premium"] for policy in POLICIES)
    volumes = Volumes(unit_linked_expenses=EXPENSES * units, is_unit_linked=True)
    best_estimate = units + sum(map(provision, POLICIES))
    exact = requirement(published(2016), market_charges() | life_charges(), best_estimate, volumes)
    names = ("equity", "interest_down", "mortality", "longevity", "lapse_mass", "life", "scr")
    covered = []
    for seed in range(1, SEEDS + 1):
        found = charges(MARKET, MIXED_BOOK, seed=seed, max_paths=1024)
        # Student's t for 32 scramblings.
        covered.append(
            [abs(found[one]["charge"] - exact[one]) <= 2.04 * found[one]["standard_error"] for one in names]
        )
    for name, share in zip(names, np.mean(covered, axis=0), strict=True):
        yield within(f"{name}: coverage of {SEEDS} seeds", share, 0.91, 0.99)
