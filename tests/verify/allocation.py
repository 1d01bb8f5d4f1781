"""The allocation: the reference insurer, and whether its standard errors are honest."""

import tempfile

import numpy as np

import nestedscr
from nestedscr.allocation.allocate import allocate
from tests import linear_company
from tests.awkward import AWKWARD, MARKET, Promise
from tests.book_cases import joined
from tests.verify.figures import agrees, measured, shared_folder, within

SEEDS = 100
AWKWARD_SEEDS = 25
_TWO_ERRORS = 2.04
"""Student's 97.5% point for the 32 batches."""


def check_reference_insurer():
    config = shared_folder() / "cases/insurer.yaml"
    with tempfile.TemporaryDirectory() as out:
        today = nestedscr.value(config, out, overrides={"report": False}, paths=2**17).figures("valuation")
        overrides = {"report": False, "estimators": [{"method": "auto", "tolerance": 0.005}]}
        split = nestedscr.run(config, out, overrides=overrides).figures("allocation")
    savings, funds = today["funds"]["savings"], split["funds"]
    for label, figures, name, reference, error in (
        ("company", today, "own_funds", 184.10, 0.03),
        ("savings", savings, "own_funds", 140.51, 0.03),
        ("savings", savings, "discretionary_benefits", 149.99, 0.03),
        ("savings", savings, "certainty_equivalent", 162.445, 2e-4),
        ("protection", today["funds"]["protection"], "own_funds", 43.591218, 1e-6),
        ("company", split, "scr", 67.90, 0.10),
        ("company", split, "independent_scr", 67.90, 0.10),
        ("savings", funds["savings"], "stand_alone", 55.42, 0.08),
        ("protection", funds["protection"], "stand_alone", 14.80, 0.02),
        ("savings", funds["savings"], "contribution", 54.69, 0.12),
        ("protection", funds["protection"], "contribution", 12.06, 0.06),
        ("operational", funds["operational"], "contribution", 1.15, 0.03),
    ):
        yield agrees(f"{label}: {name}", figures[name], reference, figures[f"{name}_standard_error"], error)


def _records(market, business, scr, seeds):
    model = joined(market, business)
    for seed in range(1, seeds + 1):
        yield allocate(model.economy.market, model.business, 0.995, scr, 0.0, 100_000, seed).record()


def check_errors_on_a_linear_company():
    """Its inner paths are about as noisy as its loss is wide."""
    records = _records(linear_company.MARKET, linear_company.business(20), linear_company.exact()[0], SEEDS)
    found = [linear_company.deviations(record) for record in records]
    covered = []
    for place in found[0]:
        deviations, errors = np.array([one[place] for one in found]).T
        covered.append(np.mean(np.abs(deviations) <= _TWO_ERRORS * errors))
        yield agrees(
            f"{' '.join(place)}: mean error", deviations.mean(), 0, deviations.std() / np.sqrt(SEEDS)
        )
    yield within("share of all figures within two errors", np.mean(covered), 0.91, 0.99)
    yield within("the same for the worst figure", min(covered), 0.85)


def check_quantiles_of_awkward_losses():
    """Each has a single risk, so the allocation's own SCR stands for every quantile that it takes.

    The manual claims an error within two standard errors or 1% of the SCR. It names the narrow band, which no
    pilot meets, as a limit, so that case is measured and not held to this.
    """
    for name, case in AWKWARD.items():
        if isinstance(case.subject, Promise):
            truth = case.truth[0]
            records = list(_records(MARKET, case.subject, truth, AWKWARD_SEEDS))
            misses = np.abs([one["independent_scr"] - truth for one in records])
            allowed = _TWO_ERRORS * np.array([one["independent_scr_standard_error"] for one in records])
            yield measured(f"{name}: share within two errors", np.mean(misses <= allowed))
            label, share = f"{name}: within that or 1%", np.mean(misses <= np.maximum(allowed, 0.01 * truth))
            yield measured(label, share) if name == "band" else within(label, share, 0.85)
