"""The standard formula: its reference values, and whether its standard errors are honest."""

import math

import numpy as np

from nestedscr.capital.assessment import assess
from nestedscr.capital.rules import published
from nestedscr.capital.section import Capital
from nestedscr.config.loading import load
from nestedscr.config.run_config import RunConfig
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
    net_tree,
)
from tests.verify.figures import agrees, shared_folder, within
from tests.verify.funds import MARKET_LOSSES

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
    exact = net_tree(published(2016), **market_charges(), **life_charges())
    exact["scr"] = exact["basic_scr"] + 0.25 * EXPENSES * units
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


def check_insurer_charges():
    """The six market stresses, as the section itself finds them from the holdings."""
    config = load(RunConfig, shared_folder() / "cases/insurer.yaml", ()).config
    [position] = assess(
        Capital(rules=2016, tolerance=0.002), config.market, config.business, config.seed
    ).records()
    for name, references in MARKET_LOSSES.items():
        row = position["charges"][name.replace(" ", "_")]
        sides = ("charge", "standard_error"), ("gross", "gross_standard_error")
        for (key, error), (reference, its_error) in zip(sides, references, strict=True):
            yield agrees(f"{name}: {key}", row[key], reference, row[error], its_error)
    found = position["discretionary_benefits"], 149.99, position["discretionary_benefits_standard_error"]
    yield agrees("discretionary benefits", *found, 0.03)
