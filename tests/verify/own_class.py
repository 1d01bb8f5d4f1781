"""Users' classes under every estimator."""

import tempfile
from pathlib import Path

import numpy as np
import yaml

import nestedscr
from nestedscr.estimators.auto import Auto
from nestedscr.estimators.nested import Nested
from tests import own_models
from tests.business.test_python import ACCOUNT
from tests.cases import LOW_RATES
from tests.running import every_estimator
from tests.verify.figures import agrees, covered_share, estimates, measured, within

SEEDS = 20


def _rows(market, business, budget, **files):
    with tempfile.TemporaryDirectory() as folder:
        config = {"seed": 1, "market": market, "business": business, "estimators": every_estimator(budget)}
        for name, text in {"config.yaml": yaml.safe_dump(config), **files}.items():
            Path(folder, name).write_text(text, encoding="utf-8")
        return nestedscr.run(Path(folder, "config.yaml"), folder, workers=1).rows


def _corrected(row):
    return row["scr"] - row["bias"]


def check_estimators_agree():
    business = {"model": "python", "class": "account.py:Account", "parameters": {"premium": 100, "term": 5}}
    rows = _rows(LOW_RATES.market, business, 10_000_000, **{"account.py": ACCOUNT})
    best, *others = sorted(rows, key=lambda row: row["standard_error"])
    yield measured(f"the smallest class, {best['method']}: SCR less bias", _corrected(best))
    for row in others:
        label = f"the smallest class, {row['method']}: SCR less bias"
        yield agrees(label, _corrected(row), _corrected(best), row["standard_error"], best["standard_error"])


def check_closed_forms():
    for name, case in (("Asian note", own_models.ASIAN), ("annuities", own_models.ANNUITIES)):
        for row in _rows(case.market, case.business, 4_000_000):
            label = f"{name}, {row['method']}: SCR less bias"
            yield agrees(label, _corrected(row), case.scr, row["standard_error"], case.error)


def _against_nested(name, case):
    """Errors are root mean squares from the closed form, so they hold bias as well as noise."""
    model, budget = case.projection(), 1_000_000
    auto, nested = (
        list(estimates(each, model, SEEDS)) for each in (Auto(budget=budget), Nested(budget=budget))
    )
    errors = [
        np.sqrt(np.mean([(one.scr - case.scr) ** 2 for one in found])) / case.scr for found in (auto, nested)
    ]
    yield measured(f"{name}: auto's error at a million paths, % of the SCR", 100 * errors[0])
    yield measured(f"{name}: budgeted nested's error, % of the SCR", 100 * errors[1])
    yield within(f"{name}: auto's error over nested's", errors[0] / errors[1], high=0.2)
    # A true 95% covers fewer than 16 of 20 about once in 400 checks.
    covered = covered_share(((one.ci_low, one.ci_high) for one in auto), case.scr, case.error)
    yield within(f"{name}: auto's coverage of {SEEDS} seeds", covered, 0.8)


def check_auto_on_the_asian_note():
    yield from _against_nested("Asian note", own_models.ASIAN)


def check_auto_on_annuities():
    yield from _against_nested("annuities", own_models.ANNUITIES)
